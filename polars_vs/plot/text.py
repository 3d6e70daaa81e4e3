"""The words in a chart: users' text made fit to draw, plain labels, numbers and captions."""

import json
import math
import re
import unicodedata
from collections.abc import Iterable, Mapping
from datetime import datetime, time

from polars_vs.base.advice import Advice
from polars_vs.base.errors import OptionError

UNIT, CURRENCY = "utility or QALYs", "currency units"
_LONGEST_LABEL = 80
_BREAKS = re.compile("[\t-\r\x1c-\x1f\x85\u2028\u2029]+")
# XML forbids most of these, and the renderer aborts on them. The rest would reorder a caption.
_UNDRAWABLE = re.compile(
    "[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufdd0-\ufdef\ufffe\uffff]"
)
# Vega's parser takes a text that is exactly one of these for a name, even between quotes.
_RESERVED = re.compile(
    r"if|constructor|hasOwnProperty|isPrototypeOf|propertyIsEnumerable|to(Locale)?String|valueOf"
    r"|__\w+__"
)
JOINER = "\u2060"
"""Unicode's word joiner, which is invisible."""
_NUMBER = re.compile(r"[-−]?\d+(\.\d+)?|true|false", re.IGNORECASE)
_SET = re.compile(r"(eq5dy?[35]l|sf6d)\w*-(?!vas)|dsu-")
_UNCERTAINTY = {
    "covariance": "with uncertainty from its covariance matrix",
    "standard_errors": "with uncertainty from its standard errors",
    "draws": "with uncertainty from its stored draws",
    "borrowed": "with uncertainty borrowed from similar studies",
    "typical": "with the typical error of such value sets",
    "assumed": "with an assumed uncertainty",
    "partial": "of which only some have a published uncertainty",
    "none": "which has no published uncertainty",
    "ignored": "with its uncertainty ignored",
}
DIMENSIONS = {
    "MO": "Mobility",
    "SC": "Self-care",
    "UA": "Usual activities",
    "PD": "Pain or discomfort",
    "AD": "Anxiety or depression",
    "PF": "Physical functioning",
    "RL": "Role limitations",
    "SF": "Social functioning",
    "PAIN": "Pain",
    "MH": "Mental health",
    "VIT": "Vitality",
}


def drawable(text: str) -> str:
    """On one line, and with a visible stand-in for each character that cannot be drawn."""
    text = _UNDRAWABLE.sub("\ufffd", _BREAKS.sub(" ", text))
    return text + JOINER if _RESERVED.fullmatch(text) else text


def option(name: str, value: object) -> str:
    if not isinstance(value, str):
        raise OptionError(f"{Advice(name)} must be text, not {value!r:.80}.")
    return drawable(value)


def money(amount: str, currency: str) -> str:
    """A sign stands before the amount, and a code or a word after it.

    >>> money("−1,344", "£"), money("1,344", "US$"), money("1,344", "GBP")
    ('−£1,344', 'US$1,344', '1,344 GBP')
    """
    if 0 < len(currency) <= 3 and unicodedata.category(currency[-1]) == "Sc":
        return "−" * amount.startswith("−") + currency + amount.removeprefix("−")
    return f"{amount} {currency}".rstrip()


def price(value: float, currency: str) -> str:
    return money(f"{value:,.10g}", currency)


def per(unit: str) -> str:
    """What a threshold is the price of."""
    return "per QALY" if unit in ("QALY", "QALYs") else f"per unit of {unit}"


def may_be_any_number(id: str | None, uncertainty: str | None) -> bool:
    """A result of `Measured` has its column for a value set, and nothing else to mark it."""
    return id is not None and uncertainty in ("none", None) and not _SET.match(id)


def called(name: str, value: str) -> str:
    """A code means nothing in a sentence without the name of its column.

    >>> called("arm", "0"), called("arm", "usual care")
    ('arm 0', 'usual care')
    """
    return f"{name} {value}".lstrip() if _NUMBER.fullmatch(value) else value


