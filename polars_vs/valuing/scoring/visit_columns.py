"""Finding the columns of a wide file that belong to its visits, such as vas_0 and vas_6."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

_WORD = re.compile(r"[^\W\d_]+(?:-[^\W\d_]+)*|\d+")
_Words: TypeAlias = tuple[str, ...]


def families(visits: Mapping[Any, str], others: Iterable[str]) -> dict[str, dict[Any, str]]:
    """Those of `others` whose names differ as the visits' own do, by what is left of the name.

    `visits` has one column of each visit.

    >>> families({0: "mo_0", 6: "mo_6"}, ["age", "vas0", "vas6", "cost_6", "q_16"])
    {'vas': {0: 'vas0', 6: 'vas6'}}
    """
    labels = _labels([_words(name) for name in visits.values()])
    if len(set(labels)) < len(labels):
        return {}
    longest_first = sorted(zip(visits, labels, strict=True), key=lambda pair: -len(pair[1]))
    found: dict[str, dict[Any, list[str]]] = defaultdict(lambda: defaultdict(list))
    spelt: dict[str, str] = {}
    for name in others:
        for time, label in longest_first:
            if stem := _without(label, name):
                found[spelt.setdefault(stem.casefold(), stem)][time].append(name)
                break
    return {
        stem: {time: names[time][0] for time in visits if time in names}
        for stem, names in found.items()
        if len(names) > 1 and all(len(rivals) == 1 for rivals in names.values())
    }


def _words(name: str) -> _Words:
    return tuple(word.casefold() for word in _WORD.findall(name))


def _labels(names: list[_Words]) -> list[_Words]:
    """What tells each name from the others: all but the words that they start or end with."""
    while all(names) and len({name[0] for name in names}) == 1:
        names = [name[1:] for name in names]
    while all(names) and len({name[-1] for name in names}) == 1:
        names = [name[:-1] for name in names]
    return names


def _without(label: _Words, name: str) -> str | None:
    """The name without the label, if it has it once."""
    if not label:
        return name
    words, spans = _words(name), [word.span() for word in _WORD.finditer(name)]
    places = [i for i in range(len(words)) if words[i : i + len(label)] == label]
    if len(places) != 1:
        return None
    before, after = name[: spans[places[0]][0]], name[spans[places[0] + len(label) - 1][1] :]
    return (before.rstrip(" _.-") + after).strip(" _.-")
