"""Recognising sets of columns by their names."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import islice, product
from typing import TypeAlias

from polars_vs.base.instruments import Instrument, declarations, squash

Members: TypeAlias = dict[int, list[str]]
"""The columns of one set, by the place of the dimension or item that each could be."""
Sets: TypeAlias = dict[tuple[object, ...], Members]
"""Sets of columns, by the prefix and suffix that their members share."""

LONGEST_NAME = 1000
_COUNTER = re.compile(r"[0-9]{1,9}$|[a-z]$")


def spaced(name: str) -> str:
    """A name in lower case, with one space for each run of punctuation."""
    return " ".join(re.findall(r"[^\W_]+", name[:LONGEST_NAME].casefold()))


@dataclass(frozen=True)
class Naming:
    """A standard way to name a questionnaire's columns. `instruments.toml` explains the fields."""

    title: str
    pattern: str
    keys: Sequence[str]
    not_beside: Sequence[str] = ()
    not_with: str = ""
    instrument: str = ""
    doubt: str = ""

    @cached_property
    def _compiled(self) -> re.Pattern[str]:
        keys = (f"(?P<key{i}>{key})" for i, key in enumerate([*self.keys, *self.not_beside]))
        return re.compile(self.pattern.replace("{}", f"(?:{'|'.join(keys)})"))

    def sets(self, names: Mapping[str, str], *, overlong: bool = False) -> Sets:
        """`names` maps each to its `spaced` form. `overlong` keeps what `not_beside` bars."""
        sets: Sets = defaultdict(lambda: defaultdict(list))
        for name, plain in names.items():
            for match in self._compiled.finditer(plain):
                key = str(match.lastgroup)
                before, after = plain[: match.start(key)], plain[match.end(key) :]
                if not (self.not_with and re.search(self.not_with, f"{before} {after}")):
                    # q09 and q10 are of one set.
                    before = before.removesuffix("0") if "0?{}" in self.pattern else before
                    sets[squash(before), squash(after)][int(key[3:])].append(name)
        return {key: set_ for key, set_ in sets.items() if overlong or max(set_) < len(self.keys)}


@cache
def standard_namings(instrument: Instrument) -> list[Naming]:
    """Those of every version of EQ-5D, which share their dimensions."""
    table = declarations()["names"]
    shared = list(instrument.dimensions) == table["dimensions"]
    return [Naming(**naming) for naming in table["naming"]] if shared else []


def aliases(instrument: Instrument) -> dict[str, int]:
    """The place of the dimension that each `squash`ed name stands for."""
    found = {
        squash(alias): place
        for place, dimension in enumerate(instrument.dimensions)
        for alias in instrument.aliases.get(dimension, ())
    }
    found |= {squash(dimension): place for place, dimension in enumerate(instrument.dimensions)}
    return {alias: place for alias, place in found.items() if alias}


def sets_by_alias(instrument: Instrument, names: Iterable[str]) -> Sets:
    """Columns that have a dimension's name or alias between a shared prefix and suffix."""
    table = declarations()["names"]
    examples, spellings = re.compile(table["examples"], re.IGNORECASE), aliases(instrument)
    sets: Sets = defaultdict(lambda: defaultdict(list))
    spelt: dict[tuple[str, str, str], str] = {}
    for name in names:
        plain = squash(examples.sub("", name)) if len(name) <= LONGEST_NAME else ""
        for alias in [alias for alias in spellings if alias in plain]:
            at = plain.find(alias)
            while at >= 0:
                key = plain[:at], plain[at + len(alias) :]
                sets[key][spellings[alias]].append(name)
                spelt[*key, name] = alias
                at = plain.find(alias, at + 1)
    for (before, after, name), alias in spelt.items():
        if better := table["gives_way"].get(alias):
            columns = sets[before, after][spellings[alias]]
            if any(spelt[before, after, other] in better for other in columns):
                columns.remove(name)
    return sets


def counted(sets: Sets) -> Sets:
    """The sets whose prefixes count up with the dimensions, as "1. Mobility", "2. Self-care" do."""
    merged: Sets = defaultdict(lambda: defaultdict(list))
    for (before, after), members in sets.items():
        if counter := _COUNTER.search(str(before)[-9:]):
            number = int(counter[0]) if counter[0].isdigit() else ord(counter[0])
            stem = str(before).removesuffix(counter[0])
            for place, columns in members.items():
                merged[stem, counter[0].isdigit(), number - place, after][place] += columns
    return merged


def complete(sets: Iterable[Members], width: int) -> list[tuple[str, ...]]:
    """Each way, up to a few, of taking a different column for every place from one of the sets."""
    found = (
        names
        for members in sets
        if len(members) == width
        for names in islice(product(*(members[place] for place in range(width))), 4)
    )
    return [names for names in dict.fromkeys(found) if len(set(names)) == width]
