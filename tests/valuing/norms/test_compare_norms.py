import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import polars_vs as pvs
from polars_vs.analysis.estimates.compare_norms import compare_norms
from polars_vs.base.notices import gathered

UK = pvs.value_set("eq5d3l-uk")
NORMS = pl.DataFrame(
    {
        "value_set": "eq5d3l-uk",
        "sex": ["female", "female", "male", "male"],
        "age_from": [18, 65, 18, 65],
        "mean": [0.9, 0.7, 0.85, 0.8],
        "std_error": [0.01, 0.02, 0.03, 0.04],
    }
)
WHO = {"norms": NORMS, "age": "age", "sex": "sex"}


@pytest.fixture
def people():
    rng, n = np.random.default_rng(1), 240
    frame = pl.DataFrame(
        {
            "age": rng.uniform(40, 90, n),
            "sex": rng.choice(["F", "male"], n),
            "state": rng.choice([11111, 11121, 21222, 22232], n),
            "arm": rng.choice(["a", "b"], n),
            "site": rng.integers(40, size=n),
            "w": rng.uniform(1, 3, n),
        }
    )
    cell = 2 * (pl.col("sex") == "male") + (pl.col("age") >= 65)
    return frame.with_columns(cell=cell, u=pl.col("state").vs.score(UK)).with_columns(
        gap=pl.col("u") - pl.lit(NORMS["mean"]).gather("cell")
    )


@pytest.mark.parametrize(
    "options", [{}, {"by": "arm", "weights": "w"}, {"cluster": "site", "variance": "jackknife"}]
)
def test_it_is_the_mean_of_each_persons_gap(people, options):
    found = compare_norms(people, UK.fixed(), **WHO, **options)
    gaps, plain = (pvs.pooled_mean(people, vs, **options) for vs in (pvs.Measured("gap"), UK))
    for name in ("n", "estimate", "std_error_sampling"):
        assert found[name].to_list() == pytest.approx(gaps[name].to_list())
    assert found["utility"].to_list() == pytest.approx(plain["estimate"].to_list())
    uncertain = compare_norms(people.lazy(), UK, **WHO, **options).collect()
    assert_frame_equal(uncertain, compare_norms(people, UK, **WHO, **options))
    assert uncertain["std_error_value_set"].to_list() == pytest.approx(
        plain["std_error_value_set"].to_list()
    )


def test_the_norms_error_is_added(people):
    row = compare_norms(people, UK, **WHO).row(0, named=True)
    shares = np.bincount(people["cell"]) / people.height
    assert row["std_error_norms"] == pytest.approx(
        np.linalg.norm(shares * NORMS["std_error"].to_numpy())
    )
    parts = [row[f"std_error_{part}"] for part in ("sampling", "value_set", "norms")]
    assert row["std_error"] == pytest.approx(np.linalg.norm(parts))


def test_ready_utilities_give_the_same_gap_and_need_their_value_set(people):
    states = compare_norms(people, UK, **WHO)
    ready = compare_norms(people, pvs.Utilities("u", value_set=UK), **WHO)
    assert ready["estimate"].item() == pytest.approx(states["estimate"].item())
    with pytest.warns(pvs.PolarsVsWarning, match="value set of the utilities is not stated"):
        assert compare_norms(people, pvs.Utilities("u"), **WHO)["estimate"].item() == pytest.approx(
            states["estimate"].item()
        )
    with pytest.raises(pvs.OptionError, match="cannot be compared"):
        compare_norms(people, "eq5d3l-de", **WHO)


def test_missing_responses_are_counted_or_imputed(people):
    gappy = people.with_columns(pl.when(pl.int_range(pl.len()) >= 30).then("state"))
    assert compare_norms(gappy, UK, **WHO).select("n", "n_missing").row(0) == (210, 30)
    with gathered():
        found = compare_norms(gappy, UK, **WHO, imputation=pvs.Imputation(imputations=20, by=[]))
    whole = compare_norms(people, UK, **WHO)
    assert found.select("n", "n_imputed").row(0) == (240, 30)
    assert found["norm"].item() == pytest.approx(whole["norm"].item())
    assert found["estimate"].item() == pytest.approx(whole["estimate"].item(), abs=0.03)
    assert found["std_error_missing"].item() > 0


def test_codes_for_sex_are_never_guessed(people):
    coded = people.with_columns(sex=(pl.col("sex") == "F") + 1)
    with pytest.raises(pvs.InvalidResponseError, match="sex_codes="):
        compare_norms(coded, UK, **WHO)
    found = compare_norms(coded, UK, **WHO, sex_codes={1: "male", 2: "female"})
    assert_frame_equal(found, compare_norms(people, UK, **WHO))


def test_ages_outside_the_norms_are_counted_and_codes_refused(people):
    with gathered() as notices:
        compare_norms(people.with_columns(pl.col("age") - 30), UK, **WHO)
    (notice,) = (one for one in notices if one.code == "norms-ages-outside")
    assert notice.facts["count"] == (people["age"] < 48).sum()
    with gathered(), pytest.raises(pvs.DataError, match="holds 999"):
        compare_norms(people.with_columns(age=pl.col("age").shift(fill_value=999)), UK, **WHO)
    with pytest.raises(pvs.OptionError, match="adjust="):
        compare_norms(people, UK, **WHO, adjust="age")
