"""Life tables in the layouts of the ONS, the Human Mortality Database and the UN."""

import re
from pathlib import Path

import polars as pl

from polars_vs.base.advice import Advice, show
from polars_vs.base.checks import listing, nearest
from polars_vs.base.errors import ColumnError, DataError, OptionError
from polars_vs.base.notices import NoticeKind
from polars_vs.files.options import Options
from polars_vs.files.reading import read, scan, sheets
from polars_vs.files.source import explained, locate
from polars_vs.valuing.norms.shelf import BOTH, named, sex_of, sexes_in

LATEST_PERIOD = NoticeKind(
    "life-table-latest-period",
    finding="{source} holds life tables for {count} periods, and the latest, {latest}, is used.",
    fix="To use another, give {period}.",
    importance="note",
)
_PERIOD = re.compile(r"\s*\d{4}(\s*(-|–|to)\s*\d{2,4})?\s*")
_HMD_HEADER = re.compile(r"^[ \t]*Year +Age +mx +qx\b.*$", re.MULTILINE)
_HMD_NAMES = {"fltper": "female", "mltper": "male", "bltper": BOTH}
_AGES, _DEATHS = ("agegrp", "age", "x", "agegrpstart"), ("qx", "q")


def from_file(path: Path, period: str | None, place: str | None) -> tuple[pl.DataFrame, str]:
    """`sex`, `age` and `qx` as they are written, and the place and period that were chosen."""
    source, form = locate(path, Options())
    with explained(source.name):
        head = source.head(8192).decode("latin-1") if form == "text" else ""
        if _HMD_HEADER.search(head):
            frame = _of_hmd(source.content().decode("latin-1"), source.name)
            return from_frame(frame.lazy(), path.name, period, place)
    if names := sheets(path):
        dated = [name for name in names if _PERIOD.fullmatch(name)]
        sheet = _period(dated, period, path.name) if dated else None
        grid = read(path, sheet=sheet or names[0], header_row=0, as_text=True)
        frame, label = from_frame(_of_grid(grid), path.name, None if dated else period, place)
        return frame, f"{label} {sheet or ''}".strip()
    if any(len(re.findall(r"\bqx\b", line)) == 2 for line in head.splitlines()):
        grid = read(path, header_row=0, as_text=True, pad_rows=True)
        return from_frame(_of_grid(grid), path.name, period, place)
    return from_frame(scan(path), path.name, period, place)


def from_frame(
    table: pl.LazyFrame, where: str, period: str | None, place: str | None
) -> tuple[pl.DataFrame, str]:
    """A row for each sex and age, as the UN has it, or a column for each sex."""
    columns = table.collect_schema().names()
    age, qx = named(columns, *_AGES), named(columns, *_DEATHS)
    sex, wide = named(columns, "sex", "gender"), [name for name in columns if sex_of(name)]
    if age is None or not (wide if qx is None else sex):
        raise ColumnError(
            f"{where} is not a life table of the ONS, the Human Mortality Database or the UN. Any "
            'other needs the columns "sex", "age" and "qx", the probability of dying within the '
            f"year. It has {listing(columns)}."
        )
    label = []
    for option, wanted, choose, names in (
        ("place", place, _place, ("location", "place", "id", "country")),
        ("period", period, _period, ("time", "year", "period")),
    ):
        if (name := named(columns, *names)) is None:
            if wanted is not None:
                raise OptionError(f"{where} has only one {option}. Leave out {Advice(option)}.")
            continue
        text = pl.selectors.by_name(name).as_expr().cast(pl.String)
        if found := table.select(text.drop_nulls().unique()).collect().to_series().to_list():
            label.append(choose(found, wanted, where))
            table = table.filter(text == label[-1])
    rows = table.collect()
    if qx is None:
        parts = [(pl.repeat(name, rows.height, eager=True), rows[name]) for name in wide]
    else:
        parts = [(rows[str(sex)], rows[qx])]
    schema = dict.fromkeys(("sex", "age", "qx"), pl.String)
    frames = (
        pl.DataFrame({"sex": sexes_in(sexes, where), "age": rows[age], "qx": q}).cast(pl.String)
        for sexes, q in parts
    )
    return pl.concat([pl.DataFrame(schema=schema), *frames]), " ".join(label)


