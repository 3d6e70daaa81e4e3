"""What the methods of a decision share: their options, and the resampling of a trial."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from polars_vs.analysis.decision.cautions import warn_of_choices, warn_of_skewed_costs
from polars_vs.analysis.decision.increments import Trial
from polars_vs.analysis.decision.simulated import Simulated
from polars_vs.analysis.outcomes.about import about
from polars_vs.analysis.resampling import imputations
from polars_vs.analysis.resampling.plan import Plan
from polars_vs.analysis.resampling.refits import Refits
from polars_vs.analysis.resampling.scored import Drawn
from polars_vs.analysis.results import columns as results
from polars_vs.analysis.units.analysis import Analysis
from polars_vs.analysis.units.datasets import Datasets
from polars_vs.analysis.units.layout import Layout
from polars_vs.base.advice import Advice
from polars_vs.base.checks import must_fit, number
from polars_vs.base.errors import DataError, OptionError
from polars_vs.base.frames import Schema, several
from polars_vs.base.progress import progress
from polars_vs.base.types import Floats
from polars_vs.valuing.scoring.scorer import Scorer

THRESHOLDS = range(0, 50_001, 2_500)
_NET_BENEFIT_ERRORS = dict.fromkeys(
    ("std_error", "std_error_sampling", "std_error_value_set", "value_set_share"), pl.Float64
)


@dataclass(frozen=True, eq=False)
class Evaluation:
    """An economic evaluation's options, checked. `prices` are the thresholds, in order."""

    layout: Layout
    plan: Plan
    prices: list[float]
    severity: float | None
    replicates: bool

    @classmethod
    def of(
        cls,
        query: pl.LazyFrame,
        scorers: Sequence[Scorer],
        analysis: Analysis,
        *,
        thresholds: float | Iterable[float],
        severity: float | None,
        resamples: int,
        replicates: bool = False,
    ) -> "Evaluation":
        _must_give_qalys(analysis, scorers)
        for option in ("arm", "cost"):
            if getattr(analysis, option) is None:
                raise OptionError(f"{Advice(option)} must name a column.")
        prices = sorted({number("thresholds", price, 0) for price in several(thresholds)})
        if not prices:
            raise OptionError(
                f"{Advice('thresholds')} is empty. Give what a QALY is worth, as in [20_000, "
                "30_000]."
            )
        severity = None if severity is None else number("severity", severity, 1, 10)
        layout, plan = Layout.of(query, analysis), Plan(analysis, resamples)
        found = cls(layout, plan, prices, severity, replicates)
        for scorer in scorers:
            found.must_hold(1, plan.draws_of(scorer.distribution))
        warn_of_choices(layout, prices, severity)
        return found

    @property
    def severities(self) -> list[float]:
        """A result is given without the weight, and then with it."""
        return sorted({1.0, self.severity or 1.0})

    def schema(self, columns: Schema, *, weighted: bool = True) -> Schema:
        """The keys, any severity and `columns`. A key named "reference" replaces that label."""
        keys = {key.name for key in self.layout.keys.values()} & {"reference"}
        severity = {"severity": pl.Float64} if weighted and self.severity else {}
        return self.layout.schema(severity | {k: v for k, v in columns.items() if k not in keys})

    def must_hold(self, rows: int, draws: int) -> None:
        each, copies = 16 if self.layout.adjust_cost.baseline_utility else 8, len(self.severities)
        cell = copies * rows * (128 if self.replicates else each) + (0 if self.replicates else 24)
        what = f"{self.plan.resamples:,} resamples × {draws:,} draws"
        must_fit(self.plan.resamples * draws * cell, what, "Ask for fewer.")

    def if_imputed(self) -> Schema:
        """The columns that a result gains with `imputation=`: the parts of net benefit's error."""
        gained = results.if_imputed(self.layout.analysis)
        return {**gained, **_NET_BENEFIT_ERRORS} if gained else {}

    def net_benefit_errors(self, found: Simulated, price: float) -> dict[str, Floats]:
        if not (wanted := self.if_imputed()):
            return {}
        errors, level = found.errors(-1, price), self.layout.analysis.conf_level
        columns = errors.columns(level)
        from_resamples = errors.within / self.plan.resamples
        columns["monte_carlo_error"] = np.sqrt(columns["monte_carlo_error"] ** 2 + from_resamples)
        return {name: columns[name] for name in wanted if name in columns}

    def simulate(
        self, datasets: Datasets, families: Sequence[list[int]], contrasts: Callable[[int], Floats]
    ) -> Iterator[Simulated]:
        """For each list of groups, which share one fit and are resampled together.

        `contrasts` takes their number, and gives the rows that are wanted × those groups.
        """
        table, analysis, count = datasets.table, self.layout.analysis, datasets.count
        draws, resamples = self.plan.draws_of(table), self.plan.resamples
        tables = table.draws(draws, analysis.seed)
        # As in `pooled_diff`: the table itself in the exact case, and else the draws' mean.
        exact = analysis.draws is None and table.tables is None
        drawn = Drawn(np.c_[tables, table.utility, table.utility if exact else tables.mean(axis=1)])
        warn_of_skewed_costs(datasets.first.weighing(), families)
        with progress(len(families) * resamples, "resampling", " resamples") as bar:
            for groups in families:
                wanted = contrasts(len(groups))
                self.must_hold(len(wanted), draws)
                trials = (
                    Trial.of(one.weighing().take(groups), self.layout, drawn, wanted)
                    for one in datasets
                )
                each = (self._refits(one, m if count > 1 else None) for m, one in enumerate(trials))
                found = Simulated.of(each, count, resamples, bar.update)
                if imputations.is_widened(analysis, count):
                    found.stretch(imputations.stretches(analysis.seed, count, resamples))
                if groups is families[0]:
                    imputations.warn_of_few_imputations(analysis, found.errors(-1, self.prices[-1]))
                yield found

    def _refits(self, trial: Trial, imputation: int | None) -> Refits:
        refits = trial.refits(imputation, jackknife=self.layout.analysis.jackknife)
        if refits.jackknife and refits.jackknife.nu[0] < 2:
            raise DataError(
                f"with {Advice('variance', 'jackknife')}, a decision needs three or more clusters: "
                "with two, the expected net benefit does not exist."
            )
        return refits


def _must_give_qalys(analysis: Analysis, scorers: Sequence[Scorer]) -> None:
    if analysis.outcome is not None:
        if not about(analysis.outcome).has_period:
            raise OptionError(
                f"{Advice('outcome')} must be pvs.QALY(...) here, not {analysis.outcome!r:.80}."
            )
    elif any(scorer.basis.is_utility for scorer in scorers):
        ready = Advice("measured", python="pvs.Measured(column) in place of the value set")
        raise OptionError(
            "a decision needs QALYs, and a utility is not one until it is multiplied by time. "
            f"Give the visits with {Advice('outcome', python='outcome=pvs.QALY(...)')}. If each "
            f"row is a patient whose QALYs are worked out already, use {ready}."
        )
