"""Frames that remember the value labels of the file that they were read from.

A Polars column has no place for labels, so `read` gives a subclass whose schema holds them. Every
method that gives a frame passes on the labels of the columns that it leaves, so that one which
Polars adds later is covered too. A column loses its labels only when its codes are changed.

Labels that contradict their codes do not depend on this: `labels.labelled` puts them in the data.
"""

import inspect
import re
from collections.abc import Callable, Iterator, Mapping, ValuesView
from contextlib import suppress
from dataclasses import dataclass
from functools import wraps
from types import MappingProxyType
from typing import Any, TypeAlias, TypeVar

import polars as pl
from polars.dataframe.group_by import GroupBy
from polars.lazyframe.group_by import LazyGroupBy

from polars_vs.base import unstable
from polars_vs.base.checks import listing
from polars_vs.base.notices import NoticeKind

Labels: TypeAlias = Mapping[int, str]
"""The label of each code of one column."""

LEVEL_CODES = range(7)
"""The codes that could be taken for a level, counting from 0 or from 1."""

UNLIKE_LABELS = NoticeKind(
    "value-labels-differ",
    finding="The two tables give different value labels to the codes of {columns}, and those of "
    "the first were kept.",
    fix="If a code does not mean the same in both, score each before you put them together.",
    importance="conclusion",
)

_Result = TypeVar("_Result")
_ByColumn: TypeAlias = Mapping[str, Labels]
_Frame: TypeAlias = pl.DataFrame | pl.LazyFrame


class _Labelled:
    value_labels: _ByColumn = MappingProxyType({})


class LabelledSchema(pl.Schema, _Labelled):
    pass


class LabelledFrame(pl.DataFrame, _Labelled):
    def __reduce__(self) -> tuple[Any, ...]:
        return with_labels, (_plain(self), _own(self))


class LabelledLazyFrame(pl.LazyFrame, _Labelled):
    def __reduce__(self) -> tuple[Any, ...]:
        return with_labels, (_plain(self), _own(self))


class LabelledGroups(GroupBy, _Labelled):
    pass


class LabelledLazyGroups(LazyGroupBy, _Labelled):
    pass


_SUBCLASSES: dict[type, type] = {
    pl.Schema: LabelledSchema,
    pl.DataFrame: LabelledFrame,
    pl.LazyFrame: LabelledLazyFrame,
    GroupBy: LabelledGroups,
    LazyGroupBy: LabelledLazyGroups,
}


def with_labels(result: _Result, labels: _ByColumn) -> _Result:
    """`result`, made to remember `labels` if it is a frame, a schema or a frame's groups."""
    for plain, labelled in _SUBCLASSES.items():
        if type(result) in (plain, labelled):
            result.__class__ = labelled
            vars(result)["value_labels"] = labels
    return result


def labels_of(schema: Mapping[str, Any], column: str) -> Labels:
    """The value labels that the `collect_schema()` of a frame has for `column`, if any."""
    return schema.value_labels.get(column, {}) if isinstance(schema, LabelledSchema) else {}


def _plain(labelled: Any) -> Any:
    """The same object under Polars' own class. A change to either is a change to both."""
    twin: Any = object.__new__(type(labelled).__bases__[0])
    twin.__dict__ = vars(labelled)
    return twin


def _schema(frame: _Frame) -> pl.Schema:
    """Empty for a query with a mistake in it, which Polars will report at `collect`."""
    with suppress(pl.exceptions.PolarsError):
        return frame.collect_schema()
    return pl.Schema()


def _own(frame: Any) -> dict[str, Labels]:
    return dict(getattr(frame, "value_labels", {}))


@dataclass(frozen=True)
class _Call:
    """A method's call, from which a rule gives the labels of its result."""

    frame: Any
    labels: _ByColumn
    args: tuple[Any, ...]
    named: Mapping[str, Any]
    result: Any

    @property
    def other(self) -> _ByColumn:
        """The labels of the second frame."""
        return _own(self.args[0] if self.args else self.named.get("other"))


def _renamed(call: _Call) -> _ByColumn:
    names = zip(_schema(call.frame), _schema(call.result), strict=False)
    return {new: call.labels[old] for old, new in names if old in call.labels}


def _replaced(call: _Call) -> _ByColumn:
    new = call.named["column"] if "column" in call.named else call.args[1]
    return {**call.labels, new.name: {}}


def _joined(call: _Call) -> _ByColumn:
    taken, suffix = _schema(call.frame), call.named.get("suffix", "_right")
    theirs = {name + suffix * (name in taken): own for name, own in call.other.items()}
    return {**theirs, **call.labels}


def _stacked(call: _Call) -> _ByColumn:
    ours, theirs = call.labels, call.other
    if unlike := [
        name
        for name, labels in ours.items()
        if any(theirs.get(name, {}).get(code, text) != text for code, text in labels.items())
    ]:
        UNLIKE_LABELS.warn(columns=listing(unlike))
    return {name: {**theirs.get(name, {}), **ours.get(name, {})} for name in (*theirs, *ours)}


