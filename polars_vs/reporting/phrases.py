"""What every front end says in the same way: what was estimated, and its rounded figures."""

import math
import re
from collections.abc import Iterable, Mapping

import polars as pl

from polars_vs.analysis.outcomes.change import Change
from polars_vs.analysis.outcomes.qalys import QALY
from polars_vs.base.advice import Advice
from polars_vs.base.frames import several
from polars_vs.base.notices import warn

ABSENT = "–"
"""Stands for a figure that the data cannot give."""

DIMENSIONS = {
    "MO": "Mobility",
    "SC": "Self-care",
    "UA": "Usual activities",
    "PD": "Pain or discomfort",
    "AD": "Anxiety or depression",
    "PF": "Physical functioning",
    "RL": "Role limitation",
    "SF": "Social functioning",
    "PAIN": "Pain",
    "MH": "Mental health",
    "VIT": "Vitality",
}

_BASES = {
    "draws": "its published draws of the whole table",
    "covariance": "the covariance of its coefficients",
    "standard_errors": "the published standard errors of its coefficients",
    "borrowed": "the covariance of like studies, since none is published for it",
    "assumed": "an assumption made for this analysis",
    "none": "nothing, since none is published",
    "ignored": "nothing, since the table is taken as fixed",
}
_SAMPLED_ROWS = 1_000_000
_BASELINES = {"baseline_utility": "baseline utility", "baseline_cost": "baseline cost"}
_PERSON = (
    "patient|pat|pt|participant|ppt|subject|subj|usubj|respondent|resp|person|individual|child"
)
_PATIENT_ID = re.compile(
    rf"(unique)?({_PERSON}|study|trial|record|case|rand|randomi[sz]ation|nhs)"
    r"(id|identifier|no|nr|num|number|code)"
    rf"|(id)?({_PERSON})|id|pid|uid|idno|idnr|idnumber|identifier|mrn|pidp|seqn|dupersid"
)


def looks_like_patient_id(name: str) -> bool:
    """Whether a column has one of the usual names of a patient's id.

    >>> [looks_like_patient_id(name) for name in ("Patient No.", "USUBJID", "site_id")]
    [True, True, False]
    """
    return _PATIENT_ID.fullmatch(re.sub("[^a-z0-9]", "", name.casefold())) is not None


def repeated_id(query: pl.LazyFrame, by: object = ()) -> str | None:
    """The column that looks like a patient's id and repeats within a `by` group, if there is one.

    A column of one or two values is a study's name or a flag. Of several, the finest is given.
    A very long table is judged by a sample of its ids, each with all its rows.
    """
    schema = query.collect_schema()
    names = [name for name in schema if looks_like_patient_id(name) and schema[name] != pl.Object]
    if not names:
        return None
    one_in = query.select(pl.len()).collect().item() // _SAMPLED_ROWS + 1
    groups = [key if isinstance(key, pl.Expr) else _column(key) for key in several(by)]
    groups = [key.alias(f"group {at}") for at, key in enumerate(groups)]
    repeated = {}
    for name in names:
        rows = query.select(_column(name).alias("id"), *groups).drop_nulls("id")
        sample = rows.filter(pl.col("id").hash() % one_in == 0).collect()
        if (values := sample["id"].n_unique()) > 2 and sample.is_duplicated().any():
            repeated[name] = values
    return max(repeated, key=repeated.__getitem__, default=None)


def _column(name: str) -> pl.Expr:
    return pl.selectors.by_name(name).as_expr()


def warn_of_repeats(query: pl.LazyFrame, by: object = ()) -> None:
    """For an analysis with no outcome and no cluster, which takes each row for another person."""
    if name := repeated_id(query, by):
        warn(
            f'the column "{name}" looks like a patient\'s id, and it repeats. Each row is analysed '
            "as a different person, so intervals and p-values may be much too small. If a patient "
            f"has several rows, pass {Advice('cluster', name)}, or analyse their QALYs or their "
            "change between two visits."
        )


def quantity(outcome: object) -> str:
    """What is averaged."""
    if isinstance(outcome, QALY):
        return "QALYs per patient"
    if isinstance(outcome, Change):
        return f"change in utility from {label(outcome.start)} to {label(outcome.end)}"
    return "utility" if outcome is None else "utility at the visits after the start"


