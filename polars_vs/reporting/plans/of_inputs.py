"""The choices that ask for a decision model's inputs."""

from typing import Literal

from polars_vs.reporting.plans.choices import (
    Column,
    Columns,
    Count,
    NameOrFile,
    NamesOrFiles,
    Number,
    Numbers,
    Section,
    Switch,
    Text,
    choice,
)


class Model(Section):
    """The mean utility of each health state, from a mixed model of the visits"""

    states: Columns = choice(
        "Health states", "The columns whose values are the model's states.", flag="--health-states"
    )
    adjust: Columns = choice(
        "Adjust the model for",
        "Its covariates, such as baseline_utility and age.",
        flag="--model-adjust",
        option="model_adjust",
    )
    formula: Text = choice(
        "Formula", "In place of covariates, the model's terms, as in status * arm + age."
    )
    covariance: Literal["random_intercept", "unstructured"] = choice(
        "Covariance of visits",
        "A random intercept for each patient, or an unstructured covariance (the MMRM).",
        "random_intercept",
    )
    bands: Numbers = choice(
        "Bands of time to death",
        "Make states from the time to death, cut at these times.",
        flag="--death-bands",
        metavar="TIMES",
    )
    last_seen: Column = choice("Last known alive", "When a survivor was last known to be alive.")
    censored: Literal["exclude", "separate"] = choice(
        "Censored visits",
        "Leave out the visits whose band is unknown, or make them a state of their own.",
        "exclude",
    )
    samples: Count = choice("Samples", "The draws for a probabilistic analysis.", 1000)


class Norms(Section):
    """Population norms, age adjustment and severity"""

    set: NameOrFile = choice(
        "Population norms", "The id or file of the norms.", flag="--norms", option="norms"
    )
    life_table: NamesOrFiles = choice("Life table", "Its id, its file, or a file for each sex.")
    period: Text = choice("Period of the life table", "One of a file's; by default the latest.")
    place: Text = choice("Place of the life table", "One of a file's countries.", metavar="NAME")
    age: Number = choice(
        "Age at the start", "The modelled patients' age.", flag="--start-age", option="start_age"
    )
    female: Number = choice("Share female", "Their share of women, from 0 to 1.", metavar="SHARE")
    qalys: Number = choice(
        "QALYs with current care", "Their remaining discounted QALYs, for the shortfall."
    )
    rule: Literal["nice", "netherlands", "norway"] = choice(
        "Rule of severity", "Whose rule turns the shortfall into a weight or threshold.", "nice"
    )
    weigh: Switch = choice(
        "Apply the severity weight",
        "Also give the decision with the shortfall's weight.",
        False,
        flag="--weigh-severity",
    )
    years: Count = choice(
        "Years of age adjustment", "Adjust the means for ageing over so many years.", 0
    )
    compare: Switch = choice(
        "Compare with the norms",
        "Set each patient's utility against the norm for their age and sex.",
        False,
        flag="--compare-norms",
    )
