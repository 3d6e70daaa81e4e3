"""What `cost_effectiveness` and `compare_arms` share: their options, and a trial's replicates."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from polars_vs.analysis.decision.increments import Trial
from polars_vs.analysis.outcomes.qalys import QALY
from polars_vs.analysis.resampling.jackknife import Jackknife
from polars_vs.analysis.resampling.plan import Plan, share_of
from polars_vs.analysis.resampling.refits import Refits
from polars_vs.analysis.resampling.resampler import Resampler
from polars_vs.analysis.results import columns as results
from polars_vs.analysis.results.columns import Estimates
from polars_vs.analysis.results.rubin import of_resamples
from polars_vs.analysis.units.analysis import Analysis
from polars_vs.analysis.units.datasets import Datasets
from polars_vs.analysis.units.layout import Layout
from polars_vs.base.advice import Advice
from polars_vs.base.checks import must_fit, number
from polars_vs.base.errors import DataError, OptionError
from polars_vs.base.frames import Schema, several
from polars_vs.base.notices import warn
from polars_vs.base.progress import progress
from polars_vs.base.types import Floats
from polars_vs.valuing.scoring.scorer import Scorer

THRESHOLDS = range(0, 50_001, 2_500)
_NET_BENEFIT_ERRORS = dict.fromkeys(
    ("std_error", "std_error_sampling", "std_error_value_set", "value_set_share"), pl.Float64
)


@dataclass(frozen=True, eq=False)
class Simulated:
    """Costs and QALYs of some rows: each arm, or each arm minus the reference.

    `cost` and `qalys` are rows × resamples × tables, and the originals imputations × rows × tables.
    The tables are the K draws, then the set's own, and then the one for point estimates. Costs may
    have a single table for all. `within` is each row's W, as a 2 × 2 matrix of cost and QALYs.
    """

    cost: Floats
    qalys: Floats
    original_cost: Floats
    original_qalys: Floats
    within: Floats

    @property
    def point(self) -> tuple[Floats, Floats]:
        """Each row's cost and QALYs in the original sample, averaged over any imputations."""
        return self.original_cost[..., -1].mean(axis=0), self.original_qalys[..., -1].mean(axis=0)

    @property
    def drawn(self) -> tuple[Floats, Floats]:
        """The replicates under the draws."""
        return _under_draws(self.cost), _under_draws(self.qalys)

    @property
    def fixed(self) -> tuple[Floats, Floats]:
        """The replicates under the set's own table, as rows × resamples."""
        return self.cost[..., -min(self.cost.shape[2], 2)], self.qalys[..., -2]

    def errors(self, per_cost: float, per_qaly: float) -> Estimates:
        """The parts of the variance of `per_cost` × cost + `per_qaly` × QALYs."""
        a = np.array([per_cost, per_qaly])
        q = per_cost * _under_draws(self.original_cost) + per_qaly * _under_draws(
            self.original_qalys
        )
        return of_resamples(q, np.maximum(a @ self.within @ a, 0))


def _under_draws(values: Floats) -> Floats:
    return values if values.shape[-1] == 1 else values[..., :-2]


