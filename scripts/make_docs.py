"""Write docs/catalogue.md from the specs, and docs/api.md from the docstrings.

python scripts/make_docs.py
"""

import dataclasses
import inspect
import re
import typing
from collections.abc import Callable, Iterator
from functools import cached_property
from pathlib import Path
from types import ModuleType
from typing import Any

import polars_vs as pvs
from polars_vs import testing
from polars_vs.base import instruments
from polars_vs.valuing.registry import spec_file, spec_text
from polars_vs.valuing.registry.downloads import CANADA, CANADA_ABOUT, CANADA_STUDY
from polars_vs.valuing.sets import bundled

ROOT = Path(__file__).parents[1]
CATALOGUE = """# Catalogue

This page lists every value set that comes with polars-vs. `pvs.value_sets()` and `polars-vs list`
give the same list as a table. It is generated from the specs by `python scripts/make_docs.py`.

- Add `-crosswalk` to any EQ-5D-3L or 5L id to score the other version's answers with it.
- Add `-borrowed` to an id that **can borrow** to give it the uncertainty of like studies.
  [Choosing a value set](value-sets.md) explains that, and the other kinds of uncertainty.
- In an **experience-based** set, people valued their own health and not states that were described
  to them.

Each spec says where its figures were taken from. Most are the published ones as the R packages
eq5d, eq5dsuite, valueEQ5D and SF6Dvalues hold them, and were checked against those packages, not
against each paper. The studies' methods, sizes and protocols were extracted by a language model
from abstracts and companion papers, and a blank means that none of those gave it. A spec says where
its count is of the people interviewed and not of those analysed. For EQ-5D-Y-3L, the count is of
those who made the discrete choices.
"""
DSU = """## The DSU mapping

`pvs.DSUMapping(to=...)` maps to any of these sets, after `pvs.install("dsu")`. The DSU's tables
name only the country, so each set was identified by matching their own utilities to it in every
state. They agree to 0.002 or better. The tables' UK scale for EQ-5D-5L is the English set of 2018,
and their Japanese one is the hybrid model. The UK's mapped utilities were checked against the R
packages eq5d and, from 5L to 3L, eq5dsuite. Those of the other countries have no second source.

| country | from EQ-5D-5L responses | from EQ-5D-3L responses |
|---|---|---|"""
API = """# API reference

This page is generated from the docstrings by `python scripts/make_docs.py`. Only the names on it
are public. A function whose first argument is `data` is also a method: `pvs.score(df, vs)` is
`df.vs.score(vs)`. So is one in `pvs.expr`, on expressions. [Fitting](fitting.md) describes
the results of a `ValuationStudy`.
"""


def catalogue() -> str:
    paths = bundled.folder().glob("*.toml")
    heads = [spec_file.header(spec_text.parse(path)) for path in paths]
    five = instruments.instrument("eq5d5l")
    heads.append(spec_file.Header(CANADA, five, CANADA_ABOUT, CANADA_STUDY, "draws"))
    heads.sort(key=lambda head: head.id)
    lines = [CATALOGUE]
    for instrument in instruments.built_in().values():
        lines.append(f"## {instrument.name}\n")
        lines.append("| id | country | method | respondents | protocol | uncertainty | source |")
        lines.append("|---|---|---|---|---|---|---|")
        lines += [*(_row(head) for head in heads if head.instrument == instrument), ""]
    lines.append(DSU)
    country = {head.id: head.about.country for head in heads}
    for sets in bundled.reference("dsu").values():
        three_levels, five_levels = sets["eq5d3l"], sets["eq5d5l"]
        lines.append(f"| {country[three_levels]} | `{three_levels}` | `{five_levels}` |")
    lines.append("\n## Notes\n")
    lines += [f"- `{head.id}`: {' '.join(head.about.notes)}" for head in heads if head.about.notes]
    return "\n".join(lines) + "\n"


def _row(head: spec_file.Header) -> str:
    about, study = head.about, head.study
    source = re.sub(r"doi:(\S+[^\s.,;])", r"[doi:\1](<https://doi.org/\1>)", about.citation)
    cells = (
        f"`{head.id}`",
        about.country,
        about.method + (", **experience-based**" if study.perspective == "experience" else ""),
        f"{study.respondents:,}" if study.respondents else "",
        study.protocol,
        head.uncertainty + ("; **can borrow**" if head.can_borrow else ""),
        source + ("; needs `pvs.install`" if head.id == CANADA else ""),
    )
    return f"| {' | '.join(cells)} |"


