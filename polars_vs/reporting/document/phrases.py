"""Names and rounded figures, as every medium says them."""

import math
from collections.abc import Iterable, Mapping

from polars_vs.base.frames import several
from polars_vs.plot.text import DIMENSIONS as DIMENSIONS
from polars_vs.plot.text import money as with_currency
from polars_vs.reporting.running.study import name_of

ABSENT = "–"
"""Stands for a figure that the data cannot give."""
MINUS = "−"


BASES = {
    "draws": "its published draws of the whole table",
    "covariance": "the covariance of its coefficients",
    "standard_errors": "the published standard errors of its coefficients",
    "borrowed": "the covariance of like studies, since none is published for it",
    "typical": "the sampling and model error that is typical of value sets",
    "partial": "those of its sets for which any is published",
    "assumed": "an assumption made for this analysis",
    "none": "nothing, since none is published",
    "ignored": "nothing, since the table is taken as fixed",
}
"""What ends the sentence "The value set's uncertainty rests on …"."""

_OUR_COLUMNS = {
    "baseline_utility": "baseline utility",
    "baseline_cost": "baseline cost",
    "delta": "shift in imputed values",
    "cost_scale": "scale of imputed costs",
    "severity": "severity weight",
    "value_set": "value set",
    "time_to_death": "time to death",
}


def names(columns: object) -> str:
    """One or several columns, in words."""
    return in_words(_OUR_COLUMNS.get(name, name) for name in map(name_of, several(columns)))


def in_words(items: Iterable[str]) -> str:
    """As in "a, b and c"."""
    *others, last = [*items] or [""]
    return f"{', '.join(others)} and {last}" if others else last


def quoted(texts: Iterable[object]) -> str:
    return in_words(f"“{text}”" for text in texts)


def capital(text: str) -> str:
    """An id or a column's name, such as eq5d3l-uk, stays as it is."""
    is_a_word = text.partition(" ")[0].rstrip(":,;").isalpha()
    return text[:1].upper() + text[1:] if is_a_word else text


def label(value: object) -> str:
    """A group's value, as text."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float) and math.isfinite(value):
        return _signed(f"{value:.10g}")
    if isinstance(value, Mapping):
        return in_words(f"{label(one)} in {label(group)}" for group, one in value.items())
    return "(blank)" if value is None else str(value)


def named(column: object, value: object) -> str:
    """A value that can stand alone in a sentence.

    >>> named("arm", "usual care"), named("arm", 0)
    ('usual care', 'arm 0')
    """
    is_a_word = isinstance(value, str) and any(map(str.isalpha, value))
    return label(value) if is_a_word else f"{names([column])} {label(value)}"


def counted(n: float, noun: str) -> str:
    return f"{count(n)} {noun}{'s' * (n != 1)}"


def count(n: float | None) -> str:
    return figure(n, 0)


def rate(share: float) -> str:
    return f"{100 * share:.10g}%"


def _signed(number: str) -> str:
    return number.replace("-", MINUS)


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
    return ABSENT if value is None or math.isnan(value) else _signed(f"{value:z,.{decimals}f}")


def interval(low: float | None, high: float | None, decimals: int = 3) -> str:
    """As in "0.012 to 0.134"."""
    if low is None or high is None:
        return ABSENT
    return f"{figure(low, decimals)} to {figure(high, decimals)}"


def with_error(estimate: float | None, error: float | None, decimals: int = 3) -> str:
    """As in "0.508 (0.018)"."""
    return figure(estimate, decimals) + ("" if error is None else f" ({figure(error, decimals)})")


def with_interval(
    estimate: float | None, low: float | None, high: float | None, decimals: int = 3
) -> str:
    """As in "0.073 (0.012 to 0.134)"."""
    ends = "" if low is None else f" ({interval(low, high, decimals)})"
    return figure(estimate, decimals) + ends


def money_decimals(value: float | None) -> int:
    """Whole units of currency, unless the sum is so small that they would hide it."""
    return 2 if value is not None and 0 < abs(value) < 100 else 0


def money(value: float | None, currency: str | None = None, decimals: int | None = None) -> str:
    """A sign goes before the sum, and a name after it.

    >>> money(-1344, "£"), money(2.5, "GBP"), money(1100)
    ('−£1,344', '2.50 GBP', '1,100')
    """
    text = figure(value, money_decimals(value) if decimals is None else decimals)
    return text if text == ABSENT else with_currency(text, currency or "")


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


def chance(share: float | None) -> str:
    """A share of replicates, which is never a certainty.

    >>> chance(0.636), chance(1), chance(0)
    ('64%', '> 99%', '< 1%')
    """
    return percent(share and min(share, 0.999)) if share != 0 else percent(0.001)
