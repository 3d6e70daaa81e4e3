"""What the sections are written from: a study's tables, and the words that they all share."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeAlias

import polars as pl

from polars_vs.analysis.missing.scenarios import NEUTRAL
from polars_vs.reporting.document import phrases, privacy, statement
from polars_vs.reporting.document.blocks import Cells, Table, tabulated
from polars_vs.reporting.running import decisions
from polars_vs.reporting.running.runner import Findings
from polars_vs.reporting.running.study import Study

Entry: TypeAlias = Mapping[str, Any]
"""A row of a result."""

LONE = "A group of one patient is not shown, since its figures would be that patient's own."
_BASIS = ("value_set", "uncertainty")


@dataclass(frozen=True, eq=False)
class Material:
    """`tables` may be shown. Those in `lost` are without the groups of one patient.

    A document `is_shared`, and gives its first value set in full.
    A terminal has `every_set`.
    """

    found: Findings
    tables: Mapping[str, pl.DataFrame]
    lost: set[str] = field(default_factory=set)
    is_shared: bool = False
    every_set: bool = True

    @classmethod
    def shared(cls, found: Findings) -> "Material":
        for study in (found.study, *(one.study for one in found.scenarios if one.study)):
            privacy.refuse_patients_as_groups(study)
        return cls(
            found, *privacy.shareable(found.study, found.tables), is_shared=True, every_set=False
        )

    @property
    def study(self) -> Study:
        return self.found.study

    def __contains__(self, name: str) -> bool:
        return name in self.tables

    def __getitem__(self, name: str) -> pl.DataFrame:
        table, study = self.tables[name], self.study
        if not self.every_set and len(study.sets) > 1 and set(_BASIS) <= set(table.columns):
            table = table.filter(value_set=study.basis.id, uncertainty=study.basis.uncertainty)
        if study.streams or study.visit not in table.columns:
            return table
        place = {visit: at for at, visit in enumerate(study.visits)}
        order = [place.get(visit, len(place)) for visit in table[str(study.visit)]]
        table = table.sort(pl.lit(pl.Series(order, dtype=pl.Int64)), maintain_order=True)
        if self.visit == study.visit:
            return table
        times = [self._times.get(str(visit)) for visit in table[str(study.visit)]]
        timed = pl.Series(study.visit, times, pl.Float64)
        return table.with_columns(timed).rename({timed.name: self.visit})

    @cached_property
    def _times(self) -> Mapping[str, float]:
        """The time of each named visit, if each has one of its own."""
        given, study = self.study.plan.visits.times or {}, self.study
        if study.streams or not study.plan.visits.unit or study.visit != study.plan.visits.time:
            return {}
        times = {str(visit): given[str(visit)] for visit in study.visits if str(visit) in given}
        return times if len(set(times.values())) == len(study.visits) else {}

    @cached_property
    def visit(self) -> str:
        """What the visits are called: "month", say, in place of a database's names for them."""
        unit = str(self.study.plan.visits.unit).removesuffix("s")
        return unit if self._times and unit not in self.study.keys else str(self.study.visit)

    def when(self, visit: object) -> str:
        """As in "month 6"."""
        times = self._times if self.visit != self.study.visit else {}
        return phrases.named(self.visit, times.get(str(visit), visit))

    def lone(self, *names: str) -> list[str]:
        """A note, if any of these tables has lost a group."""
        return [LONE] if self.lost.intersection(names) else []

    def entries(
        self, result: pl.DataFrame, keys: Sequence[str]
    ) -> Iterator[tuple[str, str, Entry]]:
        """Each row's group, name and figures. The reference arm comes first."""
        stub, given = self.stub(keys), self.study.analysis
        rows = result.to_dicts()
        if given.reference is not None and stub == self.study.keys[-1]:
            rows.sort(key=lambda row: row[stub] != given.reference)
        for row in rows:
            name = phrases.label(row[stub]) if stub else "All"
            yield title(row, [key for key in keys if key != stub]), name, row

    def stub(self, keys: Sequence[str]) -> str:
        """The key that names the rows: the arm, or else the last."""
        return ([key for key in keys if key in self.study.keys] or [*keys] or [""])[-1]

    def table(
        self,
        caption: str,
        result: pl.DataFrame,
        cells: Callable[[Entry], Cells],
        notes: Sequence[str] = (),
        keys: Sequence[str] | None = None,
    ) -> Iterator[Table | str]:
        """A row for each of the result's."""
        keys = keys_of(result) if keys is None else keys
        lines = [(group, name, cells(row)) for group, name, row in self.entries(result, keys)]
        if not lines:
            yield " ".join([f"{caption}: there is nothing to show.", *[LONE] * (LONE in notes)])
        stub = phrases.capital(phrases.names([self.stub(keys)]))
        yield from tabulated(caption, stub, lines, notes)

    def at_prices(self, result: pl.DataFrame) -> pl.DataFrame:
        """The rows at the thresholds that a reader is shown, without the rest of the curve."""
        return decisions.at(result, self.study.prices)

    @cached_property
    def ci(self) -> str:
        return f"{phrases.rate(self.study.analysis.conf_level)} CI"

    @cached_property
    def quantity(self) -> str:
        return statement.quantity(self.study, self.found.notices)

    @cached_property
    def effect(self) -> str:
        """What an estimate is measured in. Other numbers are QALYs only if their name says so."""
        noun = self.study.outcome.noun(self.study.basis.measure)
        return "QALYs" if noun.casefold() in ("qaly", "qalys") else noun

    @property
    def per_effect(self) -> str:
        return "per QALY" if self.effect == "QALYs" else f"per unit of {self.effect}"

    @property
    def reference(self) -> str:
        return self.arm(self.study.analysis.reference)

    @cached_property
    def arms(self) -> list[object]:
        """Those that the results name."""
        arm = self.study.keys[-1] if self.study.analysis.arm is not None else None
        tables = (table for table in self.found.tables.values() if arm in table.columns)
        return list(
            {
                value
                for table in tables
                for value in table[str(arm)].alias("arm").drop_nulls().unique()
            }
        )

    @property
    def compared(self) -> str:
        return statement.compared(self.study, self.arms)

    @property
    def subject(self) -> str:
        return statement.subject(self.study, self.found.notices, self.arms)

    def arm(self, value: object) -> str:
        return phrases.named(self.study.keys[-1], value)

    def money(self, value: float | None, decimals: int | None = None) -> str:
        return phrases.money(value, self.study.plan.cost.currency, decimals)

    def in_money(self, heading: str) -> str:
        return ", ".join(filter(None, [heading, self.study.plan.cost.currency]))

    def price(self, threshold: float) -> str:
        """As in "£20,000 per QALY"."""
        return f"{self.money(threshold, 0 if threshold % 1 == 0 else 2)} {self.per_effect}"


