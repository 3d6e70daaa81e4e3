"""What a study accepts, and what it refuses. The data are simulated."""

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import polars_vs as pvs
from polars_vs.base.errors import ColumnError, DataError, InvalidResponseError, OptionError
from tests.valuing.valuation.simulated import simulate, study_of

state, value = pl.col("state"), pl.col("value")


def third(column, new):
    return pl.when(pl.int_range(pl.len()) == 2).then(new).otherwise(column).alias(column)


@pytest.mark.parametrize(
    "change",
    [
        lambda rows: rows.lazy(),
        lambda rows: rows.with_columns(state.cast(pl.Float32)),
        lambda rows: rows.with_columns(state.cast(pl.UInt16)),
        lambda rows: rows.with_columns(state=pl.format(" {} ", state)),
        lambda rows: rows.with_columns(state.cast(pl.String).cast(pl.Categorical)),
        lambda rows: rows.with_columns(id=pl.format("r{}", "id").cast(pl.Categorical)),
    ],
)
def test_other_types_give_the_same_fit(frame, change):
    assert_frame_equal(
        study_of(change(frame)).fit(terms="main").states(),
        study_of(frame).fit(terms="main").states(),
    )


def test_respondents_with_one_answer_are_kept(frame):
    assert frame.group_by("id").len()["len"].min() == 1
    assert study_of(frame).fit(terms="main").states()["n"].sum() == frame.height


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        (third("state", 11411), InvalidResponseError, "11411 in 1 row.*index 2.*11111 to 33333"),
        (third("state", 21111.5), InvalidResponseError, "21111.5"),
        (third("state", -21111), InvalidResponseError, "-21111"),
        (third("state", pl.lit("dead")), InvalidResponseError, '"dead"'),
        (third("state", None), DataError, '"state" is null.*index 2'),
        (third("id", None), DataError, '"id" is null'),
        (third("id", pl.lit(" ")), DataError, '"id" is null, NaN or blank'),
        (third("value", None), DataError, '"value" is null.*filter'),
        (third("value", float("nan")), DataError, '"value" is null, NaN'),
        (third("value", float("inf")), DataError, "infinite"),
        (third("value", 999), DataError, "999 in 1 row.*off the scale"),
        (third("value", 1.01), DataError, "1.01.*off the scale"),
        (third("value", -1.2), DataError, r"-1.2.*scale=\("),
        (value * 100, DataError, "off the scale"),
        ((1 - value).alias("value"), DataError, "looks like disutilities"),
        (((1 - value) / 2).alias("value"), DataError, "looks like disutilities"),
        (value - 1, DataError, "losses from full health"),
        (value.cast(pl.String), ColumnError, "must hold numbers"),
        (value > 0, ColumnError, "Boolean"),
        (pl.int_range(pl.len()).alias("id"), DataError, "more than one valuation"),
        (pl.lit(1).alias("id"), DataError, "1 respondent"),
    ],
)
def test_bad_rows_are_refused(frame, change, error, message):
    with pytest.raises(error, match=message):
        study_of(frame.with_columns(value.clip(-1, 1)).with_columns(change), scale=(-1, 1))


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"value": "valeu"}, ColumnError, 'Did you mean "value"'),
        ({"value": "state"}, ColumnError, "state= and value= must be different columns"),
        ({"state": ["MO", "SC"]}, OptionError, "one column"),
        ({"censored_at": 2}, OptionError, "censored at -1"),
        ({"scale": 1}, OptionError, "scale="),
        ({"instrument": "hui3"}, OptionError, "built-in instrument"),
    ],
)
def test_bad_options_of_a_study_are_refused(frame, options, error, message):
    with pytest.raises(error, match=message):
        study_of(frame, **options)


