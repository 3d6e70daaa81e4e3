"""Reading a workbook or a Word file back."""

import zipfile

import docx
import openpyxl


def all_text(path):
    """Everything that the file holds, seen or unseen."""
    if path.suffix == ".html":
        return path.read_text(encoding="utf-8")
    with zipfile.ZipFile(path) as parts:
        names = [name for name in parts.namelist() if name.endswith(".xml")]
        return "".join(parts.read(name).decode() for name in names)


def sheets(path):
    """Each sheet's rows of cells."""
    return {sheet.title: list(sheet.iter_rows()) for sheet in openpyxl.load_workbook(path)}


def paragraphs(path, style):
    """With the text of their fields, which python-docx leaves out."""
    chosen = (one for one in docx.Document(path).paragraphs if one.style.name == style)
    return ["".join(one._p.xpath(".//w:t/text()")) for one in chosen]


def tables(path):
    def plain(cell):
        return cell.text.replace("\u00a0", " ").replace("−", "-")

    found = docx.Document(path).tables
    return [[list(map(plain, row.cells)) for row in table.rows] for table in found]
