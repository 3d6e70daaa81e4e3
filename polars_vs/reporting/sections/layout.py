"""Turning a result's rows into a table's rows."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import polars as pl

from polars_vs.reporting import phrases, privacy
from polars_vs.reporting.run import Run
from polars_vs.valuing.registry.dsu import DSUMapping
from polars_vs.valuing.sets.value_set import ValueSet

LONE = "A group of one patient is not shown, since its figures would be that patient's own."


@dataclass(frozen=True)
class Entry:
    """A row of a result, with its `name` and that of the `group` which it stands under."""

    name: str
    group: str
    figures: dict[str, Any]

    def __getitem__(self, column: str) -> Any:
        return self.figures[column]

    @property
    def whole_name(self) -> str:
        return f"{self.name} ({self.group})" if self.group else self.name


def keys_of(result: pl.DataFrame) -> list[str]:
    """An estimator's keys, which come first: the groups, and any scenario of imputation."""
    return [name for name in result.columns[: result.columns.index("n")] if name != "threshold"]


def entries(result: pl.DataFrame, keys: Sequence[str], last: str | None) -> Iterator[Entry]:
    """Each row, named by its value of `last` and grouped by the other `keys`."""
    for row in result.iter_rows(named=True):
        name = "All" if last is None else phrases.label(row[last])
        yield Entry(name, title(row, [key for key in keys if key != last]), row)


def last(keys: Sequence[str]) -> str | None:
    return keys[-1] if keys else None


def by_group(run: Run, result: pl.DataFrame) -> list[Entry]:
    """An estimator's rows, named by their arm or their last `by` column."""
    return list(entries(result, keys_of(result), last(run.request.keys)))


def title(row: dict[str, Any], keys: Sequence[str]) -> str:
    return ", ".join(f"{key}: {phrases.label(row[key])}" for key in keys)


def shown(result: pl.DataFrame, keys: Sequence[str]) -> tuple[pl.DataFrame, list[str]]:
    """The rows that are no one patient's, and a note if there were others."""
    kept = privacy.without_lone_patients(result, keys)
    return kept, [LONE] if kept.height < result.height else []


def compared(run: Run, result: pl.DataFrame) -> tuple[pl.DataFrame, list[str]]:
    """As `shown`, for differences: with the other arm's mean, one would give the patient's own."""
    *by, _ = keys = run.request.keys
    lone = {tuple(row) for row in run.results["means"].filter(n=1)[keys].rows()}
    kept = [
        row not in lone and (*row[: len(by)], run.request.reference) not in lone
        for row in result[keys].rows()
    ]
    return result.filter(pl.Series(kept, dtype=pl.Boolean)), [] if all(kept) else [LONE]


def in_order_of_visits(run: Run, result: pl.DataFrame) -> pl.DataFrame:
    if run.visit is None:
        return result
    place = {visit: at for at, visit in enumerate(run.visits)}
    order = pl.Series([place.get(visit, len(place)) for visit in result[run.visit]], dtype=pl.Int64)
    return result.sort(pl.lit(order), maintain_order=True)


def places(result: pl.DataFrame, std_error: str = "std_error") -> int:
    """One number of decimals for a whole table: that which its typical error needs."""
    typical = result[std_error].median()
    return phrases.decimals(typical if isinstance(typical, float) else None)


def with_interval(entry: Entry, decimals: int, columns: Sequence[str] = ()) -> str:
    """As in "0.073 (0.012 to 0.134)". The columns are those of the estimate and its two ends."""
    estimate, low, high = (entry[name] for name in columns or ("estimate", "conf_low", "conf_high"))
    ends = "" if low is None else f" ({phrases.interval(low, high, decimals)})"
    return phrases.figure(estimate, decimals) + ends


def basis(vs: ValueSet | DSUMapping) -> str:
    if isinstance(vs, DSUMapping) and vs.uncertainty == "borrowed":
        return f"that of {vs.to} (its own, or else that of like studies), through a crosswalk"
    return phrases.basis(vs.uncertainty)


def size(entry: Entry) -> str:
    """As in "n = 169, with 75 left out"."""
    lost = f", with {count(entry['n_missing'])} left out" if entry["n_missing"] else ""
    return f"n = {count(entry['n'])}{lost}"


def count(n: float | None) -> str:
    return phrases.figure(n, 0)
