"""What to offer for an id that does not exist."""

import re
from collections.abc import Sequence
from difflib import get_close_matches

from polars_vs.base.checks import listing
from polars_vs.base.instruments import built_in, squash
from polars_vs.valuing.registry.spec_file import Header
from polars_vs.valuing.sets import bundled

# How people shorten the instruments' ids.
_SHORT = {"3l": "eq5d3l", "5l": "eq5d5l", "eq5dy": "eq5dy3l", "sf12": "sf6d12", "sf36": "sf6d"}


def suggest(name: str, suffix: str, known: Sequence[Header]) -> str:
    """A sentence that offers the sets of the country that `name` seems to mean, with `suffix`.

    An id that is merely spelled alike would be another country's, or another instrument's.
    """
    instrument, words = _instrument_and_words(name)
    if words[:1] == ["dsu"]:
        return "The DSU mapping is not a value set. In Python it is pvs.DSUMapping(to=...)."
    local = _of_country(words, known)
    ids = [head.id for head in local if instrument in (None, head.instrument.id)]
    own = [head.id for head in known if not head.about.country or instrument is None]
    ids += [id for id in get_close_matches(name[:200], own, cutoff=0.75) if id not in ids]
    if ids:
        return f"Did you mean {listing(id + suffix for id in ids)}?"
    if instrument and local:
        return (
            f"There is no {built_in()[instrument].name} set for {local[0].about.country}, which "
            f"has {listing(head.id for head in local)}. To score one EQ-5D version with a set of "
            'the other, add "-crosswalk" to its id.'
        )
    return 'An id names an instrument and then a country, as in "eq5d5l-de".'


def _of_country(words: list[str], known: Sequence[Header]) -> list[Header]:
    """The sets of the country that `words` name: first those whose ids hold most of the words."""
    phrases, names = _phrases(words), {name for head in known for name in _place_names(head)}
    if phrases.isdisjoint(names):
        long = [phrase for phrase in phrases if len(phrase) > 4]
        phrases = {name for phrase in long for name in get_close_matches(phrase, names, 1, 0.8)}

    def rank(head: Header) -> tuple[int, bool, str]:
        shared = len({*words} & {*head.id.split("-")})
        return -shared, squash(head.about.country) not in phrases, head.id

    return sorted((head for head in known if _place_names(head) & phrases), key=rank)


def _instrument_and_words(name: str) -> tuple[str | None, list[str]]:
    """The instrument that is named anywhere in `name`, however it is spaced, and the rest."""
    rest = name[:200].casefold()
    spellings = {id: id for id in built_in()} | _SHORT
    for spelling in sorted(spellings, key=len, reverse=True):
        rest, found = re.subn(r"[\W_]*".join(spelling), " ", rest, count=1)
        if found:
            return spellings[spelling], re.findall(r"[^\W_]+", rest)
    return None, re.findall(r"[^\W_]+", rest)


def _phrases(words: list[str]) -> set[str]:
    """Each run of up to three words, since a country's name may have several."""
    return {"".join(words[i : i + size]) for i in range(len(words)) for size in (1, 2, 3)}


def _place_names(head: Header) -> set[str]:
    """A set's country, its other names, and the code that follows the instrument in its id."""
    country, code = head.about.country, head.id.split("-")[1:2]
    others = bundled.reference("places").get(country, [])
    return {squash(name) for name in (country, *code, *others)} if country else set()
