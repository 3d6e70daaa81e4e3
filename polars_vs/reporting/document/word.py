"""A document for Word, with real headings, tables and numbered captions that a user can edit.

This module needs python-docx, so it is imported late.
"""

import io
from collections import Counter
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, assert_never

import docx
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH as Align
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Mm, Pt, RGBColor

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
from polars_vs.reporting.document.text import printable, width_of

_PAGE, _MARGIN = (210, 297), 22
"""A4, in millimetres, as are all lengths here."""
_WIDTH, _TALLEST = _PAGE[0] - 2 * _MARGIN, 195
_LETTER, _NARROW, _PADDING, _INDENT = 1.95, 1.15, 3.2, 2.5
"""A letter and a narrow one, in the wide font that stands in where Arial is not installed."""
_KEPT_WHOLE = 26
"""A table of no more rows than this stays on one page."""
_SHORT = 14
_FONT = "Arial"
# Each style's size in points, whether it is bold, and the space before and after it.
_STYLES = {
    "Normal": (10, False, 0, 7),
    "Title": (20, True, 0, 4),
    "Heading 1": (14, True, 18, 6),
    "Heading 2": (11, True, 10, 4),
    "Caption": (9.5, True, 12, 4),
    "List Bullet": (10, False, 0, 4),
    "Table Text": (8.5, False, 1.5, 1.5),
    "Table Heading": (8.5, True, 2, 2),
    "Note": (8.5, False, 4, 10),
    "Fact": (10, False, 0, 3),
    "Reference": (9, False, 0, 3),
    "Listing": (8.5, False, 0, 0),
}
_NO_BREAK = "\u00a0"


def write(document: Document, path: Path) -> None:
    writer = _Writer(document.title)
    writer.paragraph(document.title, "Title")
    writer.paragraph(document.subtitle, "Note")
    for section in drawn(document, "png"):
        heading = writer.paragraph(section.title, "Heading 1")
        heading.paragraph_format.page_break_before = section.id == "cheers" or None
        for block in section.blocks:
            writer.add(block)
    writer.file.save(str(path))


def _element(name: str, *children: Any, **attributes: object) -> Any:
    element = OxmlElement(
        f"w:{name}", {qn(f"w:{key}"): str(one) for key, one in attributes.items()}
    )
    element.extend(children)
    return element


def _field(paragraph: Any, code: str, shown: str) -> None:
    """A number that Word keeps up to date, and that a cross-reference can name."""
    paragraph._p.append(_element("fldSimple", paragraph.add_run(shown)._r, instr=code))


def _rule(side: str, eighths: int = 4) -> Any:
    return _element(side, val="single", sz=eighths, color="000000")


