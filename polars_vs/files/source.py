"""Finding the bytes of a table, inside an archive if need be, and telling their format."""

import bz2
import gzip
import io
import lzma
import os
import re
import zipfile
from collections.abc import Callable, Collection, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Any

import polars as pl

from polars_vs.base.advice import Advice
from polars_vs.base.checks import listing, must_fit, nearest, show
from polars_vs.base.errors import FileError, OptionError, PolarsVsError, TooLargeError
from polars_vs.files import limits
from polars_vs.files.excel.layout import main_part
from polars_vs.files.options import Options

Opener = Callable[[], AbstractContextManager[IO[bytes]]]

_BLOCK = 1 << 20
_TEXT = {".csv", ".tsv", ".tab", ".txt", ".dat", ".psv"}
_BINARY = {
    *(".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".parquet", ".pq"),
    *(".sav", ".zsav", ".por", ".dta", ".sas7bdat", ".xpt"),
}
_R = {".rds", ".rda", ".rdata"}
# A workspace's mark, if it is one, and then R's way of writing and the format's version.
_R_START = re.compile(
    rb"(RD[XAB][23]\r?\n)?(X\n\0\0\0[\2\3]|B\n[\2\3]\0\0\0|A\r?\n[23]\r?\n[0-9]{6}\r?\n[0-9]{6}\r?\n)"
)
_PACKERS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]1AY&SY": bz2.open,
    rb"\xfd7zXZ\0": lzma.open,
}
_SIGNATURES = {
    b"PAR1\x15": "parquet",
    b"\xd0\xcf\x11\xe0": "excel",
    b"$FL2": "sav",
    b"$FL3": "sav",
    b"<stata_dta>": "dta",
    b"HEADER RECORD*******LIB": "xport",
    bytes(12) + b"\xc2\xea\x81\x60": "sas7bdat",
}


@dataclass(frozen=True)
class Contents:
    """Bytes that can be read more than once."""

    name: str
    suffix: str
    size: int
    open: Opener
    path: Path | None = None
    """Set only if the bytes are those of a file on disk, as it stands."""
    in_zip: bool = False

    def head(self, size: int) -> bytes:
        with self.open() as stream:
            return stream.read(size)

    def blocks(self) -> Iterator[bytes]:
        with self.open() as stream:
            yield from iter(lambda: stream.read(_BLOCK), b"")

    def content(self) -> bytes:
        must_fit(self.size, f"reading {self.name}", "Save it as CSV or Parquet.")
        return b"".join(self.blocks())


@contextmanager
def explained(name: str) -> Iterator[None]:
    """Report whatever a library raises on a bad file as a `FileError`."""
    try:
        yield
    except (PolarsVsError, Warning):
        raise
    except MemoryError as error:
        raise TooLargeError(f"{name} does not fit in memory, or is damaged.") from error
    # A panic in Rust is a BaseException, and each library has its own class for it.
    except BaseException as error:
        if not isinstance(error, Exception) and (
            type(error).__name__ != pl.exceptions.PanicException.__name__
        ):
            raise
        if isinstance(error, OSError) and error.strerror:
            # Windows says no more than this of a file that another program has locked.
            locked = isinstance(error, PermissionError)
            fix = " If it is open in Excel or another program, close it." if locked else ""
            raise FileError(f"cannot read {name}: {error.strerror}.{fix}") from error
        cause = (str(error).strip() or type(error).__name__).splitlines()[0][:200].rstrip(".")
        raise FileError(
            f"cannot read {name}: {cause}. The file may be damaged, cut short or protected by a "
            "password. Save or copy it again."
        ) from error


def locate(path: str | os.PathLike[str], options: Options) -> tuple[Contents, str]:
    """The table at `path`, and its format."""
    if not isinstance(path, str | os.PathLike):
        raise OptionError(f"path must be the path of a file, not a {type(path).__name__}.")
    with explained(str(path)):
        source = _unpacked(_on_disk(Path(path).expanduser(), options), options)
        if _is_zip(source) and not _is_workbook(source, options):
            source = _unpacked(_in_zip(source, options), options)
        form = _format(source, options)
    if options.member is not None and not source.in_zip and form != "r":
        raise OptionError(
            f"{Advice('member')} is for zip files and R's workspaces, and {source.name} is neither."
        )
    return source, form


def zipped_tables(path: str | os.PathLike[str], options: Options) -> list[str]:
    """The data files in a zip file, or none if `path` is no such archive."""
    with explained(str(path)):
        source = _unpacked(_on_disk(Path(path).expanduser(), options), options)
        if not _is_zip(source) or _is_workbook(source, options):
            return []
        return _tables(_files(source))


def within_limit(name: str, size: float, options: Options) -> None:
    """Refuse more than `max_bytes`."""
    if options.max_bytes is not None and size > options.max_bytes:
        raise TooLargeError(
            f"{name} holds more than the limit of {options.max_bytes:,} bytes, once unpacked. "
            "Check that it is the right file."
        )


def _on_disk(path: Path, options: Options) -> Contents:
    name, suffix = str(path), path.suffix.lower()
    if path.is_dir():
        inside = sorted(entry.name for entry in path.iterdir())
        raise FileError(
            f"{name} is a folder. Pass the path of one file"
            + (f"; it holds {listing(inside, 6)}." if inside else ".")
        )
    if not path.exists():
        beside = [entry.name for entry in path.parent.iterdir()] if path.parent.is_dir() else []
        raise FileError(f"there is no file {name}. {nearest(path.name, beside, 'Check the path.')}")
    if path.is_file():
        size = path.stat().st_size
        within_limit(name, size, options)
        path = path.absolute()
        return Contents(name, suffix, size, lambda: path.open("rb"), path)
    # A pipe can be read only once.
    content = bytearray()
    for block in Contents(name, suffix, 0, lambda: path.open("rb")).blocks():
        content += block
        within_limit(name, len(content), options)
        must_fit(len(content), f"reading {name}", "Save it as a file first.")
    return Contents(name, suffix, len(content), partial(io.BytesIO, bytes(content)))


