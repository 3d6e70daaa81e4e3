"""The standard descriptive tables and charts of hip replacement, and a comparison of providers.

python examples/nhs_hip.py path/to/nhs-hip-2018-19-first-10000.csv [FOLDER]

The file is NHS Digital's PROMs file as published. Charts go in FOLDER, by default nhs-hip-charts.
The case mix here is simpler than that of the NHS's own model, so the funnel ranks no hospital.
"""

import sys
from pathlib import Path

import polars as pl

import polars_vs as pvs

UK = "eq5d3l-uk"
TIMES = ["Pre-Op", "Post-Op"]
ITEMS = {"MO": "Mobility", "SC": "Self-Care", "UA": "Activity", "PD": "Discomfort", "AD": "Anxiety"}
CHANGE = pvs.Change(id="patient", time="time", start="Pre-Op", end="Post-Op")
CASE_MIX = {"age": "Age Band", "sex": "Gender", "revision": "Revision Flag"}
FEWEST_PATIENTS = 30


def read_visits(path: str) -> pl.DataFrame:
    """A row for each patient and time. As an Enum, the times keep their order in every table."""
    patients = pvs.read(path)
    return pl.concat(
        patients.select(
            patient=pl.int_range(pl.len()),
            time=pl.lit(time, pl.Enum(TIMES)),
            provider="Provider Code",
            # The file hides rare ages and sexes behind "*", which is kept as a category.
            **{name: pl.col(c).cast(pl.String).fill_null("*") for name, c in CASE_MIX.items()},
            vas=f"{time} Q EQ VAS",
            **{dimension: f"{time} Q {item}" for dimension, item in ITEMS.items()},
        )
        for time in TIMES
    )


def providers(visits: pl.DataFrame) -> pl.DataFrame:
    """Each provider's gain at the same case mix. The smallest say little, and are left out."""
    adjust = ["baseline_utility", *CASE_MIX]
    gains = visits.vs.pooled_mean(UK, by="provider", outcome=CHANGE, adjust=adjust)
    return gains.filter(pl.col("n") >= FEWEST_PATIENTS)


def tables(visits: pl.DataFrame, gains: pl.DataFrame) -> dict[str, pl.DataFrame]:
    compared = pvs.plot.funnel_limits(gains, overdispersion=True)
    means = visits.vs.pooled_mean(UK, by="time")
    levels = visits.vs.level_frequencies(UK, by="time")
    cell = pl.format("{} ({}%)", "n", (100 * pl.col("share")).round(1))
    states = visits.vs.state_frequencies(UK, by="time")
    moves = visits.vs.level_changes(UK, outcome=CHANGE)
    return {
        "Mean utility, with both errors": means.select(
            "time", "n", "n_missing", "estimate", pl.col("^std_error.*$"), "value_set_share"
        ),
        "Levels": levels.with_columns(cell=cell).pivot(
            "dimension", index=["time", "level"], values="cell"
        ),
        "The five commonest states": states.group_by("time", maintain_order=True).head(5),
        "Diversity": visits.vs.diversity(UK, by="time"),
        "Utility and the VAS": visits.vs.describe(UK, vas="vas", by="time"),
        "Paretian classification": visits.vs.paretian_change(UK, outcome=CHANGE, no_problems=True),
        "Changes of level": moves.with_columns(cell=cell).pivot(
            "dimension", index=["level_start", "level_end"], values="cell"
        ),
        "Probability of superiority": moves["dimension", "superiority"].unique(maintain_order=True),
        "Providers outside the 95% limits": compared.drop_nulls("beyond").sort("z"),
    }


def save_charts(visits: pl.DataFrame, gains: pl.DataFrame, folder: Path) -> None:
    charts = {
        "levels": pvs.plot.level_frequencies(visits.vs.level_frequencies(UK, by="time")),
        "paretian": pvs.plot.paretian_change(visits.vs.paretian_change(UK, outcome=CHANGE)),
        "grid": pvs.plot.health_profile_grid(visits, UK, outcome=CHANGE),
        "density": pvs.plot.density_curve(visits.vs.state_frequencies(UK, by="time")),
        "utility": pvs.plot.utility_distribution(visits, UK, by="time"),
        "severity": pvs.plot.severity(visits, UK, by="time"),
        "funnel": pvs.plot.funnel(gains, overdispersion=True, unit="utility gained"),
    }
    folder.mkdir(parents=True, exist_ok=True)
    for name, chart in charts.items():
        chart.save(folder / f"{name}.svg")


def main(path: str, folder: str = "nhs-hip-charts") -> None:
    visits = read_visits(path)
    gains = providers(visits)
    with pl.Config(
        tbl_formatting="ASCII_MARKDOWN",
        tbl_hide_column_data_types=True,
        tbl_hide_dataframe_shape=True,
        tbl_width_chars=200,
        tbl_cols=-1,
        tbl_rows=-1,
        float_precision=4,
    ):
        for heading, table in tables(visits, gains).items():
            print(f"## {heading}\n\n{table}\n")
    save_charts(visits, gains, Path(folder))
    print(f"The charts are in {folder}.")


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    try:
        main(*sys.argv[1:])
    except pvs.PolarsVsError as error:
        sys.exit(str(error))
