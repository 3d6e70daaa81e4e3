"""From a call's options and data to its completed data sets."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from polars_vs.analysis.missing.completions import Completions, imputed_costs
from polars_vs.analysis.missing.imputation import Imputation, own
from polars_vs.analysis.missing.model import cautions, valuation
from polars_vs.analysis.missing.model.group import Group
from polars_vs.analysis.missing.model.predictors import (
    covariate_columns,
    read_clusters,
    read_covariates,
)
from polars_vs.analysis.missing.model.reuse import STORE, Store
from polars_vs.analysis.missing.model.running import run_chains
from polars_vs.analysis.missing.reading.added_rows import unnamed, with_absent_rows
from polars_vs.analysis.missing.reading.cost_names import CostNames
from polars_vs.analysis.missing.reading.observed import Observed
from polars_vs.analysis.missing.reading.sources import Sources
from polars_vs.analysis.missing.reading.timing import Timing
from polars_vs.analysis.missing.scenarios import (
    NEUTRAL,
    check_cost_scale,
    check_delta,
    check_mappings,
    departs,
    scenarios,
)
from polars_vs.analysis.outcomes.about import about
from polars_vs.analysis.outcomes.visits import Visits
from polars_vs.base.advice import Advice
from polars_vs.base.checks import listing, must_fit, whole
from polars_vs.base.errors import ColumnError, OptionError
from polars_vs.base.frames import Column, IntoColumn, column, several
from polars_vs.base.types import Ints
from polars_vs.valuing.scoring.scorer import Scorer


@dataclass(frozen=True, eq=False)
class Imputer:
    """`of` checks what the schema can show, `select` is lazy, and `run` imputes."""

    imputation: Imputation
    scorer: Scorer
    matcher: Scorer
    """That of the set on which donors are matched."""
    sources: Sources
    read: tuple[str, ...]
    """The user's columns that it reads."""
    seed: int
    store: Store | None
    """Taken when the query is built, since it may run in one of Polars' threads."""

    @classmethod
    def of(
        cls,
        query: pl.LazyFrame,
        scorer: Scorer,
        imputation: object,
        *,
        outcome: object | None,
        arm: IntoColumn | None = None,
        groups: Sequence[IntoColumn] = (),
        covariates: Sequence[IntoColumn] = (),
        cost: object = None,
        strict: bool = False,
        cluster: IntoColumn | None = None,
        weights: IntoColumn | None = None,
        seed: int = 0,
    ) -> "Imputer":
        """The keywords are those of the analysis. `strict` refuses a cost that is not imputed."""
        if not isinstance(imputation, Imputation):
            raise OptionError(
                f"{Advice('imputation')} takes pvs.Imputation(...), not {imputation!r:.80}."
            )
        schema, timing = query.collect_schema(), _timing(query, outcome, imputation)
        by = _by(query, imputation, arm, timing)
        costs = CostNames.of(cost, several(imputation.cost), strict=strict)
        check_mappings(imputation, len(by))
        _check_departures(imputation, timing, bool(costs.every))
        if scorer.basis.is_utility:
            check_delta(imputation, None, 1)
        check_cost_scale(imputation)
        matcher = valuation.matching_scorer(scorer, imputation.match_on, schema)

        if clash := set(scorer.responses) & costs.every:
            raise ColumnError(
                f'{Advice("cost")} names "{min(clash)}", which the imputation reads already, as a '
                "response. Name the column of costs."
            )
        given = {
            "covariates": several(imputation.covariates),
            "arm": several(arm),
            "by": groups,
            # A formula also names columns that the analysis adds, such as baseline_utility.
            "adjust": [one for one in covariates if not isinstance(one, str) or one in schema],
            "weights": several(weights),
        }
        more = covariate_columns(query, given, timing, {*scorer.responses, *costs.every})
        if cluster is not None:
            more["cluster"] = column(query, "cluster", cluster)
        sources = Sources.of(
            query, scorer.instrument, scorer.levels, timing, by=by, costs=costs, more=more
        )
        roots = {*scorer.fields, *matcher.fields, *scorer.index.meta.root_names()}
        roots.update(*(found.expr.meta.root_names() for found in sources.columns.values()))
        read = tuple(name for name in schema if name in roots)
        return cls(imputation, scorer, matcher, sources, read, whole("seed", seed, 0), STORE.get())

    def select(self, query: pl.LazyFrame, keep: Sequence[str]) -> pl.LazyFrame:
        """What `run` needs, with the user's columns `keep` under their own names."""
        return self.sources.select(query, [*keep, *self.read])

    def warn_of_unknown_terms(self, terms: Sequence[str], columns: Sequence[str]) -> None:
        """A model that is a function shows which of the `columns` it uses only by its `terms`."""
        cautions.warn_of_unnamed(terms, [name for name in columns if name not in self.read])

    def run(self, selected: pl.DataFrame) -> Completions:
        if not self.scorer.is_bound:
            return self._run_on_numbers(selected)
        sources, count = self.sources, self.imputation.imputations
        frame, visits = sources.arrange(selected)
        groups, group = sources.groups(visits)
        for scenario in scenarios(self.imputation):
            for option in NEUTRAL:
                scenario.by_group(option, groups)
        observed = sources.observe(visits, group)
        schedule = observed.schedule
        frame, row, patient = self._with_every_visit(frame, visits, observed)
        frame = sources.with_groups(frame, groups, group[patient])

        cells = observed.incomplete.sum() + sum(c.missing_parts.sum() for c in observed.costs)
        must_fit(
            24 * int(cells) * count,
            f"{count:,} imputations of {cells:,} missing values",
            f"Ask for fewer with {own('imputations')}.",
        )
        stratum = valuation.strata(frame, self.matcher, row)
        ready = self._ready(visits, observed, groups, group, stratum)
        states, costs = run_chains(observed, group, ready, self.imputation, self.seed, self.store)

        whole_response = observed.incomplete & ~observed.responded & schedule.follow_up[:, None]
        index = frame.select(self.scorer.levels).to_numpy() - 1
        known = pl.Series(index @ np.array(self.scorer.instrument.strides, dtype=float))
        names = [found.name for found in sources.costs.columns.values()]
        return Completions(
            count=count,
            frame=frame,
            groups=groups,
            group=group[patient],
            observed_states=known.fill_nan(None).cast(pl.Int32).alias("state"),
            state_rows=row[observed.incomplete],
            imputed_states=states,
            shifted_rows=row[whole_response],
            imputed_costs=imputed_costs(names, observed, costs, row, patient, count),
            unread_rows=row[~schedule.needed[:, None] & (row >= 0)],
        )

    def _run_on_numbers(self, selected: pl.DataFrame) -> Completions:
        """The distinct numbers become the states, so a recipient takes the donor's own number."""
        scorer = self.scorer.on(selected)
        if not scorer.basis.is_utility:
            check_delta(self.imputation, scorer.basis.measure, _span(scorer))
        sources = replace(self.sources, instrument=scorer.instrument, levels=scorer.levels)
        ranked = pl.col(sources.working).struct.with_fields(scorer.levels[0].alias("level_0"))
        bound = replace(self, scorer=scorer, matcher=scorer, sources=sources)
        return bound.run(selected.with_columns(ranked))

    def _with_every_visit(
        self, frame: pl.DataFrame, visits: Visits, observed: Observed
    ) -> tuple[pl.DataFrame, Ints, Ints]:
        """As `with_absent_rows`, and with what else the slots to impute need."""
        schedule, costs = observed.schedule, self.sources.costs
        for name in sorted(costs.names.until_death) if len(schedule.costless) else ():
            free = unnamed(frame, name).cast(pl.Float64).clone().scatter(schedule.costless, 0.0)
            frame = frame.with_columns(free.alias(name))
        blank = {*self.scorer.responses, *(costs.names.every - costs.names.totals)}
        named = self.sources.timing.named
        frame, row, patient = with_absent_rows(frame, visits, schedule, blank, named)
        wanted = np.zeros(frame.height, dtype=bool)
        wanted[row[observed.incomplete]] = True
        fields = {*self.scorer.fields, *self.matcher.fields} - set(self.scorer.responses)
        return valuation.with_strata(frame, sorted(fields), patient, wanted), row, patient

    def _ready(
        self, visits: Visits, observed: Observed, groups: pl.DataFrame, group: Ints, stratum: Ints
    ) -> dict[int, Group]:
        """The groups in which something is missing, with the notices that they deserve."""
        covariates, unused = read_covariates(visits, observed.schedule)
        members = {
            f" in the group {listing(keys)}" if keys else "": np.flatnonzero(group == number)
            for number, keys in enumerate(groups.rows() or [()])
        }
        (table, divisor), cluster = valuation.matching_table(self.matcher), read_clusters(visits)
        ready = {
            number: Group.of(
                observed,
                who,
                name,
                table=table,
                stratum=stratum,
                covariates=covariates,
                cluster=cluster,
                assumed=(self.sources.timing.baseline or 0) / divisor,
            )
            for number, (name, who) in enumerate(members.items())
            if observed.lacks_something[who].any()
        }
        if ready:
            rows_are_patients = "time" not in visits.origin
            cautions.warn_of_unused(unused)
            cautions.warn_of_few_donors(list(ready.values()))
            cautions.warn_of_much_missing(observed, members, _span(self.scorer))
            # Ready QALYs beside a cost are one figure for each patient, by design.
            if self.scorer.basis.is_utility or not (rows_are_patients and observed.costs):
                cautions.warn_of_no_response(observed, rows_are_patients=rows_are_patients)
            cautions.warn_of_unknown_last_costs(list(ready.values()))
            cautions.warn_of_clusters(list(ready.values()))
        return ready


