"""Write docs/catalogue.md from the specs, and docs/api.md from the docstrings.

python scripts/make_docs.py
"""

import inspect
import re
import tomllib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import polars_vs as pvs
from polars_vs import instruments, testing
from polars_vs.registry.downloads import CANADA, CANADA_ABOUT
from polars_vs.responses.options import CodeOptions, ResponseOptions

ROOT = Path(__file__).parents[1]
CATALOGUE = """# Catalogue

Generated from the specs by `python scripts/make_docs.py`. `pvs.value_sets()` gives the same as a
frame, and [methods](methods.md#what-a-result-rests-on) explains `uncertainty`. Add `-crosswalk` to
any EQ-5D-3L or 5L id to score the other version's answers with it.

Each spec says where its figures were taken from. Most are the published ones as the R packages
eq5d, eq5dsuite, valueEQ5D and SF6Dvalues hold them, and were checked against those packages, not
against each paper.
"""
API = """# API reference

Generated from the docstrings by `python scripts/make_docs.py`. Only the names on this page are
public. A function whose first argument is `data` is also a method: `pvs.score(df, vs)` is
`df.vs.score(vs)`. So is one in `pvs.expr`, on expressions. [Fitting](fitting.md) describes
the results of a `ValuationStudy`.
"""


def catalogue() -> str:
    specs = [tomllib.loads(path.read_text("utf-8")) for path in (ROOT / "valuesets").glob("*.toml")]
    specs.append({"id": CANADA, "instrument": "eq5d5l", "draws": True, **vars(CANADA_ABOUT)})
    specs.sort(key=lambda spec: spec["id"])
    lines = [CATALOGUE]
    for id, instrument in instruments.built_in().items():
        lines += [f"## {instrument.name}\n", "| id | country | method | uncertainty | source |"]
        lines += ["|---|---|---|---|---|", *(_row(s) for s in specs if s["instrument"] == id), ""]
    lines.append("## Notes\n")
    lines += [f"- `{s['id']}`: {' '.join(s['notes'])}" for s in specs if s.get("notes")]
    return "\n".join(lines) + "\n"


def _row(spec: dict[str, Any]) -> str:
    kind = next((key for key in ("draws", "covariance", "standard_errors") if key in spec), "none")
    source = re.sub(r"doi:(\S+[^\s.,;])", r"[doi:\1](<https://doi.org/\1>)", spec["citation"])
    source += "; needs `pvs.install`" if spec["id"] == CANADA else ""
    cells = (f"`{spec['id']}`", spec.get("country", ""), spec.get("method", ""), kind, source)
    return f"| {' | '.join(cells)} |"


def api() -> str:
    public = {name: getattr(pvs, name) for name in sorted(pvs.__all__, key=str.lower)}
    classes = {name: value for name, value in public.items() if inspect.isclass(value)}
    errors = {name: value for name, value in classes.items() if issubclass(value, Exception)}
    lines = [API, "## Functions\n"]
    lines += [_entry(f"pvs.{n}", value) for n, value in public.items() if inspect.isfunction(value)]
    lines += ["### `**responses` and `**codes`\n", _text(ResponseOptions), _text(CodeOptions)]
    lines.append("## Classes\n")
    for name in (name for name in classes if name not in errors):
        lines += _members(name, classes[name])
    for prefix, module in {"pvs.expr": pvs.expr, "pvs.plot": pvs.plot, "testing": testing}.items():
        lines.append(f"## `{prefix.replace('testing', 'polars_vs.testing')}`\n")
        lines += [_entry(f"{prefix}.{name}", getattr(module, name)) for name in module.__all__]
    lines += ["## Errors and warnings\n", "| class | meaning |", "|---|---|"]
    lines += [f"| `pvs.{name}` | {inspect.getdoc(error)} |" for name, error in errors.items()]
    return "\n".join(lines) + "\n"


def _members(name: str, cls: type) -> Iterator[str]:
    yield f"### `pvs.{name}`\n\n{_text(cls)}" if cls is pvs.ValueSet else _entry(f"pvs.{name}", cls)
    for member, value in vars(cls).items():
        if not member.startswith("_") and inspect.isfunction(value):
            yield "#" + _entry(f"{name}.{member}", value)
    properties = [m for m, v in vars(cls).items() if isinstance(v, property) and m[0] != "_"]
    properties += ["instrument"] if cls is pvs.ValueSet else []
    if properties:
        yield f"Attributes of `{name}`: {', '.join(f'`{m}`' for m in properties)}.\n"


def _entry(name: str, function: Callable[..., Any]) -> str:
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
