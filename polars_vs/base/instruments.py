"""Instruments: their dimensions, levels and states.

A state has a code, whose digits are its levels, and an index, its position among the codes in
ascending order. Index 0 is full health and the last index is the worst state.
"""

import math
import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numpy as np

from polars_vs.base.advice import Advice
from polars_vs.base.checks import listing, show
from polars_vs.base.errors import OptionError
from polars_vs.base.section import Section
from polars_vs.base.types import Ints

MAX_STATES = 1_000_000
MAX_DIMENSIONS = 18
ID_PATTERN = re.compile(r"[A-Za-z0-9][A-Za-z0-9._-]{0,99}")


@dataclass(frozen=True)
class Instrument:
    """A questionnaire's descriptive system. `shape` holds the levels of each dimension."""

    id: str
    name: str = field(compare=False)
    dimensions: tuple[str, ...]
    shape: tuple[int, ...]
    aliases: Mapping[str, tuple[str, ...]] = field(compare=False, repr=False)
    words: tuple[tuple[str, ...], ...] = field(compare=False, repr=False)
    tags: tuple[str, ...] = field(compare=False, repr=False)
    declaration: Section = field(compare=False, repr=False)

    @property
    def size(self) -> int:
        """The number of states."""
        return math.prod(self.shape)

    @property
    def strides(self) -> tuple[int, ...]:
        """How far one level on each dimension moves the index."""
        return tuple(math.prod(self.shape[d + 1 :]) for d in range(len(self.shape)))

    @property
    def worst(self) -> int:
        return int("".join(map(str, self.shape)))

    @cached_property
    def levels(self) -> Ints:
        """States × dimensions."""
        levels = np.indices(self.shape, dtype=np.int8).reshape(len(self.shape), -1).T + 1
        levels.flags.writeable = False
        return levels

    @cached_property
    def codes(self) -> Ints:
        codes: Ints = self.levels @ 10 ** np.arange(len(self.shape), dtype=np.int64)[::-1]
        codes.flags.writeable = False
        return codes

    def index(self, codes: Any) -> Ints:
        """The index of each numeric code, or -1 where it is not a state."""
        found = np.minimum(np.searchsorted(self.codes, codes), self.size - 1)
        return np.where(self.codes[found] == codes, found, -1)

    def index_of(self, state: object) -> int:
        """The index of one state, given as a number or as text."""
        text = state.strip() if isinstance(state, str) else show(state)
        index = int(self.index(int(text))) if re.fullmatch("[0-9]{1,18}", text) else -1
        if index < 0:
            raise OptionError(f"{show(state)} is not a state: {self.describe_states()}.")
        return index

    def describe_states(self) -> str:
        return (
            f"{self.name} states have one digit for each of {', '.join(self.dimensions)}, "
            f"from {'1' * len(self.shape)} to {self.worst}"
        )


def declare(section: Section, known: Mapping[str, Instrument]) -> Instrument:
    """Build the instrument that a TOML table declares. It may borrow a `known` one's aliases."""
    section.only("id", "name", "dimensions", "aliases", "words", "tags", "define")
    id = section.text("id")
    if not ID_PATTERN.fullmatch(id) or id in known:
        raise section.error("id", "give the new instrument an id of its own, in letters or digits.")
    dimensions = section.section("dimensions")
    shape = tuple(dimensions.integer(name, 2, 9) for name in dimensions.data)
    for name in dimensions.data:
        if not re.fullmatch("[A-Za-z]+", name):
            raise dimensions.error(name, "name a dimension in letters only, such as MO.")
    if not 1 <= len(shape) <= MAX_DIMENSIONS or math.prod(shape) > MAX_STATES:
        raise section.error(
            "dimensions",
            f"found {len(shape)} dimensions and {math.prod(shape):,} states. Declare 1 to "
            f"{MAX_DIMENSIONS} dimensions, within the limit of {MAX_STATES:,} states.",
        )
    if isinstance(section.data.get("aliases"), str):
        aliases = known[section.choice("aliases", known)].aliases
    else:
        table = section.section("aliases", optional=True)
        table.only(*dimensions.data)
        aliases = {name: tuple(table.texts(name)) for name in table.data}
    by_level = section.child("words", {str(i): w for i, w in enumerate(section.array("words", []))})
    section.section("define", optional=True)
    return Instrument(
        id=id,
        name=section.text("name", id),
        dimensions=tuple(dimensions.data),
        shape=shape,
        aliases=aliases,
        words=tuple(tuple(by_level.texts(level)) for level in by_level.data),
        tags=tuple(section.texts("tags", [])),
        declaration=section,
    )


@cache
def declarations() -> dict[str, Any]:
    """The contents of `instruments.toml`."""
    return tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))


@cache
def built_in() -> dict[str, Instrument]:
    known: dict[str, Instrument] = {}
    for table in declarations()["instrument"]:
        known[table["id"]] = declare(Section(table, "instruments.toml", "instrument"), known)
    return known


def squash(name: str) -> str:
    """A name without its case, spaces and punctuation."""
    return "".join(filter(str.isalnum, name.casefold()))


def instrument(name: "str | Instrument") -> Instrument:
    """A built-in instrument, by its id (`eq5d3l`) or its name (`EQ-5D-3L`)."""
    if isinstance(name, Instrument):
        return name
    for candidate in built_in().values():
        if isinstance(name, str) and squash(name) in (candidate.id, squash(candidate.name)):
            return candidate
    raise OptionError(
        f"{show(name)} is not a built-in instrument. Choose from {listing(built_in())}"
        f"{Advice('own_instrument', python=', or pass the `.instrument` of a value set')}."
    )