class _Writer:
    def __init__(self, title: str) -> None:
        self.file: Any = docx.Document()
        self.numbers: Counter[str] = Counter()
        self.styles = {name: self._style(name, *look) for name, look in _STYLES.items()}
        about = self.file.core_properties
        about.title, about.author, about.comments = printable(title)[:255], "", ""
        about.created = about.modified = datetime.now(UTC)
        page = self.file.sections[0]
        page.page_width, page.page_height = map(Mm, _PAGE)
        page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Mm(_MARGIN)
        footer = page.footer.paragraphs[0]
        footer.alignment = Align.CENTER
        _field(footer, "PAGE", "1")

    def _style(self, name: str, size: float, bold: bool, before: float, after: float) -> str:
        styles = self.file.styles
        if name not in styles:
            styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH).base_style = styles["Normal"]
        style = styles[name]
        # The template's own fonts, rules and spacing would override these.
        for part in style.element.xpath(".//w:rFonts | .//w:pBdr | .//w:contextualSpacing"):
            part.getparent().remove(part)
        font, layout = style.font, style.paragraph_format
        font.name = "Courier New" if name == "Listing" else _FONT
        font.size, font.bold, font.color.rgb = Pt(size), bold, RGBColor(0, 0, 0)
        layout.space_before, layout.space_after = Pt(before), Pt(after)
        layout.line_spacing = 1.1 if size >= 10 else 1
        if name in ("Caption", "Table Heading"):
            layout.keep_with_next = True
        if name in ("Fact", "Reference"):
            layout.left_indent, layout.first_line_indent = Mm(8), Mm(-8)
        return str(style.style_id)

    def paragraph(self, text: str, style: str = "Normal", into: Any = None) -> Any:
        paragraph = self.file.add_paragraph() if into is None else into.paragraphs[0]
        # By its id, since python-docx would search all the styles for each paragraph.
        paragraph._p.style = self.styles[style]
        if text:
            paragraph.add_run(printable(text))
        return paragraph

    def add(self, block: Block) -> None:
        match block:
            case str():
                self.paragraph(block)
            case Subheading(text):
                self.paragraph(text, "Heading 2")
            case Items(texts, numbered=False):
                for text in texts:
                    self.paragraph(text, "List Bullet")
            case Items(texts):
                # The numbers are typed, since the text cites them and they must not shift.
                for number, text in enumerate(texts, 1):
                    self.paragraph(f"{number}.", "Reference").add_run(f"\t{printable(text)}")
            case Facts(facts):
                for name, text in facts.items():
                    line = self.paragraph("", "Fact")
                    line.add_run(printable(f"{name}: ")).bold = True
                    line.add_run(printable(text))
            case Listing(text):
                for one in [*text.splitlines(), ""]:
                    self.paragraph(one, "Listing")
            case Table():
                self._caption("Table", block.caption)
                self._table(block)
                self.paragraph(" ".join(block.notes), "Note")
            case Figure():
                self._caption("Figure", block.caption)
                self._picture(block)
            case _:
                assert_never(block)

    def _caption(self, kind: str, text: str) -> None:
        self.numbers[kind] += 1
        caption = self.paragraph(f"{kind} ", "Caption")
        _field(caption, f"SEQ {kind} \\* ARABIC", str(self.numbers[kind]))
        caption.add_run(printable(f". {text}"))

    def _picture(self, figure: Figure) -> None:
        """A chart is only ever made smaller, so that it keeps its resolution."""
        holder = self.paragraph("")
        holder.paragraph_format.keep_with_next = True
        data, note = figure.images["png"]
        picture = holder.add_run().add_picture(io.BytesIO(data))
        scale = min(0.7, Mm(_WIDTH) / picture.width, Mm(_TALLEST) / picture.height)
        picture.width, picture.height = int(picture.width * scale), int(picture.height * scale)
        picture._inline.docPr.set("descr", printable(figure.caption))
        self.paragraph(note, "Note")

    def _table(self, table: Table) -> None:
        """Rules above and below, and none between the columns, as journals set a table."""
        widths = _widths(table)
        grid = self.file.add_table(0, len(widths))
        grid.autofit = False
        for column, width in zip(grid.columns, widths, strict=True):
            column.width = Mm(width)
        margins = (_element(side, w=80, type="dxa") for side in ("left", "right"))
        layout = grid._tbl.tblPr.find(qn("w:tblLayout"))
        layout.addprevious(_element("tblBorders", _rule("top", 8), _rule("bottom", 8)))
        layout.addnext(_element("tblCellMar", *margins))
        if table.spanners:
            self._row(grid, table.spanners, 0, "spanners")
        self._row(grid, [(_bound(one.text), 1) for one in table.headings], table.words, "headings")
        count, done = len(table.rows), 0
        for group, rows in table.groups:
            if group:
                self._row(grid, [(group, len(widths))], 1, "group")
            for *cells, last in rows:
                done += 1
                spans = [*((cell, 1) for cell in cells), (last, len(widths) - len(cells))]
                is_kept = count <= _KEPT_WHOLE or done <= 2 or done >= count - 1
                name = self._row(grid, spans, table.words, "kept" if is_kept else "")
                name.paragraph_format.left_indent = Mm(_INDENT) if group else None

    def _row(self, grid: Any, spans: Sequence[tuple[str, int]], words: int, kind: str) -> Any:
        """Add a row of texts, each across so many columns, and return its first paragraph."""
        row, at = grid.add_row(), 0
        is_header = kind in ("spanners", "headings")
        row._tr.get_or_add_trPr().extend(map(_element, ["cantSplit", *["tblHeader"] * is_header]))
        cells = row.cells
        for text, span in spans:
            cell = cells[at] if span == 1 else cells[at].merge(cells[at + span - 1])
            is_figure = at >= words and span == 1 and kind != "spanners"
            if is_figure and not is_header:
                text = " ".join(piece.replace(" ", _NO_BREAK) for piece in pieces(text))
            style = "Table Heading" if is_header or kind == "group" else "Table Text"
            layout = self.paragraph(text, style, cell).paragraph_format
            layout.alignment = (
                Align.CENTER if kind == "spanners" else Align.RIGHT if is_figure else None
            )
            layout.keep_with_next = kind == "kept" or None
            if kind == "headings" or (kind == "spanners" and text):
                cell._tc.get_or_add_tcPr().append(_element("tcBorders", _rule("bottom")))
            if is_header:
                cell._tc.get_or_add_tcPr().append(_element("vAlign", val="bottom"))
            at += span
        return cells[0].paragraphs[0]


def _bound(heading: str) -> str:
    """A short last word, such as a currency's sign, stays with the one before it."""
    start, _, last = heading.rpartition(" ")
    return f"{start}{_NO_BREAK}{last}" if start and len(last) <= 3 else heading


def _words(name: str) -> list[str]:
    """A short name, such as "Level 1", stays on one line."""
    return name.split() if len(name) > _SHORT else [name]


def _length(text: str) -> float:
    return width_of(text) * _LETTER - sum(map(text.count, " .,()-ijlrtf")) * (_LETTER - _NARROW)


def _widths(table: Table) -> list[float]:
    """Each column gets what it cannot do without, and a share of the rest by what it could use."""
    rows = [row.cells for row in table.rows if len(row.cells) == len(table.headings)]
    least, most = [], []
    for at, (name, *cells) in enumerate(zip((h.text for h in table.headings), *rows, strict=True)):
        split = _words if at < table.words else pieces
        unbroken = [_length(piece) for cell in cells for piece in split(cell)]
        unbroken += [1.12 * _length(word) for word in _bound(name).split(" ")]
        margin = _PADDING + _INDENT * (at == 0)
        least.append(min(max(unbroken, default=0), 45) + margin)
        most.append(max(least[-1], max([0.7 * _length(name), *map(_length, cells)]) + margin))
    if sum(least) >= _WIDTH:
        return [width * _WIDTH / sum(least) for width in least]
    if sum(most) <= _WIDTH:
        whole = _WIDTH if sum(most) > _WIDTH * 0.55 else _WIDTH * 0.7
        return [width + (whole - sum(most)) / len(most) for width in most]
    share = (_WIDTH - sum(least)) / (sum(most) - sum(least))
    return [low + (high - low) * share for low, high in zip(least, most, strict=True)]
