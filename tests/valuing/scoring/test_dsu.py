import shutil
import warnings
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

import polars_vs as pvs
from polars_vs.valuing.sets import bundled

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


def test_the_names_of_age_and_sex_are_never_taken_for_patterns():
    frame = person(a=0, age=40.5).rename({"age": "*", "sex": "^a$"})
    mapping = pvs.DSUMapping(age="*", sex="^a$").fixed()
    expected = person().vs.score(DSU)["utility"].item()
    assert frame.vs.score(mapping)["utility"].item() == expected
    assert frame.select(pl.col("state").vs.score(mapping)).item() == expected
    assert frame.vs.pooled_mean(mapping)["estimate"].item() == pytest.approx(expected)
    assert frame.vs.check(mapping).is_empty()


@pytest.mark.parametrize("lazy", [False, True])
def test_ages_16_and_17_take_the_first_band_with_one_warning(lazy):
    frame = person(state=21231, age=[17, 16, 18], sex="f")
    with pytest.warns(pvs.PolarsVsWarning, match='"age" holds 16.*18-34') as caught:
        scored = frame.lazy().vs.score(DSU).collect() if lazy else frame.vs.score(DSU)
    assert len(caught) == 1
    assert scored["utility"].to_list() == pytest.approx([0.6717] * 3, abs=5e-5)


@pytest.fixture(scope="module")
def pinned(reference):
    import rdata

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return rdata.read_rda(reference / "dsu" / "sysdata.rda")


@pytest.mark.parametrize(("version", "table"), [("eq5d3l", "DSU5L"), ("eq5d5l", "DSU3L")])
def test_every_country_has_its_column_and_the_sets_that_the_file_holds(pinned, version, table):
    rows, countries = pinned[table], bundled.reference("dsu")
    assert {f"{name}Copula" for name in countries} == {c for c in rows if c.endswith("Copula")}
    frame = pl.DataFrame(
        {key.lower(): list(map(str, rows[key])) for key in ("State", "Age", "Sex")}
    )
    for name, sets in countries.items():
        (answered,) = (id for other, id in sets.items() if other != version)
        scored = frame.vs.score(pvs.DSUMapping(to=sets[version]))["utility"]
        assert_allclose(scored, rows[f"{name}Copula"], rtol=0)
        # Some of the file's tariffs have three decimals. The nearest other set is 0.019 away.
        assert_allclose(frame.vs.score(answered)["utility"], rows[name], atol=0.0021)


def test_installed_formats_open_and_the_first_says_to_install_again_for_what_it_lacks(home):
    folder, tests = home / "installed", Path(__file__).parents[2]
    (folder / "dsu.format-2.parquet").unlink()
    shutil.copy(tests / "release" / "installed-format-1" / "dsu.format-1.parquet", folder)
    assert person().vs.score(DSU.borrowed())["utility"].item() == 1 - 1 / 64 - 1 / 256
    german = pvs.DSUMapping(to="eq5d3l-de")
    for call in (
        lambda: person().vs.score(german),
        lambda: DSU.from_utility(0.5, age=40, sex="m", bandwidth=0.1),
    ):
        with pytest.raises(pvs.ValueSetError, match=r'Install it again.*install\("dsu"\)'):
            call()
    shutil.copy(tests / "data" / "format-2" / "dsu.format-2.parquet", folder)
    expected = 1 - 2 / 8 - 1 / 64 - 1 / 256
    assert person(state=32345).vs.score(german)["utility"].item() == expected
    assert german.from_utility(0.5, age=40, sex="m", bandwidth=0) == pytest.approx(expected)


@pytest.mark.parametrize("to", ["eq5d3l-uk", "eq5d5l-england", "eq5d5l-nl"])
def test_a_borrowed_mapping_keeps_its_utilities_and_takes_its_targets_errors(to):
    frame = person(state=[12321, 12321, 33213, 21111], age=[20, 70, 50, 40], sex=list("mfmf"))
    mapping, lender = pvs.DSUMapping(to=to).borrowed(), f"{to}-borrowed-crosswalk"
    scored = frame.vs.score(mapping, std_error=True)
    assert scored["utility"].equals(frame.vs.score(pvs.DSUMapping(to=to))["utility"])
    assert_allclose(
        scored["utility_std_error"], frame.vs.score(lender, std_error=True)["utility_std_error"]
    )
    for draws in (None, 7):
        ours, theirs = (frame.vs.pooled_mean(vs, draws=draws) for vs in (mapping, lender))
        assert_allclose(ours["std_error_value_set"], theirs["std_error_value_set"])
    assert ours["value_set", "uncertainty"].row(0) == (f"dsu-{to}-borrowed", "borrowed")
    assert frame.vs.pooled_mean(mapping.fixed())["std_error_value_set"].item() is None


def test_a_mapping_borrows_only_where_its_target_has_errors_to_lend():
    german = pvs.DSUMapping(to="eq5d3l-de")
    with pytest.warns(pvs.NoUncertaintyWarning, match=r"use \.with_typical_error\(\)"):
        person().vs.pooled_mean(german)
    with pytest.raises(pvs.OptionError, match="like="):
        german.borrowed()
    assumed = person().vs.pooled_mean(german.borrowed(like="eq5d3l-uk", respondents=2997))
    assert assumed["uncertainty"].item() == "assumed"
    assert_allclose(
        assumed["std_error_value_set"],
        person().vs.pooled_mean(DSU.borrowed())["std_error_value_set"],
    )


def test_mapping_a_utility_gives_the_figures_of_the_r_package_eq5d():
    """From its tests of `eq5dmap`, at commit ca0b870."""
    to_five = pvs.DSUMapping(to="eq5d5l-england")
    cases = [
        (DSU, 0.922, 18, "male", 0, 0.893),
        (DSU, 0.715, 50, "male", 0.0001, 0.670),
        (DSU, 0.435, 30, "female", 0.0001, 0.302),
        (DSU, 0.715, 50, "male", 0.1, 0.637),
        (DSU, 0.435, 30, "F", 0.1, 0.297),
        (DSU, 0.95, 70, "male", 0.1, 0.844),
        (to_five, -0.594, 95, "female", 0, -0.209),
        (to_five, -0.002, 50, "male", 0.1, 0.312),
        (to_five, 0.234, 30, "female", 0.1, 0.579),
        (to_five, 0.1, 70, "male", 0.1, 0.404),
    ]
    found = [m.from_utility(u, age=age, sex=sex, bandwidth=b) for m, u, age, sex, b, _ in cases]
    assert np.round(found, 3).tolist() == [case[-1] for case in cases]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"utility": 0.923, "bandwidth": 0}, "nearest is 0.922.*bandwidth="),
        ({"utility": 71.5}, "utility= must be from -0.285 to 1"),
        ({"age": 3}, "age= must be from 16"),
        ({"sex": 1}, "sex= must be one of"),
    ],
)
def test_a_utility_that_cannot_be_mapped_is_refused(change, message):
    with pytest.raises(pvs.OptionError, match=message):
        DSU.from_utility(**{"utility": 0.7, "age": 50, "sex": "m", "bandwidth": 0.1} | change)


def test_a_null_age_gives_a_null():
    assert person(age=[None, float("nan")]).vs.score(DSU)["utility"].null_count() == 2


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"age": 15.9}, '"age" holds 15.*from 16'),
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