@dataclass(frozen=True, eq=False)
class Evaluation:
    """An economic evaluation's options, checked. `prices` are the thresholds, in order."""

    layout: Layout
    plan: Plan
    prices: list[float]
    replicates: bool

    @classmethod
    def of(
        cls,
        query: pl.LazyFrame,
        scorers: Sequence[Scorer],
        analysis: Analysis,
        *,
        thresholds: float | Iterable[float],
        resamples: int,
        replicates: bool,
    ) -> "Evaluation":
        if not isinstance(analysis.outcome, QALY):
            raise OptionError(
                f"{Advice('outcome')} must be pvs.QALY(...) here, not {analysis.outcome!r:.80}."
            )
        for option in ("arm", "cost"):
            if getattr(analysis, option) is None:
                raise OptionError(f"{Advice(option)} must name a column.")
        prices = sorted({number("thresholds", price, 0) for price in several(thresholds)})
        if not prices:
            raise OptionError(
                f"{Advice('thresholds')} is empty. Give what a QALY is worth, as in [20_000, "
                "30_000]."
            )
        found = cls(Layout.of(query, analysis), Plan(analysis, resamples), prices, replicates)
        for scorer in scorers:
            found.must_hold(1, found.plan.draws_of(scorer.distribution))
        found._warn_of_costs_left_behind(analysis.outcome)
        return found

    def _warn_of_costs_left_behind(self, outcome: QALY) -> None:
        analysis = self.layout.analysis
        if outcome.discount and isinstance(analysis.cost, str):
            by_visit = Advice("cost_by_visit", analysis.cost, f'cost=pvs.Cost("{analysis.cost}")')
            warn(
                f"{Advice('discount')} applies to the QALYs, and costs are summed as given. To "
                f"discount them too, pass {by_visit}."
            )
        if self.layout.adjust.names and analysis.adjust_cost is None:
            warn(
                f"{Advice('adjust')} applies to the QALYs alone, so the costs are unadjusted. "
                f"Name their covariates with {Advice('adjust_cost')}, or pass "
                f"{Advice('adjust_cost', [])} to leave them so."
            )

    def must_hold(self, rows: int, draws: int) -> None:
        each = 16 if self.layout.adjust_cost.baseline_utility else 8
        size = self.plan.resamples * draws * (128 * rows if self.replicates else each * rows + 24)
        must_fit(size, f"{self.plan.resamples:,} resamples × {draws:,} draws", "Ask for fewer.")

    def if_imputed(self) -> Schema:
        """The columns that a result gains with `imputation=`: the parts of net benefit's error."""
        gained = results.if_imputed(self.layout.analysis)
        return {**gained, **_NET_BENEFIT_ERRORS} if gained else {}

    def net_benefit_errors(self, found: Simulated, price: float) -> dict[str, Floats]:
        errors, level = found.errors(-1, price), self.layout.analysis.conf_level
        columns = errors.columns(level)
        from_resamples = errors.within / self.plan.resamples
        columns["monte_carlo_error"] = np.sqrt(columns["monte_carlo_error"] ** 2 + from_resamples)
        return {name: columns[name] for name in self.if_imputed() if name in columns}

    def simulate(
        self, datasets: Datasets, families: Sequence[list[int]], *, increments: bool
    ) -> Iterator[Simulated]:
        """For each list of groups, which share one fit and are resampled together."""
        table, analysis = datasets.table, self.layout.analysis
        drawn = table.draws(self.plan.draws_of(table), analysis.seed)
        # As in `pooled_diff`: the table itself in the exact case, and else the draws' mean.
        exact = analysis.draws is None and table.tables is None
        tables = np.c_[drawn, table.utility, table.utility if exact else drawn.mean(axis=1)]
        with progress(len(families) * self.plan.resamples, "resampling", " resamples") as bar:
            for groups in families:
                self.must_hold(len(groups) - increments, drawn.shape[1])
                refits = (
                    self._refits(
                        Trial.of(one.weighing().take(groups), self.layout, tables),
                        m,
                        datasets.count,
                        increments,
                    )
                    for m, one in enumerate(datasets)
                )
                yield _simulated(refits, datasets.count, self.plan.resamples, bar.update)

    def _refits(self, trial: Trial, m: int, imputations: int, increments: bool) -> Refits:
        layout = self.layout
        resampler = Resampler(trial.units, layout.analysis.seed, m if imputations > 1 else None)
        jackknife = Jackknife(resampler, joint=True) if layout.analysis.jackknife else None
        if jackknife and jackknife.nu[0] < 2:
            raise DataError(
                f"with {Advice('variance', 'jackknife')}, a decision needs three or more clusters: "
                "with two, the expected net benefit does not exist."
            )
        figures = trial.increments if increments else trial.means
        cells = max(part.cells for part in trial.parts)
        return Refits(
            figures, resampler, cells, jackknife, [bool(layout.adjust_cost), bool(layout.adjust)]
        )


def _simulated(
    imputations: Iterable[Refits], count: int, resamples: int, advance: Callable[[int], object]
) -> Simulated:
    """Resample r uses imputation r mod M."""
    originals, within = [], []
    outcomes: list[Floats] = []
    for m, refits in enumerate(imputations):
        originals.append([part[:, 0] for part in refits.original])
        outcomes = outcomes or [
            np.empty((len(part), resamples, part.shape[2])) for part in refits.original
        ]
        own, done = [outcome[:, m::count] for outcome in outcomes], 0
        for block in refits.blocks(share_of(resamples, m, count)):
            at = slice(done, done := done + block[0].shape[1])
            own[0][:, at], own[1][:, at] = block
            advance(block[0].shape[1])
        within.append(_products(*refits.changes) if refits.jackknife else _covariance(*own))
    cost, qalys = (np.array(part) for part in zip(*originals, strict=True))
    return Simulated(outcomes[0], outcomes[1], cost, qalys, np.mean(within, axis=0))


def _products(cost: Floats, qalys: Floats) -> Floats:
    """Rows × 2 × 2: sums of squares and products over the middle axis, averaged over the draws."""
    both = (_under_draws(cost), _under_draws(qalys))
    sums = [[np.einsum("art,art->at", a, b).mean(axis=1) for a in both] for b in both]
    return np.moveaxis(np.array(sums), 2, 0)


def _covariance(cost: Floats, qalys: Floats) -> Floats:
    r = cost.shape[1]
    means = _products(cost.mean(axis=1, keepdims=True), qalys.mean(axis=1, keepdims=True))
    covariance = (_products(cost, qalys) - r * means) / (r - 1)
    return np.where(np.abs(covariance) > 1e-12 * np.abs(means), covariance, 0)