def _computed(call: _Call) -> _ByColumn:
    """Each expression is tried on the codes, to see whether it leaves them as they are.

    So a cast, a new name and a code turned into null keep the labels, and a recoding does not.
    """
    before, labels = call.labels, dict(call.labels)
    expressions = list(_expressions(call)) if before else []
    if not expressions or not (schema := _schema(call.frame)):
        return before
    codes, nothing = pl.Series(LEVEL_CODES), pl.Series([None] * len(LEVEL_CODES))
    trial = pl.DataFrame(
        {
            name: codes.cast(dtype, strict=False) if name in before else nothing.cast(dtype)
            for name, dtype in schema.items()
            if dtype != pl.Object
        }
    )
    for expr in expressions:
        with suppress(pl.exceptions.PolarsError, ValueError):
            names = trial.lazy().select(expr).collect_schema().names()
            labels |= {name: {} for name in names}
            firsts = trial.lazy().select(expr.meta.undo_aliases()).collect_schema().names()
            roots = [name for name in expr.meta.root_names() if name in before]
            sources = [first if first in before else next(iter(roots), "") for first in firsts]
            # A user's own function is never run on made-up values.
            if any(sources) and not unstable.runs_python(expr):
                for source, column in zip(sources, trial.select(expr), strict=True):
                    labels[column.name] = _surviving(before.get(source, {}), column)
    return labels


def _expressions(call: _Call) -> Iterator[pl.Expr]:
    """What `select` or `with_columns` was given, without the columns that it only names."""

    def parsed(one: object) -> pl.Expr:
        if isinstance(one, str | pl.Expr):
            return pl.col(one) if isinstance(one, str) else one
        return pl.lit(None).alias(one.name if isinstance(one, pl.Series) else "literal")

    for arg in call.args:
        for one in arg if isinstance(arg, list | tuple | ValuesView | pl.DataFrame) else [arg]:
            if not isinstance(one, str):
                yield parsed(one)
    for name, one in call.named.items():
        yield parsed(one).alias(name)


def _surviving(labels: Labels, tried: pl.Series) -> Labels:
    """The labels that still hold, if `tried` is what became of `LEVEL_CODES`."""
    if len(tried) != len(LEVEL_CODES) or not (tried.dtype.is_numeric() or tried.dtype == pl.String):
        return {}
    values = tried.cast(pl.Float64, strict=False)
    changed = {code: new for code, new in zip(LEVEL_CODES, values, strict=True) if new != code}
    if any(new in LEVEL_CODES for new in changed.values()):
        return {}
    return {code: label for code, label in labels.items() if code not in changed}


_RULES: dict[str, Callable[[_Call], _ByColumn]] = {
    "rename": _renamed,
    **dict.fromkeys(("join", "join_asof", "join_where", "hstack"), _joined),
    **dict.fromkeys(("vstack", "extend", "merge_sorted", "update"), _stacked),
    **dict.fromkeys(("select", "select_seq", "with_columns", "with_columns_seq"), _computed),
    # A user's own function may do anything to the codes.
    **dict.fromkeys(("map_batches", "map_columns", "map_groups", "map_rows"), lambda _: {}),
    "replace_column": _replaced,
}


def _passing_on(method: Callable[..., Any], name: str) -> Callable[..., Any]:
    @wraps(method)
    def passing(labelled: Any, /, *args: Any, **named: Any) -> Any:
        args = tuple(list(arg) if isinstance(arg, Iterator) else arg for arg in args)
        # On a plain frame, the methods that this one calls in turn apply no rule of their own.
        frame, labels = _plain(labelled), _own(labelled)
        result = method(frame, *args, **named)
        if name in _RULES:
            labels = dict(_RULES[name](_Call(frame, labels, args, named, result)))
        return _given(labelled if result is frame else result, labels)

    return passing


def _given(result: Any, labels: _ByColumn) -> Any:
    """`result` with the labels of its columns. It may hold several frames, or none."""
    if isinstance(result, Iterator):
        return (_given(part, labels) for part in result)
    if type(result) in (list, tuple, dict):
        for part in result.values() if isinstance(result, dict) else result:
            _given(part, labels)
    if labels and isinstance(result, _Frame):
        labels = {name: labels[name] for name in _schema(result) if labels.get(name)}
    return with_labels(result, labels)


for _base in (pl.DataFrame, pl.LazyFrame, GroupBy, LazyGroupBy):
    for _name, _method in vars(_base).items():
        if (
            inspect.isfunction(_method)
            and (not _name.startswith("_") or _name in ("__getitem__", "__iter__"))
            and re.search("Frame|Self|GroupBy|Schema", str(_method.__annotations__.get("return")))
        ):
            setattr(_SUBCLASSES[_base], _name, _passing_on(_method, _name))