def api() -> str:
    """Everything in `pvs.__all__`, in that of each module there, and in `polars_vs.testing`."""
    public = dict(sorted(_public("pvs", pvs).items(), key=lambda item: item[0].lower()))
    modules = {name: value for name, value in public.items() if inspect.ismodule(value)}
    modules["polars_vs.testing"] = testing
    classes = {name: value for name, value in public.items() if inspect.isclass(value)}
    errors = {name: value for name, value in classes.items() if issubclass(value, Exception)}
    functions = {n: value for n, value in public.items() if n not in modules and n not in classes}
    lines = [API, "## Functions\n", *(_entry(name, value) for name, value in functions.items())]
    within = [value for name, module in modules.items() for value in _public(name, module).values()]
    for keyword, options in _shared_options([*functions.values(), *within]).items():
        lines += [f"### `**{keyword}`\n", *map(_text, options)]
    lines.append("## Classes\n")
    for name in (name for name in classes if name not in errors):
        lines += _members(name, classes[name])
    for prefix, module in modules.items():
        lines.append(f"## `{prefix}`\n")
        for name, value in _public(prefix.removeprefix("polars_vs."), module).items():
            lines += _members(name, value) if inspect.isclass(value) else [_entry(name, value)]
    lines += ["## Errors and warnings\n", "| class | meaning |", "|---|---|"]
    lines += [f"| `{name}` | {' '.join(_text(error).split())} |" for name, error in errors.items()]
    return "\n".join(lines) + "\n"


def _public(prefix: str, module: ModuleType) -> dict[str, Any]:
    return {f"{prefix}.{name}": getattr(module, name) for name in module.__all__}


def _shared_options(functions: list[Any]) -> dict[str, list[type]]:
    """The `TypedDict`s that document each `**keyword: Unpack[...]`, by that keyword."""
    found: dict[str, dict[type, None]] = {}
    for function in filter(inspect.isfunction, functions):
        for one in inspect.signature(function).parameters.values():
            if one.kind is one.VAR_KEYWORD:
                for options in filter(typing.is_typeddict, typing.get_args(one.annotation)):
                    found.setdefault(one.name, {})[options] = None
    return {keyword: list(options) for keyword, options in found.items()}


def _members(name: str, cls: type) -> Iterator[str]:
    """A class with its methods and attributes. One built from private parts shows no call."""
    short, parameters = name.rpartition(".")[2], inspect.signature(cls).parameters
    built_by_users = not any(parameter.startswith("_") for parameter in parameters)
    yield _entry(name, cls) if built_by_users else f"### `{name}`\n\n{_text(cls)}"
    ours = (base for base in reversed(cls.__mro__) if base.__module__.startswith("polars_vs"))
    members = {m: v for base in ours for m, v in vars(base).items() if not m.startswith("_")}
    for member in members:
        if inspect.isroutine(method := getattr(cls, member)) and callable(method):
            yield "#" + _entry(f"{short}.{member}", method)
    attributes = [m for m, v in members.items() if isinstance(v, property | cached_property)]
    fields = dataclasses.fields(cls) if dataclasses.is_dataclass(cls) else ()
    attributes += [one.name for one in fields if not one.init and not one.name.startswith("_")]
    if attributes:
        yield f"Attributes of `{short}`: {', '.join(f'`{m}`' for m in attributes)}.\n"


def _entry(name: str, function: Callable[..., Any]) -> str:
    if not callable(function):
        return f"### `{name}`\n\n`{function!r}`\n"
    signature, empty = inspect.signature(function), inspect.Parameter.empty
    bare = [p.replace(annotation=empty) for p in signature.parameters.values() if p.name != "self"]
    call = f"{name}{inspect.Signature(bare)}".replace("<factory>", "{}")
    return f"### `{name}`\n\n`{call}`\n\n{_text(function)}"


def _text(documented: object) -> str:
    """The docstring without its examples, and with its `option: meaning` lines as a list."""
    text = (inspect.getdoc(documented) or "").split("\n>>>")[0].strip()
    text = re.sub(r"(?m)^(?:    )?([a-z_]+(?:, [a-z_]+)*|\w+Error): ", r"- `\1`: ", text)
    return text.replace("\n    ", "\n  ") + "\n"


PAGES = {"catalogue.md": catalogue, "api.md": api}

if __name__ == "__main__":
    for page, write in PAGES.items():
        (ROOT / "docs" / page).write_text(write(), encoding="utf-8")
