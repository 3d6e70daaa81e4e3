"""The visits that a wide file's columns belong to, and the times that visits' names tell."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import takewhile

from polars_vs.analysis.review.names import PER_YEAR, UNIT_WORDS, words

_BASELINE = re.compile(r"\b(baseline|base|bl|pre|preop|before|randomi[sz]ation|enrol+ment)\b")
_UNITS = {
    unit: f"{said}|{unit[0]}{'|mo' * (unit == 'months')}" for unit, said in UNIT_WORDS.items()
}


def times_of(visits: Iterable[str]) -> tuple[dict[str, float], str | None]:
    """The time of each visit whose name tells it, in the unit that most of them use.

    >>> times_of(["baseline_arm_1", "6_months_arm_1", "year_1_arm_1", "9m_arm_2", "unscheduled"])
    ({'baseline_arm_1': 0, '6_months_arm_1': 6, 'year_1_arm_1': 12, '9m_arm_2': 9}, 'months')
    """
    told = {name: found for name in visits if (found := _time_of(name))}
    units = Counter(unit for _, unit in told.values() if unit)
    if not units:
        return dict.fromkeys(told, 0), None
    usual = units.most_common(1)[0][0]
    times = {
        name: round(number * PER_YEAR[usual] / PER_YEAR[unit or usual], 2)
        for name, (number, unit) in told.items()
    }
    return {name: int(time) if time % 1 == 0 else time for name, time in times.items()}, usual


def _time_of(name: str) -> tuple[float, str | None] | None:
    said = re.sub(r"\barm \d+\b", "", words(re.sub(r"(?<=\d)[.,](?=\d)", "point", name)))
    said = re.sub(r"(\d+) point (\d+)", r"\1.\2", said)
    if _BASELINE.search(said):
        return 0, None
    # In "visit 2 week 12" the number follows its unit, and in "visit 2 12 weeks" it comes first.
    for form in (r"\b(?:{}) ([\d.]+)", r"([\d.]+) (?:{})\b"):
        for unit, spellings in _UNITS.items():
            if found := re.search(form.format(spellings), said):
                return float(found[1]), unit
    return None


def labels_of(columns: Sequence[str]) -> list[str]:
    """What tells one column of each visit from the others.

    >>> labels_of(["Pre-Op Q Mobility", "Post-Op Q Mobility"]), labels_of(["mo0", "mo6"])
    (['Pre-Op', 'Post-Op'], ['0', '6'])
    """
    parts = [_parts(name) for name in columns]
    if all(len(one) == 1 for one in parts):
        parts = [re.findall(r"\d+|\D+", name) for name in columns]
    before = _shared(parts)
    after = _shared([one[before:][::-1] for one in parts])
    labels = ["_".join(one[before : len(one) - after]) or "first" for one in parts]
    return labels if len(set(labels)) == len(labels) else list(columns)


def of_each_visit(labels: Sequence[str], columns: Sequence[str]) -> dict[str, str]:
    """For each visit, the shortest of `columns` that has its label."""
    found: dict[str, str] = {}
    for label in sorted(labels, key=len, reverse=True):
        own = [name for name in columns if f" {words(label)} " in f" {words(name)} "]
        if own := [name for name in own if name not in found.values()]:
            found[label] = min(own, key=len)
    return {label: found[label] for label in labels if label in found}


def _shared(parts: Sequence[list[str]]) -> int:
    """How many parts all of them begin with."""
    return sum(1 for _ in takewhile(lambda each: len(set(each)) == 1, zip(*parts, strict=False)))


def _parts(name: str) -> list[str]:
    return [part for part in re.split(r"[ _.]+", name) if part]
