"""The tables that describe the responses, visit by visit."""

from collections.abc import Callable, Iterator

import polars as pl

from polars_vs import plot
from polars_vs.reporting.document import phrases
from polars_vs.reporting.document.blocks import Block, Cells, Figure, tabulated
from polars_vs.reporting.document.material import (
    Entry,
    Material,
    estimate,
    keys_of,
    title,
)
from polars_vs.reporting.document.sections.patients import ACROSS, column_of, why_not, with_share
from polars_vs.reporting.running.descriptions import change_described

_MOST_COLUMNS = 24


def section(m: Material) -> Iterator[Block]:
    study = m.study
    if study.plan.visits.time and study.visit is None and study.plan.visits.time not in study.keys:
        yield "Patients share no schedule of visits, so these tables pool all visits."
    yield from summary(m)
    if "over_time" in m and m["over_time"]["estimate"].is_not_null().any():
        yield _over_time(m)
    if not study.basis.has_states:
        yield (
            f"There are no tables of levels or health states, since “{study.basis.column}” holds "
            "numbers and not the answers to a questionnaire."
        )
        return
    yield from levels(m) if "levels" in m else why_not(m, "levels", "The table of levels")
    for name, table in (("states", states), ("paretian", paretian)):
        yield from table(m) if name in m and m[name]["n"].sum() else ()


def _notes(m: Material, name: str) -> list[str]:
    weights = phrases.names(m.study.analysis.weights)
    weighted = [f"Shares and summaries are weighted by {weights}, and counts are not."]
    return weighted * bool(weights) + m.lone(name)


def summary(m: Material) -> Iterator[Block]:
    """The means have their intervals, where these were estimated visit by visit."""
    table, study = m["summary"], m.study
    keys = keys_of(table, "measure")
    means = {title(row, keys): row for row in m["over_time"].to_dicts()} if "over_time" in m else {}
    notes = ["SD, standard deviation. The ceiling is the highest value that can be given."]
    if study.plan.visits.time:
        notes.append("“Missing” counts visits with no complete response, and not absent ones.")
    notes += ["None is imputed."] * (study.analysis.imputation is not None)
    is_survivors = study.plan.visits.death or "survivors" in m.quantity
    for at, part in enumerate(table.partition_by("measure") or [table]):
        is_vas = part["measure"].first() == "vas" and (at > 0 or study.basis.is_utility)
        decimals = 1 if is_vas or (part["sd"] > 3).any() else 3
        intervals = {} if is_vas else means

        def cells(row: Entry, decimals: int = decimals, means: Entry = intervals) -> Cells:
            mean = means.get(title(row, keys))
            share = row["ceiling_share"]
            return {
                "n": phrases.count(row["n"]),
                "Missing": phrases.count(row["n_missing"]),
                f"Mean ({m.ci})" if means else "Mean": (
                    estimate(mean, decimals) if mean else phrases.figure(row["mean"], decimals)
                ),
                "SD": phrases.figure(row["sd"], decimals),
                "Median": phrases.figure(row["median"], decimals),
                "Quartiles": phrases.interval(row["q1"], row["q3"], decimals),
                "Range": None
                if m.is_shared
                else phrases.interval(row["min"], row["max"], decimals),
                "At ceiling": None if share is None else phrases.percent(share),
            }

        what = "Visual analogue scale" if is_vas else phrases.capital(study.basis.measure)
        caption = f"{what} as observed" + ", among survivors" * bool(is_survivors)
        yield from m.table(caption, part, cells, notes + _notes(m, "summary"), keys)


def _over_time(m: Material) -> Figure:
    found, visit, measure = m["over_time"], m.visit, m.study.basis.measure
    is_named = found[visit].dtype == pl.String and (m.study.outcome.ends or m.study.outcome.times)
    order = [one for one in dict.fromkeys(found[visit]) if one is not None] if is_named else None
    caption = f"Mean {measure} at each visit"

    def draw() -> object:
        return plot.utility_over_time(found, time=visit, order=order, unit=measure, title=caption)

    return Figure("over_time", caption, draw)


