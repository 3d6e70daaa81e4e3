"""Warnings for data in which imputation is known to give intervals that are too short."""

import re
from collections.abc import Mapping, Sequence

from polars_vs.analysis.missing.imputation import own
from polars_vs.analysis.missing.model.group import Group
from polars_vs.analysis.missing.model.steps import DONORS_PER_PREDICTOR, FEWEST_DONORS
from polars_vs.analysis.missing.reading.observed import Observed
from polars_vs.base.checks import listing
from polars_vs.base.notices import warn
from polars_vs.base.types import Ints

MOST_INCOMPLETE = 0.4


def warn_of_few_donors(groups: Sequence[Group]) -> None:
    """Of the worst step only."""
    steps = [step for group in groups for step in (*group.steps, *group.closing_steps)]
    few = min(steps, key=lambda step: len(step.donors))
    thin = min(steps, key=lambda step: len(step.donors) / max(step.predictors, 1))
    if len(few.donors) < FEWEST_DONORS:
        warn(
            f"{few.what} is imputed from only {len(few.donors)} donor(s). With fewer than "
            f"{FEWEST_DONORS}, matches are poor and intervals can be too short."
        )
    elif len(thin.donors) < DONORS_PER_PREDICTOR * thin.predictors:
        warn(
            f"{thin.what} is imputed from {len(thin.donors):,} donors with "
            f"{thin.predictors:,} predictors, which is under {DONORS_PER_PREDICTOR} donors "
            "for each, so matches are poor. Use fewer covariates, or merge their categories."
        )


def warn_of_much_missing(observed: Observed, members: Mapping[str, Ints]) -> None:
    """`members` holds each group's patients, by the words that name the group."""
    lacking = observed.lacks_something
    name, who = max(members.items(), key=lambda group: lacking[group[1]].mean())
    if lacking[who].mean() > MOST_INCOMPLETE:
        warn(
            f"{lacking[who].sum():,} of {len(who):,} patients{name} are incomplete. With over "
            f"{MOST_INCOMPLETE:.0%}, intervals can be too short, and the result leans on the data "
            f"being missing at random. Test that with {own('delta', [0, -0.05, -0.1])}."
        )


def warn_of_no_response(observed: Observed, *, rows_are_patients: bool) -> None:
    silent = observed.incomplete.any(axis=0) & ~observed.responded.any(axis=0)
    if silent.any():
        hint = (
            f" Each row was taken for a patient. If rows are visits, give {own('id')} and "
            f"{own('time')}, so that a patient's other visits are used."
        )
        warn(
            f"{silent.sum():,} patient(s) have no response at any visit, and are imputed from "
            f"their group, covariates and costs alone.{hint if rows_are_patients else ''}"
        )


def warn_of_unknown_last_costs(groups: Sequence[Group]) -> None:
    for group in groups:
        for step in group.closing_steps:
            if group.alive[step.visit, step.donors].all():
                warn(
                    f"{step.what} is null for all {len(step.recipients):,} patient(s) who died in "
                    "the period before it. They had costs until they died, so they are given those "
                    "of a whole period from living patients. Enter their costs, or 0 if there were "
                    "none."
                )
                return


def warn_of_clusters(groups: Sequence[Group]) -> None:
    if any(group.cluster is not None for group in groups):
        warn(
            "the imputation uses each cluster's mean as a predictor, but it is no multilevel "
            "model, so intervals can be a little too short."
        )


def warn_of_unnamed(terms: Sequence[str], unread: Sequence[str]) -> None:
    """`unread` are the columns that the imputation does not know of."""
    variables = " ".join(re.sub(r"\[.*?\]", "", term) for term in terms)
    used = [
        name for name in unread if re.search(rf"(?<![\w.]){re.escape(name)}(?![\w.(])", variables)
    ]
    if used:
        warn(
            f"the model uses {listing(used)}, but the imputation does not, so their association "
            f"with the imputed values is too weak. Add them with {own('covariates', used)}."
        )


def warn_of_unused(names: Sequence[str]) -> None:
    if names:
        warn(
            f"the imputation does not use {listing(names)}, which the analysis does, because a "
            "patient's value changes between visits. Its association with the imputed values will "
            "be too weak, and it is null at an absent visit."
        )