def _unpacked(outer: Contents, options: Options) -> Contents:
    """What a gzip, bzip2 or xz file holds; any other file as it is."""
    head = outer.head(10)
    packer = next((open for mark, open in _PACKERS.items() if re.match(mark, head)), None)
    if packer is None:
        return outer

    @contextmanager
    def unpack() -> Iterator[IO[bytes]]:
        with outer.open() as packed, packer(packed) as stream:
            yield stream

    suffix = outer.suffix
    if not outer.in_zip:
        suffix = Path(re.sub(r"\.(gz|bz2|xz)$", "", outer.name.lower())).suffix
    inner = replace(outer, suffix=suffix, open=unpack, path=None)
    # The size in a gzip trailer wraps at 4 GB and covers only the last part, so count.
    size = unbroken = 0
    for block in inner.blocks():
        size += len(block)
        within_limit(outer.name, size, options)
        unbroken = 0 if b"\n" in block or b"\r" in block else unbroken + len(block)
        if suffix in _TEXT and unbroken > 4 * limits.LINE:
            raise limits.line_too_long(outer.name)
    return replace(inner, size=size)


def _is_zip(source: Contents) -> bool:
    return source.head(4) in (b"PK\x03\x04", b"PK\x05\x06")


def _entries(source: Contents) -> dict[str, int]:
    with source.open() as stream, zipfile.ZipFile(stream) as archive:
        return {item.filename: item.file_size for item in archive.infolist() if not item.is_dir()}


def _is_workbook(source: Contents, options: Options) -> bool:
    entries = _entries(source)
    if "content.xml" not in entries and main_part(entries) is None:
        return False
    within_limit(source.name, sum(entries.values()), options)
    must_fit(sum(entries.values()), f"reading {source.name}", "Save it as CSV.")
    return True


def _files(archive: Contents) -> dict[str, int]:
    """The size of each file that is not hidden."""
    return {
        name: size
        for name, size in _entries(archive).items()
        if not PurePosixPath(name).name.startswith(".") and not name.startswith("__MACOSX/")
    }


def _tables(names: Collection[str]) -> list[str]:
    """R's files count only where there is no other, since they often come as a copy of it."""
    usual = [name for name in names if Path(name).suffix.lower() in _TEXT | _BINARY]
    return usual or [name for name in names if Path(name).suffix.lower() in _R]


def _in_zip(outer: Contents, options: Options) -> Contents:
    entries, member = _files(outer), options.member
    if member is None:
        tables = _tables(entries)
        if not tables:
            raise FileError(
                f"{outer.name} holds no data file that can be read"
                + (
                    f", only {listing(entries)}. If one is, pass {Advice('member')}."
                    if entries
                    else "."
                )
            )
        if len(tables) > 1:
            raise FileError(
                f"{outer.name} holds {len(tables)} files: {listing(tables)}. Say which, as in "
                f"{Advice('member', tables[0])}."
            )
        member = tables[0]
    if member not in entries:
        raise FileError(f"{outer.name} holds no {show(member)}. {nearest(member, entries)}")

    @contextmanager
    def unpack() -> Iterator[IO[bytes]]:
        with outer.open() as packed, zipfile.ZipFile(packed) as zipped, zipped.open(member) as file:
            yield file

    # zipfile stops at the declared size, so a false one cannot get past the limit.
    name = f"{member} in {outer.name}"
    within_limit(name, entries[member], options)
    return Contents(name, Path(member).suffix.lower(), entries[member], unpack, in_zip=True)


def _format(source: Contents, options: Options) -> str:
    """The format that the first bytes show, whatever the extension claims."""
    head = source.head(1024)
    if not head:
        raise FileError(f"{source.name} is empty. Save or copy it again.")
    for signature, name in _SIGNATURES.items():
        if head.startswith(signature):
            return name
    if _R_START.match(head):
        return "r"
    if _is_zip(source):
        if _is_workbook(source, options):
            return "excel"
        raise FileError(f"{source.name} is an archive inside an archive. Unpack it first.")
    if source.suffix == ".parquet" and head.startswith(b"PAR1"):
        return "parquet"
    if source.suffix == ".por":
        return "por"
    # Before Stata 13, a file starts with a release number, a byte order and a 1.
    if 102 <= head[0] <= 115 and head[1:3] in (b"\x01\x01", b"\x02\x01"):
        return "dta"
    if options.separator is not None:
        return "text"
    if head.lstrip(b"\xef\xbb\xbf \r\n").lower().startswith((b"<!doctype", b"<html", b"<?xml")):
        raise FileError(f"{source.name} holds a web page or XML. Save the table as CSV or xlsx.")
    if source.suffix in _TEXT or source.suffix in ("", ".zip"):
        return "text"
    problem = (
        f"does not start as a {source.suffix} file does, so it is damaged or misnamed"
        if source.suffix in _BINARY | _R
        else "is not a CSV, TSV, Excel, SPSS, Stata, SAS, R or Parquet file, going by its name"
    )
    if b"\0" in head and not head.startswith((b"\xff\xfe", b"\xfe\xff")):
        raise FileError(f"{source.name} {problem}. Save the table as CSV or xlsx.")
    raise FileError(
        f"{source.name} {problem}. If it is CSV text, name it .csv or pass "
        f"{Advice('separator', ',')}."
    )
