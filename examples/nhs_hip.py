"""Mean utility before and after hip replacement, from NHS Digital's PROMs file as published.

python examples/nhs_hip.py path/to/nhs-hip-2018-19-first-10000.csv
"""

import sys

import polars as pl

import polars_vs as pvs

UK = "eq5d3l-uk"
DIMENSIONS = ["Mobility", "Self-Care", "Activity", "Discomfort", "Anxiety"]


def before_and_after(path: str) -> pl.DataFrame:
    visits = {when: [f"{when} Q {name}" for name in DIMENSIONS] for when in ("Pre-Op", "Post-Op")}
    return (
        pvs.read(path)
        .vs.stack_visits(UK, visits=visits)
        .vs.pooled_mean(UK, state="state", by="time")
        .sort("time", descending=True)
        .select("time", "n", "n_missing", "estimate", pl.col("^std_error.*$"), "value_set_share")
    )


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    try:
        result = before_and_after(sys.argv[1])
    except pvs.PolarsVsError as error:
        sys.exit(str(error))
    pl.Config(tbl_formatting="ASCII_MARKDOWN", tbl_hide_column_data_types=True, tbl_width_chars=160)
    pl.Config(tbl_hide_dataframe_shape=True, tbl_cols=-1, float_precision=4)
    print(result)