def keys_of(result: pl.DataFrame, before: str = "n") -> list[str]:
    """The columns that tell the rows apart: the groups, any departure, and one of several sets."""
    keys = result.columns[: result.columns.index(before)]
    if "net_benefit" in result.columns:
        keys.remove("threshold")
    if set(_BASIS) <= set(result.columns) and {"scenario", "error"}.isdisjoint(result.columns):
        sets = result["value_set"].n_unique()
        keys += ["value_set"] * (sets > 1) + ["uncertainty"] * (result.n_unique(_BASIS) > sets)
    return keys


def title(row: Entry, keys: Sequence[str]) -> str:
    """A scenario that has no departure or weight is not said to have a blank one."""
    said = (key for key in keys if row[key] is not None or key not in (*NEUTRAL, "severity"))
    return ", ".join(f"{phrases.names([key])}: {phrases.label(row[key])}" for key in said)


def joined(*names: str) -> str:
    return "; ".join(filter(None, names))


def places(result: pl.DataFrame, std_error: str = "std_error") -> int:
    """One number of decimals for a whole table: that which its typical error needs."""
    typical = result[std_error].median()
    if isinstance(typical, float) and typical > 0.3:
        return 2 if typical < 3 else 1
    return phrases.decimals(typical if isinstance(typical, float) else None)


def estimate(row: Entry, decimals: int) -> str:
    return phrases.with_interval(row["estimate"], row["conf_low"], row["conf_high"], decimals)


def sizes(row: Entry) -> Cells:
    counts = {"n": "n", "n_imputed": "Imputed", "n_missing": "Left out"}
    return {text: phrases.count(row[name]) for name, text in counts.items() if name in row}
