"""Which columns hold a questionnaire's answers, and which questionnaire, when nobody has said."""

import re
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress

import polars as pl

from polars_vs.base.errors import PolarsVsError
from polars_vs.base.instruments import Instrument, built_in
from polars_vs.valuing.responses.answers import Answers, Invalid, is_readable
from polars_vs.valuing.responses.finding import STATE, level_sets, words
from polars_vs.valuing.responses.items.finding import locate_items
from polars_vs.valuing.responses.items.forms import forms
from polars_vs.valuing.responses.options import coding
from polars_vs.valuing.responses.versions import LARGE_SAMPLE, other_version

Names = tuple[str, ...]
_FAMILIES = (("eq5d3l", "eq5d5l", "eq5dy3l"), ("sf6d12", "sf6d"))


def answer_sets(sample: pl.DataFrame) -> tuple[list[Names], str | None]:
    """Every set of level columns, or else every column of states; and their instrument."""
    readable = [name for name, dtype in sample.schema.items() if is_readable(dtype)]
    for family in _FAMILIES:
        versions = [built_in()[id] for id in family]
        _, by_alias, others = level_sets(versions[0], readable)
        if sets := _apart(by_alias + others) or _holding(sample, versions, _states(readable)):
            return sets, instrument_of(sample, sets, versions)
    return [], None


def numbered_sets(sample: pl.DataFrame) -> tuple[list[Names], str | None]:
    """Columns such as A1 to A5 and B1 to B5, if they hold what could be EQ-5D's levels."""
    stems: dict[str, dict[int, str]] = defaultdict(dict)
    for name, dtype in sample.schema.items():
        if is_readable(dtype) and (found := re.fullmatch(r"(.*\D)(\d{1,2})", name)):
            stems[found[1]][int(found[2])] = name
    five = [
        tuple(own[i] for i in range(1, 6)) for own in stems.values() if set(own) == {*range(1, 6)}
    ]
    versions = [built_in()[id] for id in _FAMILIES[0]]
    sets = _holding(sample, versions, five)
    return sets, instrument_of(sample, sets, versions) if sets else None


def questions_of(sample: pl.DataFrame, question: str, answer: str) -> tuple[Names, str | None]:
    """For a row per answer, the codes of EQ-5D's five questions, and its version."""
    versions, codes = [built_in()[id] for id in _FAMILIES[0]], sample[question].cast(pl.String)
    _, by_alias, others = level_sets(versions[0], codes.drop_nulls().unique(maintain_order=True))
    if not (sets := by_alias + others):
        return (), None
    each = [sample[answer].filter(codes == code) for code in sets[0]]
    rows = min(map(len, each))
    wide = pl.DataFrame({code: one.head(rows) for code, one in zip(sets[0], each, strict=True)})
    return sets[0], instrument_of(wide, sets[:1], versions)


def form_of(sample: pl.DataFrame) -> tuple[str, str] | None:
    """The SF form and its instrument. Only version 2 has role codes from 3 to 5."""
    for length in ("sf36", "sf12"):
        for id in (f"{length}v2", f"{length}v1"):
            with suppress(PolarsVsError):
                form = forms()[id]
                columns = dict(
                    zip(form.codes, locate_items(form, sample.schema, None), strict=True)
                )
                roles = [
                    sample[columns[item]].cast(pl.Float64, strict=False) for item in ("RP3", "RE2")
                ]
                if form.version == 1 or any(role.is_between(3, 5).any() for role in roles):
                    return id, form.instrument.id
    return None


def instrument_of(
    sample: pl.DataFrame, sets: Sequence[Names], versions: Sequence[Instrument]
) -> str | None:
    """The version that the names allow and that reads the most answers; of equals, the shortest."""
    schema = {name: sample.schema[name] for names in sets for name in names}
    allowed = [one for one in versions if not other_version(one, schema, sets[0])] or versions
    read = [sum(_valid(sample, names, one) for names in sets) for one in allowed]
    best = [one for one, count in zip(allowed, read, strict=True) if count == max(read)]
    # A few mild answers could be to either version.
    unsure = len({one.shape for one in best}) > 1 and max(read) < LARGE_SAMPLE * len(sets[0])
    return None if unsure else best[0].id


def _states(names: Sequence[str]) -> list[Names]:
    return [(name,) for name in names if STATE.search(words(name))]


def _apart(sets: Sequence[Names]) -> list[Names]:
    """Without those that share a column with an earlier one."""
    kept: list[Names] = []
    for names in sets:
        if all(set(names).isdisjoint(other) for other in kept):
            kept.append(names)
    return kept


def _holding(
    sample: pl.DataFrame, versions: Sequence[Instrument], sets: list[Names]
) -> list[Names]:
    """The sets in which most of the cells are answers."""
    return [
        names
        for names in sets
        if 2 * max(_valid(sample, names, one) for one in versions)
        > sum(sample[name].count() for name in names)
    ]


def _valid(sample: pl.DataFrame, names: Names, instrument: Instrument) -> int:
    """How many of the cells the instrument can read."""
    answers, total = Answers(instrument, coding(instrument, {})), 0
    for place, name in enumerate(names):
        field = answers.level_field(place) if len(names) > 1 else answers.state_field()
        for value, count in sample[name].alias("value").value_counts().iter_rows():
            with suppress(Invalid):
                total += count * (field.parse(value) is not None)
    return total