def test_no_rows_or_no_frame_is_refused(frame):
    with pytest.raises(DataError, match="no valuations"):
        study_of(frame.clear())
    with pytest.raises(OptionError, match="Polars DataFrame"):
        study_of(frame.to_dict())


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        ("fit", {}, "exactly one of like="),
        ("fit", {"like": "eq5d3l-uk", "terms": "main"}, "exactly one of like="),
        ("fit", {"terms": []}, "list of term names"),
        ("fit", {"terms": ["intercept"]}, "unknown term.*ANY"),
        ("fit", {"terms": ["main", "MO2"]}, '"MO2" more than once'),
        ("fit", {"terms": ["main", "MO23"]}, '"MO2", "MO3", "MO23" are collinear over all'),
        ("fit", {"like": "eq5d5l-ca"}, "EQ-5D-5L, but the study is of EQ-5D-3L"),
        ("fit", {"like": "eq5d5l-ca-crosswalk"}, "crosswalk"),
        ("fit", {"like": "eq5d3l-uk-mi"}, "no EQ-5D-3L terms"),
        ("fit", {"like": "eq5d3l-de-vas"}, "eq5d3l-de-vas.*multiplicative.*terms="),
        ("fit", {"like": "eq5d3l-si"}, "power form"),
        ("fit", {"like": "eq5d3l-au"}, "overrides for 22"),
        ("fit", {"terms": ["main", "multiplicative"]}, "more than once"),
        ("fit", {"terms": "main", "hybrid": True}, "hybrid=True needs discrete choices"),
        ("fit", {"terms": "main", "heteroskedastic": "no"}, "heteroskedastic= must be True or"),
        ("fit_bayes", {"terms": "multiplicative"}, 'cannot honour terms="multiplicative"'),
        ("bootstrap", {"terms": "main", "replicates": 1}, "replicates="),
        ("bootstrap", {"terms": "main", "respondents": 0.5}, "respondents="),
        ("fit_bayes", {"terms": "main", "misspecification": "iid"}, '"independent"'),
        ("fit_bayes", {"terms": "main", "prior": "gamma"}, '"inverse-gamma"'),
        (
            "fit_bayes",
            {"terms": "main", "prior": "inverse-gamma", "prior_scale": 1},
            "prior_scale=",
        ),
        ("fit_bayes", {"terms": "main", "misspecification": "none", "prior_scale": 1}, "not have"),
        ("fit_bayes", {"terms": "main", "iterations": 10}, "at least 250 iterations"),
        ("cross_validate", {"terms": "main", "seed": -1}, "seed="),
    ],
)
def test_bad_options_of_a_fit_are_refused(frame, method, options, message):
    with pytest.raises(OptionError, match=message):
        getattr(study_of(frame), method)(**options)


@pytest.mark.parametrize(
    ("method", "option"),
    [
        ("bootstrap", "replicates"),
        ("bootstrap", "respondents"),
        ("fit_bayes", "draws"),
        ("fit_bayes", "chains"),
        ("fit_bayes", "iterations"),
        ("fit_bayes", "warmup"),
        ("cross_validate", "iterations"),
        ("cross_validate", "warmup"),
    ],
)
@pytest.mark.parametrize("count", [10**8, 10**400], ids=["large", "vast"])
def test_an_absurd_count_is_refused_before_any_work(frame, method, option, count):
    with pytest.raises(pvs.TooLargeError, match=f"{option}= is .* the limit is"):
        getattr(study_of(frame), method)(terms="main", **{option: count})


@pytest.mark.parametrize("method", ["fit", "bootstrap", "fit_bayes", "cross_validate"])
@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda rows: rows.filter(state < 30000), 'none of them has "MO3"'),
        (
            lambda rows: rows.with_columns(state // 100 * 100 + state % 10 * 11).filter(
                state > 11111
            ),
            '"PD2", "PD3", "AD2", "AD3" are collinear',
        ),
        (lambda rows: rows.with_columns(third("state", 11111)), "1 row.*full health.*CONSTANT"),
        (lambda rows: rows.with_columns(value=1 - state // 10000 * 0.1), "fit every value exactly"),
    ],
)
def test_a_design_that_cannot_be_fitted_is_refused(frame, method, change, message):
    with pytest.raises(DataError, match=message):
        getattr(study_of(change(frame)), method)(terms=["ANY", "main"])


@pytest.mark.parametrize("method", ["fit", "bootstrap", "fit_bayes"])
def test_a_term_seen_only_in_censored_values_is_refused(frame, method):
    rows = frame.with_columns(value=pl.when(state > 30000).then(-1).otherwise(value))
    with pytest.raises(DataError, match=r'uncensored.*"MO3"'):
        getattr(study_of(rows, censored_at=-1), method)(terms="main")


def test_misspecification_needs_more_states_than_terms(frame):
    rows = frame.filter(state.is_in([frame["state"].min(), frame["state"].max()]))
    rows = pl.concat([rows, rows.with_columns(value + 0.1)])
    with pytest.raises(DataError, match="at least 3 states"):
        study_of(rows).fit_bayes(terms=["ANY", "MO3"])


def test_a_start_other_than_one_is_refitted_as_a_constant():
    canada = pvs.value_set("eq5d5l-ca").table()
    rows = simulate("eq5d5l", states=86, worst=1, respondent_sd=0.002, residual_sd=0.002).frame
    rows = rows.join(canada, on="state").with_columns(value + pl.col("utility") - 1)
    fit = study_of(rows, "eq5d5l").fit(like="eq5d5l-ca")
    assert fit.coefficients().row(0)[:2] == ("CONSTANT", pytest.approx(0.1351, abs=0.003))
    assert (fit.value_set("again").table()["utility"] - canada["utility"]).abs().max() < 0.003


def test_without_a_scale_a_tail_warns_and_a_stray_beyond_an_end_is_refused(frame):
    assert frame["value"].max() > 1
    with pytest.warns(pvs.PolarsVsWarning, match="beyond the usual scale"):
        study_of(frame, scale=None)
    bounded = frame.with_columns(value.clip(-1, 1))
    for change in (third("value", 1.2), third("value", -9), value * 100):
        with pytest.raises(DataError, match="off the scale"):
            study_of(bounded.with_columns(change), scale=None)