def _crossed(
    m: Material,
    caption: str,
    table: pl.DataFrame,
    first: str,
    place: Callable[[Entry], tuple[str, str]],
    notes: list[str],
) -> Iterator[Block]:
    """Counts and shares, with a column for each group. `first` is the column after the keys."""
    keys = keys_of(table, first)
    decimals = 0 if m.is_shared else 1
    lines = [
        (*place(row), {column_of(m, row, keys): with_share(row["n"], row["share"], decimals)})
        for *_, row in m.entries(table, keys)
    ]
    return tabulated(caption, "", lines, notes, ACROSS)


def _dimension(row: Entry) -> str:
    return str(phrases.DIMENSIONS.get(row["dimension"], row["dimension"]))


def levels(m: Material) -> Iterator[Block]:
    found, study = m["levels"], m.study
    counted = "Each dimension counts its own valid answers."
    counted = "Only complete responses are counted." if study.plan.description.complete else counted
    notes = [f"Level 1 is the best. {counted}", *_notes(m, "levels")]
    columns = found.height // max(found.n_unique(["dimension", "level"]), 1)
    if m.is_shared and study.visit and columns > _MOST_COLUMNS:
        visit = found[m.visit].alias("visit")
        found = found.filter(visit.is_in(visit.drop_nulls().gather([0, -1]).implode()))
        notes.append("Only the first and the last visit are shown.")

    def place(row: Entry) -> tuple[str, str]:
        return _dimension(row), f"Level {row['level']}"

    yield from _crossed(m, "Answers at each level", found, "dimension", place, notes)
    if 0 < columns <= ACROSS * 2 and study.analysis.cost is None:
        caption = "Levels reported in each dimension"
        yield Figure("levels", caption, lambda: plot.level_frequencies(found))


def states(m: Material) -> Iterator[Block]:
    found = m["states"]
    keys = keys_of(found, "state")
    lines = [
        (
            title(row, keys),
            str(row["state"]),
            {
                "n": phrases.count(row["n"]),
                "Share": phrases.percent(row["share"], 1),
                "Cumulative share": phrases.percent(row["cumulative_share"], 1),
            },
        )
        for row in found.to_dicts()
    ]
    different = (
        f"The responses hold {m.found.tables['states']['state'].n_unique():,} different states."
    )
    notes = [different, *_notes(m, "")]
    return tabulated("The commonest health states", "State", lines, notes)


def diversity(m: Material) -> Iterator[Block]:
    found = m["diversity"]
    names = {"shannon": "Shannon's H", "evenness": "Evenness", "density_index": "Density index"}
    lines = [
        (
            title(row, keys_of(found, "dimension")),
            _dimension(row),
            {text: phrases.figure(row[name], 2) for name, text in names.items()},
        )
        for row in found.to_dicts()
    ]
    return tabulated("Diversity of the responses", "", lines, _notes(m, "diversity"))


def _between(m: Material) -> str:
    change = change_described(m.study)
    assert change is not None
    ends = change.start, change.end
    is_a_visit = not m.study.streams and change.time == m.study.visit
    said = (m.when(end) if is_a_visit else phrases.named(change.time, end) for end in ends)
    return "from {} to {}".format(*said)


def paretian(m: Material) -> Iterator[Block]:
    note = (
        "Patients with a complete response at both visits. Better means better on some dimension "
        "and worse on none, and mixed means both."
    )
    return _crossed(
        m,
        f"Change in health state {_between(m)}",
        m["paretian"],
        "change",
        lambda row: ("", str(row["change"]).capitalize()),
        [note, *_notes(m, "paretian")],
    )


def changes(m: Material) -> Iterator[Block]:
    found = m["changes"]
    yield from _crossed(
        m,
        f"Patients who went from each level to each other, {_between(m)}",
        found,
        "dimension",
        lambda row: (_dimension(row), f"Level {row['level_start']} to {row['level_end']}"),
        _notes(m, "changes"),
    )
    keys = keys_of(found, "dimension")
    lines = [
        ("", _dimension(row), {column_of(m, row, keys): phrases.figure(row["superiority"], 2)})
        for row in found.to_dicts()
    ]
    yield from tabulated("Probability of superiority", "", lines, across=ACROSS)
