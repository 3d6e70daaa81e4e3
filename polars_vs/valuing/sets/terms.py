"""The vocabulary of terms: what each name is worth in each state. See docs/spec-format.md."""

import re
import tomllib
from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from polars_vs.base.checks import nearest
from polars_vs.base.errors import OptionError
from polars_vs.base.instruments import Instrument
from polars_vs.base.section import Section
from polars_vs.base.types import Floats


def main_effects(instrument: Instrument) -> list[str]:
    """A term for each level of each dimension, but the first."""
    return [
        f"{dimension}{level}"
        for dimension, top in zip(instrument.dimensions, instrument.shape, strict=True)
        for level in range(2, top + 1)
    ]


def design(
    instrument: Instrument, terms: Iterable[str], define: Mapping[str, Any] | None = None
) -> Floats:
    """States × terms. `define` holds a spec's own terms."""
    own = Section(define or {}, "the spec", "define")
    return np.column_stack([column(instrument, term, own) for term in terms])


def column(instrument: Instrument, term: str, define: Section) -> Floats:
    """The value of one term in every state."""
    sources = [define, instrument.declaration.section("define", optional=True), _named()]
    source = next((source for source in sources if term in source), None)
    values = _defined(instrument, source.section(term)) if source else _spelled(instrument, term)
    if values is None:
        known = main_effects(instrument) + [name for s in sources for name in s.data]
        hint = nearest(term, known, "See docs/spec-format.md for the terms.")
        raise OptionError(
            f'"{term}" is an unknown term for {instrument.name}. {hint} The constant that '
            "applies to every state but full health is ANY, and [define] adds new terms."
        )
    if not values.any():
        raise OptionError(f'the term "{term}" applies to no {instrument.name} state. Remove it.')
    return values


@cache
def _named() -> Section:
    file = Path(__file__).with_suffix(".toml")
    return Section(tomllib.loads(file.read_text(encoding="utf-8")), file.name)


def _spelled(instrument: Instrument, term: str) -> Floats | None:
    """A term whose name spells it out: MO2, MO45, MO3SC3, MO_LIN or MOxAD."""
    level = dict(zip(instrument.dimensions, instrument.levels.T, strict=True))
    top = dict(zip(instrument.dimensions, instrument.shape, strict=True))
    dimension = f"({'|'.join(level)})"
    if match := re.fullmatch(f"{dimension}_LIN", term):
        return np.array(level[match[1]], dtype=float)
    if match := re.fullmatch(f"{dimension}x{dimension}", term):
        return np.array((level[match[1]] - 1.0) * (level[match[2]] - 1.0), dtype=float)
    if not re.fullmatch(f"(?:{dimension}[1-9]+)+", term):
        return None
    values = np.ones(instrument.size)
    for name, digits in re.findall("([A-Za-z]+)([1-9]+)", term):
        if int(max(digits)) > top[name]:
            return None
        values *= np.isin(level[name], [int(digit) for digit in digits])
    return values


def _defined(instrument: Instrument, rule: Section) -> Floats:
    """A count of dimensions, or a product of such counts."""
    if "product" not in rule:
        return _count(instrument, rule)
    rule.only("product")
    values = np.ones(instrument.size)
    for factor in rule.array("product"):
        values *= _count(instrument, rule.child("product", factor))
    return values


def _count(instrument: Instrument, rule: Section) -> Floats:
    rule.only("level", "from_level", "at_least", "at_most", "minus", "power")
    if ("level" in rule) == ("from_level" in rule):
        raise rule.error("", "give exactly one of `level`, `from_level` and `product`.")
    key = "level" if "level" in rule else "from_level"
    if isinstance(rule.data[key], dict):
        table = rule.section(key)
        table.only(*instrument.dimensions)
        bounds = [table.integer(name, 1, 9, default=10) for name in instrument.dimensions]
    else:
        bounds = [rule.integer(key, 1, 9)]
    compare = np.equal if key == "level" else np.greater_equal
    count = compare(instrument.levels, bounds).sum(axis=1)
    count = np.maximum(count - rule.integer("minus", 0, 99, 0), 0) ** rule.integer("power", 1, 9, 1)
    if "at_least" in rule or "at_most" in rule:
        count = (count >= rule.integer("at_least", 0, 99, 0)) & (
            count <= rule.integer("at_most", 0, 99, 10**18)
        )
    return np.array(count, dtype=float)
