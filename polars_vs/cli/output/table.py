"""A frame as a terminal shows it, cell for cell."""

import polars as pl

from polars_vs.reporting.document.text import Column, lay_out, paragraph, printable

MOST_ROWS = 200


def render(frame: pl.DataFrame, width: int) -> str:
    """Every cell of `frame`, in lines of at most `width` characters."""
    columns = [
        Column([printable(series.name), *_cells(series)], series.dtype.is_numeric())
        for series in frame
    ]
    return lay_out(columns, width)


def _cells(series: pl.Series) -> list[str]:
    if not series.dtype.is_float():
        return ["" if value is None else printable(str(value)) for value in series.to_list()]
    places = max((len(f"{v:.6f}".rstrip("0").partition(".")[2]) for v in series if v), default=0)
    return [
        "" if v is None else f"{v:.2e}" if 0 < abs(v) < 1e-4 else f"{v:.{places}f}" for v in series
    ]


def cut_short(shown: int, rows: int, width: int) -> str:
    said = f"The first {shown} of {rows:,} rows. For all, pass --output or pipe it."
    return paragraph(said, width) if rows > shown else ""
