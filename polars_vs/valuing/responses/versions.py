"""Noticing answers to another version of an instrument, which can score without an error."""

import re
from collections.abc import Iterable

from polars_vs.base.advice import Advice
from polars_vs.base.checks import listing
from polars_vs.base.frames import Schema
from polars_vs.base.instruments import Instrument, built_in, squash
from polars_vs.base.notices import Notice, NoticeKind
from polars_vs.base.types import Ints
from polars_vs.valuing.responses.finding import STATE, words
from polars_vs.valuing.responses.namings import aliases, complete, spaced, standard_namings

LARGE_SAMPLE = 40
"""If a tenth of people have a level above 3, 1.5% of samples of this size hold none of them."""
TOO_MILD = NoticeKind(
    "no-level-above-3",
    finding="{responses:,} responses have no level above 3, yet the value set reads EQ-5D-5L.",
    fix="If they are EQ-5D-3L answers, use {value_set}, or {crosswalk}.",
    importance="conclusion",
)
OTHER_VERSION = NoticeKind(
    "columns-of-another-version",
    finding="Going by their names, {columns} hold answers to another version than "
    "{instrument}{version}.",
    fix="Use {value_set}.",
    importance="conclusion",
)
OTHER_COLUMNS = NoticeKind(
    "other-columns-hold-the-version",
    finding="The columns {columns} would be scored as {instrument}, but by their names it is "
    "{others} that hold its answers. Answers to another version can score without an error and be "
    "wrong.",
    importance="conclusion",
)
# A "y" that numbers a year, as in eq5d_y1_mo, is no sign of the youth version.
_YOUTH = re.compile(r"youth|\beq ?y\b|5 ?d( ?[35] ?l)?(y(?!ear|r)| y(\b|[35] ?l))")
_ADULT = re.compile(r"adult|5 ?d ?[35] ?l")


def too_mild(instrument: Instrument, responses: int, highest: int) -> Notice | None:
    """The notice for a large 5L sample whose `highest` level is 3 or less."""
    if instrument.id != "eq5d5l" or responses < LARGE_SAMPLE or highest > 3:
        return None
    value_set = Advice("value_set", python='a 3L value set, such as "eq5d3l-uk"')
    crosswalk = Advice("crosswalk", True, 'a crosswalk, such as "eq5d5l-england-crosswalk"')
    return TOO_MILD(responses=responses, value_set=value_set, crosswalk=crosswalk)


def warn_if_too_mild(instrument: Instrument, responses: int, indices: Ints) -> None:
    """`indices` are the states that occur among the complete `responses`."""
    if instrument.id == "eq5d5l":
        highest = int(instrument.levels[indices % instrument.size].max(initial=0))
        if notice := too_mild(instrument, responses, highest):
            notice.give()


def other_version(instrument: Instrument, schema: Schema, names: tuple[str, ...]) -> Notice | None:
    """Why, by their names, the columns may hold another version's answers."""
    facts = {"columns": listing(names), "instrument": instrument.name}
    if (version := _named_version(instrument, names)) is not None:
        value_set = Advice("value_set", python="a value set of that version, or a crosswalk")
        return OTHER_VERSION(**facts, version=version, value_set=value_set)
    if any(_tagged(name, instrument.tags) for name in names):
        return None
    plain, spellings = set(map(squash, names)), aliases(instrument).keys()
    marked = [
        name
        for name in schema
        if _tagged(name, instrument.tags)
        and (
            STATE.search(words(name))
            or any(squash(name).replace(tag, "", 1) in plain for tag in instrument.tags)
            or not spellings.isdisjoint(re.findall("[a-z]+", words(name)))
        )
    ]
    return OTHER_COLUMNS(**facts, others=listing(marked, 6)) if marked else None


def _named_version(instrument: Instrument, names: tuple[str, ...]) -> str | None:
    """The end of the finding, if all the names belong to another version."""
    plain = {name: spaced(name) for name in names}
    for naming in standard_namings(instrument):
        foreign = naming.instrument not in ("", instrument.id) and instrument.id in built_in()
        if foreign and complete(naming.sets(plain).values(), len(names)):
            return f": they are {naming.title}"
    youth = [bool(_YOUTH.search(name)) for name in plain.values()]
    if instrument.id in ("eq5d3l", "eq5d5l") and all(youth):
        return ", the youth version EQ-5D-Y"
    if instrument.id == "eq5dy3l" and not any(youth) and all(map(_ADULT.search, plain.values())):
        return ", one for adults"
    siblings = (other for other in built_in().values() if other.dimensions == instrument.dimensions)
    tags = {tag for other in siblings for tag in other.tags} - set(instrument.tags)
    if instrument.tags and all(
        _tagged(name, tags) and not _tagged(name, instrument.tags) for name in names
    ):
        return ""
    return None


def _tagged(name: str, tags: Iterable[str]) -> bool:
    plain = squash(name)
    patterns = ("[-_ .]?".join(map(re.escape, tag)) for tag in tags if squash(tag) in plain)
    return any(re.search(f"{p}(?![a-z])|5d[-_ .]?{p}", words(name)) for p in patterns)
