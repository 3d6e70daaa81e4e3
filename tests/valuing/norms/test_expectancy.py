import tomllib

import numpy as np
import polars as pl
import pytest

import polars_vs as pvs
from polars_vs.base.notices import gathered, silence
from polars_vs.valuing.norms import mixture
from polars_vs.valuing.norms.expectancy import age_adjust, qale
from polars_vs.valuing.norms.life_tables import life_table, life_tables
from polars_vs.valuing.norms.norm_sets import SHELF, find_norms, norms
from polars_vs.valuing.norms.severity import RULES, shortfall

ENGLAND = {"norms": "england-dsu-2022", "life_table": "england-2017-2019"}
COHORT = {"age": 60, "female": 0.5}


@pytest.fixture
def expected(reference):
    return pl.read_csv(reference / "norms" / "expected-results.csv", infer_schema_length=None)


def given(row):
    return {
        key: float(value) for key, value in (part.split("=") for part in row["other"].split(";"))
    }


def test_every_published_and_computed_qale_is_reproduced(expected):
    rows = expected.filter(quantity="qale")
    assert rows.height > 170
    with silence("norms-without-error"):
        for (id, table, female, rate), part in rows.group_by(
            "norms", "life_table", "share_female", "discount"
        ):
            found = qale(age=part["age"], female=female, norms=id, life_table=table, discount=rate)
            assert ((found["qale"] - part["value"]).abs() <= part["tolerance"]).all(), part


def test_the_age_adjustments_are_reproduced(expected):
    for row in expected.filter(quantity="age_adjusted_utility").to_dicts():
        with silence("norms-without-error"):
            found = age_adjust(**given(row), age=row["age"], female=0.5, norms=row["norms"])
        assert found["utility"].item() == pytest.approx(row["value"], abs=row["tolerance"])


def test_the_shortfalls_and_weights_are_reproduced(expected):
    """A population that lives 50 years and no more can be given any QALE through its norm."""
    table = pl.DataFrame({"age": range(101), "female": [0.0] * 100 + [1.0]})
    one = pl.DataFrame({"age_from": [0], "mean": [1.0]})
    years = {"age": 0, "female": 1, "life_table": table}
    with silence("norms-without-error"):
        whole = qale(**years, norms=one, discount=0.035)["qale"].item()
        for row in expected.filter(method="nice").to_dicts():
            own = one.with_columns(mean=given(row)["qale"] / whole)
            found = shortfall(**years, norms=own, qalys=given(row)["qalys"])
            column = row["quantity"].removesuffix("_shortfall").removeprefix("severity_")
            assert found[column].item() == pytest.approx(row["value"], abs=row["tolerance"]), row


def test_every_band_starts_where_its_agency_says(reference):
    for row in pl.read_csv(reference / "norms" / "severity-rules.csv").to_dicts():
        rule, proportional = RULES[row["rule"]], row["measure"] == "proportional"
        population = 10.0 if proportional else 200.0
        for lost in (
            row["from_inclusive"],
            (row["to_exclusive"] or 1 + 29 * (not proportional)) - 1e-6,
        ):
            (band,) = rule.band(
                population, np.array([population - lost * (10 if proportional else 1)])
            )
            assert (rule.weights[band] if rule.weights else None) == row["weight"]
            assert (rule.thresholds[band] if rule.thresholds else None) == row["threshold"]
        assert (rule.discount == 0.035, rule.currency) == (row["discounted"], row["currency"])


def test_only_nice_discounts():
    dutch = shortfall(**COHORT, **ENGLAND, qalys=[2, 15], rule="netherlands")
    assert dutch["qale"].to_list() == pytest.approx([18.928525] * 2)
    assert dutch.select("weight", "threshold").rows() == [(None, 80_000), (None, 20_000)]
    norway = shortfall(**COHORT, **ENGLAND, qalys=2, rule="norway")
    assert norway.select("weight", "threshold", "currency").row(0) == (2.6, 715_000, "NOK")


