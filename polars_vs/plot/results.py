"""From a result frame to rows under fixed names, each with a `label` made of its keys.

No user's column name reaches a chart as a field, since Vega reads dots and brackets as paths.
"""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import takewhile
from typing import TypeAlias

import polars as pl

from polars_vs.base.advice import Advice
from polars_vs.base.checks import listing
from polars_vs.base.errors import ColumnError, DataError, OptionError
from polars_vs.plot import text

Frame: TypeAlias = pl.DataFrame | pl.LazyFrame
SCENARIO, SEVERITY = "scenario", "severity weight"
_BASIS = ("value_set", "uncertainty")
_IMPUTED = ("std_error_missing", "n_imputed")
_SIZES = ("n", "n_missing", "n_imputed")


@dataclass(frozen=True)
class Plottable:
    """What a plot reads: `numbers`, any of `optional`, and a row for each of `within` per key.

    `unused` are other columns of the result that could be taken for keys added later.
    """

    plot: str
    call: str
    numbers: tuple[str, ...]
    optional: tuple[str, ...] = ()
    within: tuple[str, ...] = ()
    unused: tuple[str, ...] = ()

    def read(self, result: Frame, *, pair_fixed: bool = False) -> "Rows":
        """With `pair_fixed`, a `.fixed()` row takes the label of its uncertain twin."""
        frame, failed = _without_failures(self._collect(result), self.numbers[0])
        frame = _with_severity_named(frame)
        keys = self._keys(frame)
        basis = [name for name in _BASIS if name in frame]
        # A scenario's name already says that it has another value set.
        known = _distinct(frame, keys) if SCENARIO in keys else 0
        sets = frame["value_set"].n_unique() if "value_set" in basis else 0
        if sets > 1 and (not known or _distinct(frame, [*keys, "value_set"]) > known):
            keys.append("value_set")
        if "uncertainty" in basis:
            kinds = frame
            if pair_fixed:
                kinds = frame.filter(frame["uncertainty"].cast(str).ne_missing("ignored"))
            varies = kinds["uncertainty"].n_unique() > 1
            if varies and _distinct(kinds, [*keys, "uncertainty"]) > _distinct(kinds, keys):
                keys.append("uncertainty")
        figures = frame.select(
            *self.within,
            *(self._number(frame, name) for name in (*self.numbers, *self.optional)),
            *((pl.col(n) if n in basis else pl.lit(None)).cast(str).alias(n) for n in _BASIS),
        )
        return replace(Rows.of(figures, {name: frame[name] for name in keys}, frame), notes=failed)

    def _collect(self, result: Frame) -> pl.DataFrame:
        wanted = f"plot.{self.plot} takes the result of {self.call}"
        if not isinstance(result, pl.DataFrame | pl.LazyFrame):
            raise OptionError(f"{wanted}, which is a Polars frame, not a {type(result).__name__}.")
        schema = result.collect_schema()
        if absent := [name for name in (*self.within, *self.numbers) if name not in schema]:
            raise ColumnError(f"{wanted}. This frame lacks {listing(absent)}.")
        for name in (*self.numbers, *self.optional):
            if name in schema and not (schema[name].is_numeric() or schema[name] == pl.Null):
                raise ColumnError(f'{wanted}. Here "{name}" is {schema[name]}, not numbers.')
        frame = result.lazy().collect()
        if frame.is_empty():
            raise DataError(f"{wanted}. This frame has no rows: check any filter on it.")
        return frame

    def _keys(self, frame: pl.DataFrame) -> list[str]:
        """The columns before the results, and any added later that tell rows apart."""
        own = {*self.numbers, *self.optional, *self.within, *_BASIS, *_SIZES}
        keys = list(takewhile(lambda name: name not in own, frame.columns))
        identity = [*self.within, *(name for name in _BASIS if name in frame)]
        added = [name for name in frame.columns if name not in {*own, *keys, *self.unused}]
        distinct = _distinct(frame, [*keys, *identity])
        for name in (name for name in added if not frame.schema[name].is_float()):
            if (
                distinct < frame.height
                and (more := _distinct(frame, [*keys, name, *identity])) > distinct
            ):
                keys, distinct = [*keys, name], more
        if distinct < frame.height:
            shared = listing([*keys, *identity]) or "keys"
            raise DataError(
                f"plot.{self.plot} cannot tell some rows apart: they have the same {shared}. "
                'Before joining results, name each, as in .with_columns(analysis=pl.lit("main")).'
            )
        return keys

    @staticmethod
    def _number(frame: pl.DataFrame, name: str) -> pl.Expr:
        value = (pl.col(name) if name in frame else pl.lit(None)).cast(pl.Float64)
        return pl.when(value.is_finite()).then(value).alias(name)


