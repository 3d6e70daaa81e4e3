"""Running an analysis: from a frame to an estimator's units, for each set and imputation."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import polars as pl

from polars_vs.analysis.missing.imputer import Imputer
from polars_vs.analysis.missing.scenarios import scenario_keys, scenarios
from polars_vs.analysis.outcomes.about import about
from polars_vs.analysis.outcomes.filling import fill_for_scoring
from polars_vs.analysis.review.review import Review
from polars_vs.analysis.units import counting
from polars_vs.analysis.units.arms import Contrasts
from polars_vs.analysis.units.completed import Completed
from polars_vs.analysis.units.constant_state import with_constant_state
from polars_vs.analysis.units.given_once import with_groups_filled
from polars_vs.analysis.units.grouped import Grouped
from polars_vs.analysis.units.layout import Layout
from polars_vs.analysis.units.number_sums import can_sum, review_measured, sum_rows
from polars_vs.analysis.units.one_by_one import one_by_one
from polars_vs.analysis.units.reviewing import review_of
from polars_vs.base.advice import Advice
from polars_vs.base.errors import InvalidResponseError, OptionError
from polars_vs.base.frames import Schema, col, finish, lazy, like, must_be_new, select, several
from polars_vs.base.notices import silenced
from polars_vs.base.types import FrameT, Ints
from polars_vs.valuing.responses.locating import locating
from polars_vs.valuing.scoring.scorer import Scorer, warn_of_uncertainty
from polars_vs.valuing.sets.distribution import Distribution


@dataclass(frozen=True, eq=False)
class Datasets:
    """The units of the observed data, or of each of `count` imputations, and their value set.

    Every imputation has the same groups and units, in the same order. `table` goes with them.
    """

    scorer: Scorer
    table: Distribution
    first: Grouped
    count: int = 1
    other: Callable[[int], Grouped] | None = None

    @classmethod
    def observed(cls, scorer: Scorer, grouped: Grouped) -> "Datasets":
        table = scorer.distribution
        if grouped.units.rows.shape[1] > len(table.utility):
            table = with_constant_state(table)
        return cls(scorer, table, grouped)

    def __iter__(self) -> Iterator[Grouped]:
        yield self.first
        for m in range(1, self.count):
            assert self.other
            with silenced():
                grouped = self.other(m)
            yield grouped

    def sizes(self, pairs: Contrasts | None = None) -> dict[str, Ints]:
        """The counts of each group, or of the two groups in each contrast."""
        units, imputed = self.first.units, self.first.n_imputed
        counts = {"n": units.n, "n_missing": units.n_missing}
        counts["n_imputed"] = np.zeros_like(units.n) if imputed is None else imputed
        return counts if pairs is None else {name: pairs.both(n) for name, n in counts.items()}


Kernel: TypeAlias = Callable[[Datasets], pl.DataFrame]


def analyse(
    data: FrameT,
    layout: Layout,
    scorers: Sequence[Scorer],
    kernel: Kernel,
    schema: Schema,
    *,
    means_only: bool = False,
) -> FrameT:
    """Collapse the rows and apply `kernel` for each set: now, or at `collect` if `data` is lazy.

    `means_only` says that the kernel needs no more than each group's mean and its variance.
    """
    if not isinstance(data, pl.DataFrame | pl.LazyFrame):
        data = like(data, lazy(data))
    for scorer in scorers:
        scorer.distribution.count(layout.analysis.draws, 2)

    def run(rows: FrameT) -> FrameT:
        with locating(rows, {k: field for one in scorers for k, field in one.fields.items()}):
            return _each_set(rows, layout, scorers, kernel, schema, means_only)

    analysis = layout.analysis
    patient = about(analysis.outcome).id or getattr(analysis.imputation, "id", None)
    if patient:
        data = fill_for_scoring(data, patient, [one.basis for one in scorers])
    if patient or analysis.imputation:
        return run(data)
    keys = [key for key in several(analysis.by) if isinstance(key, str)]
    return with_groups_filled(data, keys, run, [n for one in scorers for n in one.basis.personal])


def _each_set(
    data: FrameT,
    layout: Layout,
    scorers: Sequence[Scorer],
    kernel: Kernel,
    schema: Schema,
    means_only: bool,
) -> FrameT:
    if layout.analysis.imputation is not None:
        return _imputed(data, layout, scorers, kernel, schema)
    warn_of_uncertainty(*scorers)
    review, parts = review_of(data, layout, scorers[0]), []
    for number, one in enumerate(scorers):
        route = _summed if means_only and can_sum(layout, one) else _observed
        parts.append(route(data, layout, one, kernel, schema, None if number else review))
    return _together(parts, layout)


def _observed(
    data: FrameT,
    layout: Layout,
    scorer: Scorer,
    kernel: Kernel,
    schema: Schema,
    review: Review | None,
) -> FrameT:
    more = review.more if review else {}
    working = select(data.lazy(), {**more, **layout.columns}, state=scorer.index)

    def by_batch() -> pl.DataFrame:
        kept: list[pl.DataFrame] = []
        watch = (lambda batch: kept.append(review.sift(batch))) if review else None
        grouped = counting.count(layout, scorer, working, watch=watch)
        if review and kept:
            review.give(pl.concat(kept))
        return kernel(Datasets.observed(scorer, grouped))

    def at_once(rows: pl.DataFrame) -> pl.DataFrame:
        review_measured(scorer, rows["state"])
        bound, rows = scorer.bind(rows)
        collapse = counting.count if layout.can_count else one_by_one
        grouped = collapse(layout, bound, rows.drop(more))
        if review:
            review.give(rows)
        return kernel(Datasets.observed(bound, grouped))

    if layout.can_count and scorer.is_bound:
        return counting.streamed(data, working, by_batch, schema)
    return finish(data, working, at_once, schema)


def _summed(
    data: FrameT,
    layout: Layout,
    scorer: Scorer,
    kernel: Kernel,
    schema: Schema,
    review: Review | None,
) -> FrameT:
    more, numbers = review.more if review else {}, col(str(scorer.basis.column))
    working = select(data.lazy(), {**more, **layout.columns}, state=numbers)

    def run() -> pl.DataFrame:
        rows = working.collect(engine="in-memory") if isinstance(data, pl.DataFrame) else working
        try:
            sums = sum_rows(layout, scorer, rows, review)
        except InvalidResponseError:
            # Only the whole column can say which rows are at fault.
            data.lazy().select(scorer.index).collect()
            raise
        return kernel(Datasets(scorer, *sums.as_units(layout)))

    return counting.streamed(data, working, run, schema)


def _together(parts: list[FrameT], layout: Layout) -> FrameT:
    """The results of several sets, with each group's rows together."""
    keys = [col(key.name) for key in layout.keys.values()]
    if len(parts) > 1 and keys:
        return pl.concat(parts).sort(keys, nulls_last=True, maintain_order=True)
    return pl.concat(parts)


