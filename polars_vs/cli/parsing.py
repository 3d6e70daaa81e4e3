"""Turning the text of a flag into a plan's choice."""

import re
from collections.abc import Collection, Sequence
from typing import Any

from polars_vs.base.advice import Advice
from polars_vs.base.checks import choice, listing, show
from polars_vs.base.errors import OptionError
from polars_vs.reporting.plans.choices import NONE, Choice, Kind


def parsed(one: Choice, given: Any, known: Collection[str], visits: Sequence[str]) -> Any:
    """`known` are the file's columns, and `visits` the times of --visit."""
    flag = one.flags[0] if one.flags else ""
    match one.kind:
        case Kind.ONE_OF:
            choice(one.option, given, one.allowed)
        case Kind.NUMBER:
            return _plain(given)
        case Kind.NUMBERS:
            return _numbers(flag, given)
        case Kind.COLUMNS:
            says_none = given in ([""], [NONE]) and given[0] not in known
            return [] if says_none else names(given, known)
        case Kind.COLUMN if isinstance(given, list):
            # A flag's last value would otherwise win, and the other costs be lost without a word.
            name, *others = names(given, known)
            if others:
                raise OptionError(
                    f"{flag} takes one column. Add the kinds of cost up in the file, or price each "
                    f"with {Advice('unit_costs')}."
                )
            return name
        case Kind.KEYED_COLUMNS:
            sets = [names([text], known) for text in given]
            several_sets = len(sets) > 1 and min(map(len, sets)) >= 5
            return sets if several_sets else _keyed_columns(flag, given, known)
        case Kind.CODES:
            return [code for text in given for code in _codes(text)]
        case Kind.PAIRS:
            return {key: _meaning(one, key, text) for key, text in _pairs(one, given).items()}
        case Kind.COLUMN_CODES:
            found: dict[str, list[Any]] = {}
            for column, codes in (_pair(flag, text, "age=-99") for text in given):
                found.setdefault(column, []).extend(_codes(codes))
            return found
        case Kind.DEPARTURES:
            each = [_departure(flag, part) for text in given for part in _departures(text)]
            return each if len(each) > 1 else each[0]
        case Kind.VISIT_COLUMNS:
            return _visits(flag, given, known)
        case Kind.STACKED_COLUMNS:
            return _stacked(flag, given, known, visits)
    return given


def names(given: Sequence[str] | None, known: Collection[str]) -> list[str]:
    """The items of a flag that repeats or lists. A column's own commas do not split its name.

    >>> names(["mo,work, home", 'PD="pain, aches"'], ["mo", "work, home", "pain, aches"])
    ['mo', 'work, home', 'PD=pain, aches']
    """
    folded = {name.casefold() for name in known}

    def whole(text: str) -> str | None:
        """`text` as it would name a column, alone or after KEY=."""
        key, mark, rest = text.partition("=")
        for before, name in (("", text), (key.strip() + mark, rest)):
            for form in (name, name.strip(), name.strip().strip('"')):
                if form and form.casefold() in folded:
                    return before + form
        return None

    found: list[str] = []
    for text in given or []:
        pieces = text.split(",")
        while pieces:
            runs = ((end, whole(",".join(pieces[:end]))) for end in range(len(pieces), 0, -1))
            end, name = next(((end, name) for end, name in runs if name), (1, pieces[0].strip()))
            found.append(name)
            del pieces[:end]
    return found


def _keyed_columns(
    flag: str, given: Sequence[str], known: Collection[str]
) -> list[str] | dict[str, str]:
    """The columns of a flag that lists them in order, or gives each as KEY=COLUMN."""
    items, key = names(given, known), "item" if flag == "--items" else "dimension"
    folded = {name.casefold() for name in known}
    if not any("=" in item and item.casefold() not in folded for item in items):
        return items
    mapping = dict(item.partition("=")[::2] for item in items)
    if len(mapping) < len(items) or not all(mapping.values()):
        raise OptionError(
            f"{flag} has {listing(items)}. Give each {key} once as {key.upper()}=COLUMN, or give "
            "only the columns, in order."
        )
    return mapping


def _numbers(flag: str, given: Sequence[str]) -> list[float]:
    for text in given:
        if re.search(r"[0-9],[0-9]{3}(?![0-9])", text):
            raise OptionError(
                f"{flag} has {show(text)}, which could be one number or a list. Leave out the "
                "commas that set off thousands, or repeat the flag for each number."
            )
    return [_number(flag, item) for text in given for item in text.split(",")]


