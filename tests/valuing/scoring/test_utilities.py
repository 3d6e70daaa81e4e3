import inspect
import re

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose
from polars.testing import assert_frame_equal

import polars_vs as pvs
from polars_vs.valuing.scoring.scorer import IntoValueSets
from tests.simulated import ARMS, DIMS, MONTHS, QALY, UK, allowing, states, tables, trial

FRAME = pl.DataFrame({"index": [3, 1, 2], "state": [21232, None, 11111]})


@pytest.mark.parametrize("visit", ["Pre-Op Q", "Post-Op Q"])
def test_the_nhs_index_is_reproduced_on_every_complete_row(reference, visit):
    nhs = pvs.read(reference / "data" / "nhs-hip-2018-19-first-10000.csv")
    dims = [
        f"{visit} {name}" for name in ("Mobility", "Self-Care", "Activity", "Discomfort", "Anxiety")
    ]
    complete = nhs.select(pl.all_horizontal(pl.col(dims) != 9)).to_series()
    assert complete.sum() > 9000
    for options in ({"dims": dims}, {"state": f"{visit} EQ5D Index Profile"}):
        utility = nhs.vs.score(UK, **options)["utility"]
        assert utility.is_not_null().equals(complete)
        theirs = nhs[f"{visit} EQ5D Index"].filter(complete)
        assert_allclose(utility.filter(complete), theirs, rtol=0, atol=1e-9)


def test_score_adds_columns_and_keeps_the_rest():
    scored = FRAME.vs.score(UK, name="u", std_error=True)
    assert scored.columns == ["index", "state", "u", "u_std_error"]
    assert_frame_equal(scored.select(FRAME.columns), FRAME)
    assert scored["u_std_error"].to_list() == [pytest.approx(0.008921, abs=1e-5), None, 0]
    assert FRAME.clear().vs.score(UK).schema["utility"] == pl.Float64


def test_a_list_of_sets_gives_a_column_for_each():
    scored = FRAME.vs.score([UK, "eq5d3l-us"])
    assert scored.columns[2:] == ["utility_eq5d3l-uk", "utility_eq5d3l-us"]
    assert scored["utility_eq5d3l-us"].equals(FRAME.vs.score("eq5d3l-us")["utility"])
    for sets, message in (([UK, "eq5d5l-dk"], "crosswalk"), ([UK, UK], "same id"), ([], "empty")):
        with pytest.raises(pvs.OptionError, match=message):
            FRAME.vs.score(sets)


def test_a_method_for_one_set_names_exactly_those_that_take_a_list():
    with pytest.raises(pvs.OptionError, match="takes one value set") as caught:
        FRAME.vs.impute([UK, UK])
    methods = {name: f for name, f in vars(type(FRAME.vs)).items() if inspect.isfunction(f)}
    listed = {name for name, f in methods.items() if f.__annotations__.get("vs") == IntoValueSets}
    assert listed == set(re.findall(r"\w+", str(caught.value))) & set(methods)


def test_no_column_is_overwritten():
    with pytest.raises(pvs.ColumnError, match=r'"utility".*name='):
        FRAME.vs.score(UK).lazy().vs.score(UK)
    with pytest.raises(pvs.ColumnError, match='"draw"'):
        FRAME.with_columns(draw=1).lazy().vs.impute(UK)


def test_an_unknown_standard_error_is_null_with_one_warning():
    with pytest.warns(pvs.NoUncertaintyWarning, match="with_typical_error") as caught:
        scored = FRAME.vs.score("eq5d3l-us", std_error=True)
    assert len(caught) == 1
    assert caught[0].filename == __file__
    assert scored["utility_std_error"].null_count() == 3


def test_impute_gives_each_row_each_draw_of_the_table():
    drawn = tables(UK, 4, seed=2)
    expected = [(i, s, k, drawn[k].get(s)) for i, s in FRAME.rows() for k in range(4)]
    assert FRAME.vs.impute(UK, draws=4, seed=2).rows() == expected
    assert FRAME.vs.impute(UK).height == 300
    assert FRAME.vs.impute("eq5d3l-uk-mi").height == 3000


