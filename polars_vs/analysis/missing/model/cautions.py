"""Notices of data in which imputation is known to give intervals that are too short."""

import re
from collections.abc import Mapping, Sequence

from polars_vs.analysis.missing.imputation import own
from polars_vs.analysis.missing.model.group import Group
from polars_vs.analysis.missing.model.steps import DONORS_PER_PREDICTOR, FEWEST_DONORS, Step
from polars_vs.analysis.missing.reading.observed import Observed
from polars_vs.base.checks import listing
from polars_vs.base.notices import NoticeKind
from polars_vs.base.types import Ints

MOST_INCOMPLETE = 0.4
AMPLE_DONORS, MANY_RECIPIENTS = 40, 0.2
"""Fewer donors, with this share imputed, cover too little: benchmarks/imputation_small_arms.py."""

FEW_DONORS = NoticeKind(
    "few-donors",
    finding="In the imputation, {what} is copied from the values of only {donors}. With fewer "
    "than {fewest}, matches are poor and intervals can be too short.",
)
SMALL_POOL = NoticeKind(
    "small-donor-pool",
    finding="In the imputation, {what} is copied to {recipients:,} patients from only {donors} "
    "others. Intervals are then a little too short, however many imputations there are: in "
    "simulated trials with about 30 to copy from, the 95% interval of the QALY gain covered 92%.",
)
MANY_PREDICTORS = NoticeKind(
    "many-imputation-predictors",
    finding="In the imputation, {what} is copied from {donors:,} patients who are matched on "
    "{predictors:,} predictors. That is under {each} patients for each, so matches are poor.",
    fix="Name fewer in {covariates}, or merge their categories.",
)
MUCH_MISSING = NoticeKind(
    "much-imputed",
    finding="{incomplete:,} of {patients:,} patients{group} are incomplete. With over {most:.0%}, "
    "intervals can be too short, and the result leans on the data being missing at random.",
    fix="Test that with {delta}.",
)
NO_RESPONSE = NoticeKind(
    "imputed-without-response",
    finding="{patients} no response at any visit, and so the imputation has only their group, "
    "covariates and costs to go on.",
)
NO_VISITS = NoticeKind(
    "imputed-without-visits",
    finding="Each line of the data was taken for a patient, so {patients} no response at any "
    "visit. The imputation has only their group, covariates and costs to go on.",
    fix="If the lines are visits, give {id} and {time}, so that a patient's other visits are used.",
)
LAST_COSTS = NoticeKind(
    "last-costs-from-the-living",
    finding="Nobody who died has a cost for the period in which they died: {what} is blank for "
    "all {count:,} of them. They had costs until they died, so they are given those of a whole "
    "period from living patients.",
    fix="Enter their costs, or 0 if there were none.",
)
CLUSTERS = NoticeKind(
    "imputation-not-multilevel",
    finding="The imputation uses each cluster's mean as a predictor, but it is no multilevel "
    "model, so intervals can be a little too short.",
    importance="note",
)
UNNAMED = NoticeKind(
    "terms-not-in-imputation",
    finding="The model uses {names}, but the imputation does not, so their association with the "
    "imputed values is too weak.",
    fix="Add them with {covariates}.",
)
UNUSED = NoticeKind(
    "varying-covariate-not-in-imputation",
    finding="The imputation does not use {names}, which the analysis does, because a patient's "
    "value changes between visits. Its association with the imputed values will be too weak, and "
    "it is unknown at an absent visit.",
)


def warn_of_few_donors(groups: Sequence[Group]) -> None:
    """Of the worst step only."""
    steps = [step for group in groups for step in (*group.steps, *group.closing_steps)]
    pools = [(len(step.donors), step.what) for step in steps]
    pools += [(len(block.donors), step.what) for step in steps for block in step.blocks]
    fewest, what = min(pools, key=lambda pool: pool[0])
    thin = min(steps, key=lambda step: len(step.donors) / max(step.predictors, 1))
    if fewest < FEWEST_DONORS:
        donors = f"{fewest} patient{'s' * (fewest > 1)}"
        FEW_DONORS.warn(what=what, count=fewest, donors=donors, fewest=FEWEST_DONORS)
    elif len(thin.donors) < DONORS_PER_PREDICTOR * thin.predictors:
        MANY_PREDICTORS.warn(
            what=thin.what,
            donors=len(thin.donors),
            predictors=thin.predictors,
            each=DONORS_PER_PREDICTOR,
            covariates=own("covariates"),
        )
    elif small := [step for step in steps if _has_a_small_pool(step)]:
        step = min(small, key=lambda step: len(step.donors))
        SMALL_POOL.warn(what=step.what, recipients=len(step.recipients), donors=len(step.donors))


def _has_a_small_pool(step: Step) -> bool:
    donors, recipients = len(step.donors), len(step.recipients)
    many = recipients >= MANY_RECIPIENTS * (donors + recipients)
    return step.kind in ("state", "cost", "basket") and many and donors < AMPLE_DONORS


def warn_of_much_missing(observed: Observed, members: Mapping[str, Ints], span: float) -> None:
    """`members` holds each group's patients, by the words that name the group.

    `span` is 1 for utilities, and else the range of the numbers.
    """
    lacking = observed.lacks_much
    name, who = max(members.items(), key=lambda group: lacking[group[1]].mean())
    if lacking[who].mean() > MOST_INCOMPLETE:
        step = float(f"{span / 20:.1g}")
        MUCH_MISSING.warn(
            incomplete=int(lacking[who].sum()),
            patients=len(who),
            group=name,
            most=MOST_INCOMPLETE,
            delta=own("delta", [0, -step, -2 * step]),
        )


def warn_of_no_response(observed: Observed, *, rows_are_patients: bool) -> None:
    if count := int((observed.incomplete.any(axis=0) & ~observed.responded.any(axis=0)).sum()):
        patients = "1 patient has" if count == 1 else f"{count:,} patients have"
        if rows_are_patients:
            NO_VISITS.warn(count=count, patients=patients, id=own("id"), time=own("time"))
        else:
            NO_RESPONSE.warn(count=count, patients=patients)


def warn_of_unknown_last_costs(groups: Sequence[Group]) -> None:
    for group in groups:
        for step in group.closing_steps:
            if group.alive[step.visit, step.donors].all():
                LAST_COSTS.warn(what=step.what, count=len(step.recipients))
                return


def warn_of_clusters(groups: Sequence[Group]) -> None:
    if any(group.cluster is not None for group in groups):
        CLUSTERS.warn()


def warn_of_unnamed(terms: Sequence[str], unread: Sequence[str]) -> None:
    """`unread` are the columns that the imputation does not know of."""
    variables = " ".join(re.sub(r"\[.*?\]", "", term) for term in terms)
    used = [
        name for name in unread if re.search(rf"(?<![\w.]){re.escape(name)}(?![\w.(])", variables)
    ]
    if used:
        UNNAMED.warn(names=listing(used), covariates=own("covariates", used))


def warn_of_unused(names: Sequence[str]) -> None:
    if names:
        UNUSED.warn(names=listing(names))
