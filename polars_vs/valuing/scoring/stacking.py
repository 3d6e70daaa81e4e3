"""`stack_visits`: from a row per patient to a row per visit."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import reduce
from typing import Any, Literal, Unpack

import polars as pl

from polars_vs.base.advice import Advice
from polars_vs.base.checks import listing, show
from polars_vs.base.errors import ColumnError, OptionError
from polars_vs.base.frames import (
    Schema,
    col,
    dtype_of,
    in_words,
    lazy,
    like,
    must_be_new,
    several,
    unused,
)
from polars_vs.base.instruments import Instrument
from polars_vs.base.notices import NoticeKind
from polars_vs.base.types import FrameT
from polars_vs.valuing.responses.expressions import look_up, watched
from polars_vs.valuing.responses.options import (
    CodeOptions,
    Dims,
    FormName,
    ResponseOptions,
    with_codes,
)
from polars_vs.valuing.responses.reader import Reader
from polars_vs.valuing.scoring.basis import Basis
from polars_vs.valuing.scoring.number_column import NumberColumn
from polars_vs.valuing.scoring.scorer import IntoValueSet, basis
from polars_vs.valuing.scoring.visit_columns import families

_PARTLY_ANSWERED = NoticeKind(
    "partial-responses-dropped",
    finding="Some responses are partly answered, and were counted as missing. Imputing without the "
    "answers that were given is biased.",
    fix="To keep those answers, use {keep}. {drop} drops them without this warning.",
)
_STACKED = NoticeKind(
    "visit-columns-stacked",
    finding="Going by the names of their columns, these were stacked with their visits: {names}.",
    fix="To choose others, change {columns}.",
    importance="note",
    quiet=True,
)
_NOT_STACKED = NoticeKind(
    "visit-columns-not-stacked",
    finding="These seem to have a column for each visit, but were not stacked, so every visit "
    "shows the same values: {names}.",
    fix="To stack them with their visits, use {columns}.",
    importance="note",
    quiet=True,
)


def stack_visits(
    data: FrameT,
    vs: IntoValueSet,
    *,
    visits: Mapping[Any, str | Dims],
    time: str = "time",
    columns: Mapping[str, Mapping[Any, str]] | Literal["auto"] | None = None,
    partial: bool | None = None,
    form: FormName | None = None,
    **codes: Unpack[CodeOptions],
) -> FrameT:
    """A row for each patient and visit, with `time` and `state` in place of the visits' columns.

    Patients keep their order, each with their visits together. With `Utilities` or `Measured`,
    each visit is one column of numbers, and they are stacked under the name that it gives.

    visits: maps each time to its column of states, or to its level columns as in `dims=`. With
        `form`, it maps each time to its item columns as in `items=`.
    columns: other columns to stack, such as `{"cost": {0: "cost_0", 6: "cost_6"}}`. Each is null
        at a time that it leaves out. "auto" takes all whose names differ as the visits' own do,
        such as vas_0 and vas_6, and keeps the originals too.
    partial: True keeps a partly answered response, with a 9 for each missing level (21921), so
        that `Imputation` can use its answers. False makes it null. So does the default, with a
        warning.

    >>> wide = pl.DataFrame({"id": [7], "before": [21232], "after": [11111]})
    >>> wide.vs.stack_visits("eq5d3l-uk", visits={0: "before", 6: "after"}).rows()
    [(7, 0, 21232), (7, 6, 11111)]
    """
    query = lazy(data)
    schema, about = query.collect_schema(), basis(vs)
    if "items" in codes:
        raise OptionError(
            f"each visit has its own items, so give them in {Advice('visits')}, not in "
            f"{Advice('items')}."
        )
    times = _times(visits, time)
    if partial not in (None, True, False):
        raise OptionError(f"{Advice('partial')} must be True or False, not {partial!r}.")
    if about.instrument is None:
        own_name, values = str(about.column), _numbers(about, visits, schema, form, codes)
    else:
        where = (with_codes(_where(own, form), codes) for own in visits.values())
        readers = [Reader.of(about.instrument, schema, options) for options in where]
        own_name, values = "state", _states(readers, partial)
    used = Counter(name for own in visits.values() for name in _names(own) if name in schema)
    _refuse_repeats("visits", used)
    automatic = isinstance(columns, str) and columns == "auto"
    if automatic or columns is None:
        found = _found(visits, schema, used, {time, own_name})
        if found:
            kind = _STACKED if automatic else _NOT_STACKED
            kind.warn(names=listing(found), columns=Advice("columns", found))
        columns = found if automatic else {}
    others: dict[str, list[str | None]] = _other_columns(columns, list(visits), schema)
    if not automatic:
        used.update(name for names in others.values() for name in names if name is not None)
    _refuse_repeats("columns", used)
    kept: list[str] = [name for name in schema if name not in used]
    must_be_new([time, own_name, *others], kept)
    stacked: dict[str, list[pl.Expr]] = {own_name: values} | {
        new: _alike(names, schema) for new, names in others.items()
    }
    visit = unused("visit", {*kept, time, *stacked})
    query = (
        query.select(*map(col, kept), *(pl.concat_list(v).alias(k) for k, v in stacked.items()))
        .join(
            times.to_frame().lazy().with_row_index(visit), how="cross", maintain_order="left_right"
        )
        .select(*map(col, [*kept, time]), *(col(name).list.get(pl.col(visit)) for name in stacked))
    )
    return like(data, query)


def _states(readers: list[Reader], partial: bool | None) -> list[pl.Expr]:
    if partial:
        return [_with_gaps(reader) for reader in readers]
    codes = readers[0].instrument.codes
    return [look_up(codes, index, pl.Int64) for index in _indices(readers, partial is None)]


def _numbers(
    about: Basis, visits: Mapping[Any, Any], schema: Schema, form: object, codes: CodeOptions
) -> list[pl.Expr]:
    """Each visit's column, checked under its own name."""
    checked = []
    for name in visits.values():
        dtype = dtype_of(schema, "visits", name)
        numbers = NumberColumn.of(replace(about, column=name), {**codes, "form": form})
        numbers.must_be_readable(dtype)
        checked.append(numbers.checked(col(name)))
    return checked


