"""Which columns hold the responses: those named, or the one set with the usual names."""

from collections.abc import Mapping

from polars_vs.base.advice import Advice
from polars_vs.base.checks import listing
from polars_vs.base.errors import ColumnError, OptionError
from polars_vs.base.frames import Schema, dtype_of, several
from polars_vs.base.instruments import Instrument, squash
from polars_vs.base.notices import warn
from polars_vs.valuing.responses.answers import readable
from polars_vs.valuing.responses.finding import Found, find, level_sets
from polars_vs.valuing.responses.namings import aliases
from polars_vs.valuing.responses.options import Dims
from polars_vs.valuing.responses.versions import other_version

_MAPPING = Advice("dims_mapping", python="pass a mapping from dimension to column")


def locate(
    instrument: Instrument,
    schema: Schema,
    dims: Dims | None,
    state: str | None,
    *,
    levels_only: bool = False,
) -> Found:
    if dims is not None and state is not None:
        raise OptionError(
            f"pass {Advice('dims')} for level columns or {Advice('state')} for one column, not "
            "both."
        )
    if state is not None:
        found = Found((state,))
    elif dims is not None:
        found = Found(ordered(instrument, dims))
    else:
        found = find(instrument, schema, levels_only=levels_only)
    for name in found.names:
        readable(name, dtype_of(schema, "dims" if state is None else "state", name))
    if doubt := other_version(instrument, schema, found.names):
        if dims is None and state is None:
            raise ColumnError(
                f"{doubt} If they are the right ones, name them with {Advice('dims')} or "
                f"{Advice('state')}."
            )
        warn(doubt)
    return found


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
        warn(
            f"{Advice('dims')} is read in the order {', '.join(instrument.dimensions)}, but by "
            f"their names these columns belong in the order {listing(usual[0])}. Reorder them, or "
            f"{_MAPPING}."
        )
    return names
