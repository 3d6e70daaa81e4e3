"""Opening the files that a plan names."""

import hashlib
from collections.abc import Callable
from dataclasses import fields
from pathlib import Path

import polars as pl

from polars_vs.base.advice import Advice
from polars_vs.base.checks import listing
from polars_vs.base.errors import ColumnError, FileError, OptionError, PolarsVsError
from polars_vs.base.notices import NoticeKind, silenced
from polars_vs.files.options import Options
from polars_vs.files.reading import scan_with, sheets
from polars_vs.reporting.plans.fields import PlanFields
from polars_vs.reporting.running.columns import PlanT

ONLY_SHEET = NoticeKind(
    "only-sheet-with-responses",
    finding='The sheet "{sheet}" is read, as the only one with responses.',
    importance="note",
)


def read_options(plan: PlanFields, *, as_text: bool = False) -> Options:
    """With `as_text`, each cell stays as the file spells it."""
    given = plan.tables().get("data", {})
    options = {one.name: given[one.name] for one in fields(Options) if one.name in given}
    if options.get("separator") in ("tab", "\\t"):
        options["separator"] = "\t"
    # Whole numbers that would be written back as they stand are quicker to score than text.
    return Options(**options, as_text=as_text, keep_integers=as_text)


def data_file(plan: PlanFields) -> Path:
    if plan.data.file is None:
        raise OptionError(f"the plan names no data. Use {Advice('file', 'trial.csv')}.")
    return plan.path(plan.data.file)


def opened(
    plan: PlanT, try_out: Callable[[PlanT, pl.LazyFrame], object], *, as_text: bool = False
) -> tuple[PlanT, pl.LazyFrame]:
    """The file's table. Of several sheets, the plan then names the only one with responses.

    `try_out` raises a `ColumnError` for a table that has none.
    """
    path = data_file(plan)
    try:
        return plan, scan_with(path, read_options(plan, as_text=as_text))
    except FileError as error:
        if plan.data.sheet is not None or not _asks_for(error, "sheet"):
            raise
        names = sheets(path, member=plan.data.member, max_bytes=plan.data.max_bytes)
        found = [n for n in names if _holds_responses(plan.changed({"data.sheet": n}), try_out)]
        if not found:
            raise
    if len(found) > 1:
        raise FileError(
            f"{path} has responses in {len(found)} sheets: {listing(found)}. Say which, as in "
            f"{Advice('sheet', found[0])}."
        )
    ONLY_SHEET.warn(sheet=found[0])
    return opened(plan.changed({"data.sheet": found[0]}), try_out, as_text=as_text)


def _holds_responses(plan: PlanT, try_out: Callable[[PlanT, pl.LazyFrame], object]) -> bool:
    with silenced():
        try:
            table = scan_with(data_file(plan), read_options(plan))
            try_out(plan, table)
        except ColumnError as error:
            # One that offers columns to choose from has found responses, if too many.
            return any(_asks_for(error, option) for option in ("dims", "state"))
        except FileError:
            return False
        return not table.head(1).collect().is_empty()


def _asks_for(error: PolarsVsError, option: str) -> bool:
    """Whether the error's advice gives a value for `option`."""
    return any(one.option == option and one.value is not ... for one in error.advice)


def checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def checksum_of_frame(frame: pl.DataFrame) -> str:
    """That of its text, which does not depend on how Polars holds it."""
    flat = frame.select(~pl.selectors.nested() & ~pl.selectors.by_dtype(pl.Object, pl.Binary))
    flat = flat.with_columns(pl.selectors.duration().dt.total_microseconds())
    digest = hashlib.sha256()
    for at, rows in enumerate(flat.iter_slices(100_000)):
        digest.update(rows.write_csv(include_header=at == 0).encode())
    return digest.hexdigest()