def test_the_bundled_figures_are_the_published_ones(reference):
    published = pl.read_csv(reference / "norms" / "norms.csv", infer_schema_length=None)
    assert set(norms()["id"]) == set(published["id"])
    for (id,), rows in published.group_by("id"):
        ours, theirs = find_norms(id), find_norms(rows)
        assert (ours.mean == theirs.mean).all()
        assert (ours.value_set, ours.oldest) == (theirs.value_set, theirs.oldest)
        assert (ours.uncertainty == "none") == rows["se"].is_null().all()
        pvs.value_set(ours.value_set)
    for id in life_tables()["id"]:
        theirs = life_table(reference / "norms" / "life-tables.csv", place=id)
        assert life_table(id).drop("id").equals(theirs.drop("id"))
    assert life_tables()["licence"].str.contains("Open Government Licence v3.0").all()


def test_the_dsus_errors_are_those_of_drawing_its_coefficients(reference):
    published = pl.read_csv(reference / "norms" / "norms.csv", infer_schema_length=None)
    document = tomllib.loads(SHELF.files()["england-dsu-2022"].read_text(encoding="utf-8"))
    model, found = document["male"]["mixture"], find_norms("england-dsu-2022")
    rows = published.filter(id="england-dsu-2022", sex="male")
    errors = np.linalg.norm(found.bands["male"].errors(False), axis=1)
    assert errors == pytest.approx(rows["se"].to_numpy(), abs=1e-5)
    lower = np.array([row + [0] * (16 - len(row)) for row in model["covariance"]])
    beta = np.array([model[term] for term in mixture.TERMS])
    assert mixture.predicted(beta, np.arange(16, 101)) == pytest.approx(rows["mean"], abs=5e-4)
    # Small steps, since the errors are of first order and the model is far from linear.
    draws = np.random.default_rng(0).multivariate_normal(beta, lower + np.tril(lower, -1).T, 1500)
    drawn = np.array(
        [mixture.predicted(beta + (one - beta) / 100, np.arange(60, 101)) for one in draws]
    )
    q = life_table("england-2017-2019").filter(sex="male")["qx"].to_numpy()[60:]
    alive = np.cumprod([1, *(1 - q)])
    error = qale(age=60, female=0, **ENGLAND, discount=0)["std_error"].item()
    assert error == pytest.approx(100 * (drawn @ (alive[1:] + alive[:-1]) / 2).std(), rel=0.08)
    later = age_adjust(0.7, age=60, female=0, years=[0, 20], norms="england-dsu-2022")
    spread = 100 * (drawn[:, 20] / drawn[:, 0]).std()
    assert later["std_error_multiplier"].to_list() == pytest.approx([0, spread], rel=0.08)


def test_bands_have_independent_errors_which_the_sexes_share_if_they_share_the_band():
    own = pl.DataFrame({"age_from": [0, 100], "mean": [0.9, 0.5], "std_error": [0.03, 0.08]})
    table = pl.DataFrame({"age": range(101), "female": [0.0] * 100 + [1.0]})
    table = table.with_columns(male="female")
    options = {"age": 99, "female": 0.5, "life_table": table, "discount": 0}
    found = qale(norms=own, **options)
    assert found.select("qale", "std_error", "life_years").row(0) == pytest.approx(
        (1.15, 0.05, 1.5)
    )
    apart = own.join(pl.DataFrame({"sex": ["F", "M"]}), how="cross")
    assert qale(norms=apart, **options)["std_error"].item() == pytest.approx(0.05 / 2**0.5)


def test_what_is_not_known_of_the_error_is_said():
    with gathered() as notices:
        none = qale(**COHORT, **ENGLAND | {"norms": "uk-kind-1999"}, discount=0)
        ratio = age_adjust(0.7, **COHORT, years=10, norms="belgium-2018")
    assert [n.code for n in notices] == ["norms-without-error", "norms-error-of-ratio-unknown"]
    assert none["std_error"].item() is None and ratio["std_error_multiplier"].item() is None


def test_a_shortfall_near_a_cut_off_or_below_zero_is_pointed_out():
    with gathered() as notices:
        found = shortfall(**COHORT, **ENGLAND, qalys=[1.9, 14])
    assert [n.code for n in notices] == ["shortfall-below-zero", "shortfall-near-a-cut-off"]
    assert found["weight"].to_list() == [1.2, 1]


