"""A document as one page that opens offline, or as parts for the web page."""

import base64
from collections.abc import Iterator, Sequence
from html import escape
from importlib.resources import files
from itertools import count
from pathlib import Path
from typing import NamedTuple, assert_never

from polars_vs.reporting.document.blocks import (
    Block,
    Document,
    Facts,
    Figure,
    Items,
    Listing,
    Subheading,
    Table,
    pieces,
)
from polars_vs.reporting.document.pictures import drawn

_PAGE = """<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy"
  content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title>
<style>
{styles}</style>
</head>
<body class="report alone">
<header>
<h1>{title}</h1>
<p class="note">{subtitle}</p>
<nav aria-label="Contents">
{contents}
</nav>
</header>
<main>
{sections}
</main>
</body>
</html>
"""


class Part(NamedTuple):
    """A section. `title` is plain text, and `html` is all that stands under it."""

    id: str
    title: str
    html: str


def styles() -> str:
    return files(__package__).joinpath("report.css").read_text("utf-8")


def parts(document: Document) -> list[Part]:
    tables, figures = count(1), count(1)
    return [
        Part(one.id, one.title, "\n".join(_block(block, tables, figures) for block in one.blocks))
        for one in drawn(document, "svg")
    ]


def write(document: Document, path: Path) -> None:
    found = [part._replace(title=escape(part.title)) for part in parts(document)]
    section = '<section id="{0}" class="{0}">\n<h2>{1}</h2>\n{2}\n</section>'
    page = _PAGE.format(
        title=escape(document.title),
        subtitle=escape(document.subtitle),
        styles=styles(),
        contents="\n".join(f'<a href="#{part.id}">{part.title}</a>' for part in found),
        sections="\n".join(section.format(*part) for part in found),
    )
    path.write_text(page, encoding="utf-8", errors="replace")


def _tag(name: str, text: str, attributes: str = "") -> str:
    return f"<{name}{attributes and ' '}{attributes}>{escape(text)}</{name}>"


def _block(block: Block, tables: Iterator[int], figures: Iterator[int]) -> str:
    match block:
        case str():
            return _tag("p", block)
        case Subheading(text):
            return _tag("h3", text)
        case Items(texts, numbered):
            kind = "ol" if numbered else "ul"
            return "\n".join([f"<{kind}>", *(_tag("li", text) for text in texts), f"</{kind}>"])
        case Facts(facts):
            lines = (_tag("dt", name) + _tag("dd", text) for name, text in facts.items())
            return "\n".join(["<dl>", *lines, "</dl>"])
        case Listing(text):
            return f"<pre>{_tag('code', text)}</pre>"
        case Table():
            caption = _tag("figcaption", f"Table {next(tables)}. {block.caption}")
            body = f'<div class="scroll" tabindex="0">{_table(block)}</div>'
            return f'<figure class="table">{caption}\n{body}{_notes(block.notes)}</figure>'
        case Figure():
            caption = _tag("figcaption", f"Figure {next(figures)}. {block.caption}")
            data, note = block.images["svg"]
            address = f"data:image/svg+xml;base64,{base64.b64encode(data).decode()}"
            image = f'<img src="{address}" alt="{escape(block.caption)}">'
            return f'<figure class="chart">{caption}\n{image}{_notes([note])}</figure>'
        case _:
            assert_never(block)


def _notes(notes: Sequence[str]) -> str:
    return _tag("p", " ".join(notes), 'class="note"') if notes else ""


def _table(table: Table) -> str:
    width = len(table.headings)
    spanners = [
        _tag("th", text, f'colspan="{span}" class="spanner"') if text else "<td></td>" * span
        for text, span in table.spanners
    ]
    headings = [
        _tag("th", heading.text, 'scope="col"' + ' class="words"' * (at < table.words))
        if heading.text
        else "<td></td>"
        for at, heading in enumerate(table.headings)
    ]
    lines = ["<table>", "<thead>"]
    lines += [f"<tr>{''.join(cells)}</tr>" for cells in (spanners, headings) if cells]
    lines.append("</thead>")
    for group, rows in table.groups:
        name = _tag("th", group, f'colspan="{width}" scope="rowgroup" class="words"')
        lines += ["<tbody>", *[f'<tr class="group">{name}</tr>'] * bool(group)]
        lines += [*(f"<tr>{''.join(_cells(table, row))}</tr>" for row in rows), "</tbody>"]
    return "\n".join([*lines, "</table>"])


def _cells(table: Table, cells: Sequence[str]) -> Iterator[str]:
    yield _tag("th", cells[0], 'scope="row" class="words"')
    for at, cell in enumerate(cells[1:], 1):
        span = len(table.headings) - at if at == len(cells) - 1 else 1
        if at < table.words or span > 1:
            yield _tag("td", cell, f'colspan="{span}" class="words"')
        else:
            yield f"<td>{' '.join(_tag('span', piece) for piece in pieces(cell))}</td>"
