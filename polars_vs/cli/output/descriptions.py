"""The descriptive tables, as a terminal shows them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import StrEnum

import polars as pl

from polars_vs.analysis.outcomes.change import Change
from polars_vs.cli.output import blocks
from polars_vs.cli.output.blocks import Row
from polars_vs.cli.output.destination import first_rows
from polars_vs.reporting import phrases

_MOST_GROUPS = 12
_FEW_STATES = 5


class Table(StrEnum):
    SUMMARY = "summary"
    LEVELS = "levels"
    STATES = "states"
    DIVERSITY = "diversity"
    PARETIAN = "paretian"
    CHANGES = "changes"


_HEADINGS = {
    Table.SUMMARY: "Utility under the value set {value_set}",
    Table.LEVELS: "Answers at each level",
    Table.STATES: "The commonest states",
    Table.DIVERSITY: "Diversity of the responses",
    Table.PARETIAN: "Patients in each Paretian class",
    Table.CHANGES: "Patients who went from each level to each other",
}


@dataclass(frozen=True, eq=False)
class Part:
    """One table, with the columns that group it."""

    table: Table
    result: pl.DataFrame
    by: list[str]
    change: Change | None = None


def described(parts: Sequence[Part], value_set: str, weights: str | None, width: int) -> str:
    sections = []
    for part in parts:
        words = [_HEADINGS[part.table].format(value_set=value_set)]
        if part.change:
            start, end = phrases.label(part.change.start), phrases.label(part.change.end)
            words.append(f"from {start} to {end}")
        words += [f"by {phrases.names(part.by)}"] if part.by else []
        words += [f"weighted by {weights} (counts are not)"] if weights else []
        sections += [blocks.paragraph(", ".join(words), width), _body(part, len(parts) > 1, width)]
    return blocks.joined(*sections)


def _body(part: Part, brief: bool, width: int) -> str:
    result, by = part.result, part.by
    if brief and part.table is Table.STATES:
        place = pl.int_range(pl.len())
        result = result.filter((place.over(_group(by)) if by else place) < _FEW_STATES)
    if result.is_empty():
        return "There is no response to count."
    if part.table is Table.SUMMARY:
        return blocks.of_rows(result, [*by, "measure"], _summary, width)
    if part.table is Table.STATES:
        return blocks.of_rows(result, [*by, "state"], _state, width, panels=0)
    if part.table is Table.DIVERSITY:
        return blocks.of_rows(result, [*by, "dimension"], _diversity, width, panels=0)
    if by and result.select(_group(by)).n_unique() > _MOST_GROUPS:
        return first_rows(result.lazy(), width)
    if part.table is not Table.CHANGES:
        rows = ["change"] if part.table is Table.PARETIAN else ["dimension", "level"]
        return _crossed(result, rows, by, _count, width)
    return blocks.joined(
        _crossed(result, ["dimension", "level_start", "level_end"], by, _count, width),
        "Probability of superiority",
        _crossed(
            result, ["dimension"], by, lambda row: phrases.figure(row["superiority"], 2), width
        ),
    )


def _group(by: Sequence[str]) -> pl.Expr:
    return pl.struct(pl.selectors.by_name(by))


def _crossed(
    result: pl.DataFrame, keys: list[str], by: list[str], cell: Callable[[Row], str], width: int
) -> str:
    """A row for each value of `keys`, and a column for each group."""
    lines: dict[tuple[object, ...], dict[tuple[object, ...], str]] = {}
    for row in result.to_dicts():
        line = lines.setdefault(tuple(row[key] for key in keys), {})
        line[tuple(row[key] for key in by)] = cell(row)
    groups = list(dict.fromkeys(group for line in lines.values() for group in line))
    names = [dict(zip(keys, map(phrases.label, line), strict=True)) for line in lines]
    figures = [{_title(group): line.get(group, "") for group in groups} for line in lines.values()]
    return blocks.listed(names, figures, width)


def _title(group: tuple[object, ...]) -> str:
    return ", ".join(map(phrases.label, group)) or "All"


def _count(row: Row) -> str:
    share = f"({phrases.percent(row['share'], 1)})"
    return f"{row['n']:,} {share:>7}"


def _summary(row: Row) -> dict[str, str]:
    places = 3 if row["measure"] == "utility" else 1
    return {
        "n": f"{row['n']:,}",
        "Missing": f"{row['n_missing']:,}",
        "Mean": phrases.figure(row["mean"], places),
        "SD": phrases.figure(row["sd"], places),
        "Median": phrases.figure(row["median"], places),
        "Quartiles": phrases.interval(row["q1"], row["q3"], places),
        "Range": phrases.interval(row["min"], row["max"], places),
        "At the ceiling": phrases.percent(row["ceiling_share"], 1),
    }


def _state(row: Row) -> dict[str, str]:
    return {
        "n": f"{row['n']:,}",
        "Share": phrases.percent(row["share"], 1),
        "Cumulative": phrases.percent(row["cumulative_share"], 1),
    }


def _diversity(row: Row) -> dict[str, str]:
    return {
        "Shannon's H": phrases.figure(row["shannon"], 2),
        "Evenness": phrases.figure(row["evenness"], 2),
        "Density index": phrases.figure(row["density_index"], 2),
    }