def _number(flag: str, text: str) -> float:
    try:
        return _plain(float(text))
    except ValueError:
        raise OptionError(f"{flag} takes a number, not {show(text)}.") from None


def _plain(number: float) -> float:
    return int(number) if number.is_integer() and abs(number) < 1e15 else number


def _codes(text: str) -> list[int | str]:
    """Whole numbers may be listed, as in 9,-99. Other text keeps its commas."""
    are_whole = re.fullmatch(r"-?(0|[1-9][0-9]{0,14})(, ?-?[0-9]{1,15})*", text)
    return [*map(int, text.split(","))] if are_whole else [text]


def _pair(flag: str, text: str, example: str) -> tuple[str, str]:
    key, _, value = text.partition("=")
    if not (key.strip() and value.strip()):
        raise OptionError(f"{flag} takes a pair such as {example}, not {show(text)}.")
    return key.strip(), value


def _pairs(one: Choice, given: Sequence[str]) -> dict[str, str]:
    """A key may hold "=" itself, and a value that is left out is none."""
    found: dict[str, str] = {}
    for text in given:
        key, mark, value = text.rpartition("=")
        if not mark:
            raise OptionError(f"{one.flags[0]} takes a pair {one.metavar}, not {show(text)}.")
        target = NONE if value.strip().lower() in ("", NONE) else value.strip()
        if found.setdefault(key, target) != target:
            raise OptionError(f"{one.flags[0]} gives {show(key)} two meanings. Keep one of them.")
    return found


def _meaning(one: Choice, key: str, text: str) -> str | float:
    if one.key == "visits.times":
        return _number(one.flags[0], text)
    if one.key != "responses.labels" or text == NONE:
        return text
    if not re.fullmatch("[0-9]{1,9}", text):
        raise OptionError(
            f"--label gives {show(key)} the level {show(text)}. Write the answer first and "
            "then a whole number, as in mild=2, or none for no answer."
        )
    return int(text)


def _departures(text: str) -> list[str]:
    """Only a decimal point shows that the commas are not decimal marks, as in 0,1."""
    return text.split(",") if "." in text and "=" not in text else [text]


def _departure(flag: str, text: str) -> float | dict[str, float]:
    """A group's name may hold commas, so each pair ends at the comma after its number.

    >>> _departure("--delta", "new, high dose=-0.1, control=0")
    {'new, high dose': -0.1, 'control': 0.0}
    """
    pairs = re.findall(r"(.+?)=([^,=]*)(?:,|$)", text) if "=" in text else [("", text)]
    try:
        found = {group.strip(): float(number) for group, number in pairs}
    except ValueError:
        found = {}
    if len(found) < max(text.count("="), 1) or ("=" in text and "," in text.rpartition("=")[2]):
        raise OptionError(
            f"{flag} has {show(text)}. Give one number with a decimal point, or one for each "
            "group, as in new=0.1,control=0. Repeat the flag for each scenario."
        )
    return found if "=" in text else found[""]


def _visits(flag: str, given: Sequence[str], known: Collection[str]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for time, listed in (_pair(flag, text, "0=before or 6=mo6,sc6,ua6,pd6,ad6") for text in given):
        if time in found:
            raise OptionError(f"{flag} gives one time twice. Give each visit a time of its own.")
        columns = _keyed_columns(flag, [listed], known)
        found[time] = columns[0] if isinstance(columns, list) and len(columns) == 1 else columns
    return found


def _stacked(
    flag: str, given: Sequence[str], known: Collection[str], visits: Sequence[str]
) -> dict[str, dict[str, str]]:
    if not visits:
        raise OptionError(f"{flag} needs a --visit for each visit, such as 0=before.")
    found: dict[str, dict[str, str]] = {}
    for text in given:
        name, listed = _pair(flag, text, "cost=c0,c6,c12")
        columns = names([listed], known)
        if name in found or len(columns) != len(visits):
            raise OptionError(
                f"{flag} has {show(text)}. Give each name once, with a place for each of the "
                f"{len(visits)} visits. Leave a place empty for a visit with no such column."
            )
        found[name] = {time: one for time, one in zip(visits, columns, strict=True) if one}
    return found
