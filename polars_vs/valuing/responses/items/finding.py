"""Which columns hold a form's items: those that `items=` names, or the one set with usual names."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TypeAlias

from polars_vs.base.advice import Advice
from polars_vs.base.checks import listing, nearest, show
from polars_vs.base.errors import ColumnError, OptionError
from polars_vs.base.frames import Schema, dtype_of, several
from polars_vs.base.notices import Notice, NoticeKind
from polars_vs.files.labelled import labels_of
from polars_vs.valuing.responses.answers import readable
from polars_vs.valuing.responses.items.forms import Form
from polars_vs.valuing.responses.namings import Naming, complete, spaced
from polars_vs.valuing.responses.options import Items

_Found: TypeAlias = dict[tuple[str, ...], Naming]
OUT_OF_ORDER = NoticeKind(
    "items-out-of-order",
    finding="The items are read in the order of the form, which makes {columns} those that SF-6D "
    "needs. By their names, those are {usual}.",
    fix="Check the order of {items}.",
    importance="conclusion",
)
SORTED_LABELS = NoticeKind(
    "item-labels-in-alphabetical-order",
    finding='The file labels the codes of column "{column}" in alphabetical order, so they may not '
    "be the form's own.",
    fix="Check that they count from 1 in the order printed on the form, and recode every item that "
    "does not.",
    importance="conclusion",
)
OTHER_FORM = NoticeKind(
    "items-of-another-form",
    finding="Going by their names, {columns} {reason}",
    importance="conclusion",
)
OTHER_VERSION = NoticeKind(
    "items-of-another-version",
    finding="Going by their names, {columns} hold answers to another version than the {name}.",
    fix="If so, use {form}.",
    importance="conclusion",
)


def locate_items(form: Form, schema: Schema, items: Items | None) -> tuple[str, ...]:
    """A column for each item that SF-6D needs, in the order of the form."""
    names = _find(form, schema) if items is None else named_items(form, items)
    for name in names:
        readable(name, dtype_of(schema, "items", name))
    return names


def named_items(form: Form, items: Items) -> tuple[str, ...]:
    """The needed columns among those of `items=`."""
    by_item = _from_mapping(form, items) if isinstance(items, Mapping) else _from_list(form, items)
    if absent := [item for item in form.codes if not isinstance(by_item.get(item), str)]:
        raise OptionError(
            f"{Advice('items')} names no column for {', '.join(absent)}. SF-6D needs these items "
            f"of the {form.name}: {_needed(form)}."
        )
    names = tuple(by_item[item] for item in form.codes)
    if len(set(names)) < len(names):
        twice = next(name for name in names if names.count(name) > 1)
        raise OptionError(f'{Advice("items")} names the column "{twice}" for two items.')
    usual = _found(form, (name for name in by_item.values() if isinstance(name, str)))
    if usual and names not in usual and not isinstance(items, Mapping):
        OUT_OF_ORDER.warn(
            columns=listing(names), usual=listing(next(iter(usual))), items=Advice("items")
        )
    if doubt := _doubt(form, names, usual.get(names)):
        doubt.give()
    return names


def warn_of_sorted_labels(schema: Schema, names: Iterable[str]) -> None:
    """Stata's `encode` and R's `factor` number answers by the alphabet, not as the form does."""
    for name in names:
        labels = [
            text.casefold() for code, text in sorted(labels_of(schema, name).items()) if code > 0
        ]
        if len(labels) >= 5 and labels == sorted(labels) and labels[0][:1].isalpha():
            SORTED_LABELS.warn(column=name)
            return


def _from_list(form: Form, items: Sequence[str]) -> dict[str, str]:
    names = several(items)
    if isinstance(items, set | frozenset) or len(names) != len(form.order):
        raise OptionError(
            f"{Advice('items')} takes a list of all {len(form.order)} columns in the order of the "
            f"form, not {len(names)}, or else a column for each needed item by its name, as in "
            f"{Advice('items', {'PF02': ..., 'RP3': ...})}. Those are {_needed(form)}."
        )
    return dict(zip(form.order, names, strict=True))


def _from_mapping(form: Form, items: Mapping[str, str]) -> dict[str, str]:
    known = {_unpadded(item): item for item in form.order}
    by_item: dict[str, str] = {}
    for key, name in items.items():
        item = known.get(_unpadded(str(key)))
        if item is None:
            raise OptionError(
                f"{Advice('items')} has the key {show(key)}, which is no item of the {form.name}. "
                f"{nearest(str(key), form.codes)}"
            )
        if by_item.setdefault(item, name) != name:
            raise OptionError(f"{Advice('items')} names two columns for {item}.")
    return by_item


def _unpadded(item: str) -> str:
    return re.sub("(?<=[a-z])0", "", item.strip().casefold())


def _needed(form: Form) -> str:
    return ", ".join(f"{item} (q{form.number(item)})" for item in form.codes)


def _found(form: Form, names: Iterable[str]) -> _Found:
    plain = {name: spaced(name) for name in names}
    return {
        columns: naming
        for naming in form.namings
        for columns in complete(naming.sets(plain).values(), len(form.codes))
    }


def _find(form: Form, schema: Schema) -> tuple[str, ...]:
    found = _found(form, schema)
    options = [
        format(Advice("items", dict(zip(form.codes, n, strict=True)))) for n in list(found)[:4]
    ]
    if not found:
        raise ColumnError(
            f"found no {form.name} items among the columns "
            f"{listing(schema)}.{_nearest_miss(form, schema)} SF-6D needs {_needed(form)}. Name "
            f"their columns with {Advice('items')}."
        )
    if len(found) > 1:
        raise ColumnError(
            f"more than one set of columns could hold the {form.name} items: "
            f"{'; or '.join(options)}. Pass the one that you mean."
        )
    ((names, naming),) = found.items()
    if rival := next(_incomplete(form, schema, set(names)), None):
        raise ColumnError(
            f"more than one set of columns could hold the {form.name} items: {options[0]}; or the "
            f"incomplete set {listing(rival)}. Pass the one that you mean."
        )
    if doubt := _doubt(form, names, naming):
        raise ColumnError(f"{doubt.marked()} If you have checked them, pass {options[0]}.")
    return names


def _incomplete(form: Form, schema: Schema, used: set[str]) -> Iterator[list[str]]:
    """Other sets of columns that lack only one item, as another visit's might."""
    plain = {name: spaced(name) for name in schema if name not in used}
    for naming in form.namings:
        for members in naming.sets(plain).values():
            if len(members) == len(form.codes) - 1:
                yield [columns[0] for columns in members.values()]


