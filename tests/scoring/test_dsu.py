import polars as pl
import pytest
from numpy.testing import assert_allclose

import polars_vs as pvs

pytestmark = pytest.mark.usefixtures("installed")
DSU = pvs.DSUMapping()
AGES = {
    "18-34": (18, 34.9),
    "35-44": (35, 44.9),
    "45-54": (45, 54),
    "55-64": (55, 64),
    "65+": (65, 104),
}


def person(**columns):
    return pl.DataFrame({"state": 12345, "age": 40, "sex": "male"} | columns)


@pytest.mark.parametrize(
    ("name", "to"), [("5l-to-3l", "eq5d3l-uk"), ("3l-to-5l", "eq5d5l-england")]
)
@pytest.mark.parametrize("end", [0, 1])
def test_every_cell_equals_the_oracle_at_both_ends_of_each_band(reference, name, to, end):
    oracle = pl.read_parquet(reference / "value-sets" / f"dsu-{name}.parquet")
    ages = {band: float(ends[end]) for band, ends in AGES.items()}
    frame = oracle.with_columns(age=pl.col("age_band").cast(pl.String).replace_strict(ages))
    assert_allclose(frame.vs.score(pvs.DSUMapping(to=to), name="ours")["ours"], oracle["utility"])


def test_sex_is_text_in_any_case_or_mapped_codes_and_age_may_be_a_band():
    male, female = person(sex=["male", "female"]).vs.score(DSU)["utility"]
    assert male != female
    texts = person(sex=[" MALE", "Female", "f", None, ""], age="35-44").vs.score(DSU)
    assert texts["utility"].to_list() == [male, female, female, None, None]
    coded = pvs.DSUMapping(sex_codes={1: "Male", 2: "female", 9: None})
    assert person(sex=[1.0, 2.0, 9.0]).vs.score(coded)["utility"].to_list() == [male, female, None]
    assert person().select(pl.col("state").vs.score(DSU)).item() == male


def test_a_null_age_gives_a_null():
    assert person(age=[None, float("nan")]).vs.score(DSU)["utility"].null_count() == 2


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"age": 17.9}, '"age" holds 17.*from 18'),
        ({"age": 999}, '"age" holds 999'),
        ({"sex": 1}, '"sex" holds 1.*sex_codes='),
        ({"sex": "other"}, '"sex" holds "other"'),
    ],
)
def test_an_age_or_sex_that_the_tables_lack_is_an_error(columns, message):
    with pytest.raises(pvs.InvalidResponseError, match=message):
        person(**columns).vs.score(DSU)
    assert person(**columns).vs.check(DSU)["problem"].to_list() == ["invalid"]


def test_wrong_options_fail_at_the_call():
    with pytest.raises(pvs.ColumnError, match='age= names the column "age"'):
        person().drop("age").lazy().vs.score(DSU)
    with pytest.raises(pvs.OptionError, match="eq5d5l-england"):
        pvs.DSUMapping(to="eq5d5l-uk")
    with pytest.raises(pvs.OptionError, match="sex_codes="):
        pvs.DSUMapping(sex_codes={1: "man"})


def test_estimators_accept_the_mapping():
    frame = person(
        state=[12345, 11111, 22222, 31111], age=[20, 40, 60, 80], id=[1, 1, 2, 2], t=[0, 1] * 2
    )
    mean = frame.vs.score(DSU)["utility"].mean()
    with pytest.warns(pvs.NoUncertaintyWarning):
        assert frame.vs.pooled_mean(DSU)["estimate"].item() == pytest.approx(mean)
    fixed, qaly = DSU.fixed(), pvs.QALY(id="id", time="t", unit="years")
    for result in (
        frame.vs.pooled_mean(fixed, outcome=qaly),
        frame.vs.bootstrap(fixed, resamples=10),
        frame.vs.pooled_fit(fixed, "utility ~ 1"),
    ):
        assert result["estimate"].item() == pytest.approx(mean)
        assert result["uncertainty"].item() == "ignored"


@pytest.mark.parametrize("age", [30, 50, 70])
def test_an_expression_never_takes_another_rows_age_and_sex(age):
    frame = person(state=[12345, 11111, 22222, 33333], age=[20, 40, 60, 80], site=[1, 1, 2, 2])
    state, older, dsu = pl.col("state"), pl.col("age") > age, DSU.fixed()
    opaque = state.map_batches(lambda batch: batch, pl.Int64, is_elementwise=True)
    for query in (
        lambda: frame.select(state.filter(older).vs.score(dsu)),
        lambda: frame.group_by("site").agg(opaque.filter(older).vs.pooled_mean(dsu)),
        lambda: frame.group_by("site").agg(state.last().vs.score(dsu)),
    ):
        with pytest.raises(pvs.DataError, match="Filter the frame"):
            query()
    by_site = frame.group_by("site").agg(state.cast(pl.String).vs.pooled_mean(dsu))
    assert by_site.unnest("state").sort("site").equals(frame.vs.pooled_mean(dsu, by="site"))