def estimand(
    outcome: object,
    *,
    arm: object = None,
    reference: object = None,
    compared: object = None,
    by: object = (),
    adjust: object = (),
    imputation: object = None,
) -> str:
    """What was estimated, as a heading. `compared` is the other arm, if there is only one.

    >>> estimand(None, arm="arm", reference="usual", compared="new", adjust=["age", "sex"])
    'Difference in mean utility, new minus usual, adjusted for age and sex'
    """
    words = [f"Mean {quantity(outcome)}"]
    if arm is not None:
        other = "each arm" if compared is None else label(compared)
        words = [f"Difference in mean {quantity(outcome)}", f"{other} minus {label(reference)}"]
    if several(by):
        words.append(f"by {names(by)}")
    if several(adjust):
        words.append(f"adjusted for {names(adjust)}")
    if imputation is not None:
        words.append("with missing data imputed")
    return ", ".join(words)


def basis(uncertainty: str) -> str:
    """What ends the sentence "The value set's uncertainty rests on …"."""
    return _BASES[uncertainty]


def name_of(column: object) -> str:
    """The name of a column, or of the column that an expression makes."""
    if isinstance(column, pl.Expr):
        return column.meta.output_name(raise_if_undetermined=False) or "an expression"
    return str(column)


def names(columns: object) -> str:
    """One or several columns, in words."""
    return in_words(_BASELINES.get(name, name) for name in map(name_of, several(columns)))


def in_words(items: Iterable[str]) -> str:
    """As in "a, b and c"."""
    *others, last = [*items] or [""]
    return f"{', '.join(others)} and {last}" if others else last


def sentence(text: str) -> str:
    """A message starts in lower case. A name in Python must stay so."""
    word = text.partition(" ")[0]
    return text[:1].upper() + text[1:] if word.isalpha() else text


def label(value: object) -> str:
    """A group's value, as text."""
    if isinstance(value, float) and math.isfinite(value):
        return f"{value:.10g}"
    if isinstance(value, Mapping):
        return in_words(f"{label(one)} in {label(group)}" for group, one in value.items())
    return "(blank)" if value is None else str(value)


def decimals(std_error: float | None) -> int:
    """The decimal places of a utility or QALY: three, or enough for two digits of its error.

    >>> decimals(0.031), decimals(0.0017), decimals(None)
    (3, 4, 3)
    """
    if std_error is None or not 1e-9 < std_error < math.inf:
        return 3
    return min(max(3, 1 - math.floor(math.log10(std_error))), 6)


def figure(value: float | None, decimals: int = 3) -> str:
    """A number with thousands set off. One that rounds to zero has no sign."""
    return ABSENT if value is None or math.isnan(value) else f"{value:z,.{decimals}f}"


def interval(low: float | None, high: float | None, decimals: int = 3) -> str:
    """As in "0.012 to 0.134"."""
    if low is None or high is None:
        return ABSENT
    return f"{figure(low, decimals)} to {figure(high, decimals)}"


def money_decimals(value: float | None) -> int:
    """Whole units of currency, unless the sum is so small that they would hide it."""
    return 2 if value is not None and 0 < abs(value) < 100 else 0


def money(value: float | None) -> str:
    """As in "1,100" or "2.50"."""
    return figure(value, money_decimals(value))


def p_value(p: float | None) -> str:
    """Two digits, down to 0.0001.

    >>> p_value(0.0014), p_value(0.5), p_value(8e-6)
    ('0.0014', '0.50', '< 0.0001')
    """
    if p is None or math.isnan(p):
        return ABSENT
    if p < 0.0001:
        return "< 0.0001"
    return figure(p, min(max(2, 1 - math.floor(math.log10(p))), 4))


def percent(share: float | None, decimals: int = 0) -> str:
    """A share, never rounded to none or all when it is not.

    >>> percent(0.636), percent(0.0003), percent(0.9999, 1), percent(1)
    ('64%', '< 1%', '> 99.9%', '100%')
    """
    if share is None or math.isnan(share):
        return ABSENT
    step = 10.0 ** -(decimals + 2)
    if 1e-12 < share <= step / 2:
        return f"< {step:.{decimals}%}"
    if 1 - step / 2 <= share < 1 - 1e-12:
        return f"> {1 - step:.{decimals}%}"
    return f"{share:.{decimals}%}"
