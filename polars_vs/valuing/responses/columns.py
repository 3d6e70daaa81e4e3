"""Which columns hold the responses: those named, or the one set with the usual names."""

from collections.abc import Mapping, Sequence
from typing import Any, cast

from polars_vs.base.advice import Advice
from polars_vs.base.checks import listing
from polars_vs.base.errors import ColumnError, OptionError
from polars_vs.base.frames import Schema, dtype_of, several
from polars_vs.base.instruments import Instrument, squash
from polars_vs.base.notices import NoticeKind
from polars_vs.valuing.responses.answers import readable
from polars_vs.valuing.responses.finding import Found, find, level_sets
from polars_vs.valuing.responses.namings import aliases
from polars_vs.valuing.responses.options import Dims
from polars_vs.valuing.responses.versions import other_version

_MAPPING = Advice("dims_mapping", python="pass a mapping from dimension to column")
OUT_OF_ORDER = NoticeKind(
    "dimensions-out-of-order",
    finding="The columns of answers are read in the order {dimensions}, but by their names they "
    "belong in the order {usual}.",
    fix="Reorder them with {dims}, or {mapping}.",
    importance="conclusion",
)


def locate(
    instrument: Instrument,
    schema: Schema,
    dims: Dims | Sequence[Dims] | None,
    state: str | Sequence[str] | None,
    *,
    levels_only: bool = False,
) -> Found:
    if dims is not None and state is not None:
        raise OptionError(
            f"pass {Advice('dims')} for level columns or {Advice('state')} for one column, not "
            "both."
        )
    if state is None and dims is None:
        found = find(instrument, schema, levels_only=levels_only)
    else:
        found = named(instrument, dims, state)
    for names in found.sets:
        for name in names:
            readable(name, dtype_of(schema, "dims" if state is None else "state", name))
    doubts = (other_version(instrument, schema, names) for names in found.sets)
    if doubt := next(filter(None, doubts), None):
        if dims is None and state is None:
            raise ColumnError(
                f"{doubt.marked()} If they are the right ones, name them with {Advice('dims')} or "
                f"{Advice('state')}."
            )
        doubt.give()
    return found


def named(instrument: Instrument, dims: Dims | Sequence[Dims] | None, state: Any = None) -> Found:
    """The one set of columns that the user named, or the several."""
    sets: list[tuple[str, ...]]
    if dims is None:
        listed = isinstance(state, list | tuple) and state
        sets = [(name,) for name in (several(state) if listed else [state])]
    elif isinstance(dims, list | tuple) and dims and all(map(_is_a_set, dims)):
        sets = [ordered(instrument, one) for one in dims]
    else:
        sets = [ordered(instrument, cast(Dims, dims))]
    names = [name for one in sets for name in one]
    if twice := [name for name in names if names.count(name) > 1]:
        option = Advice("state" if dims is None else "dims")
        raise OptionError(f'{option} names the column "{twice[0]}" twice. Name it once.')
    return Found(sets[0], alternatives=tuple(sets[1:]))


def _is_a_set(value: object) -> bool:
    return isinstance(value, list | tuple | Mapping)


def ordered(instrument: Instrument, dims: Dims) -> tuple[str, ...]:
    """The columns of `dims=`, in the instrument's order."""
    wanted = f"{instrument.name} needs one column for each of {', '.join(instrument.dimensions)}"
    if isinstance(dims, Mapping):
        known = {alias: instrument.dimensions[d] for alias, d in aliases(instrument).items()}
        chosen = {known.get(squash(str(key))): name for key, name in dims.items()}
        if set(chosen) != set(instrument.dimensions) or len(chosen) != len(dims):
            raise OptionError(f"{Advice('dims')} has the keys {listing(dims)}, but {wanted}.")
        names = tuple(chosen[dimension] for dimension in instrument.dimensions)
    else:
        names = tuple(several(dims))
    if isinstance(dims, set | frozenset) or not all(isinstance(name, str) for name in names):
        raise OptionError(
            f"{Advice('dims')} takes a list of column names: {wanted}, in that order."
        )
    if not len(names) == len(set(names)) == len(instrument.shape):
        raise OptionError(
            f"{Advice('dims')} names {listing(names)}, but {wanted}. For one column of states, "
            f"pass {Advice('state')}."
        )
    _, by_alias, others = level_sets(instrument, names)
    usual = by_alias + others
    if usual and names not in usual and not isinstance(dims, Mapping):
        OUT_OF_ORDER.warn(
            dimensions=", ".join(instrument.dimensions),
            usual=listing(usual[0]),
            dims=Advice("dims", list(usual[0])),
            mapping=_MAPPING,
        )
    return names