@dataclass(frozen=True, eq=False)
class Rows:
    """`frame` has the figures and `label`, an Enum of the `key_columns` in the result's order."""

    frame: pl.DataFrame
    key_columns: Mapping[str, pl.Series]
    result: pl.DataFrame
    notes: tuple[str, ...] = ()
    """Sentences for the caption, on what the rows and their labels leave out."""

    @classmethod
    def of(cls, frame: pl.DataFrame, keys: Mapping[str, pl.Series], result: pl.DataFrame) -> "Rows":
        return cls(frame.with_columns(label=labels(keys)), keys, result)

    @property
    def keys(self) -> str:
        """The names of the label's parts, for a heading."""
        return ", ".join(map(text.label, self.key_columns))

    @property
    def imputed(self) -> bool:
        return any(name in self.result for name in _IMPUTED)

    def without(self, key: str) -> "Rows":
        """The same rows, labelled by their other keys."""
        others = {name: values for name, values in self.key_columns.items() if name != key}
        return replace(Rows.of(self.frame, others, self.result), notes=self.notes)

    def brief(self) -> "Rows":
        """The same rows. A key that they all share moves from the labels to the caption."""
        rows = self
        for name, values in self.key_columns.items():
            if name != SCENARIO and values.n_unique() == 1:
                said = f"The {text.label(name)} is {text.label(values[0])}."
                rows = replace(rows.without(name), notes=(said, *rows.notes))
        return rows

    def called(self, label: str) -> str:
        """A label as it stands in a sentence."""
        return text.called(self.keys, label)

    @property
    def columns(self) -> list[str]:
        """What the figures were measured in, unless some are known to come from utilities."""
        sets = self.frame.select(_BASIS).unique(maintain_order=True).rows()
        plain = all(text.may_be_any_number(*pair) for pair in sets)
        return [text.label(id) for id, _ in sets] if plain else []

    def unit(self, given: object) -> str:
        """That of an estimate, or the currency of a net benefit."""
        if given is not None and given != text.UNIT:
            return text.option("unit", given)
        if "net_benefit" in self.result:
            return text.CURRENCY
        return " or ".join(self.columns) or text.UNIT

    def effect(self, given: object) -> str:
        """What a decision's money buys."""
        if given is not None:
            return text.option("unit", given)
        return "QALYs" if all("qaly" in name.lower() for name in self.columns) else "effect"

    def at_threshold(self, threshold: float | None) -> tuple[pl.Series, float]:
        """Which rows are at `threshold`, which may be left out if there is only one."""
        prices = self.frame["threshold"].drop_nulls().unique().sort().to_list()
        chosen = prices[0] if threshold is None and len(prices) == 1 else threshold
        if chosen is None or chosen not in prices:
            raise OptionError(
                f"{Advice('threshold')} must be one of the result's thresholds: {listing(prices)}."
            )
        return self.frame["threshold"] == chosen, chosen

    def basis(self) -> list[str]:
        """A sentence on the value sets, and on what their uncertainty rests."""
        sentences = text.value_sets(self.frame.select(_BASIS).unique(maintain_order=True).rows())
        if self.imputed:
            marks = (self.result[name] for name in _IMPUTED if name in self.result)
            some = SCENARIO in self.result and all(mark.has_nulls() for mark in marks)
            sentences.append(f"Missing data were imputed{' in some scenarios' * some}.")
        return [*self.notes, *sentences]

    def not_drawn(self, drawn: pl.DataFrame, want: str = "an estimate") -> list[str]:
        """A sentence on the labels that `drawn` lacks."""
        present = set(drawn["label"].unique())
        every = self.frame["label"].unique().sort()
        absent = [self.called(label) for label in every if label not in present]
        more = f" and {len(absent) - 12:,} more" if absent[12:] else ""
        return [f"Not drawn, for want of {want}: {'; '.join(absent[:12])}{more}."] if absent else []


def has(frame: object, name: str) -> bool:
    return isinstance(frame, pl.DataFrame | pl.LazyFrame) and name in frame.collect_schema()


def _without_failures(frame: pl.DataFrame, figure: str) -> tuple[pl.DataFrame, tuple[str, ...]]:
    """A plan's scenario that failed is one row, with an `error` and no figures."""
    if SCENARIO not in frame or "error" not in frame:
        return frame, ()
    failed = frame["error"].is_not_null() & frame[figure].is_null()
    if failed.all() or not failed.any():
        return frame, ()
    names = "; ".join(map(text.label, frame.filter(failed)[SCENARIO]))
    return frame.filter(~failed), (f"Not drawn, since the analysis failed: {names}.",)


def _with_severity_named(frame: pl.DataFrame) -> pl.DataFrame:
    """A decision's weight follows its arm. A user's own `severity` would come before the arm."""
    after = dict(zip(frame.columns[1:], frame.columns[2:], strict=False)).get("severity")
    if after not in ("threshold", "draw") or frame.schema["severity"] != pl.Float64:
        return frame
    named = frame.with_columns(pl.col("severity").fill_null(1))
    return frame if SEVERITY in frame else named.rename({"severity": SEVERITY})


def _distinct(frame: pl.DataFrame, names: list[str]) -> int:
    if not names:
        return min(frame.height, 1)
    # Distinct hashes prove distinct rows, in a fraction of the time and memory.
    columns = pl.DataFrame({f"key_{i}": frame[name] for i, name in enumerate(names)})
    if columns.hash_rows().sort().n_unique() == frame.height:
        return frame.height
    return columns.n_unique()


def labels(keys: Mapping[str, pl.Series]) -> pl.Expr | pl.Series:
    """Each row's keys as text. Keys that differ never share a label."""
    if not keys:
        return pl.lit("all", pl.Enum(["all"]))
    parts = pl.DataFrame({f"key_{i}": values for i, values in enumerate(keys.values())})
    groups = parts.unique(maintain_order=True)
    seen: Counter[str] = Counter()
    texts = []
    for row in groups.rows():
        label = ", ".join(
            text.key(name, value, len(keys) == 1) for name, value in zip(keys, row, strict=True)
        )
        while seen[label]:
            seen[label] += 1
            label = f"{label} [{seen[label]}]"
        seen[label] += 1
        texts.append(label)
    named = groups.with_columns(label=pl.Series(texts, dtype=pl.Enum(texts)))
    # Results come in runs of one key, so a join need not touch each of millions of replicates.
    run = parts.select(pl.struct(pl.all()).rle_id()).to_series()
    firsts = parts.filter(run.diff().ne_missing(0))
    found = firsts.join(named, on=parts.columns, nulls_equal=True, maintain_order="left")
    return found["label"].gather(run)
