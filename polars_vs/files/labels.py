"""Value labels decide whether a code means the level that it seems to.

When a file is read, a column whose labels plainly contradict its codes is given as its labels,
which scoring reads by their words. Any other column keeps its codes, and `check_labels` compares
them with their labels once the instrument is known.
"""

import re
from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache
from typing import Any

import polars as pl

from polars_vs.base.advice import Advice
from polars_vs.base.checks import show
from polars_vs.base.errors import InvalidResponseError
from polars_vs.base.instruments import Instrument, built_in
from polars_vs.base.notices import NoticeKind
from polars_vs.base.words import severity
from polars_vs.files.labelled import LEVEL_CODES, Labels, labels_of, with_labels

_NO_ANSWER = re.compile(
    r"missing|refus|declin|unknown|skip|ambiguous|invalid|(not|n.?t) know|prefer not"
    r"|\b(no|not) (answer|respon|applic|avail|asked|stated|record|known)|^\W*(n/?a|dk)?\W*$",
    re.IGNORECASE,
)
_LEADING_DIGIT = re.compile(
    r"\s*(?:(?:level|lvl?|l|niveau|nivel|stufe)[ _]?|[(\[])?([0-9])(?![.,]?[0-9])(?![^\W_])",
    re.IGNORECASE,
)
_NEGATION = re.compile(
    r"\b(no|non|not|none|n[ãa]o|kein\w*|nicht|geen|niet|ing(en|a)|aucun\w*|pas|nessun\w*|sin|sem"
    r"|ei|brak|bez|nie)\b"
)
"""How a first level says "no problems", in some of the languages of the questionnaire."""

ALPHABETICAL = NoticeKind(
    "labels-in-alphabetical-order",
    finding="The file labels the codes of column {column} in alphabetical order, from {label}, so "
    "they may not be the levels of {instrument}.",
    fix="Check that 1 is the best level and that the others follow in order, and recode every "
    "column in which they do not.",
    importance="conclusion",
)


def labelled(frame: pl.DataFrame, file_labels: Mapping[str, Mapping[Any, str]]) -> pl.DataFrame:
    """`frame`, protected by the labels that its file gives to the codes of some columns."""
    labels = {name: found for name, given in file_labels.items() if (found := _by_code(given))}
    worded = {name for name in labels if _contradicted(labels[name])}
    if worded:
        # Stata numbers each column by itself, and one with few labels cannot show that alone.
        start = min(1, *(code for name in worded for code in _answers(labels[name])))
        worded |= {name for name in labels if _doubtful(labels[name], start)}
    sound = sum(bool(_readings(_answers(labels[name]))) for name in labels.keys() - worded)
    if len(worded) <= 2 and sound % 5 == 0:
        # They complete no set of five answers, so they are other questions and keep their codes.
        # If one is scored after all, `check_labels` refuses it.
        worded = set()
    columns, kept = [], {}
    for column in frame:
        own = labels.get(column.name, {})
        if column.dtype.is_temporal() or not own:
            columns.append(column)
        elif column.name in worded or _hides_numbers(own):
            columns.append(_as_labels(column, own))
        else:
            columns.append(column)
            if _bears_on_levels(own):
                kept[column.name] = own
    # With none kept, it can still take those of a frame that is joined to it.
    return with_labels(pl.DataFrame(columns), kept) if labels else pl.DataFrame(columns)


def check_labels(
    schema: Mapping[str, Any],
    column: str,
    instrument: Instrument,
    level_of: Callable[[int], int | None],
    *,
    recoded: bool,
) -> None:
    """Refuse `column` if a code would be scored as a level that its label contradicts.

    `level_of` gives None for a code that is missing or invalid. `recoded` says that the user gave
    the levels, so that another instrument's wording is no objection.
    """
    labels = labels_of(schema, column)
    answers = _answers(labels)
    from_zero = all(_digit(label) == code - 1 for code, label in answers.items())
    foreign = [] if recoded else [one.name for one in _worded() if _agrees(answers, one)]
    complete = sorted(answers) == list(range(1, max(instrument.shape) + 1))
    for code, label in labels.items():
        if (level := level_of(code)) is None:
            continue
        where = f"the file labels code {code} of column {show(column)} as {show(label)}"
        meant = _level(label, instrument)
        if meant is None and not (from_zero or recoded):
            meant = _digit(label) or None
        if meant is None and not recoded:
            meant = _hint(label, instrument)
        if meant is None and not recoded and _NO_ANSWER.search(label):
            raise InvalidResponseError(
                f"{where}, but it would be scored as level {level}. If it means no answer, pass "
                f"{Advice('missing', [code])}."
            )
        # Labels for just the instrument's levels may be loosely worded, as "severe" for a 3L's 3.
        if meant == 0 and not recoded and (foreign or not complete):
            theirs = f" The labels are those of {' or '.join(foreign)}." if foreign else ""
            raise InvalidResponseError(
                f"{where}, which is not the wording of {instrument.name}.{theirs} Use a value set "
                "of the instrument that was answered, or a crosswalk. If the labels are wrong, "
                f"give the level of each code with {Advice('labels')}."
            )
        if meant and meant != level:
            other = (
                f" If these are {foreign[0]} answers, use a value set for that." if foreign else ""
            )
            fix = {
                c: _level(text, instrument) or _digit(text) or _hint(text, instrument) or ...
                for c, text in answers.items()
            }
            raise InvalidResponseError(
                f"{where}, which means level {meant} of {instrument.name}, but it would be scored "
                f"as level {level}.{other} If every dimension has these labels, pass "
                f"{Advice('labels', fix)}; if not, recode this column."
            )


