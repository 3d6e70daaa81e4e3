"""Codings that only a sample can show: levels that count from 0, or that run backwards."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from polars_vs.base.advice import Advice
from polars_vs.base.instruments import Instrument
from polars_vs.base.notices import Notice, NoticeKind
from polars_vs.base.types import Ints
from polars_vs.valuing.responses.answers import Answers
from polars_vs.valuing.responses.options import normalise

FROM_ZERO = NoticeKind(
    "levels-from-zero",
    finding="Among the answers, 0 occurs and the top level never does ({zeros:,} zeros in the "
    "{rows:,} rows that were examined). A response with a 0 is left out, and the others may be "
    "scored a level too well.",
    fix="If the levels are counted from 0, use {labels}; if 0 means no answer, use {missing}.",
    importance="conclusion",
)
BACKWARDS = NoticeKind(
    "levels-run-backwards",
    finding="Of {responses:,} responses that were examined, {care:.0%} have the worst level of "
    "self-care and {mood:.0%} the worst of anxiety or depression, and few have the best. The "
    "levels may run backwards, since 1 should mean no problems.",
    fix="If they do, use {labels}.",
    importance="conclusion",
)
_ENOUGH_ROWS, _ENOUGH_RESPONSES = 10, 20


@dataclass(eq=False)
class Tally:
    """How often each dimension has each code from 0 to its top level."""

    answers: Answers
    counts: Ints = field(init=False)
    rows: int = 0
    settled: bool = False

    def __post_init__(self) -> None:
        shape = self.answers.instrument.shape
        self.counts = np.zeros((len(shape), max(shape) + 1), dtype=np.int64)

    def add(self, dimension: int | None, value: object, count: int) -> bool:
        """Count a level, or with no `dimension` a state. Say whether it has a 0."""
        answers, (width, codes) = self.answers, self.counts.shape
        if normalise(value) in answers.coding.missing:
            return False
        if dimension is None:
            digits = answers.digits(value)
            parts = (
                dict(enumerate(map(int, digits.zfill(width)))) if 0 < len(digits) <= width else {}
            )
        elif isinstance(number := normalise(value), str) or number is None or number % 1:
            parts = {}
        else:
            parts = {dimension: int(number)} if 0 <= number < codes else {}
        for place, code in parts.items():
            if code < codes:
                self.counts[place, code] += count
        return 0 in parts.values()

    def from_zero(self) -> Notice | None:
        coding, shape = self.answers.coding, self.answers.instrument.shape
        zeros, tops = int(self.counts[:, 0].sum()), self.counts[range(len(shape)), shape].sum()
        if not zeros or tops or 0 in coding.missing or 0 in coding.labels:
            return None
        labels = Advice("labels", {level: level + 1 for level in range(max(shape))})
        missing = Advice("missing", [*coding.missing, 0])
        return FROM_ZERO(zeros=zeros, rows=self.rows, labels=labels, missing=missing)

    def watch(self, _: pl.Series, columns: Sequence[pl.Series]) -> None:
        """Judge a query by the first batches that hold enough rows, and warn at most once."""
        if self.settled:
            return
        self.rows += len(columns[0])
        for place, column in enumerate(columns):
            for value, count in column.alias("value").value_counts().iter_rows():
                self.add(place if len(columns) > 1 else None, value, count)
        if self.rows >= _ENOUGH_ROWS and not self.settled:
            self.settled = True
            if notice := self.from_zero():
                notice.give()


def backwards(instrument: Instrument, counts: Ints) -> Notice | None:
    """`counts[d, level]` are the answers as they are scored.

    Even the very ill are seldom extremely anxious as well as unable to wash, and in most samples
    the best level of both is the commonest.
    """
    if not {"SC", "AD"} <= set(instrument.dimensions):
        return None
    top, answers = max(instrument.shape), counts[:, 1:].sum(axis=1)
    telling = [instrument.dimensions.index(name) for name in ("SC", "AD")]
    # A sample of one state is a worked example.
    if answers.min() < _ENOUGH_RESPONSES or (counts[:, 1:] > 0).sum(axis=1).min() < 2:
        return None
    worst, best = (counts[telling, level] / answers[telling] for level in (top, 1))
    middle = (counts @ np.arange(counts.shape[1])).sum() / answers.sum() > (top + 1) / 2
    # The difference of two shares of one sample, in standard errors.
    z = (worst - best) / np.sqrt(np.maximum(worst + best, 1e-9) / answers[telling])
    if not (middle and (worst > 2 * best).all() and (worst > 1 / top).all() and (z > 2.5).all()):
        return None
    labels = Advice("labels", {level: top + 1 - level for level in range(1, top + 1)})
    return BACKWARDS(responses=int(answers.min()), care=worst[0], mood=worst[1], labels=labels)


def warn_if_backwards(instrument: Instrument, index: pl.Series) -> None:
    """`index` has each response's state, or a null."""
    if not {"SC", "AD"} <= set(instrument.dimensions):
        return
    sample = index.alias("state").gather_every(len(index) // 5000 + 1).drop_nulls().to_numpy()
    levels, codes = instrument.levels[sample % instrument.size], max(instrument.shape) + 1
    counts = np.array([np.bincount(column, minlength=codes) for column in levels.T])
    if notice := backwards(instrument, counts):
        notice.give()
