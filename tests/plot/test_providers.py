import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import polars_vs as pvs
from polars_vs import plot
from tests.plot.charts import UK, data, drawn, notes

Y = pvs.Measured("y")


def registry(rng, providers, spread=0.0, largest=200):
    """Providers of unequal size and case mix, whose true effects have the SD `spread`."""
    site = np.repeat(np.arange(providers), rng.integers(10, largest, providers))
    age = rng.normal(rng.normal(70, 5, providers)[site], 8)
    effect = rng.normal(0, spread, providers)[site]
    return pl.DataFrame({"site": site, "age": age, "y": rng.normal(effect - 0.01 * age, 0.25)})


@pytest.fixture(scope="module")
def patients():
    rng = np.random.default_rng(0)
    return registry(rng, 40).pipe(
        lambda rows: rows.with_columns(
            state=(1 + rng.binomial(2, 0.2 + 0.2 * (rows["site"] == 3), (5, rows.height))).T
            @ 10 ** np.arange(5)
        )
    )


@pytest.mark.parametrize(("spread", "overdispersion"), [(0, False), (0, True), (0.06, True)])
def test_the_limits_hold_their_share_of_ordinary_providers(spread, overdispersion):
    rng, tables = np.random.default_rng(1), []
    for _ in range(20):
        means = registry(rng, 300, spread).vs.pooled_mean(Y, by="site", adjust="age")
        tables.append(plot.funnel_limits(means, overdispersion=overdispersion))
    found = pl.concat(tables)
    # Of 6,000 providers, 300 ± 17 and 12 ± 3.5 are expected outside.
    assert 245 < (found["beyond"] >= 0.95).sum() < 355
    assert 2 < (found["beyond"] == 0.998).sum() < 25
    assert (found["between_sd"] ** 2).mean() == pytest.approx(spread**2, rel=0.06, abs=1e-4)


def test_outliers_do_not_widen_the_limits_that_should_find_them():
    rows = registry(np.random.default_rng(2), 200, 0.03)
    rows = rows.with_columns(y=pl.col("y") - 0.6 * (pl.col("site") < 3))
    means = rows.vs.pooled_mean(Y, by="site", adjust="age")
    found = plot.funnel_limits(means, overdispersion=True)
    assert found["beyond"][:3].to_list() == [0.998] * 3
    assert found["between_sd"][0] == pytest.approx(0.03, abs=0.01)


def test_the_scores_are_those_of_the_patients_pooled_spread(patients):
    found = plot.funnel_limits(patients.lazy().vs.pooled_mean(Y, by="site"))
    sites = patients.group_by("site").agg(n=pl.len(), mean=pl.mean("y")).sort("site")
    residual = patients.select(pl.col("y") - pl.mean("y").over("site"))["y"]
    sd = ((residual**2).sum() / (patients.height - 40)) ** 0.5
    expected = (sites["mean"] - patients["y"].mean()) * sites["n"].sqrt() / sd
    np.testing.assert_allclose(found["z"], expected)


@pytest.mark.parametrize("overdispersion", [False, True])
def test_the_error_that_providers_share_does_not_widen_the_limits(patients, overdispersion):
    large = patients.with_columns(times=1000)
    exact, typical = (
        large.vs.pooled_mean(vs, by="site", counts="times")
        for vs in (UK.fixed(), UK.with_typical_error())
    )
    assert (typical["std_error"] > 3 * exact["std_error"]).all()
    # Sampling error is averaged over the tables that the set might have, which adds a little.
    added = typical["std_error_sampling"] / exact["std_error_sampling"]
    assert added.mean() < 1.03
    alike = typical.with_columns(exact["std_error_sampling"])
    found = [plot.funnel_limits(one, overdispersion=overdispersion) for one in (exact, alike)]
    assert_frame_equal(*found)


def test_a_point_is_marked_just_when_it_lies_outside_the_drawn_limits(patients):
    means = patients.vs.pooled_mean(UK, by="site", adjust="age")
    # Imputation makes some providers less sure than their number of patients says.
    means = means.with_columns(std_error_missing=0.03 * (pl.col("site") % 2))
    chart = plot.funnel(means, limits=[0.998, 0.8], overdispersion=True)
    rows = data(chart)
    points, upper = rows.filter(part="point"), rows.filter(series="80% limits", side=1)
    centre = rows.filter(part="centre")["estimate"][0]
    reach = np.interp(points["size"], upper["size"], upper["estimate"]) - centre
    outside = (points["estimate"] - centre).abs() > pl.Series(reach)
    assert outside.to_list() == (points["series"] != "Within the limits").to_list()
    assert points["words"].drop_nulls().to_list() == ["3"]
    assert f"{outside.sum()} outside the 80% limits and 1 outside the 99.8% limits" in notes(chart)
    words, marks = drawn(chart)
    assert marks == 40
    assert "Effective number of patients" in words


def test_other_keys_get_panels_and_a_lone_patient_has_limits(patients):
    rows = pl.concat([patients, patients.head(2).with_columns(site=pl.Series([99, None]))])
    means = rows.vs.pooled_mean([UK, "eq5d3l-uk-mi"], by="site")
    found = plot.funnel_limits(means)
    assert found.filter(site=99)["z"].is_finite().to_list() == [True, True]
    assert found.filter(pl.col("site").is_null())["z"].null_count() == 2
    assert found["centre"].drop_nulls().n_unique() == 2
    assert drawn(chart := plot.funnel(means))[1] == 2 * 41
    assert "want of a name or an estimate: 2." in notes(chart)


def test_a_provider_far_less_sure_than_its_size_is_noticed(patients):
    means = patients.vs.pooled_mean(Y, by="site").sort("n").tail(20)
    wider = pl.col("std_error_sampling") * (1 + 4 * (pl.int_range(20) == 0))
    with pytest.warns(pvs.PolarsVsWarning, match="1 of its points"):
        plot.funnel_limits(means.with_columns(wider))


def test_what_makes_no_funnel_is_refused(patients):
    means = patients.vs.pooled_mean(Y, by="site")
    for options in ({"limits": 95}, {"limits": []}, {"limits": 0.05}, {"overdispersion": "no"}):
        with pytest.raises(pvs.OptionError, match=next(iter(options))):
            plot.funnel(means, **options)
    with pytest.raises(pvs.ColumnError, match='keys are "site"'):
        plot.funnel(means, provider="hospital")
    with pytest.raises(pvs.DataError, match="at least 10 providers"):
        plot.funnel(means.head(9), overdispersion=True)
    with pytest.raises(pvs.DataError, match="no limits"):
        plot.funnel(means.with_columns(std_error_sampling=0.0))
    for other in (patients.vs.pooled_mean(Y), patients.vs.pooled_diff(Y, arm="site", reference=0)):
        with pytest.raises(pvs.ColumnError, match="by=provider"):
            plot.funnel(other)
