"""Devlin, Abangma, Parkin, Lloyd and Briggs (2023): a standard error for every UK EQ-5D-3L state.

Without the MVH valuations, only the bundled value set is compared.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import polars as pl
from comparison import SAME, Table, largest_gap, printed, show, uk_study

import polars_vs as pvs

TABLE_3 = Path(__file__).parents[2] / "tests" / "data" / "devlin2023-table3-states.csv"


def state_errors(vs: pvs.ValueSet, title: str, data: str) -> Table:
    both = pl.read_csv(TABLE_3).join(vs.table().cast({"state": pl.Int64}), on="state")
    paper, ours = both["se"], both["std_error"]
    rows = [("least SE", paper.min(), ours.min()), ("greatest SE", paper.max(), ours.max())]
    for row in both.filter(pl.col("state").is_in([11112, 22222, 33333])).iter_rows(named=True):
        rows.append((f"{row['state']}, value", row["value"], row["utility"]))
        rows.append((f"{row['state']}, SE", row["se"], row["std_error"]))
    rows += [
        ("states compared", None, both.height),
        ("largest gap in a value", None, round(largest_gap(both["value"], both["utility"]), 12)),
        ("largest gap in an SE", None, largest_gap(paper, ours)),
    ]
    return Table(title, data, rows)


def compare(mvh: Path | None) -> Iterator[Table]:
    uk = pvs.value_set("eq5d3l-uk")
    yield state_errors(uk, "Table 3, bundled", "the published tariff and the printed covariance")
    if mvh is None:
        return
    fit = uk_study(pvs.read(mvh)).fit(like=uk)
    ours = fit.covariance().unpivot(index="term", variable_name="other", value_name="ours")
    both = printed("devlin2023-table2-covariance").join(
        ours, on=["term", "other"], maintain_order="left"
    )
    diagonal = both.filter(pl.col("term") == pl.col("other"))
    rows = diagonal.select(pl.format("variance of {}", "term"), "covariance", "ours").rows()
    relative = (both["ours"] / both["covariance"] - 1).abs()
    rows += [
        ("distinct entries compared", None, both.height),
        ("largest relative gap", None, relative.max()),
    ]
    yield Table("Table 2", SAME, rows)
    yield state_errors(fit.value_set("refitted"), "Table 3, refitted", SAME)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("mvh", type=Path, nargs="?", help="a file of ID, healthstate and tto")
    show(compare(parser.parse_args().mvh))
