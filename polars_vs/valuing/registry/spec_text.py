"""From the bytes of a spec file to its tables and keys, within limits. See docs/spec-format.md."""

from pathlib import Path

from polars_vs.base.errors import ValueSetError
from polars_vs.base.section import Section
from polars_vs.base.toml_text import read_text, tables_in
from polars_vs.valuing.sets.spec import FORMAT

MAX_BYTES = 5 * 10**6


def parse(path: Path) -> Section:
    if_large = "Put a state table or draws in a file beside it."
    text = read_text(path, "spec", MAX_BYTES, ValueSetError, if_large)
    document = Section(tables_in(text, str(path), "spec", ValueSetError), str(path))
    if type(version := document.data.get("format")) is not int or version < 1:
        found = "this key is missing" if version is None else f"found {version!r:.60}"
        raise document.error("format", f"{found}. Start the spec with `format = {FORMAT}`.")
    if version > FORMAT:
        raise document.error(
            "format",
            f"format {version} is newer than the {FORMAT} that this polars-vs reads. "
            "Upgrade polars-vs.",
        )
    return document
