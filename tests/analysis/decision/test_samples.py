import polars as pl
import pytest

import polars_vs as pvs
from tests.simulated import ARMS, QALY, UK, allowing, tables, trial

pytestmark = allowing("looks like a patient's id")


@pytest.mark.parametrize("options", [{}, {"outcome": QALY}, {"cluster": "id"}])
def test_the_spread_matches_pooled_mean_and_that_of_differences_pooled_diff(options):
    data = trial(3000)
    samples = data.vs.psa(UK, by="arm", samples=4000, **options)
    assert samples.columns == ["sample", "arm", "estimate"]
    wide, means = (
        samples.pivot("arm", index="sample").drop("sample"),
        data.vs.pooled_mean(UK, by="arm", **options),
    )
    assert wide.mean().row(0) == pytest.approx(means["estimate"].to_list(), abs=6e-4)
    assert wide.std().row(0) == pytest.approx(means["std_error"].to_list(), rel=0.04)
    difference = data.vs.pooled_diff(UK, **ARMS, **options)["std_error"].item()
    assert (wide["treated"] - wide["control"]).std() == pytest.approx(difference, rel=0.04)
    assert (means["std_error"] ** 2).sum() ** 0.5 > 1.15 * difference


def test_groups_that_share_patients_are_resampled_together():
    data = trial(500)
    wide = data.vs.psa(UK, by="month", cluster="id", samples=4000).pivot("month", index="sample")
    paired = data.vs.pooled_diff(UK, arm="month", reference=0, cluster="id")["std_error"][0]
    assert (wide["6"] - wide["0"]).std() == pytest.approx(paired, rel=0.04)


@pytest.mark.parametrize(("vs", "draws"), [(UK, 1003), ("eq5d3l-uk-mi", 1000)])
def test_sample_k_uses_draw_k_and_stored_draws_are_reused_in_turn(vs, draws):
    samples = pl.DataFrame({"state": [21232] * 2}).vs.psa(vs, samples=1003, seed=4)
    drawn = [table[21232] for table in tables(vs, draws, seed=4)]
    assert samples["estimate"].to_list() == pytest.approx((drawn * 2)[:1003])


def test_a_group_of_one_is_null_with_a_warning():
    data = pl.DataFrame({"g": [1, 2, 2], "state": 11111})
    with pytest.warns(pvs.PolarsVsWarning, match="1 of 2 groups"):
        assert data.vs.psa(UK, by="g", samples=2)["estimate"].to_list() == [None, 1, None, 1]
