"""`state`: an expression from level columns, or a form's items, to state codes."""

from collections.abc import Callable, Sequence
from typing import Unpack

import polars as pl

from polars_vs.base import instruments
from polars_vs.base.advice import Advice
from polars_vs.base.errors import ColumnError
from polars_vs.base.frames import col
from polars_vs.base.instruments import Instrument
from polars_vs.valuing.responses.columns import locate, named
from polars_vs.valuing.responses.finding import Found
from polars_vs.valuing.responses.items.finding import named_items
from polars_vs.valuing.responses.options import (
    CodeOptions,
    Dims,
    FormName,
    Items,
    ResponseOptions,
    Responses,
    with_codes,
)
from polars_vs.valuing.responses.reader import Reader

_PIECE, _INDEX = 2**17, "polars_vs_index"


def state(
    instrument: str | Instrument,
    *,
    dims: Dims | Sequence[Dims] | None = None,
    form: FormName | None = None,
    items: Items | None = None,
    **codes: Unpack[CodeOptions],
) -> pl.Expr:
    """An integer expression named `state`, null where a response is incomplete.

    It reads level columns, or with `form` the items of the SF-12 or SF-36. Without `dims` or
    `items`, they are found by their usual names when the query runs, which reads every column.

    >>> df = pl.DataFrame({"MO": [2], "SC": [1], "UA": [2], "PD": [3], "AD": [2]})
    >>> df.select(pvs.state("eq5d3l")).item()
    21232
    """
    described = instruments.instrument(instrument)
    options: ResponseOptions = {"dims": dims, "form": form, "items": items}
    responses = Responses.of(described, with_codes(options, codes))
    if responses.form and items is not None:
        given = Found(named_items(responses.form, items))
    else:
        given = Found(()) if dims is None else named(described, dims)
    names = [name for one in given.sets for name in one]
    rows = pl.struct(map(col, names)) if names else pl.struct(pl.exclude(pl.Object))
    read = _batch_reader(described, responses, given)
    table = pl.Series(described.codes, dtype=pl.UInt64)

    def read_codes(batch: pl.Series) -> pl.Series:
        return table.gather(read(batch))

    # Each strict cast keeps the reading in its place, as in `parsed`.
    found = rows.map_batches(read_codes, pl.UInt64, is_elementwise=True)
    result = found.cast(pl.Int64).alias("state")
    index = rows.map_batches(read, pl.UInt32, is_elementwise=True).cast(pl.Int32).alias("state")
    vars(result)[_INDEX] = described, index
    return result


def index_behind(states: pl.Expr, instrument: Instrument) -> pl.Expr | None:
    """If `states` is just as `state` gave it, their index, without making and reading the codes."""
    made_for, index = vars(states).get(_INDEX, (None, None))
    return index if made_for == instrument else None


def _batch_reader(
    instrument: Instrument, responses: Responses, given: Found
) -> Callable[[pl.Series], pl.Series]:
    """From a batch of rows to their index. Only a batch shows the columns and their types."""
    indices: dict[tuple[tuple[str, pl.DataType], ...], pl.Expr] = {}

    def reader(schema: pl.Schema) -> Reader:
        if given.names:
            return Reader.at(instrument, schema, responses, given)
        if responses.form:
            return Reader.of(instrument, schema, responses)
        found = locate(instrument, schema, None, None, levels_only=True)
        if len(found.names) != len(instrument.shape):
            raise ColumnError(
                f'only "{found.names[0]}" was found. Name the level columns with {Advice("dims")}.'
            )
        return Reader.at(instrument, schema, responses, found)

    def read(batch: pl.Series) -> pl.Series:
        frame = batch.alias("rows").struct.unnest()
        if (key := tuple(frame.schema.items())) not in indices:
            index = reader(frame.schema).index().cast(pl.UInt32, wrap_numerical=True)
            indices.setdefault(key, index.alias("state"))
        if frame.height > 4 * _PIECE:
            # Inside `agg`, a batch is the whole frame. Polars works on its pieces side by side.
            frame = pl.concat(frame.iter_slices(_PIECE), rechunk=False)
        return frame.select(indices[key]).to_series()

    return read
