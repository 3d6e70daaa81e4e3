"""A whole trial analysis, from responses to the table for the paper. The trial is simulated.

python examples/trial_analysis.py
"""

import numpy as np
import polars as pl

import polars_vs as pvs

UK = "eq5d3l-uk"
DIMENSIONS = ["mobility", "selfcare", "activity", "pain", "anxiety"]
MONTHS = [0, 6, 12]


def simulated_trial(patients: int = 800) -> pl.DataFrame:
    """A row per patient, as a trial database exports it: 9 is no answer, and a few patients die."""
    rng = np.random.default_rng(2)
    treated = np.arange(patients) % 2 == 1
    frailty = rng.normal(size=patients)
    died = np.where(rng.random(patients) < 0.04, rng.uniform(1, 12, patients).round(1), np.nan)
    columns = {
        "id": np.arange(patients),
        "arm": np.where(treated, "treatment", "control"),
        "died": died,
    }
    for month in MONTHS:
        dead = died <= month
        for name in DIMENSIONS:
            severity = frailty + rng.normal(size=patients) - 0.35 * treated * (month > 0)
            level = np.digitize(severity, [0, 2]) + 1
            columns[f"m{month}_{name}"] = np.where(dead | (rng.random(patients) < 0.005), 9, level)
    columns["total_cost"] = (rng.gamma(2, 1500, patients) + 1200 * treated).round()
    return pl.DataFrame(columns, nan_to_null=True)


def main() -> None:
    layout = {month: [f"m{month}_{name}" for name in DIMENSIONS] for month in MONTHS}
    visits = simulated_trial().vs.stack_visits(UK, visits=layout, time="month")
    qaly = pvs.QALY(id="id", time="month", unit="months", death="died")
    arms = {"arm": "arm", "reference": "control", "outcome": qaly}

    utilities = visits.vs.pooled_mean(UK, by=["month", "arm"])
    adjusted = visits.vs.pooled_fit(UK, "qaly ~ arm + baseline_utility", outcome=qaly)
    rows = [
        (pl.format("Utility at month {}, {}", "month", "arm"), utilities),
        (pl.format("QALYs, {}", "arm"), visits.vs.pooled_mean(UK, by="arm", outcome=qaly)),
        (pl.lit("QALY difference"), visits.vs.pooled_diff(UK, **arms)),
        (pl.lit("QALY difference, bootstrap"), visits.vs.bootstrap(UK, **arms)),
        (pl.lit("QALY difference, adjusted"), adjusted.filter(term="arm[T.treatment]")),
    ]
    table = pl.concat(
        result.select(
            label.alias("outcome"),
            "n",
            "estimate",
            low="conf_low",
            high="conf_high",
            SE="std_error",
            sampling="std_error_sampling",
            value_set="std_error_value_set",
        )
        for label, result in rows
    )
    decision = visits.vs.cost_effectiveness(
        UK,
        **arms,
        cost=pl.when(month=0).then("total_cost").otherwise(0),  # counted once for each patient
        adjust="baseline_utility",
        thresholds=[20_000, 30_000],
        resamples=2000,
    ).select(
        pl.col("threshold", "icer", "net_benefit").round().cast(pl.Int64),
        probability="probability_cost_effective",
        evpi=pl.col("evpi").round().cast(pl.Int64),
    )

    pl.Config(tbl_formatting="ASCII_MARKDOWN", tbl_hide_column_data_types=True, tbl_width_chars=160)
    pl.Config(tbl_hide_dataframe_shape=True, tbl_rows=-1, fmt_str_lengths=40, float_precision=4)
    print(f"A simulated trial, scored with {UK}. Intervals are 95%.")
    print("SE combines the two errors beside it: from sampling, and from the value set.\n")
    print(table)
    print("\nCost-effectiveness of the treatment, adjusted for baseline utility:\n")
    print(decision)


if __name__ == "__main__":
    main()
