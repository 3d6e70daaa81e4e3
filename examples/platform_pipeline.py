"""A data platform property-tests its own EQ-5D pipeline.

The platform scores inside its warehouse, with its own copy of the UK tariff, and uses polars-vs
only in its tests. Run `python examples/platform_pipeline.py`, or give this file to pytest.
"""

import warnings

import polars as pl
from hypothesis import given, settings
from polars.testing import assert_frame_equal, assert_series_equal

import polars_vs as pvs
from polars_vs import testing

LOSSES = {
    "MO": (0.069, 0.314),
    "SC": (0.104, 0.214),
    "UA": (0.036, 0.094),
    "PD": (0.123, 0.386),
    "AD": (0.071, 0.236),
}


def clean(submitted: pl.DataFrame) -> pl.DataFrame:
    """Levels as integers, whatever type a hospital sent, with null for no answer."""
    # Through text, since a categorical column's numbers are positions, not answers.
    level = pl.col(*LOSSES).cast(pl.String).cast(pl.Float64, strict=False)
    return submitted.with_columns(pl.when(level.is_in([1.0, 2.0, 3.0])).then(level).cast(pl.Int8))


def score(levels: pl.DataFrame) -> pl.DataFrame:
    """Add the UK tariff's utility, null unless all five questions are answered."""
    worst = pl.max_horizontal(*LOSSES)
    utility = 1 - 0.081 * (worst > 1) - 0.269 * (worst == 3)
    for name, (some, extreme) in LOSSES.items():
        utility -= some * (pl.col(name) == 2) + extreme * (pl.col(name) == 3)
    return levels.with_columns(utility=utility)


def first_year(scored: pl.DataFrame) -> pl.DataFrame:
    """Each patient's QALYs from visits at 0, 6 and 12 months, null unless all are complete."""
    weight = pl.col("time").replace_strict({0: 0.25, 6: 0.5, 12: 0.25})
    complete = pl.col("utility").count() == 3
    area = (weight * pl.col("utility")).sum()
    return scored.group_by("id").agg(qaly=pl.when(complete).then(area)).sort("id")


# Seeded, so that a failure in CI comes back on a developer's machine.
seeded = settings(max_examples=50, derandomize=True, database=None, deadline=None)


def test_the_tariff_was_copied_correctly() -> None:
    testing.assert_scores_agree(score, "eq5d3l-uk", takes="frame")


@seeded
@given(testing.responses("eq5d3l", truth="truth"))
def test_any_submission_is_scored_as_the_state_that_it_stands_for(submitted: pl.DataFrame) -> None:
    ours = score(clean(submitted.drop("truth")))
    expected = pvs.score(submitted, "eq5d3l-uk", state="truth")
    assert_series_equal(ours["utility"], expected["utility"], rel_tol=0, abs_tol=1e-12)


@seeded
@given(testing.visits("eq5d3l", deaths=False))
def test_first_year_qalys_are_the_area_under_the_visits(visits: pl.DataFrame) -> None:
    ours = first_year(pvs.score(visits, "eq5d3l-uk"))
    with warnings.catch_warnings():
        # A tiny trial often loses more than half of its patients, which polars-vs warns of.
        warnings.simplefilter("ignore", pvs.PolarsVsWarning)
        expected = pvs.qaly(visits, "eq5d3l-uk", id="id", time="time", unit="months")
    assert_frame_equal(ours, expected.select("id", "qaly"), rel_tol=0, abs_tol=1e-12)


if __name__ == "__main__":
    for test in (
        test_the_tariff_was_copied_correctly,
        test_any_submission_is_scored_as_the_state_that_it_stands_for,
        test_first_year_qalys_are_the_area_under_the_visits,
    ):
        test()
        print("passed:", test.__name__)
