import pytest

import polars_vs as pvs


def test_the_jackknife_is_advised_where_sicker_patients_vary_more(cancer):
    england = pvs.value_set("eq5d5l-england").fixed()
    with pytest.warns(pvs.PolarsVsWarning, match='"progressed" may be too small.*"jackknife"'):
        model = pvs.mixed_fit(cancer, england, "status", id="id").means("status")
    robust = pvs.mixed_fit(cancer, england, "status", id="id", variance="jackknife").means("status")
    assert robust["estimate"].equals(model["estimate"])
    assert robust["std_error"][0] > 1.2 * model["std_error"][0]
