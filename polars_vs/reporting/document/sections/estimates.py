"""The means and differences of the study's outcome."""

from collections.abc import Iterator, Sequence

import polars as pl

from polars_vs import plot
from polars_vs.analysis.missing.scenarios import NEUTRAL
from polars_vs.base.frames import several
from polars_vs.reporting.document import phrases
from polars_vs.reporting.document.blocks import Block, Cells, Figure, Heading
from polars_vs.reporting.document.material import Entry, Material, estimate, places, sizes

_SOURCES = {"sampling": "Sampling", "missing": "Missing data", "value_set": "Value set"}


def section(m: Material) -> Iterator[Block]:
    """With costs, the decision's own estimates are the only ones that are quoted."""
    if m.study.analysis.cost is not None or "means" not in m:
        return
    yield from means(m)
    for name in ("differences", "unadjusted"):
        yield from differences(m, name) if name in m else ()
    main = m["differences" if "differences" in m else "means"]
    if departures_vary(main):
        yield Figure(
            "tipping_point",
            "Sensitivity to the missing data",
            lambda: plot.tipping_point(main, unit=m.effect),
        )


def departures_vary(result: pl.DataFrame) -> bool:
    return any(result[name].n_unique() > 1 for name in NEUTRAL if name in result.columns)


def of_means(m: Material) -> str:
    """With arms, the means are left as observed and the difference is what is adjusted."""
    given = m.study.analysis
    if not several(given.adjust):
        return f"Mean {m.quantity}"
    adjusted = f"adjusted for {phrases.names(given.adjust)}" if given.arm is None else "unadjusted"
    return f"Mean {m.quantity}, {adjusted}"


def of_differences(m: Material, compared: str = "", *, adjusted: bool = True) -> str:
    names = phrases.names(m.study.analysis.adjust) if adjusted else ""
    adjustment = f"adjusted for {names}" if names else "unadjusted"
    pair = f"{compared or m.compared} minus {m.reference}"
    return f"Difference in mean {m.quantity}, {pair}, {adjustment}"


def means(m: Material) -> Iterator[Block]:
    return table(m, of_means(m), m["means"], [_counts(m), *m.lone("means")])


def differences(m: Material, name: str = "differences") -> Iterator[Block]:
    caption = of_differences(m, adjusted=name == "differences")
    return table(m, caption, m[name], [_counts(m, " in both arms"), *m.lone(name)])


def _counts(m: Material, where: str = "") -> str:
    return f"n counts the {m.study.outcome.unit}s analysed{where}. CI, confidence interval."


def table(m: Material, caption: str, result: pl.DataFrame, notes: Sequence[str]) -> Iterator[Block]:
    """The estimates, with each part of their standard error that there is."""
    decimals = places(result)
    parts = {f"std_error_{source}": text for source, text in _SOURCES.items()}
    parts = {name: text for name, text in parts.items() if any_known(result, name)}
    errors = {"std_error": Heading("Standard error")}
    if len(parts) > 1:
        parts = {"std_error": "Total", **parts}
        errors = {name: Heading(text, "Standard error") for name, text in parts.items()}
    # A document has a whole section on the value set.
    has_share = not m.is_shared and any_known(result, "value_set_share")

    def cells(row: Entry) -> Cells:
        return {
            "Patients": phrases.count(row["patients"]) if "patients" in row else None,
            **sizes(row),
            f"Estimate ({m.ci})": estimate(row, decimals),
            "p": phrases.p_value(row["p_value"]) if "p_value" in row else None,
            # The errors get one more place, or a small part would show as nothing.
            **{text: phrases.figure(row[name], decimals + 1) for name, text in errors.items()},
            "Value set's share of variance": (
                phrases.percent(row["value_set_share"], 1) if has_share else None
            ),
        }

    return m.table(caption, result, cells, notes)


def any_known(result: pl.DataFrame, name: str) -> bool:
    return name in result.columns and result[name].is_not_null().any()
