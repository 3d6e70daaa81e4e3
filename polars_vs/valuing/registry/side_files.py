"""The tables that a spec names: CSV or Parquet files in its own folder."""

from dataclasses import dataclass
from pathlib import Path, PureWindowsPath

import numpy as np
import polars as pl

from polars_vs.base.checks import listing, show
from polars_vs.base.errors import PolarsVsError, ValueSetError
from polars_vs.base.frames import in_words
from polars_vs.base.instruments import Instrument
from polars_vs.base.section import Section
from polars_vs.base.types import Floats, Ints

MAX_BYTES = 10**9
MAX_ROWS = 10**8


def stays_in(folder: Path, name: str) -> bool:
    """Whether `name` leads to a place in `folder`, on any system and through any link.

    The text is judged first, since on Windows even resolving a share's name contacts its host.
    """
    written = PureWindowsPath(name)
    if written.anchor:
        return False
    try:
        paths = (folder / name, folder / written.as_posix())
        return all(path.resolve().is_relative_to(folder.resolve()) for path in paths)
    except (OSError, ValueError, RuntimeError):
        return False


@dataclass(frozen=True)
class SideFile:
    """The file that `key` of `section` names."""

    section: Section
    key: str

    def error(self, problem: str) -> ValueSetError:
        return self.section.error(self.key, f"{self.section.text(self.key)}: {problem}")

    def frame(self) -> pl.DataFrame:
        from polars_vs.files.reading import read

        path = self._path()
        try:
            if path.suffix.lower() != ".parquet":
                return read(path, max_bytes=MAX_BYTES)
            # A small Parquet file can hold billions of rows; its footer says how many.
            scan = pl.scan_parquet(path, glob=False)
            rows, width = scan.select(pl.len()).collect().item(), len(scan.collect_schema())
            if rows * max(width, 3) <= 3 * MAX_ROWS:
                return scan.collect()
        except PolarsVsError as error:
            raise self.error(getattr(error, "marked", str(error))) from error
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
            raise self.error(
                f"this is no readable Parquet file ({error}). Save it again."
            ) from None
        raise self.error(
            f"it has {rows:,} rows of {width} columns, above the limit of {MAX_ROWS:,} rows of 3. "
            "Keep fewer draws."
        )

    def _path(self) -> Path:
        name = self.section.text(self.key)
        try:
            folder = Path(self.section.file).parent.resolve()
            if not stays_in(folder, name):
                raise self.error(
                    "this path leaves the spec's folder. Put the file beside the spec and give "
                    "its name alone."
                )
            if not (path := (folder / name).resolve()).is_file():
                raise self.error(f"there is no such file in {folder}. Put it beside the spec.")
            size = path.stat().st_size
        except ValueSetError:
            raise
        except (OSError, ValueError, RuntimeError) as error:
            raise self.error(f"cannot open it ({error}). Give a file beside the spec.") from error
        if size > MAX_BYTES:
            raise self.error(
                f"it has {size:,} bytes, above the limit of {MAX_BYTES:,}. Keep fewer draws."
            )
        return path

    def numbers(self, frame: pl.DataFrame, name: str) -> Floats:
        """The column `name`, in any case, as finite numbers."""
        found = [column for column in frame.columns if column == name] or [
            column for column in frame.columns if column.casefold() == name.casefold()
        ]
        if len(found) != 1:
            raise self.error(f'it needs one column "{name}", and has {listing(frame.columns)}.')
        column = frame[found[0]]
        if column.dtype in (pl.Categorical, pl.Enum):
            column = column.cast(pl.String)
        if not (column.dtype.is_numeric() or column.dtype in (pl.String, pl.Null)):
            raise self.error(f'column "{name}" is {in_words(column.dtype)}. Give numbers.')
        values = column.cast(pl.Float64, strict=False).to_numpy()
        if len(bad := np.flatnonzero(~(np.abs(values) < 1e18))):
            value = column[int(bad[0])]
            raise self.error(
                f'column "{name}" holds {"nothing" if value is None else show(value)} in data row '
                f"{bad[0] + 1}. Give a number in every row."
            )
        return values

    def table(self, instrument: Instrument) -> Floats:
        """The utility of every state, from `state` and `utility`."""
        frame = self.frame()
        states = self._states(frame, instrument)
        self._complete(states, instrument, "the table")
        return self.numbers(frame, "utility")[np.argsort(states)]

    def draws(self, instrument: Instrument) -> Floats:
        """States × draws, from `draw`, `state` and `utility`, in the order of `draw`."""
        frame = self.frame()
        if len(np.unique(self.numbers(frame, "draw"))) < 2:
            raise self.error("it has fewer than 2 draws. Give one table as `table`, not `draws`.")
        return self._matrix(frame, instrument, "draw", "utility")

    def factor(self, instrument: Instrument) -> Floats:
        """States × independent components of error, from `component`, `state` and `error`."""
        matrix = self._matrix(self.frame(), instrument, "component", "error")
        if not matrix.any():
            raise self.error("it holds no error above 0. Save the value set again.")
        return matrix

    def _matrix(self, frame: pl.DataFrame, instrument: Instrument, key: str, value: str) -> Floats:
        """A column for each `key`, holding the `value` of every state."""
        states = self._states(frame, instrument)
        names, draw = np.unique(self.numbers(frame, key), return_inverse=True)
        counts = np.bincount(draw)
        for odd in np.flatnonzero(counts != instrument.size)[:1]:
            self._complete(states[draw == odd], instrument, f"{key} {show(float(names[odd]))}")
        matrix = np.full((instrument.size, len(names)), np.nan)
        matrix[states, draw] = self.numbers(frame, value)
        for odd in np.flatnonzero(np.isnan(matrix).any(axis=0))[:1]:
            self._complete(states[draw == odd], instrument, f"{key} {show(float(names[odd]))}")
        return matrix

    def _states(self, frame: pl.DataFrame, instrument: Instrument) -> Ints:
        codes = self.numbers(frame, "state")
        states = instrument.index(codes)
        if (states < 0).any():
            raise self.error(
                f"{show(float(codes[states < 0][0]))} is not a state: "
                f"{instrument.describe_states()}. Correct it, or the spec's `instrument`."
            )
        return states

    def _complete(self, states: Ints, instrument: Instrument, what: str) -> None:
        counts = np.bincount(states, minlength=instrument.size)
        for wrong, problem in ((counts == 0, "is missing"), (counts > 1, "repeats")):
            if wrong.any():
                raise self.error(
                    f"{what} {problem} the states {listing(instrument.codes[wrong], 5)}. "
                    f"Give each of the {instrument.size:,} states once."
                )
