"""Options that are right alone, checked against each other by identities."""

from datetime import date

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import polars_vs as pvs
from polars_vs.base.frames import in_words
from polars_vs.base.notices import gathered
from tests.simulated import ARMS, MONTHS, QALY, UK, states


def trial(patients=60):
    """Simulated. Three visits, with a third of the later ones missed."""
    rng = np.random.default_rng(3)
    id, month = np.repeat(np.arange(patients), 3), np.tile([0, 6, 12], patients)
    seen = pl.Series((month == 0) | (rng.random(len(id)) > 0.3))
    return pl.DataFrame({"id": id, "month": month}).with_columns(
        arm=pl.Series(np.where(id % 2, "new", "control")),
        state=pl.when(seen).then(pl.Series(states(rng, len(id)))),
        cost=pl.when(seen).then(pl.Series(rng.gamma(4, 100, len(id)))),
        a=pl.col("id") % 7,
        b=pl.col("id") % 5,
        treatment=pl.Series(540.0 * (id % 2)),
    )


def codes(call):
    with gathered() as found:
        call()
    return {notice.code for notice in found}


@pytest.mark.parametrize("patients", [60, 64])
def test_one_upfront_cost_for_an_arm_moves_no_imputation(patients):
    """With this many donors, one more predictor would change how they are matched."""

    def decide(cost):
        with gathered():
            return trial(patients).vs.cost_effectiveness(
                UK,
                **ARMS,
                outcome=QALY,
                cost=cost,
                imputation=pvs.Imputation(imputations=10, iterations=3, covariates=["a", "b"]),
                thresholds=20_000,
                resamples=20,
                draws=2,
            )

    without, paid = decide(pvs.Cost("cost")), decide(pvs.Cost("cost", upfront="treatment"))
    assert (paid["incremental_cost"] - without["incremental_cost"]).item() == pytest.approx(540)
    assert paid["incremental_qaly"].item() == pytest.approx(without["incremental_qaly"].item())


def test_a_column_given_once_moves_no_other_column_of_qaly():
    data = trial().select("id", "month", "state", pl.when(month=0).then("id").alias("age"), "arm")
    with gathered():
        found = data.vs.qaly(UK, **MONTHS)
    assert found.columns == ["id", "arm", "qaly", "baseline_utility", "age"]
    assert found["age"].equals(found["id"])


@pytest.mark.parametrize("kind", [pvs.Measured, pvs.Utilities])
@pytest.mark.parametrize("lazy", [False, True])
def test_ready_qalys_on_every_row_are_not_taken_for_utilities_in_silence(kind, lazy):
    data = trial().with_columns(
        total=pl.col("id") / 100, level=(pl.col("id") + pl.col("month")) / 100
    )

    def mean(name):
        rows = data.lazy() if lazy else data
        return lambda: rows.vs.pooled_mean(kind(name), outcome=QALY).lazy().collect()

    assert "number-same-at-every-visit" in codes(mean("total"))
    assert "number-same-at-every-visit" not in codes(mean("level"))


@pytest.mark.parametrize(
    ("times", "stray"),
    [(["0", "6", "6 mo"], "6 mo"), (["2024-01-01", "2024-06-01", "June"], "June")],
)
def test_the_cell_that_makes_times_text_is_quoted(times, stray):
    data = pl.DataFrame({"id": 1, "month": times, "state": 11111})
    with pytest.raises(pvs.ColumnError, match=f'is text.*row 3 of the data holds "{stray}"'):
        data.vs.qaly(UK, **MONTHS)


def test_visits_that_are_all_names_are_offered_times():
    data = pl.DataFrame({"id": 1, "month": ["start", "6", "end"], "state": 11111})
    with pytest.raises(pvs.ColumnError, match="give each one's time with times="):
        data.vs.qaly(UK, **MONTHS)


def test_types_are_named_in_plain_words():
    cells = ["a", True, date(2024, 1, 1), [1], 1.5]
    assert [in_words(pl.Series([cell]).dtype) for cell in cells] == [
        "text",
        "true or false",
        "dates",
        "several values in each cell",
        "numbers",
    ]


@pytest.mark.parametrize("gaps", ["exclude", "interpolate"])
def test_a_horizon_past_the_data_is_offered_the_last_time(gaps):
    with gathered() as found:
        trial().vs.qaly(UK, **MONTHS, horizon=35, gaps=gaps)
    (notice,) = (notice for notice in found if notice.importance == "conclusion")
    assert [(advice.option, advice.value) for advice in notice.advice] == [("horizon", 12)]


def test_a_group_that_a_filter_left_wholly_blank_is_not_pooled_in_silence():
    last = trial().with_columns(arm=pl.when(month=0).then("arm")).filter(month=12)
    assert "groups-mostly-blank" in codes(lambda: last.vs.pooled_mean(UK, by="arm"))


def test_a_picture_is_not_offered_a_separator(tmp_path):
    (path := tmp_path / "chart.png").write_bytes(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR")
    with pytest.raises(pvs.FileError, match=r"Save the table as CSV or xlsx\.$"):
        pvs.read(path)


FEW = pvs.Imputation(by="arm", imputations=2, iterations=2)


@pytest.mark.parametrize(
    "method",
    [
        lambda rows, vs: rows.vs.qaly(vs, **MONTHS).select("id", "qaly"),
        lambda rows, vs: rows.vs.pooled_diff(vs, **ARMS, outcome=QALY),
        lambda rows, vs: rows.vs.pooled_diff(vs, **ARMS, outcome=QALY, imputation=FEW),
        lambda rows, vs: rows.vs.complete(vs, outcome=QALY, imputation=FEW).select("state"),
        lambda rows, vs: rows.vs.patient_flow(vs, arm="arm", outcome=QALY),
        lambda rows, vs: rows.vs.pooled_mean(vs, by="month"),
        lambda rows, vs: rows.vs.pooled_mean(vs, cluster="id"),
        lambda rows, vs: rows.vs.describe(vs, by="month"),
        lambda rows, vs: rows.vs.mixed_fit(vs, "utility ~ arm", id="id").coefficients(),
    ],
)
def test_the_dsu_mapping_takes_an_age_and_a_sex_that_are_given_once(installed, method):
    tidy = trial().with_columns(age=20 + pl.col("id"), sex=pl.col("a").gt(3).cast(pl.Int8))
    once = tidy.with_columns(pl.when(month=0).then(pl.col("age", "sex")))
    mapping = pvs.DSUMapping(sex_codes={0: "male", 1: "female"})
    with gathered():
        for rows in (once, once.lazy()):
            assert_frame_equal(method(rows, mapping).lazy().collect(), method(tidy, mapping))


@pytest.mark.parametrize(
    ("term", "warned"), [("site", True), ("C(site)", False), ("I(site**2)", False)]
)
def test_numbered_sites_in_a_formula_are_not_a_straight_line_in_silence(term, warned):
    data, formula = trial().with_columns(site="b"), f"utility ~ arm + {term}"
    for fit in (
        lambda: data.vs.mixed_fit(UK, formula, id="id"),
        lambda: data.vs.pooled_fit(UK, formula, cluster="id"),
    ):
        assert ("places-in-a-formula" in codes(fit)) == warned
