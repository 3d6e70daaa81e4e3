"""The pieces that a report is made of, and their HTML. All text is escaped on the way out."""

import base64
import html
import io
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from importlib.resources import files
from typing import Any

import polars as pl

from polars_vs.base.extras import require
from polars_vs.plot.drawing import Chart

_HALF_A_PAGE = 560


@dataclass(frozen=True)
class Heading:
    """A column's name, and that of the `spanner` which it shares with its neighbours."""

    text: str
    spanner: str = ""


@dataclass(frozen=True)
class Row:
    """`cells[0]` names the row. The rows of one `group` stand under its name."""

    cells: Sequence[str]
    group: str = ""


@dataclass(frozen=True)
class Table:
    caption: str
    headings: Sequence[Heading]
    rows: Sequence[Row]
    notes: Sequence[str] = ()

    def html(self, id: str) -> str:
        tables = require("great_tables", "report", "pvs.report")

        def heading(text: str) -> Any:
            # Great Tables would read double braces in a heading as its notation for units.
            return tables.html(html.escape(text).replace("{", "&#123;"))

        names = [f"c{at}" for at in range(len(self.headings))]
        body = pl.DataFrame(
            [[*row.cells, row.group] for row in self.rows],
            schema=dict.fromkeys([*names, "group"], pl.String),
            orient="row",
        )
        grouped = any(row.group for row in self.rows)
        table = tables.GT(
            body if grouped else body.drop("group"),
            rowname_col=names[0],
            groupname_col="group" if grouped else None,
            id=id,
        )
        others = dict(zip(names[1:], self.headings[1:], strict=True))
        table = table.tab_stubhead(heading(self.headings[0].text))
        table = table.cols_label(**{name: heading(one.text) for name, one in others.items()})
        for at, text in enumerate(dict.fromkeys(one.spanner for one in others.values())):
            if text:
                under = [name for name, one in others.items() if one.spanner == text]
                table = table.tab_spanner(heading(text), under, id=f"spanner{at}")
        page: str = table.cols_align("right", list(others)).as_raw_html()
        # Each table comes with 8 KB of styles, and report.css has one set for them all.
        return page[page.index("<table") : page.rindex("</table>") + len("</table>")]


@dataclass(frozen=True)
class Figure:
    """A chart as an image, in which nothing can run and no data are held."""

    description: str
    address: str
    narrow: bool = False
    """Whether two like it fit side by side."""

    @classmethod
    def of(cls, description: str, chart: Chart) -> "Figure":
        require("vl_convert", "report", "pvs.report")
        svg = io.StringIO()
        chart.save(svg, format="svg")
        encoded = base64.b64encode(svg.getvalue().encode()).decode()
        width = re.search(r'\swidth="([0-9]+)', svg.getvalue())
        narrow = width is not None and int(width[1]) <= _HALF_A_PAGE
        return cls(description, f"data:image/svg+xml;base64,{encoded}", narrow)


@dataclass(frozen=True)
class Items:
    """A list, with numbers or with bullets."""

    texts: Sequence[str]
    numbered: bool = False


@dataclass(frozen=True)
class Listing:
    """A program."""

    code: str


Block = str | Table | Figure | Items | Listing


@dataclass(frozen=True)
class Section:
    """A text among the `blocks` is a paragraph."""

    id: str
    title: str
    blocks: Sequence[Block] = field(default_factory=list)

    def html(self) -> str:
        """The section without its heading."""
        return render("section.html", section=self)


def styles() -> str:
    return files("polars_vs.reporting").joinpath("templates/report.css").read_text("utf-8")


def render(template: str, **values: object) -> str:
    return str(_templates().get_template(template).render(values))


@cache
def _templates() -> Any:
    jinja = require("jinja2", "report", "pvs.report")
    templates = jinja.Environment(
        loader=jinja.PackageLoader("polars_vs.reporting"),
        autoescape=True,
        undefined=jinja.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    for kind in (Table, Figure, Items, Listing):
        templates.tests[kind.__name__] = lambda block, kind=kind: isinstance(block, kind)
    return templates