def _place(found: list[str], wanted: str | None, where: str) -> str:
    if wanted is None and len(found) > 1:
        raise OptionError(
            f"{where} holds life tables for {len(found):,} places, such as "
            f"{listing(sorted(found), 3)}. Choose one with {_in_life_table('place')}."
        )
    if wanted is not None and wanted not in found:
        raise OptionError(f"{where} has no place {show(wanted)}. {nearest(wanted, sorted(found))}")
    return wanted or found[0]


def _period(found: list[str], wanted: str | None, where: str) -> str:
    by_years = {tuple(re.findall(r"\d+", name)) or (name,): name for name in sorted(found)}
    if wanted is not None:
        if (years := tuple(re.findall(r"\d+", wanted)) or (wanted,)) not in by_years:
            latest_first = sorted(found, reverse=True)
            raise OptionError(f"{where} has no period {show(wanted)}: {listing(latest_first)}.")
        return by_years[years]
    latest = by_years[max(by_years)]
    if len(found) > 1:
        advice = _in_life_table("period")
        LATEST_PERIOD.warn(source=where, count=len(found), latest=latest.strip(), period=advice)
    return latest


def _in_life_table(option: str) -> Advice:
    return Advice(option, python=f"life_table=pvs.life_table(file, {option}=...)")


def _of_hmd(text: str, name: str) -> pl.DataFrame:
    """Spaces part the columns, and only the title or the file's name gives the sex."""
    title, _, body = re.split(f"({_HMD_HEADER.pattern})", text, maxsplit=1, flags=re.MULTILINE)
    told = re.search(r"\b(Females|Males)\b", title) or re.search(r"\b(Total)\b(?! Pop)", title)
    sex = sex_of(told[1]) if told else next((s for n, s in _HMD_NAMES.items() if n in name), None)
    if sex is None:
        raise DataError(f"{name} does not say whose table it is. Keep its first line, the title.")
    rows = [[*line.split(), "", "", ""][:4] for line in body.splitlines() if line.strip()]
    schema = dict.fromkeys(("year", "age", "mx", "qx"), pl.String)
    return pl.DataFrame(rows, schema, orient="row").with_columns(sex=pl.lit(sex))


def _of_grid(grid: pl.DataFrame) -> pl.LazyFrame:
    """A sheet's table. The ONS puts the sexes side by side, each named above its own columns."""
    rows = [[(cell or "").strip() for cell in row] for row in grid.rows()]
    is_header = ({cell.casefold() for cell in row} & set(_DEATHS) for row in rows)
    top = next((i for i, found in enumerate(is_header) if found), 0)
    header, body = rows[top] if rows else [], [row for row in rows[top + 1 :] if any(row[1:])]
    deaths = [j for j, cell in enumerate(header) if cell.casefold() == "qx"]
    ages = [j for j, cell in enumerate(header) if cell.casefold() in _AGES]
    above = [(j, cell) for row in rows[:top] for j, cell in enumerate(row) if sex_of(cell)]
    if len(deaths) == len(above) == 2 and ages:
        parts = (
            (sex, row[max((j for j in ages if j < q), default=ages[0])], row[q])
            for (_, sex), q in zip(sorted(above), deaths, strict=True)
            for row in body
        )
        return pl.LazyFrame(list(parts), ["sex", "age", "qx"], orient="row")
    columns = {name: [row[j] for row in body] for j, name in enumerate(header) if name}
    return pl.LazyFrame(columns, dict.fromkeys(columns, pl.String))
