"""The choices that say what to estimate, and how."""

from typing import Annotated, Literal

from polars_vs.analysis.missing.imputation import Imputation
from polars_vs.analysis.outcomes.qalys import Gaps, Unit
from polars_vs.analysis.units.analysis import Variance
from polars_vs.reporting.plans.choices import (
    KEYS_AS_TEXT,
    Amount,
    Column,
    Columns,
    Count,
    Departures,
    File,
    Kind,
    Number,
    Numbers,
    Section,
    Switch,
    Text,
    Texts,
    Value,
    Whole,
    choice,
)


class Visits(Section):
    """Patients, visits and the outcome"""

    id: Column = choice("Patient", "The column that says whose row it is.")
    time: Column = choice(
        "Time of visit", "The column of times, dates or visits' names. Stacking makes a new one."
    )
    times: Annotated[dict[str, Amount] | None, Kind.PAIRS, KEYS_AS_TEXT] = choice(
        "Time of each visit",
        "Where visits have names, the time of each.",
        flag="--visit-time",
        metavar="VISIT=TIME",
    )
    outcome: Literal["qaly", "change", "repeated", "utility"] | None = choice(
        "Outcome",
        "QALYs, the change between two visits, the utility at all later visits, or each row's "
        "utility. By default it is QALYs if the patient and the time are given.",
        flag="",
    )
    unit: Unit | None = choice("Unit of time", "That of the times and the horizon.")
    start: Column = choice(
        "Start of follow-up", "Each patient's time zero, such as the date of randomisation."
    )
    horizon: Number = choice(
        "Horizon", "The end of follow-up; by default the last time.", metavar="TIME"
    )
    discount: Number = choice("Discount rate", "An annual rate, such as 0.035.", metavar="RATE")
    death: Column = choice("Time of death", "The column of deaths, empty for the living.")
    dead_as_zero: Switch = choice(
        "Count the dead as 0",
        "For a change or the later visits, give the dead a utility of 0. QALYs always do.",
        False,
    )
    gaps: Gaps | None = choice(
        "Missed visits",
        "For QALYs, exclude a patient who missed one (the default), or interpolate.",
    )
    baseline: Number = choice(
        "Assumed baseline utility",
        "A utility to assume at time zero, where nobody could be asked.",
        metavar="UTILITY",
    )
    change_from: Value = choice("Change from", "The visit from which a change is taken.", flag="")
    change_to: Value = choice(
        "Change to", "The visit to which it is taken.", flag="--end", metavar="TIME", option="end"
    )


class Comparison(Section):
    """The groups, the covariates and the errors"""

    arm: Column = choice("Arm", "The column of arms.")
    reference: Value = choice("Reference arm", "The arm that each other is set against.")
    by: Columns = choice("Subgroups", "Give a result for each group of these columns.")
    adjust: Columns = choice(
        "Adjust the outcome for", "Covariates of the outcome, such as baseline_utility and age."
    )
    categorical: Columns = choice(
        "Covariates that are categories", "Covariates whose numbers are codes, such as a site's."
    )
    cluster: Column = choice("Cluster", "The unit that was sampled or randomised, such as a site.")
    weights: Column = choice("Survey weights", "The column of survey weights.")
    counts: Column = choice("People in each row", "How many people each row stands for.")
    variance: Variance = choice(
        "Standard errors",
        "The jackknife holds with small or unequal groups and few clusters. It is recommended.",
        "standard",
    )
    conf_level: Annotated[float, Kind.NUMBER] = choice(
        "Confidence level", "The intervals' level.", 0.95, metavar="LEVEL"
    )
    resamples: Count = choice("Resamples", "The bootstrap's resamples, for a decision.", 10_000)
    draws: Whole = choice("Draws of the value set", "Use so many draws of the value set.")
    seed: Count = choice("Seed", "The seed of all random numbers.", 0)


class Description(Section):
    """The descriptive tables"""

    characteristics: Columns = choice(
        "Characteristics",
        "The columns that describe patients at baseline; by default the covariates.",
    )
    complete: Switch = choice(
        "Complete responses only", "In tables of levels, count only complete responses.", False
    )
    no_problems: Switch = choice(
        "Set apart full health", "In a table of change, set apart those always at the best.", False
    )


class Costs(Section):
    """Costs and the decision"""

    column: Column = choice(
        "Cost",
        "The cost since the previous visit. That at the start is baseline_cost, and is not summed.",
        flag="--cost",
        option="cost",
    )
    total: Switch = choice(
        "Cost is a total", "The column holds each patient's whole cost.", False, flag="--cost-total"
    )
    as_given: Switch = choice(
        "Sum costs as given",
        "Sum the column over a patient's rows, with baseline and without discounting.",
        False,
        flag="--cost-as-given",
    )
    unit_costs: File = choice(
        "Unit costs", "In place of a cost column, a file with each item of resource use's price."
    )
    perspective: Texts = choice(
        "Perspective", "The perspectives in that file to count; by default all.", metavar="NAME"
    )
    price_year: Whole = choice("Price year", "The year of the prices.", metavar="YEAR")
    index: Annotated[str | dict[str, Amount] | None, Kind.FILE, KEYS_AS_TEXT] = choice(
        "Price index", "Each year's price index, or a file of them.", flag="--price-index"
    )
    repeating: Columns = choice(
        "On repeating forms", "The costs or items that have several rows for one visit, to add up."
    )
    upfront: Column = choice(
        "Upfront cost", "A cost that falls once at the start, such as the treatment's."
    )
    discount: Number = choice(
        "Discount rate for costs",
        "The costs' own rate; by default that of the QALYs.",
        flag="--cost-discount",
        metavar="RATE",
        option="cost_discount",
    )
    adjust: Columns = choice(
        "Adjust costs for",
        "Covariates of the costs, such as baseline_cost.",
        flag="--adjust-cost",
        option="adjust_cost",
    )
    thresholds: Numbers = choice(
        "Thresholds",
        "What a QALY is worth, in the currency of the costs. A document shows 20,000 and 30,000 "
        "by default.",
        flag="--thresholds --threshold",
        metavar="SUMS",
    )
    severity: Number = choice(
        "Severity weight", "Also give the decision with QALYs weighted by this.", metavar="WEIGHT"
    )
    currency: Text = choice("Currency", "That of the costs, such as GBP.", metavar="NAME")


class Imputing(Section):
    """Multiple imputation of missing data"""

    by: Columns = choice(
        "Impute apart",
        "The groups to impute apart; by default the arms.",
        flag="--impute-by",
        option="imputation_by",
    )
    covariates: Columns = choice(
        "Predictors",
        "More that is known of each patient, such as age.",
        flag="--impute-covariates",
        option="imputation_covariates",
    )
    cost: Columns = choice(
        "Costs that predict",
        "Costs that help to predict, besides those that are analysed.",
        flag="--impute-cost",
        option="imputation_cost",
    )
    visit: Column = choice(
        "Scheduled visit",
        "The column of scheduled visits, where times differ between patients.",
        flag="--schedule",
    )
    imputations: Count = choice("Imputations", "The completed data sets.", Imputation.imputations)
    iterations: Count = choice("Cycles", "The cycles for each of them.", Imputation.iterations)
    donors: Count = choice("Donors", "The nearest patients to draw from.", Imputation.donors)
    delta: Departures = choice(
        "Shift in imputed utilities",
        "Add this to imputed utilities: one number, or one for each group. Several give a result "
        "for each.",
        0,
    )
    cost_scale: Departures = choice(
        "Scale of imputed costs", "Multiply imputed costs by this, given in the same ways.", 1
    )