def _nearest_miss(form: Form, schema: Schema) -> str:
    plain = {name: spaced(name) for name in schema}
    sets = [members for n in form.namings for members in n.sets(plain, overlong=True).values()]
    best = max(sets, key=len, default={})
    if beyond := best.get(len(form.codes)):
        return (
            f' The numbering runs on to "{beyond[0]}", past the end of the form, so it may be '
            "another questionnaire's."
        )
    absent = [item for place, item in enumerate(form.codes) if place not in best]
    return f" Nothing is named like {', '.join(absent)}." if len(absent) < len(best) else ""


def _doubt(form: Form, names: tuple[str, ...], naming: Naming | None) -> Notice | None:
    """Why columns with these names may not hold the stated form's codes."""
    facts = {"columns": listing(names), "name": form.name}
    if naming and naming.doubt:
        return OTHER_FORM(**facts, reason=f"come from {naming.title}. {naming.doubt}")
    other = form.other_version
    if all(re.search(rf"sf ?(12|36) ?v{other.version}", spaced(name)) for name in names):
        return OTHER_VERSION(**facts, form=Advice("form", other.id))
    foreign = "36" if len(form.order) == 12 else "12"
    numbered = naming is not None and bool(naming.not_beside)
    if numbered and all(re.search(f"sf ?{foreign}", spaced(name)) for name in names):
        reason = f"are numbered as on the SF-{foreign}, not as on the {form.name}."
        return OTHER_FORM(**facts, reason=reason)
    return None
