"""Files in formats that no library here writes, or with parts that none would write."""

import io
import struct
import zipfile


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def _links(target):
    kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships/worksheet"
    return f'<Relationships><Relationship Id="a" Type="{kind}" Target="{target}"/></Relationships>'


def xlsx(rows, shared=""):
    """A workbook whose one sheet has the XML `rows`, and one shared text."""
    return zipped(
        {
            "_rels/.rels": _links("xl/workbook.xml").replace("worksheet", "officeDocument"),
            "xl/workbook.xml": '<workbook xmlns:r="r"><sheets><sheet name="Data" r:id="a"/>'
            "</sheets></workbook>",
            "xl/_rels/workbook.xml.rels": _links("/xl/worksheets/sheet1.xml"),
            "xl/sharedStrings.xml": f"<sst><si><t>{shared}</t></si></sst>",
            "xl/worksheets/sheet1.xml": f"<worksheet><sheetData>{rows}</sheetData></worksheet>",
        }
    )


def xlsb(cells, shared):
    """`cells` maps (row, column) from 0 to a number, an error's code or None, the shared text."""

    def record(kind, data=b""):
        head = bytearray()
        for number in (kind, len(data)):
            while number > 127:
                head.append(number & 127 | 128)
                number >>= 7
            head.append(number)
        return bytes(head) + data

    def string(value):
        return struct.pack("<I", len(value)) + value.encode("utf-16-le")

    sheet = [record(148, bytes(16)), record(145)]
    for (row, column), value in cells.items():
        sheet.append(record(0, struct.pack("<I", row) + bytes(21)))
        if isinstance(value, bytes):
            kind, data = 3, value
        else:
            kind, data = (7, bytes(4)) if value is None else (5, struct.pack("<d", value))
        sheet.append(record(kind, struct.pack("<II", column, 0) + data))
    listed = record(156, bytes(8) + string("a") + string("Data"))
    return zipped(
        {
            "xl/workbook.bin": listed + record(144) + record(132),
            "xl/_rels/workbook.bin.rels": _links("worksheets/sheet1.bin"),
            "xl/sharedStrings.bin": record(159, struct.pack("<II", 1, 1))
            + record(19, b"\0" + string(shared)),
            "xl/worksheets/sheet1.bin": b"".join(sheet) + record(146),
        }
    )


def ods(rows, down=1, across=1):
    """The last row is repeated `down` times, and each of its cells `across` times."""
    from odf import opendocument, table, text

    book, sheet = opendocument.OpenDocumentSpreadsheet(), table.Table(name="Data")
    for values in rows:
        last = values is rows[-1]
        row = table.TableRow(numberrowsrepeated=down if last else 1)
        for value in values:
            if isinstance(value, str):
                cell = table.TableCell(valuetype="string")
                cell.addElement(text.P(text=value))
            elif isinstance(value, int | float):
                cell = table.TableCell(valuetype="float", value=repr(value))
            elif value is None:
                cell = table.TableCell()
            else:
                cell = table.TableCell(valuetype="date", datevalue=value.isoformat())
            cell.setAttribute("numbercolumnsrepeated", across if last else 1)
            row.addElement(cell)
        sheet.addElement(row)
    book.spreadsheet.addElement(sheet)
    buffer = io.BytesIO()
    book.write(buffer)
    return buffer.getvalue()


def _integers(*numbers):
    return struct.pack(f">{len(numbers)}i", *numbers)


def _r_string(value):
    if value is None:
        return _integers(9, -1)
    return _integers(9 | 1 << 15, len(value.encode())) + value.encode()


def _r_pairs(named):
    parts = (_integers(2 | 1 << 10, 1) + _r_string(k) + v for k, v in named.items())
    return b"".join(parts) + _integers(254)


def r_vector(values, **attributes):
    """As "R Internals" lays out a serialised vector. Vectors as `values` make a list."""
    kinds = {type(value) for value in values}
    if str in kinds:
        kind, body = 16, b"".join(map(_r_string, values))
    elif bytes in kinds:
        kind, body = 19, b"".join(values)
    elif float in kinds:
        floats = [float("nan") if value is None else value for value in values]
        kind, body = 14, struct.pack(f">{len(values)}d", *floats)
    else:
        whole = (-(2**31) if value is None else value for value in values)
        kind, body = 10 if bool in kinds else 13, _integers(*whole)
    named = {
        k.rstrip("_"): v if isinstance(v, bytes) else r_vector(v) for k, v in attributes.items()
    }
    return (
        _integers(kind | bool(named) << 9, len(values)) + body + (_r_pairs(named) if named else b"")
    )


def r_frame(**columns):
    return r_vector(list(columns.values()), names=list(columns), class_=["tbl_df", "data.frame"])


def rds(value):
    return b"X\n" + _integers(3, 0x40300, 0x30500, 5) + b"UTF-8" + value


def rda(**named):
    return b"RDX3\n" + rds(_r_pairs(named))
