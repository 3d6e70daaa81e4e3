"""The advice in errors and warnings, as words on the page and as controls that apply it."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from polars_vs.app import form
from polars_vs.app.jobs import READING, Findings, Problem
from polars_vs.base.advice import Advice, parts
from polars_vs.base.checks import listing, show
from polars_vs.base.errors import OptionError
from polars_vs.base.frames import several
from polars_vs.files.options import NULL_VALUES
from polars_vs.reporting.phrases import DIMENSIONS
from polars_vs.valuing.responses.options import FORM_NAMES

_WHERE = ("dims", "state", "items", "visits")
"""The options that say where the answers are. One of them replaces another."""
_OF_THE_DATA = (*READING, *_WHERE, "form", "missing", "labels", "sex_codes")
_NAMES = {
    "sheet": "sheet",
    "member": "table",
    "encoding": "encoding",
    "separator": "separator",
    "decimal": "decimal mark",
    "header_row": "row of column names",
    "last_row": "last row to read",
    "null_values": "text for an empty cell",
    "dims": "columns of levels",
    "state": "column of states",
    "items": "columns of items",
    "visits": "visits",
    "form": "questionnaire",
    "missing": "no answer",
    "labels": "levels",
    "sex_codes": "codes for sex",
    "day_first": "order of day and month",
    "pad_rows": "fill short rows",
    "max_bytes": "the page's size limit",
    "borrowed": "Borrow the uncertainty of like studies",
    "imputation_by": form.LABELS["arm"],
}
STEPS = {
    "list": "the list of value sets",
    "fixed": "no change",
    "pivot": "",
    "to_date": "",
    "own_instrument": "",
    "no_answer": "no answer",
    "stack_visits": " If they are a patient's visits, give each its time.",
    "convert_times": "Recode it in the file, or choose Change in utility as the outcome.",
    "cast": "Correct the cells that are not numbers.",
    "dims_mapping": "choose the columns of responses yourself",
}
"""The page's words for the advice that is no option."""
_TICKS = {"variance": "jackknife", "gaps": "interpolate", "total": True, "imputation": ...}
"""The boxes on the form, with the advice that ticking each one follows."""
_CHOICES: dict[str, dict[str, Any]] = {
    "separator": {"comma": ",", "semicolon": ";", "tab": "\t", "bar": "|"},
    "decimal": {"point": ".", "comma": ","},
    "day_first": {"day first": True, "month first": False},
    "form": {name: name for name in FORM_NAMES},
}


@dataclass(frozen=True)
class Field:
    """Something for the user to choose among `choices`, or else to type."""

    label: str
    key: Any = None
    choices: Mapping[str, Any] | None = None

    def read(self, text: str) -> Any:
        if self.choices is None:
            return int(text) if re.fullmatch(r"\s*-?[0-9]{1,15}\s*", text) else text.strip()
        values = dict(zip(map(str, range(len(self.choices))), self.choices.values(), strict=True))
        if text not in values:
            raise OptionError(f"make a choice for {self.label} first.")
        return values[text]


@dataclass(frozen=True)
class Fix:
    """A button that sets `option`, to `value` or to what its `fields` hold."""

    button: str
    option: str
    value: Any = ...
    fields: Sequence[Field] = ()

    @property
    def is_on_the_form(self) -> bool:
        return self.option not in _OF_THE_DATA

    def applied(self, fixes: Mapping[str, Any], texts: Sequence[str]) -> dict[str, Any]:
        """`fixes` with this one too."""
        answers = [(one.key, one.read(text)) for one, text in zip(self.fields, texts, strict=True)]
        value = self.value
        if self.option == "visits":
            value = _visits(answers)
        elif self.option in ("labels", "sex_codes", "dims") and answers:
            value = {**(value if isinstance(value, Mapping) else {}), **dict(answers)}
        elif answers:
            value = [str(answers[0][1])] if self.option == "null_values" else answers[0][1]
        if self.option == "labels":
            value = {**fixes.get("labels", {}), **value}
        if self.option == "null_values":
            value = list(dict.fromkeys([*fixes.get("null_values", NULL_VALUES), *value]))
        rivals = _WHERE if self.option in _WHERE else ()
        return {**{k: v for k, v in fixes.items() if k not in rivals}, self.option: value}


def _visits(answers: Sequence[tuple[Any, Any]]) -> dict[Any, Any]:
    """From each set of columns and its time. A set that was given no time is no visit."""
    timed = [(time, columns) for columns, time in answers if time != ""]
    if all(re.fullmatch(r"-?[0-9]+(\.[0-9]+)?", str(time)) for time, _ in timed):
        timed = [(float(time) if isinstance(time, str) else time, cs) for time, cs in timed]
    else:
        timed = [(str(time), columns) for time, columns in timed]
    if len(dict(timed)) < max(len(timed), 2):
        raise OptionError("give two or more visits a different time each, such as 0 and 6.")
    return dict(timed)


