import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import polars_vs as pvs
from polars_vs.base.notices import gathered
from tests.test_numbers import ARMS, CALLS, MI, QALY, TRIAL, UK, run

DE = "eq5d3l-de-typical-error"
OWN = pvs.ByColumn("country", {"UK": UK, "DE": DE})
COUNTRIES = TRIAL.drop("u").with_columns(
    country=pl.when(pl.col("id") % 3 == 0).then(pl.lit("DE")).otherwise(pl.lit("UK"))
)


def test_each_row_has_its_own_countrys_utility(faults):
    frame = pl.read_csv(faults / "two_countries.csv")
    own = pvs.ByColumn("country", {"nl": "eq5d5l-nl", "be": "eq5d5l-be"})
    expected = pytest.approx([0.7169, 0.7201], abs=5e-5)
    assert frame.vs.score(own)["utility"].to_list() == expected
    assert (
        frame.lazy().select(pl.col("state").vs.score(own)).collect()["state"].to_list() == expected
    )


@pytest.mark.parametrize("other", [DE, "eq5d3l-uk-mi"])
def test_the_countries_errors_are_independent(other):
    first, own = COUNTRIES.filter(month=0), pvs.ByColumn("country", {"UK": UK, "DE": other})
    parts = pl.concat(
        first.filter(country=country).vs.pooled_mean(vs) for country, vs in own.sets.items()
    )
    share = (parts["n"] / parts["n"].sum()).to_numpy()
    error = np.hypot(*(share * parts["std_error_value_set"].to_numpy()))
    ours = first.vs.pooled_mean(own)
    assert ours["estimate"].item() == pytest.approx(share @ parts["estimate"].to_numpy(), abs=1e-4)
    assert ours["std_error_value_set"].item() == pytest.approx(error, rel=1e-3)
    assert_frame_equal(first.select(pl.col("state").vs.pooled_mean(own)).unnest("state"), ours)
    drawn = first.vs.impute(own, draws=1500).group_by("draw", "country").agg(pl.mean("utility"))
    wide = drawn.pivot("country", index="draw")
    assert abs(np.corrcoef(wide["UK"], wide["DE"])[0, 1]) < 0.1


@pytest.mark.parametrize("name", CALLS)
def test_countries_that_name_one_set_share_its_error(name):
    ours = run(COUNTRIES.lazy(), pvs.ByColumn("country", {"UK": UK, "DE": UK}), name)
    theirs = run(COUNTRIES, UK, name)
    assert_frame_equal(ours.drop("value_set", strict=False), theirs.drop("value_set", strict=False))


@pytest.mark.parametrize("imputation", [None, MI])
def test_a_country_given_once_holds_for_all_a_patients_rows(imputation):
    once = COUNTRIES.with_columns(pl.when(pl.col("month") == 0).then("country"))
    with gathered():
        ours, theirs = (
            frame.vs.pooled_diff(OWN, **ARMS, outcome=QALY, imputation=imputation)
            for frame in (once, COUNTRIES)
        )
    assert_frame_equal(ours, theirs)
    assert ours["uncertainty"].item() == "typical"


def test_a_row_without_a_set_is_refused():
    frame = pl.DataFrame({"country": ["UK", "FR", None], "state": 21232})
    with pytest.raises(pvs.InvalidResponseError, match='holds "FR", but value sets are given only'):
        frame[:2].vs.score(OWN, on_invalid="null")
    with pytest.raises(pvs.DataError, match="empty in a row that has a response"):
        frame[[0, 2]].vs.pooled_mean(OWN)
    lacking = COUNTRIES.with_columns(pl.when(pl.col("id") > 0).then("country"))
    with pytest.raises(pvs.DataError, match="empty in a row that has a response"):
        lacking.vs.pooled_diff(OWN, **ARMS, outcome=QALY, imputation=MI)
    with pytest.raises(pvs.OptionError, match="different instruments"):
        pvs.ByColumn("country", {"UK": UK, "NL": "eq5d5l-nl"})


def test_a_set_without_uncertainty_makes_the_error_partial():
    own = pvs.ByColumn("country", {"UK": UK, "DE": "eq5d3l-de"})
    with pytest.warns(pvs.NoUncertaintyWarning, match="eq5d3l-de"):
        assert COUNTRIES.filter(month=0).vs.pooled_mean(own)["uncertainty"].item() == "partial"
