"""Imputed states, written back into the user's columns in the user's own coding."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from polars_vs.analysis.missing.completions import Completions
from polars_vs.analysis.missing.reading.added_rows import unnamed
from polars_vs.base.frames import Schema
from polars_vs.valuing.responses.options import ResponseOptions, coding
from polars_vs.valuing.scoring.scorer import Scorer


@dataclass(frozen=True, eq=False)
class Writer:
    """So the options that read the data also read their completed copies."""

    scorer: Scorer
    dtypes: Mapping[str, Any]
    """The columns that it writes."""
    dropped: tuple[str, ...]
    """A form's items, many of whose answers give one level, or answers in several languages."""
    digits: Mapping[int, int]
    """The digit that spells each level in a state, where `labels` recodes them."""

    @classmethod
    def of(cls, scorer: Scorer, schema: Schema, options: ResponseOptions) -> "Writer":
        if scorer.basis.column is not None:
            return cls(scorer, {scorer.basis.column: pl.Float64()}, (), {})
        if options.get("form") is not None or (scorer.reader and scorer.reader.found.alternatives):
            return cls(scorer, {"state": pl.Int64()}, scorer.responses, {})
        dtypes = {name: schema[name] for name in scorer.responses}
        if len(dtypes) == len(scorer.instrument.shape):
            return cls(scorer, dtypes, (), {})
        # A completed state may be one that nobody gave, and that the column's type cannot hold.
        ((name, dtype),) = dtypes.items()
        if dtype in (pl.Int8, pl.UInt8, pl.Int16, pl.UInt16) or not dtype.is_numeric():
            dtype = pl.Int64() if dtype.is_numeric() else pl.String()
        labels = coding(scorer.instrument, options).labels
        digits = {labels[digit] or 0: digit for digit in range(10) if digit in labels}
        return cls(scorer, {name: dtype}, (), digits)

    def fill(self, done: Completions) -> Iterator[list[pl.Series]]:
        """The response columns of each imputation."""
        if (name := self.scorer.basis.column) is not None:
            numbers = pl.Series(self.scorer.distribution.utility)
            return ([numbers.gather(done.states(m)).alias(name)] for m in range(done.count))
        if self.dropped:
            codes = pl.Series("state", self.scorer.instrument.codes)
            return ([codes.gather(done.states(m))] for m in range(done.count))
        by_level = len(self.dtypes) == len(self.scorer.instrument.shape)
        return self._levels(done) if by_level else self._states(done)

    def _states(self, done: Completions) -> Iterator[list[pl.Series]]:
        ((name, dtype),), levels = self.dtypes.items(), self.scorer.instrument.levels
        width, digits = levels.shape[1], np.array([self.digits.get(d, d) for d in range(10)])
        codes = pl.Series(digits[levels] @ 10 ** np.arange(width)[::-1]).cast(dtype)
        codes = codes.str.zfill(width) if dtype == pl.String else codes
        given, imputed = unnamed(done.frame, name).cast(dtype), pl.Series(done.response_imputed)
        for m in range(done.count):
            yield [codes.gather(done.states(m)).zip_with(imputed, given).alias(name)]

    def _levels(self, done: Completions) -> Iterator[list[pl.Series]]:
        """Every imputed level is one that somebody gave, so it is spelt as they spelt it."""
        answered = done.frame.select(self.scorer.levels).fill_null(0).to_numpy()
        spelt = np.zeros((10, len(self.dtypes)), dtype=np.int64)
        spelt[answered, np.arange(len(self.dtypes))] = np.arange(len(answered))[:, None]
        rows = done.state_rows
        for states in done.imputed_states:
            levels, columns = self.scorer.instrument.levels[states], []
            for dimension, name in enumerate(self.dtypes):
                source = np.arange(len(answered))
                copied = spelt[levels[:, dimension], dimension]
                source[rows] = np.where(answered[rows, dimension] > 0, rows, copied)
                columns.append(unnamed(done.frame, name).gather(source).alias(name))
            yield columns