def test_a_mean_age_lies_between_its_whole_years():
    low, between, high = qale(age=[62, 62.25, 63], female=0.4, **ENGLAND, discount=0.035)["qale"]
    assert between == pytest.approx(0.75 * low + 0.25 * high)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"female": 45}, "share of women, from 0 to 1"),
        ({"female": -0.1}, "share of women"),
        ({"age": 100.5}, "outside the life table .* 0 to 100"),
        ({"age": -1}, "at least 0"),
        ({"discount": 3.5}, "0.035 for 3.5%"),
        ({"norms": "england-dsu"}, 'Did you mean "england-dsu-2022"'),
        ({"norms": None}, "an id, a file or a frame"),
        ({"life_table": "england"}, "neither a file nor the id"),
        ({"value_set": "eq5d5l-uk"}, 'Use norms="england-eepru-2026"'),
        ({"value_set": "eq5d5l-england"}, "Give a file of norms in eq5d5l-england"),
        ({"value_set": pvs.Measured("vas")}, "norms are utilities"),
    ],
)
def test_a_wrong_option_is_refused(change, message):
    with pytest.raises(pvs.OptionError, match=message):
        qale(**{**COHORT, **ENGLAND, "discount": 0} | change)


@pytest.mark.parametrize(
    "vs", ["eq5d3l-uk", "eq5d3l-uk-crosswalk", "eq5d3l-uk-typical-error", pvs.DSUMapping()]
)
def test_norms_fit_whatever_is_mapped_to_their_value_set(vs):
    assert shortfall(**COHORT, **ENGLAND, qalys=3, value_set=vs)["value_set"].item() == "eq5d3l-uk"
    with pytest.raises(pvs.OptionError, match="cannot be compared"):
        age_adjust(0.7, **COHORT, years=1, norms="england-eepru-2026", value_set=vs)


OWN = 'format = 1\nvalue_set = "eq5d3l-fi"\n[both]\nage_from = [18, 65]\nmean = [0.9, 0.75]\n'


def test_anyone_can_add_a_country(home):
    for folder, text in (
        ("norms", OWN),
        ("life-tables", f"format = 1\n[qx]\nmale = {[0.5] * 101}"),
    ):
        (home / folder).mkdir()
        (home / folder / "ours.toml").write_text(text, encoding="utf-8")
    assert "ours" in norms()["id"] and "ours" in life_tables()["id"]
    with silence("norms-without-error"):
        found = qale(age=100, female=0, norms="ours", life_table="ours", discount=0)
    assert found["qale"].item() == 0.75 * 0.75
    (home / "norms" / "uk-kind-1999.toml").write_text(OWN, encoding="utf-8")
    with pytest.raises(pvs.ValueSetError, match="has the same id"):
        norms()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.9,", "90,", "at most 1"),
        ("[18, 65]", "[65, 18]", "later age"),
        ("[18, 65]", "[18]", "each with an age"),
        ("[both]", "[male]", "`female`: there are no norms"),
        ("mean", "means", "unknown key"),
        ("format = 1", "format = 2", "newer"),
    ],
)
def test_a_wrong_file_of_norms_is_refused(tmp_path, old, new, message):
    (tmp_path / "own.toml").write_text(OWN.replace(old, new), encoding="utf-8")
    with pytest.raises(pvs.ValueSetError, match=message):
        find_norms(tmp_path / "own.toml")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("age_from,age_to,mean\n18,25,0.9\n25,,0.8\n", "A band includes both its ends"),
        ("age,mean\n18-24,0.9\n25+,0.8\n", "whole age"),
        ("sex,age,mean\n1,18,0.9\n2,18,0.8\n", 'Write each as "female"'),
        ("id,age,mean\na,18,0.9\nb,18,0.8\n", 'several of "id"'),
        ("age,mean,se\n18,0.9,0.1\n25,0.8,\n", "needs its standard error"),
        ("band,value\n18,0.9\n", 'needs the columns "age_from" and "mean"'),
    ],
)
def test_a_wrong_table_of_norms_is_refused(tmp_path, text, message):
    (tmp_path / "own.csv").write_text(text, encoding="utf-8")
    with pytest.raises(pvs.PolarsVsError, match=message):
        find_norms(tmp_path / "own.csv")