def test_an_imputation_that_cannot_fit_is_refused_at_once_but_may_be_lazy():
    frame = pl.DataFrame({"state": np.full(10**6, 11111)})
    with pytest.raises(pvs.TooLargeError, match=r"100,000,000,000 rows.*GB.*pooled_mean"):
        frame.vs.impute(UK, draws=100_000)
    assert frame.lazy().vs.impute(UK, draws=1000).head(3).collect().height == 3


def test_an_invalid_answer_is_refused_with_its_rows():
    frame = pl.DataFrame({"state": [11111, 11114, 11114]})
    for method in (pvs.score, pvs.impute, pvs.pooled_mean):
        with pytest.raises(pvs.InvalidResponseError, match="2 rows of the data: 2, 3"):
            method(frame, UK)


@allowing("looks like a patient's id")
@pytest.mark.parametrize(
    "run",
    [
        lambda frame, vs: frame.vs.score(vs),
        lambda frame, vs: frame.vs.impute(vs, draws=2),
        lambda frame, vs: frame.lazy().vs.pooled_mean(vs).collect(),
        lambda frame, vs: frame.vs.pooled_diff(vs, **ARMS, outcome=QALY),
        lambda frame, vs: frame.vs.qaly(vs, **MONTHS),
        lambda frame, vs: frame.vs.bootstrap(vs, resamples=5, draws=2),
        lambda frame, vs: frame.vs.pooled_fit(vs, "utility ~ arm", draws=2),
    ],
)
def test_a_large_sample_with_no_level_above_3_under_a_5l_set_warns(run):
    with pvs.silence("patients-have-several-rows"), pytest.warns(match="no level above 3"):
        run(trial(), "eq5d5l-no")
    run(trial(13), "eq5d5l-no")
    run(trial().with_columns(pl.col("state").replace(11111, 11411)), "eq5d5l-no")


def test_stack_visits_gives_a_row_per_patient_and_visit():
    later = dict(zip(DIMS, [[1, 2], [1, 9], [1, 1], [2, 1], [1, 1]], strict=True))
    wide = pl.DataFrame({"id": [9, 4], "visit": "a", "first": ["21232", "11111"], **later})
    visits = {0: "first", 1.5: DIMS}
    long = wide.lazy().vs.stack_visits(UK, visits=visits, time="month", partial=False).collect()
    assert long.columns == ["id", "visit", "month", "state"]
    assert long.drop("visit").rows() == [
        (9, 0, 21232),
        (9, 1.5, 11121),
        (4, 0, 11111),
        (4, 1.5, None),
    ]
    assert wide.select("first").vs.stack_visits(UK, visits={"a": "first"}).shape == (2, 2)
    with pytest.raises(pvs.ColumnError, match='"id"'):
        wide.vs.stack_visits(UK, visits=visits, time="id")
    with pytest.raises(pvs.OptionError, match="for two visits"):
        wide.vs.stack_visits(UK, visits={0: "first", 1: "first"})
    with pytest.raises(pvs.OptionError, match="all numbers"):
        wide.vs.stack_visits(UK, visits={0: "first", "later": DIMS})


def test_stacked_states_are_found_beside_the_visits_other_columns():
    wide = pl.DataFrame({"a": 21232, "b": 11111, "pre_profile": 1, "post_profile": 1})
    stacked = wide.vs.stack_visits(UK, visits={0: "a", 1: "b"})
    assert stacked.vs.score(UK)["utility"].to_list() == [0.088, 1]


def test_scoring_many_batches_keeps_row_order():
    codes = states(np.random.default_rng(0), 400_000)
    table = dict(pvs.value_set(UK).table().select("state", "utility").rows())
    scored = pl.LazyFrame({"state": codes}).vs.score(UK).collect()
    assert scored["utility"].to_list() == [table[code] for code in codes.tolist()]
