"""Dates and times, which SPSS, Stata and SAS hold as numbers with a display format."""

import datetime as dt
import re
from collections.abc import Callable

import polars as pl

from polars_vs.base.checks import show
from polars_vs.base.notices import NoticeKind

_DAY = 86_400
_SPSS = (dt.date(1582, 10, 14) - dt.date(1970, 1, 1)).days
_SAS = _STATA = (dt.date(1960, 1, 1) - dt.date(1970, 1, 1)).days
_FIRST, _LAST = ((day - dt.date(1970, 1, 1)).days for day in (dt.date.min, dt.date.max))

# The days that began just after a leap second, which Stata's %tC counts.
_LEAPS = sorted(
    [dt.date(year, 1, 1) for year in (*range(1973, 1981), 1988, 1990, 1991, 1996, 1999)]
    + [dt.date(year, 1, 1) for year in (2006, 2009, 2017)]
    + [dt.date(year, 7, 1) for year in (1972, 1981, 1982, 1983, 1985, 1992, 1993, 1994, 1997)]
    + [dt.date(year, 7, 1) for year in (2012, 2015)]
)

_SAS_DATETIME = (
    r"DATETIME|DATEAMPM|MDYAMPM|[BE]8601(D[NTXZ]|LX)|IS8601D[NTZ]|NLDATM\w*|(EUR|[A-Z]{3})DFDT"
    r"|DT(DATE|MONYY|WKDATX|YEAR|YYQC)"
)
_SAS_DATE = (
    r"DATE|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?|([BE]|IS)8601DA|WEEKDAT[EX]|WORDDAT[EX]"
    r"|MONYY|YYMON|JULIAN|JULDAY|DAY|DOWNAME|MONNAME|MONTH|QTRR?|WEEKDAY|WEEK[UVW]|YYWEEK[UVW]|YEAR"
    r"|NLDATE\w*|[A-Z]{3}DF(DD|DE|DN|DWN|MN|MY|WDX|WKX)|MINGUO|NENGO|HDATE|HEBDATE|PDJUL[GI]"
)
_SAS_TIME = r"TIME|HHMM|TOD|TIMEAMPM|([BE]|IS)8601TM|NLTIM(E|AP)"

BUSINESS_CALENDAR = NoticeKind(
    "business-calendar",
    finding="The column {column} of {file} counts the days of a business calendar, which the file "
    "does not hold, so it was left as numbers.",
    fix="Convert it in Stata with its function dofb.",
)
OUT_OF_RANGE = NoticeKind(
    "date-out-of-range",
    finding="The column {column} of {file} has the format {format}, but holds a value that is out "
    "of its range. It was left as numbers.",
    example="The first is {cell}.",
    private=("cell",),
)

Conversion = Callable[[pl.Expr], pl.Expr]


def dated(column: pl.Series, form: str, display: str, file: str) -> pl.Series:
    """`column` as dates or times, if its `display` format in a file of `form` declares them."""
    conversion = {"dta": _stata, "sav": _spss, "por": _spss}.get(form, _sas)(display)
    if conversion is not None and (column.dtype.is_numeric() or column.dtype == pl.Null):
        return converted(column, conversion, display, file)
    if form == "dta" and re.match("%-?tb", display):
        BUSINESS_CALENDAR.warn(column=show(column.name), file=file)
    return column


def converted(column: pl.Series, conversion: Conversion, display: str, file: str) -> pl.Series:
    """The numbers stay, with a warning, if one of them is no date."""
    numbers = column.cast(pl.Float64).fill_nan(None)
    result = numbers.to_frame("number").select(conversion(pl.first())).to_series()
    if result.count() < numbers.count():
        stray = numbers.filter(result.is_null()).drop_nulls()[0]
        OUT_OF_RANGE.warn(column=show(column.name), file=file, format=display, cell=show(stray))
        return column
    return result.alias(column.name)


def date(days: pl.Expr) -> pl.Expr:
    """From days since 1970."""
    return (
        pl.when(days.is_between(_FIRST, _LAST))
        .then(days.floor().cast(pl.Int32, strict=False))
        .cast(pl.Date)
    )


def moment(seconds: pl.Expr, origin: int = 0) -> pl.Expr:
    """From seconds since the day `origin`. The fraction is taken apart, to keep its digits."""
    whole = (seconds.floor() + origin * _DAY).cast(pl.Int64, strict=False)
    fraction = (seconds % 1 * 1e6).round().cast(pl.Int64, strict=False)
    in_range = whole.is_between(_FIRST * _DAY, _LAST * _DAY)
    return pl.when(in_range).then(whole * 10**6 + fraction).cast(pl.Datetime("us"))


def _time(seconds: pl.Expr) -> pl.Expr:
    """A time of day. A longer span is out of range, since it would lose its days."""
    return pl.when(seconds.is_between(0, _DAY, closed="left")).then(moment(seconds).dt.time())


def _name(display: str) -> str:
    """A format without its width and decimals."""
    return re.sub(r"[0-9]*\.?[0-9]*$", "", display.strip().upper())


def _spss(display: str) -> Conversion | None:
    name = _name(display)
    if name in ("DATE", "ADATE", "EDATE", "JDATE", "SDATE", "MOYR", "QYR", "WKYR"):
        return lambda seconds: date((seconds / _DAY).floor() + _SPSS)
    if name in ("DATETIME", "YMDHMS"):
        return lambda seconds: moment(seconds, _SPSS)
    return _time if name in ("TIME", "DTIME") else None


def _sas(display: str) -> Conversion | None:
    name = _name(display)
    if re.fullmatch(_SAS_DATETIME, name):
        return lambda seconds: moment(seconds, _SAS)
    if re.fullmatch(_SAS_DATE, name):
        return lambda days: date(days + _SAS)
    return _time if re.fullmatch(_SAS_TIME, name) else None


def _stata(display: str) -> Conversion | None:
    """A week, month, quarter or half-year is its first day. A year, %ty, is already itself."""
    found = re.match("%-?(?:t([cCdwmqh])|d)", display)
    if found is None:
        return None
    unit = found[1] or "d"
    if unit == "d":
        return lambda days: date(days + _STATA)
    if display in ("%tcHH:MM:SS", "%tcHH:MM"):
        return lambda milliseconds: moment(milliseconds / 1000).dt.time()
    if unit in "cC":
        return lambda milliseconds: _stata_moment(milliseconds, leaps=unit == "C")

    def first_day(periods: pl.Expr) -> pl.Expr:
        each_year = {"w": 52, "m": 12, "q": 4, "h": 2}[unit]
        count = periods.floor().cast(pl.Int64, strict=False)
        year, within = 1960 + count // each_year, count % each_year
        year = pl.when(year.is_between(1, 9999)).then(year)
        if unit == "w":
            return date(pl.date(year, 1, 1).cast(pl.Int32) + 7.0 * within)
        return pl.date(year, within * (12 // each_year) + 1, 1)

    return first_day


def _stata_moment(milliseconds: pl.Expr, *, leaps: bool) -> pl.Expr:
    if leaps:
        starts = (
            ((day - dt.date(1960, 1, 1)).days * _DAY + before) * 1000
            for before, day in enumerate(_LEAPS)
        )
        milliseconds -= 1000 * pl.sum_horizontal(milliseconds >= start for start in starts)
    fraction = (milliseconds % 1000 * 1000).round().cast(pl.Int64, strict=False)
    return moment((milliseconds / 1000).floor(), _STATA) + fraction.cast(pl.Duration("us"))
