"""The value sets that the page offers. Only an id from this list is ever opened, never a path."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from polars_vs.base.advice import Advice
from polars_vs.base.errors import OptionError, ValueSetError
from polars_vs.base.instruments import Instrument, built_in
from polars_vs.reporting.document import recorded
from polars_vs.valuing.registry import downloads
from polars_vs.valuing.registry.catalogue import value_set, value_sets
from polars_vs.valuing.registry.dsu import DSUMapping
from polars_vs.valuing.sets.value_set import BORROWED_SUFFIX, CROSSWALK_SUFFIX

_DSU = "dsu-"
_OTHER_VERSION = {"eq5d3l": "eq5d5l", "eq5d5l": "eq5d3l"}
_UNCERTAINTY = {"standard_errors": "standard errors", "none": "none published"}


@dataclass(frozen=True)
class Offer:
    """An entry in the list. `group` says which answers it reads, and by what route."""

    id: str
    group: str
    country: str
    uncertainty: str
    can_borrow: bool
    citation: str
    from_experience: bool

    @property
    def is_mapping(self) -> bool:
        return self.group.endswith("DSU mapping")

    @property
    def label(self) -> str:
        words = [self.country, self.id, *["valued by patients' experience"] * self.from_experience]
        uncertainty = _UNCERTAINTY.get(self.uncertainty, self.uncertainty)
        borrow = ", can borrow" * self.can_borrow
        return " · ".join([*filter(None, words), f"uncertainty: {uncertainty}{borrow}"])


def offers() -> dict[str, Offer]:
    """By id: each set that is installed, and then the crosswalks and mappings to them."""
    with recorded():
        rows = value_sets().filter("installed").sort("instrument", "country", "id").to_dicts()
    every = [offer for row in rows for offer in _routes(row)]
    return {offer.id: offer for offer in sorted(every, key=lambda offer: "," in offer.group)}


def _routes(row: Mapping[str, Any]) -> Iterator[Offer]:
    def offer(id: str, reads: str, route: str, uncertainty: str, can_borrow: bool) -> Offer:
        name = built_in()[reads].name if reads in built_in() else reads
        about = (row["citation"], row["perspective"] == "experience")
        group = f"{name} answers{route}"
        return Offer(id, group, row["country"] or "", uncertainty, can_borrow, *about)

    id, uncertainty, can_borrow = row["id"], row["uncertainty"], row["can_borrow"]
    yield offer(id, row["instrument"], "", uncertainty, can_borrow)
    other = _OTHER_VERSION.get(row["instrument"])
    if other and CROSSWALK_SUFFIX not in id:
        yield offer(id + CROSSWALK_SUFFIX, other, ", by crosswalk", uncertainty, can_borrow)
    if other and id in downloads.DSU_SOURCES and _has_mapping(id):
        lends = can_borrow or uncertainty != "none"
        yield offer(_DSU + id, other, ", by the NICE DSU mapping", "none", lends)


def _has_mapping(to: str) -> bool:
    try:
        downloads.dsu(to)
    except ValueSetError:
        return False
    return True


@dataclass(frozen=True)
class Choice:
    """An offer, with what the user said about it. The last three are for the DSU mapping."""

    offer: Offer
    borrowed: bool = False
    age: str | None = None
    sex: str | None = None
    sex_codes: Mapping[Any, str | None] = field(default_factory=dict)

    def instrument(self) -> Instrument:
        if self.offer.is_mapping:
            return DSUMapping(to=self.offer.id.removeprefix(_DSU)).instrument
        return value_set(self.offer.id).instrument

    def resolved(self) -> str | DSUMapping:
        if not self.offer.is_mapping:
            return self.offer.id + BORROWED_SUFFIX * self.borrowed
        if self.age is None or self.sex is None:
            raise OptionError(
                f"the DSU mapping needs the columns of {Advice('age')} and {Advice('sex')}. Choose "
                "them under the value set."
            )
        to = self.offer.id.removeprefix(_DSU)
        mapping = DSUMapping(to=to, age=self.age, sex=self.sex, sex_codes=self.sex_codes)
        return mapping.borrowed() if self.borrowed else mapping
