"""The values on which donors are matched: a value set's utilities, or the user's own numbers."""

from collections.abc import Collection

import numpy as np
import polars as pl

from polars_vs.analysis.missing.imputation import own
from polars_vs.analysis.missing.reading.added_rows import unnamed
from polars_vs.base.errors import OptionError
from polars_vs.base.frames import Schema
from polars_vs.base.types import Bools, Floats, Ints
from polars_vs.valuing.scoring.scorer import IntoValueSet, Scorer, basis, resolve, scorer_of


def matching_scorer(scorer: Scorer, match_on: IntoValueSet | None, schema: Schema) -> Scorer:
    """The scorer of the same answers under `match_on`. Numbers are matched on themselves."""
    if match_on is None or scorer.reader is None:
        return scorer
    theirs, ours = basis(match_on).instrument, scorer.instrument
    if theirs is None or (theirs.dimensions, theirs.shape) != (ours.dimensions, ours.shape):
        raise OptionError(
            f"{own('match_on')} must be a value set that scores the same answers as "
            f'"{scorer.id}", which reads the {ours.name}. "{basis(match_on).id}" does not.'
        )
    lenient = scorer.reader.answers.coding.lenient
    return scorer_of(resolve(match_on), scorer.index, scorer.levels, lenient, schema)


def matching_table(scorer: Scorer) -> tuple[Floats, float]:
    """Its table, and the divisor that brought it to about the size of utilities."""
    table = scorer.distribution.utility
    divisor = 1.0 if scorer.basis.is_utility else float(np.abs(table).max()) or 1.0
    return table / divisor, divisor


def with_strata(
    frame: pl.DataFrame, names: Collection[str], patient: Ints, wanted: Bools
) -> pl.DataFrame:
    """A `wanted` row takes its country, or its age and sex, from the patient's other visits."""
    for name in names:
        given = unnamed(frame, name)
        values = given.fill_nan(None) if given.dtype.is_float() else given
        nearest = pl.col("value").forward_fill().backward_fill().over("patient")
        filled = pl.DataFrame({"value": values, "patient": patient}).select(nearest).to_series()
        frame = frame.with_columns(filled.zip_with(pl.Series(wanted), given).alias(name))
    return frame


def strata(frame: pl.DataFrame, scorer: Scorer, row: Ints) -> Ints:
    """Where each slot's own part of the table starts."""
    if set(scorer.fields) <= set(scorer.responses) or frame.is_empty():
        return np.zeros_like(row)
    stratum = frame.select(scorer.stratum).to_series()
    # Without an age or a sex a response has no utility, but it can still be matched and copied.
    usual = stratum.drop_nulls().mode().min() or 0
    return stratum.fill_null(usual).to_numpy()[row]