def _found(
    visits: Mapping[Any, str | Dims], schema: Schema, used: Counter[str], taken: set[str]
) -> dict[str, dict[Any, str]]:
    """The families of columns that can be stacked, each under a name that is free."""
    first = {time: _names(own)[0] for time, own in visits.items()}
    found, taken = {}, {*taken, *schema} - set(used) | taken
    for stem, own in families(first, (name for name in schema if name not in used)).items():
        with suppress(ColumnError):
            _other_columns({stem: own}, list(visits), schema)
            found[unused(f"{stem}_at_visit", taken) if stem in taken else stem] = own
    return found


def _times(visits: Mapping[Any, str | Dims], name: str) -> pl.Series:
    if (
        not isinstance(visits, Mapping)
        or not visits
        or any(part is None for part in (*visits, *visits.values()))
    ):
        raise OptionError(
            f'{Advice("visits")} maps each time to its columns, as in {{0: "before", 6: "after"}}.'
        )
    if not isinstance(name, str):
        raise OptionError(f"{Advice('time')} must be the name of the new column, not {name!r}.")
    try:
        fractional = any(isinstance(when, float) for when in visits)
        return pl.Series(name, list(visits), dtype=pl.Float64 if fractional else None)
    except (TypeError, ValueError) as error:
        raise OptionError(
            f"the times in {Advice('visits')} must be all numbers, all text or all dates."
        ) from error


def _where(own: str | Dims, form: FormName | None) -> ResponseOptions:
    if form is not None:
        return {"form": form, "items": own}
    return {"state": own} if isinstance(own, str) else {"dims": own}


def _names(own: str | Dims) -> list[str]:
    parts = several(own.values() if isinstance(own, Mapping) else own)
    return [name for part in parts for name in ([part] if isinstance(part, str) else _names(part))]