def warn_of_sorted_answers(
    schema: Mapping[str, Any], columns: Iterable[str], instrument: Instrument
) -> None:
    """Labels that cannot be read still show it if they were numbered by the alphabet."""
    for column in columns:
        labels = list(_answers(labels_of(schema, column)).values())
        texts = [label.casefold() for label in labels]
        if (
            len(texts) >= 5
            and texts == sorted(texts)
            and all(len(text) > 2 and not re.search("[0-9]", text) for text in texts)
            and not (_NEGATION.search(texts[0]) and not _NEGATION.search(texts[1]))
        ):
            ALPHABETICAL.warn(
                column=show(column), label=show(labels[0]), instrument=instrument.name
            )
            return


def _by_code(given: Mapping[Any, str]) -> Labels:
    """The labels of whole numbers. Those of Stata's .a to .z, which are null, are left out."""
    return {
        int(found[1]): re.sub(r"^\s*([0-9]+)\.0+\s*$", r"\1", str(label))
        for code, label in given.items()
        if (found := re.fullmatch(r"\s*(-?[0-9]{1,15})(\.0)?\s*", str(code)))
    }


def _worded() -> list[Instrument]:
    return [instrument for instrument in built_in().values() if instrument.words]


@lru_cache(maxsize=10_000)
def _level(label: str, instrument: Instrument) -> int | None:
    text = label.strip().casefold()
    return severity("no problems" if text == "none" else text, instrument)


@lru_cache(maxsize=10_000)
def _hint(label: str, instrument: Instrument) -> int | None:
    """The level of a severity word on any topic, as in "SlightProbs". It can only refuse a code."""
    text = re.sub("(?<=[a-z])(?=[A-Z])", " ", label).casefold()
    text = re.sub(r"^no probs?\b", "no problems", text.strip())
    return severity(f"{text} problems", instrument) or None


def _digit(label: str) -> int | None:
    return int(found[1]) if (found := _LEADING_DIGIT.match(label)) else None


def _answers(labels: Labels) -> Labels:
    """The labels, in the order of their codes, without those of missing values."""
    if len(labels) > 50:
        return {}
    return {
        code: label
        for code, label in sorted(labels.items())
        if any(_level(label, instrument) for instrument in _worded())
        or (code in LEVEL_CODES and not _NO_ANSWER.search(label))
    }


def _readings(answers: Labels) -> list[list[int]]:
    """The levels of `answers`, under each instrument that has words for all of them."""
    found = ([_level(label, one) or 0 for label in answers.values()] for one in _worded())
    return [levels for levels in found if levels and all(levels)]


def _agrees(answers: Labels, instrument: Instrument) -> bool:
    return bool(answers) and all(_level(text, instrument) == code for code, text in answers.items())


def _contradicted(labels: Labels) -> bool:
    """Whether the codes are out of order, or do not count from "no problems" as 1."""
    answers = _answers(labels)
    codes = list(answers)
    readings = _readings(answers)
    if len(answers) == 5 and not readings:
        # Five answers, of which one or two are loosely worded, such as "mild problems".
        found = ([_level(label, one) for label in answers.values()] for one in _worded())
        known = [[level for level in levels if level] for levels in found]
        return any(len(set(each)) == len(each) >= 3 and each != sorted(each) for each in known)
    return len(answers) >= 3 and any(
        (levels != sorted(levels) or (levels[0] == 1 and codes[0] != 1))
        and len(set(levels)) == len(levels)
        for levels in readings
    )


def _doubtful(labels: Labels, start: int) -> bool:
    """Whether the codes count from `start`, and the labels could mean other levels than they do."""
    answers = _answers(labels)
    whole = any(_agrees(answers, one) and len(answers) == max(one.shape) for one in _worded())
    differs = any(levels != list(answers) for levels in _readings(answers))
    return differs and not whole and min(answers) >= start


def _hides_numbers(labels: Labels) -> bool:
    """Whether levels or states were text, which was then numbered from 1, or by pandas from 0."""
    numbers = {code: text.strip() for code, text in labels.items() if not _NO_ANSWER.search(text)}
    return (
        any(sorted(labels) == list(range(start, len(labels) + start)) for start in (0, 1))
        and any(text != str(code) for code, text in numbers.items())
        and any(
            all(re.fullmatch(pattern, text) for text in numbers.values())
            for pattern in ("[1-9]", "[1-9]{5,6}")
        )
    )


def _bears_on_levels(labels: Labels) -> bool:
    """Labels in alphabetical order are kept too, since Stata and R number text so."""
    texts = [label.casefold() for code, label in sorted(labels.items()) if code > 0]
    return len(labels) <= 50 and (
        (len(texts) >= 5 and texts == sorted(texts))
        or any(
            _digit(label) is not None
            or (code in LEVEL_CODES and _NO_ANSWER.search(label))
            or any(_level(label, one) or _hint(label, one) for one in _worded())
            for code, label in labels.items()
        )
    )


def _as_labels(column: pl.Series, labels: Labels) -> pl.Series:
    """Each code's label. A code for no answer, such as 9, stays so that it can still be named."""
    numbers = _hides_numbers(labels)
    shown = labels if numbers else _answers(labels)
    text = {str(code): labels.get(code, f"unlabelled code {code}") for code in LEVEL_CODES}
    text |= {str(code): label.strip() for code, label in shown.items()}
    result = column.cast(pl.String).str.strip_chars().str.strip_suffix(".0").replace(text)
    whole = result.cast(pl.Int64, strict=False)
    return whole if numbers and whole.count() == result.count() else result