def label(value: object) -> str:
    """A key's value or name. A scenario that differs by arm is a mapping."""
    if isinstance(value, Mapping):
        return " and ".join(f"{label(part)} in {label(name)}" for name, part in value.items())
    if isinstance(value, float):
        return f"{value + 0:.10g}".replace("-", "−")
    if isinstance(value, datetime) and value.time() == time():
        value = value.date()
    text = "null" if value is None else drawable(str(value))
    if len(text) > _LONGEST_LABEL:
        text = text[: _LONGEST_LABEL - 1] + "…"
    return text if text.strip() else "(blank)"


def key(name: str, value: object, alone: bool) -> str:
    """A key's part of a label. Beside other keys, a bare number needs its name.

    >>> key("cost_scale", 1.5, alone=False), key("cost_scale", 1.5, alone=True)
    ('cost scale 1.5', '1.5')
    """
    if name == "term" and isinstance(value, str):
        return label(term(value))
    if not alone and isinstance(value, int | float | Mapping):
        return f"{label(name.replace('_', ' '))} {label(value)}"
    return label(value) if alone else called(label(name.replace("_", " ")), label(value))


def literal(texts: list[str]) -> str:
    """Texts as an array in a Vega expression."""
    return json.dumps(texts)


def term(name: str) -> str:
    """A regression's term in plain words.

    >>> term("C(arm, Treatment('a'))[T.usual care]:baseline_utility")
    'arm: usual care × baseline utility'
    """
    factors = []
    for factor in re.findall(r"(?:\[[^\]]*\]|\([^)]*\)|[^:])+", name):
        variable, level = re.fullmatch(r"(.*?)(?:\[(?:T\.)?(.*)\])?", factor, re.S).groups()  # type: ignore[union-attr]
        variable = re.sub(r"""Q\((["'])(.*?)\1\)""", r"\2", variable)
        variable = re.sub(r"^C\(([^,]*)(,.*)?\)$|^I\((.*)\)$", r"\1\3", variable).replace("_", " ")
        factors.append(variable if level is None else f"{variable}: {level}")
    return " × ".join(factors)


def figure(value: float, decimals: int) -> str:
    return f"{round(value, decimals) + 0:,.{decimals}f}".replace("-", "−")


def significant(value: float) -> str:
    """To three digits, but never with an exponent in place of thousands."""
    return figure(value, 0) if abs(value) >= 100 else f"{value:#.3g}"


def decimals(margin: float) -> int:
    """Two digits of an interval's `margin`, or one if it is tiny, and three places of a utility."""
    needed = (margin >= 0.001) - math.floor(math.log10(margin)) if margin > 0 else 3
    return min(max(needed, 3 if margin < 1 else 0), 6)


def percent(share: float) -> str:
    """Only all and none are rounded to 100% and 0%."""
    if 0 < share < 0.0005 or 0.9995 <= share < 1:
        return "<0.1%" if share < 0.5 else ">99.9%"
    return f"{share:.1%}"


def chance(share: float) -> str:
    """A share of replicates, which cannot show that anything is certain."""
    return percent(min(max(share, 1e-9), 1 - 1e-9))


def value_sets(sets: Iterable[tuple[str | None, str | None]]) -> list[str]:
    """A sentence on each (id, uncertainty), either of which a result may lack."""
    pairs = [pair for pair in dict.fromkeys(sets) if any(pair)]
    columns = [label(id) for id, kind in pairs if may_be_any_number(id, kind)]
    pairs = [pair for pair in pairs if not may_be_any_number(*pair)]
    uncertain = {id for id, kind in pairs if kind != "ignored"}
    named = [
        (", " if id else " ").join(
            filter(None, (id or "a value set", kind and _UNCERTAINTY.get(kind, kind)))
        )
        for id, kind in pairs
        if kind != "ignored" or id not in uncertain
    ]
    sentences = [f"Utilities are from {'; and '.join(named)}."] if named else []
    if columns:
        sentences.append(f"Values are from {' and '.join(columns)}, with no value-set uncertainty.")
    return sentences
