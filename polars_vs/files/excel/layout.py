"""Workbooks whose parts are not in the folder xl/.

The standard lets them be anywhere, and some programs' exports use that. fastexcel looks only there.
"""

import io
import re
import zipfile
from collections.abc import Collection


def main_part(names: Collection[str]) -> str | None:
    """The name of the workbook's own part, if these are the parts of an xlsx or xlsb file."""
    for name in names:
        found = re.fullmatch(r"(.*[/\\])?workbook\.(xml|bin)", name, re.IGNORECASE)
        # A zip file of data may hold a file of that name too.
        if found and (found[1] == "xl/" or "[Content_Types].xml" in names):
            return name
    return None


def in_usual_layout(content: bytes) -> bytes:
    """The same workbook, with its parts under xl/."""
    if not content.startswith(b"PK"):
        return content
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        main = _plain(main_part(archive.namelist()) or "xl/")
        folder = main[: main.rfind("/") + 1]
        if folder.lower() == "xl/":
            return content
        moved = io.BytesIO()
        with zipfile.ZipFile(moved, "w") as usual:
            for name in archive.namelist():
                part, new = archive.read(name), _plain(name)
                if new == "_rels/.rels":
                    part = re.sub(f'"/?{re.escape(folder)}(?=workbook\\.)'.encode(), b'"xl/', part)
                elif new.startswith(folder) and new != "[Content_Types].xml":
                    new = f"xl/{new.removeprefix(folder)}"
                    if new.endswith(".rels"):
                        part = part.replace(f'Target="/{folder}'.encode(), b'Target="/xl/')
                usual.writestr(new, part)
    return moved.getvalue()


def _plain(name: str) -> str:
    return name.replace("\\", "/")