def _imputed(
    data: FrameT, layout: Layout, scorers: Sequence[Scorer], kernel: Kernel, schema: Schema
) -> FrameT:
    """Impute once, matching on the first set, and then analyse each scenario under each set."""
    query, imputation = data.lazy(), layout.analysis.imputation
    imputer, given = _imputer(query, layout, scorers[0]), query.collect_schema()
    assert imputation
    if len({scorer.basis.column for scorer in scorers}) > 1:
        raise OptionError(
            f"{Advice('imputation')} fills in one column of numbers, or one set of answers, but "
            "the list reads several. Analyse them one at a time."
        )
    keys = scenario_keys(imputation)
    must_be_new(keys.columns, schema)
    keep = [name for found in layout.columns.values() for name in found.sources(given)]
    review: Review = review_of(data, layout, scorers[0])
    keep += [*review.sources, *(name for scorer in scorers for name in scorer.fields)]
    warn_of_uncertainty(*scorers)

    def each_scenario(selected: pl.DataFrame) -> pl.DataFrame:
        completions, parts = imputer.run(selected), []
        review.give_from(selected)
        if not scorers[0].basis.is_utility:
            review_measured(scorers[0], selected.select(scorers[0].index).to_series())
        with silenced():
            bound = [scorers[0].on(selected)]
        bound += [scorer.on(selected) for scorer in scorers[1:]]
        for number, scenario in enumerate(scenarios(imputation)):
            with silenced(when=number > 0):
                each = (Completed(layout, one, completions, scenario) for one in bound)
                sets = [kernel(_datasets(completed)) for completed in each]
            parts.append(_labelled(_together(sets, layout), keys, number))
        if layout.carried and not completions.nothing_missing:
            imputer.warn_of_unknown_terms(parts[0]["term"].to_list(), list(given))
        return pl.concat(parts)

    selected = imputer.select(query, list(dict.fromkeys(keep)))
    return finish(data, selected, each_scenario, {**keys.schema, **schema})


def _labelled(result: pl.DataFrame, scenarios: pl.DataFrame, number: int) -> pl.DataFrame:
    if not scenarios.width:
        return result
    return scenarios[np.full(result.height, number)].hstack(result)


def _imputer(query: pl.LazyFrame, layout: Layout, scorer: Scorer) -> Imputer:
    """The analysis's own groups, covariates and costs all help to predict what is missing."""
    analysis, covariates = layout.analysis, layout.covariates
    categories = [c.expr for name, c in covariates.columns.items() if name in covariates.categories]
    others = [c.expr for name, c in covariates.columns.items() if name not in covariates.categories]
    return Imputer.of(
        query,
        scorer,
        analysis.imputation,
        outcome=analysis.outcome,
        arm=analysis.arm,
        groups=[*several(analysis.by), *categories],
        covariates=others,
        cost=analysis.cost,
        cluster=analysis.cluster,
        weights=analysis.weights,
        seed=analysis.seed,
    )


def _datasets(completed: Completed) -> Datasets:
    if completed.completions.nothing_missing:
        return Datasets.observed(completed.scorer, completed.as_observed())
    count = completed.completions.count
    return Datasets(completed.scorer, completed.table, completed.first, count, completed.other)