def _refuse_repeats(option: str, used: Counter[str]) -> None:
    for name, count in used.items():
        if count > 1:
            raise OptionError(
                f'{Advice(option)} names the column "{name}" for two visits. Correct one.'
            )


def _other_columns(
    columns: object, times: list[Any], schema: Schema
) -> dict[str, list[str | None]]:
    """For each new column, the one that holds it at each time."""
    if not isinstance(columns, Mapping) or not all(
        isinstance(new, str) and isinstance(own, Mapping) and own for new, own in columns.items()
    ):
        example = Advice("columns", {"cost": {0: "cost_0", 6: "cost_6"}})
        raise OptionError(f"give each new column its column at each time, as in {example}.")
    for new, own in columns.items():
        if unknown := [when for when in own if when not in times]:
            raise OptionError(
                f'{Advice("columns")} gives "{new}" at the time {show(unknown[0])}, but the times '
                f"of {Advice('visits')} are {listing(times)}."
            )
        dtypes = {name: dtype_of(schema, "columns", name) for name in own.values()}
        kinds = {_kind(dtype) for dtype in dtypes.values()} - {pl.Null}
        if len(kinds) > 1 or any(
            dtype.is_nested() or dtype.is_object() for dtype in dtypes.values()
        ):
            found = ", ".join(f'"{name}" is {in_words(dtype)}' for name, dtype in dtypes.items())
            raise ColumnError(
                f'the columns that make "{new}" must all hold numbers, all text or all dates, but '
                f"{found}. Correct the stray cells, so that the columns are alike."
            )
    return {new: [own.get(when) for when in times] for new, own in columns.items()}


def _kind(dtype: pl.DataType) -> object:
    """Types of one kind are stacked without a loss. Polars would make text of any mixture."""
    if dtype.is_numeric():
        return pl.Float64
    if isinstance(dtype, pl.Datetime):
        return pl.Datetime, dtype.time_zone
    return pl.String if dtype in (pl.Categorical, pl.Enum) else dtype.base_type()


def _alike(names: list[str | None], schema: Schema) -> list[pl.Expr]:
    """The columns, with a null for None. Different sets of categories are stacked as text."""
    dtypes = {schema[name] for name in names if name is not None}
    as_text = len(dtypes) > 1 and pl.String in map(_kind, dtypes)
    columns = [pl.lit(None) if name is None else col(name) for name in names]
    return [column.cast(pl.String) if as_text else column for column in columns]


def _with_gaps(reader: Reader) -> pl.Expr:
    """The state's code, with a digit for no answer where a level is missing."""
    gap = _no_answer(reader.instrument)
    digits = [level.cast(pl.Int64).fill_null(gap) for level in reader.levels]
    code = reduce(lambda number, digit: number * 10 + digit, digits)
    return pl.when(code != int(str(gap) * len(digits))).then(code)


def _no_answer(instrument: Instrument) -> int:
    """9, as every method assumes, unless that is a level."""
    return 9 if max(instrument.shape) < 9 else 0


def _indices(readers: list[Reader], warn_of_loss: bool) -> list[pl.Expr]:
    if not warn_of_loss:
        return [reader.index() for reader in readers]
    watch = _warn_once()
    return [
        watched(r.index(), [pl.any_horizontal(level.is_not_null() for level in r.levels)], watch)
        for r in readers
    ]


def _warn_once() -> Callable[[pl.Series, Sequence[pl.Series]], None]:
    """A watcher of each visit's index, and of whether the response has any answer."""
    unsaid = [_PARTLY_ANSWERED(keep=Advice("partial", True), drop=Advice("partial", False))]

    def watch(index: pl.Series, answered: Sequence[pl.Series]) -> None:
        if unsaid and (index.is_null() & answered[0]).any():
            with suppress(IndexError):  # Another thread may have said it meanwhile.
                unsaid.pop().give()

    return watch