def _span(scorer: Scorer) -> float:
    return 1.0 if scorer.basis.is_utility else float(np.ptp(scorer.distribution.utility))


def _timing(query: pl.LazyFrame, outcome: object, imputation: Imputation) -> Timing:
    if about(outcome).interpolates and imputation.visit is None:
        raise OptionError(
            f"{Advice('gaps', 'interpolate')} and {Advice('imputation')} are two ways to fill a "
            "missed visit. Keep one of them. If the times differ between patients, name the column "
            f"of scheduled visits with {own('visit')}."
        )
    given = {option: getattr(imputation, option) for option in ("id", "time", "death", "visit")}
    return Timing.of(query, outcome, given, own)


def _by(
    query: pl.LazyFrame, imputation: Imputation, arm: IntoColumn | None, timing: Timing
) -> list[Column]:
    for clock in (timing.columns[key] for key in ("time", "visit") if key in timing.columns):
        if clock.name in several(imputation.by):
            raise OptionError(
                f'{own("by")} names "{clock.name}", but a patient\'s visits are imputed together, '
                "so that they predict each other. Leave it out there, and keep the arm."
            )
    if imputation.by is not None:
        return [column(query, "by", name) for name in several(imputation.by)]
    if arm is None:
        raise OptionError(
            f"each arm is imputed apart, and this call names none. Give the arm's column with "
            f"{own('by')}, or pass {own('by', [])} if there are no arms."
        )
    return [column(query, "arm", arm)]


def _check_departures(imputation: Imputation, timing: Timing, costs: bool) -> None:
    if departs(imputation, "cost_scale") and not costs:
        raise OptionError(
            f"{own('cost_scale')} multiplies imputed costs, but no cost is imputed. Name the "
            f"column with {own('cost')}."
        )
    for option in NEUTRAL:
        if departs(imputation, option) and not timing.in_order:
            raise ColumnError(
                f"{own(option)} applies after baseline, but {timing.columns['time']} is text, "
                "which does not say which visit is first. Give the times as numbers."
            )
