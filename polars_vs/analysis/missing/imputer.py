"""From a call's options and data to its completed data sets."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from polars_vs.analysis.missing.completions import Completions, ImputedCost
from polars_vs.analysis.missing.imputation import Imputation, own
from polars_vs.analysis.missing.model import cautions
from polars_vs.analysis.missing.model.chains import run_chains
from polars_vs.analysis.missing.model.group import Group
from polars_vs.analysis.missing.model.predictors import (
    covariate_columns,
    read_clusters,
    read_covariates,
)
from polars_vs.analysis.missing.reading.added_rows import with_absent_rows
from polars_vs.analysis.missing.reading.cost_names import CostNames
from polars_vs.analysis.missing.reading.observed import Observed
from polars_vs.analysis.missing.reading.sources import Sources
from polars_vs.analysis.missing.reading.timing import Timing
from polars_vs.analysis.missing.scenarios import NEUTRAL, check_mappings, departs, scenarios
from polars_vs.analysis.outcomes.qalys import QALY
from polars_vs.base.advice import Advice
from polars_vs.base.checks import listing, must_fit, whole
from polars_vs.base.errors import ColumnError, OptionError
from polars_vs.base.frames import Column, IntoColumn, column, several
from polars_vs.base.types import Bools, Floats, Ints
from polars_vs.valuing.scoring.scorer import Scorer


@dataclass(frozen=True, eq=False)
class Imputer:
    """`of` checks what the schema can show, `select` is lazy, and `run` imputes."""

    imputation: Imputation
    scorer: Scorer
    sources: Sources
    read: tuple[str, ...]
    """The user's columns that it reads."""
    seed: int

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
        roots = {*scorer.fields, *scorer.index.meta.root_names()}
        roots.update(*(found.expr.meta.root_names() for found in sources.columns.values()))
        read = tuple(name for name in schema if name in roots)
        return cls(imputation, scorer, sources, read, whole("seed", seed, 0))

    def select(self, query: pl.LazyFrame, keep: Sequence[str]) -> pl.LazyFrame:
        """What `run` needs, with the user's columns `keep` under their own names."""
        return self.sources.select(query, [*keep, *self.read])

    def warn_of_unknown_terms(self, terms: Sequence[str], columns: Sequence[str]) -> None:
        """A model that is a function shows which of the `columns` it uses only by its `terms`."""
        cautions.warn_of_unnamed(terms, [name for name in columns if name not in self.read])

    def run(self, selected: pl.DataFrame) -> Completions:
        sources, count = self.sources, self.imputation.imputations
        frame, visits = sources.arrange(selected)
        groups, group = sources.groups(visits)
        for scenario in scenarios(self.imputation):
            for option in NEUTRAL:
                scenario.by_group(option, groups)
        observed = sources.observe(visits, group)
        schedule = observed.schedule
        covariates, unused = read_covariates(visits, schedule)
        blank = {*self.scorer.responses, *(cost.name for cost in sources.costs.values())}
        frame, row, patient = with_absent_rows(frame, visits, schedule, blank)
        frame, stratum = self._strata(frame, row, patient, observed.incomplete)

        cells = observed.incomplete.sum() + sum(cost.missing.sum() for cost in observed.costs)
        must_fit(
            16 * int(cells) * count,
            f"{count:,} imputations of {cells:,} missing values",
            f"Ask for fewer with {own('imputations')}.",
        )
        members = {
            f" in the group {listing(keys)}" if keys else "": np.flatnonzero(group == number)
            for number, keys in enumerate(groups.rows() or [()])
        }
        table, cluster = self.scorer.distribution.utility, read_clusters(visits)
        ready = {
            number: Group.of(
                observed,
                who,
                name,
                table=table,
                stratum=stratum,
                covariates=covariates,
                cluster=cluster,
            )
            for number, (name, who) in enumerate(members.items())
            if observed.lacks_something[who].any()
        }
        if ready:
            cautions.warn_of_unused(unused)
            cautions.warn_of_few_donors(list(ready.values()))
            cautions.warn_of_much_missing(observed, members)
            cautions.warn_of_no_response(observed, rows_are_patients="time" not in visits.origin)
            cautions.warn_of_unknown_last_costs(list(ready.values()))
            cautions.warn_of_clusters(list(ready.values()))
        states, costs = run_chains(observed, group, ready, self.imputation, self.seed)

        whole_response = observed.incomplete & ~observed.responded & schedule.follow_up[:, None]
        index = frame.select(self.scorer.levels).to_numpy() - 1
        known = pl.Series(index @ np.array(self.scorer.instrument.strides, dtype=float))
        return Completions(
            count=count,
            frame=frame,
            groups=groups,
            group=group[patient],
            observed_states=known.fill_nan(None).cast(pl.Int32).alias("state"),
            state_rows=row[observed.incomplete],
            imputed_states=states,
            shifted_rows=row[whole_response],
            imputed_costs=self._by_column(observed, costs, row, patient),
            unread_rows=row[~schedule.needed[:, None] & (row >= 0)],
        )

    def _strata(
        self, frame: pl.DataFrame, row: Ints, patient: Ints, incomplete: Bools
    ) -> tuple[pl.DataFrame, Ints]:
        """Under the DSU mapping, a missed visit takes the age and sex from the patient's others."""
        names = [name for name in self.scorer.fields if name not in self.scorer.responses]
        if not names or frame.is_empty():
            return frame, np.zeros_like(row)
        wanted = np.zeros(frame.height, dtype=bool)
        wanted[row[incomplete]] = True
        for name in names:
            values = frame[name].fill_nan(None) if frame[name].dtype.is_float() else frame[name]
            nearest = pl.col("value").forward_fill().backward_fill().over("patient")
            filled = pl.DataFrame({"value": values, "patient": patient}).select(nearest).to_series()
            frame = frame.with_columns(filled.zip_with(pl.Series(wanted), frame[name]).alias(name))
        stratum = frame.select(self.scorer.stratum).to_series()
        # Without an age or a sex a response has no utility, but it can still be matched and copied.
        usual = stratum.drop_nulls().mode().min() or 0
        return frame, stratum.fill_null(usual).to_numpy()[row]

    def _by_column(
        self, observed: Observed, imputed: list[Floats], row: Ints, patient: Ints
    ) -> list[ImputedCost]:
        """`imputed` holds imputations × missing patients, for each of `observed.costs`."""
        columns = []
        for found in (*self.sources.costs.values(), *self.sources.totals.values()):
            rows: list[Ints] = [np.empty(0, dtype=np.int64)]
            scaled = [np.empty(0, dtype=bool)]
            values = [np.empty((self.imputation.imputations, 0))]
            for cell, drawn in zip(observed.costs, imputed, strict=True):
                if cell.column is not found:
                    continue
                if cell.visit is None:
                    rows.append(np.flatnonzero(cell.missing[patient]))
                    values.append(drawn[:, (np.cumsum(cell.missing) - 1)[patient[rows[-1]]]])
                else:
                    rows.append(row[cell.visit, cell.missing])
                    values.append(drawn)
                later = cell.visit is None or observed.schedule.follow_up[cell.visit]
                scaled.append(np.full(len(rows[-1]), later))
            cost = ImputedCost(found.name, np.hstack(rows), np.hstack(values), np.hstack(scaled))
            columns.append(cost)
        return columns


def _timing(query: pl.LazyFrame, outcome: object, imputation: Imputation) -> Timing:
    if isinstance(outcome, QALY) and outcome.gaps == "interpolate" and imputation.visit is None:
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
