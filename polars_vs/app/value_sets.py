"""The value sets that the page lists, and finding one by a few words."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from polars_vs.base.errors import ValueSetError
from polars_vs.base.instruments import built_in, squash
from polars_vs.base.notices import silenced
from polars_vs.valuing.registry import downloads
from polars_vs.valuing.registry.catalogue import value_sets
from polars_vs.valuing.registry.dsu import DSU_PREFIX
from polars_vs.valuing.sets.value_set import CROSSWALK_SUFFIX

_OTHER_VERSION = {"eq5d3l": "eq5d5l", "eq5d5l": "eq5d3l"}


@dataclass(frozen=True)
class Offer:
    """An entry in the list. It `reads` the answers to one instrument, directly or by a `route`."""

    id: str
    reads: str
    route: str
    row: Mapping[str, Any]
    """The catalogue's."""

    @property
    def group(self) -> str:
        name = built_in()[self.reads].name if self.reads in built_in() else self.reads
        return f"{name} answers{self.route and ', by '}{self.route}"

    @property
    def is_usual(self) -> bool:
        return bool(self.row["usual"]) and not self.route

    @property
    def label(self) -> str:
        source = " ".join(str(self.row[name]) for name in ("author", "year") if self.row[name])
        words = [self.row["country"], source, self.id, "the usual choice" * self.is_usual]
        words += ["valued by patients"] * (self.row["perspective"] == "experience")
        return " · ".join(filter(None, words))


def offers() -> list[Offer]:
    """Each set that is installed, and then the crosswalks and mappings to them."""
    with silenced():
        rows = value_sets().filter("installed").sort("instrument", "country", "id").to_dicts()
    return sorted((one for row in rows for one in _routes(row)), key=lambda one: one.route)


def _routes(row: Mapping[str, Any]) -> Iterator[Offer]:
    id, other = row["id"], _OTHER_VERSION.get(row["instrument"])
    yield Offer(id, row["instrument"], "", row)
    if other and CROSSWALK_SUFFIX not in id:
        yield Offer(id + CROSSWALK_SUFFIX, other, "crosswalk", row)
    if other and id in downloads.DSU_SOURCES and _has_mapping(id):
        yield Offer(DSU_PREFIX + id, other, "the NICE DSU mapping", row)


def _has_mapping(to: str) -> bool:
    try:
        downloads.dsu(to)
    except ValueSetError:
        return False
    return True


def matching(every: Sequence[Offer], search: str, instrument: str | None = None) -> list[Offer]:
    """Those in which each word starts a word. Those for this `instrument` come first."""
    wanted = [squash(word) for word in search.split()]

    def has_all(offer: Offer) -> bool:
        text = f"{offer.label} {offer.group} {offer.row['also_called'] or ''}"
        words = [squash(word) for word in (*text.split(), *re.split(r"[\s-]", text))]
        return all(any(word.startswith(one) for word in words) for one in wanted)

    def rank(offer: Offer) -> tuple[object, ...]:
        is_named = squash(offer.row["country"] or "") in wanted
        return offer.reads != instrument, offer.route, not is_named, not offer.is_usual

    return sorted(filter(has_all, every), key=rank)


def of_the_same_country(every: Sequence[Offer], id: str, instrument: str | None) -> list[Offer]:
    """What could score this instrument's answers, in place of a set that reads another's."""
    countries = [one.row["country"] for one in every if one.id == id and one.reads != instrument]
    fitting = (one for one in matching(every, "", instrument) if one.reads == instrument)
    return [one for one in fitting if one.row["country"] in countries and not one.route][:1]