def words(option: str, value: Any = ...) -> str | None:
    """An option as the page names it. None if only Python has it."""
    if (option, value) == ("gaps", "exclude"):
        return "no interpolation"
    if option in form.LABELS:
        plain = value is ... or _TICKS.get(option, ...) == value
        return form.LABELS[option] + ("" if plain else f": {_value(value)}")
    if option not in _NAMES:
        return None
    if value is ... or option == "pad_rows":
        return _NAMES[option]
    if option in ("dims", "items"):
        columns = _columns(value)
        # All are named, since two candidates may differ in only one.
        return f"the columns {listing(columns, len(columns))}"
    if option == "state":
        return f"the column {show(value)}"
    if option == "visits":
        return "visits at " + "; ".join(
            f"{show(t)} in {listing(_columns(c), 1)}" for t, c in value.items()
        )
    if option == "day_first":
        return "day first" if value else "month first"
    return f"{_NAMES[option]}: {_value(value)}"


def _value(value: Any) -> str:
    if isinstance(value, Mapping):
        return "; ".join(f"{_value(key)} is {_value(to)}" for key, to in value.items())
    if isinstance(value, list | tuple):
        return listing(value, 8) or "nothing"
    return {...: "…", None: "no answer", "\t": "tab"}.get(value) or show(value)


def offered(problem: Problem, found: Findings | None, chosen: form.Form) -> list[Fix]:
    """A control for each piece of the problem's advice that the page can follow."""
    advice = [part for part in parts(problem.marked) if isinstance(part, Advice)]
    fixes = [fix for one in advice for fix in _fix(one, found, chosen)] if found else []
    candidates = [fix.value for fix in fixes if fix.option in ("dims", "state", "items")]
    names = [name for one in candidates for name in _columns(one)]
    if len(candidates) > 1 and len(set(names)) == len(names):
        fields = [Field(f"Time of {listing(_columns(one), 1)}", one) for one in candidates]
        fixes.append(Fix("Use these as visits", "visits", fields=fields))
    return list({(fix.button, fix.option): fix for fix in fixes}.values())


def _columns(where: str | Sequence[str] | Mapping[str, str]) -> list[str]:
    return several(where.values() if isinstance(where, Mapping) else where)


def _fix(advice: Advice, found: Findings, chosen: form.Form) -> Iterator[Fix]:
    option, value, current = advice.option, advice.value, found.data.fixes
    if option in _TICKS:
        if not chosen[option] and value in (_TICKS[option], ...):
            yield Fix(form.LABELS[option], option, True)
    elif option == "borrowed":
        if found.data.vs and found.data.vs.offer.can_borrow:
            yield Fix(_NAMES[option], option, True)
    elif option in ("cluster", "visit"):
        if isinstance(value, str) and value in found.columns:
            yield Fix(f"Use {words(option, value)}", option, value)
    elif option == "sex_codes":
        sexes = {"female": "female", "male": "male", "unknown": None}
        codes = found.columns.get(chosen["sex"], ())
        yield Fix("Apply", option, fields=[Field(show(code), code, sexes) for code in codes])
    elif option == "labels" and isinstance(value, Mapping) and ... in value.values():
        levels: dict[str, int | None] = {f"level {n}": n for n in range(1, found.levels + 1)}
        open_ = [Field(f"{show(k)} is", k, levels) for k, v in value.items() if v is ...]
        yield Fix("Apply", option, value, open_)
    elif option in ("sheet", "member") and found.parts.get(option):
        yield part(option, found)
    elif option not in _OF_THE_DATA or value == current.get(option) or _is_example(value):
        return
    elif value is ...:
        if option in READING or option == "form":
            yield Fix("Apply", option, fields=[_field(option)])
    elif option == "missing":
        new = [code for code in value if code not in current.get("missing", [9])]
        yield Fix(f"Treat {listing(new or value) or 'nothing'} as no answer", option, value)
    elif option != "visits":
        yield Fix(f"Use {words(option, value)}", option, value)


def _is_example(value: object) -> bool:
    return isinstance(value, Mapping) and ... in value.values()


def _field(option: str) -> Field:
    return Field(_NAMES[option].capitalize(), choices=_CHOICES.get(option))


def part(option: str, found: Findings) -> Fix:
    """The choice of a workbook's sheet, or of the table in a file that holds several."""
    names = {name: name for name in found.parts[option]}
    return Fix("Read it", option, fields=[Field(_NAMES[option].capitalize(), choices=names)])


def by_hand(found: Findings) -> list[Fix]:
    """The ways of saying where the answers are, for when their names do not tell."""
    columns = {name: name for name in found.columns}
    levels = [Field(DIMENSIONS.get(d, d), d, columns) for d in found.dimensions]
    fixes = [
        Fix("Use these levels", "dims", fields=levels),
        Fix("Use this column", "state", fields=[Field("Or one column of states", None, columns)]),
    ]
    if "VIT" in found.dimensions:
        fixes.append(Fix("Use its items", "form", fields=[_field("form")]))
    return fixes


def reading(found: Findings) -> list[Fix]:
    """The ways of reading the file otherwise."""
    fixes = [part(option, found) for option, names in found.parts.items() if len(names) > 1]
    options = ("header_row", "last_row", "null_values", "encoding", "separator", "decimal")
    return fixes + [Fix("Apply", option, fields=[_field(option)]) for option in options]
