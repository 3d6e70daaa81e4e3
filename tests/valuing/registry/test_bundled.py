"""The bundled sets, against four R packages and the papers' standard errors."""

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose

import polars_vs as pvs

CATALOGUE = pvs.value_sets().filter(~pl.col("id").str.ends_with("-mi"))
WITH_ERRORS = CATALOGUE.filter(uncertainty="standard_errors")["id"].to_list()
# From the RESCALE notes of the reference's standard errors.
RESCALE = {"eq5dy3l-br": 0.125148, "eq5dy3l-de": 0.13615, "eq5dy3l-id": 0.1048}


@pytest.fixture(scope="module")
def folder(reference):
    return reference / "value-sets"


def gap(ours, theirs):
    both = ours.join(theirs, on="state")
    assert both.height == ours.height
    return (both["utility"] - both["utility_right"]).abs().max()


def test_every_bundled_set_loads_and_passes_its_checks():
    assert dict(CATALOGUE["uncertainty"].value_counts().rows()) == {
        "none": 95,
        "standard_errors": 20,
        "covariance": 3,
    }
    for id, instrument, uncertainty in CATALOGUE.select("id", "instrument", "uncertainty").rows():
        vs = pvs.value_set(id)
        assert (vs.id, vs.instrument.id, vs.uncertainty) == (id, instrument, uncertainty)
        assert vs.citation


def test_the_sf6d_set_says_which_model_it_is():
    assert "2002 model, not the one in the licensed" in pvs.value_set("sf6d-uk").notes[0]


def test_every_state_of_every_set_equals_its_closest_oracle(folder):
    names = ["eq5d", "eq5dsuite", "valueeq5d", "sf6dvalues"]
    oracles = [pl.read_parquet(folder / f"{name}.parquet") for name in names]
    ids = pl.read_csv(folder / "catalogue.csv")["id"]
    assert sorted(ids) == sorted(CATALOGUE["id"])
    for id in ids:
        ours = pvs.value_set(id).fixed().table()
        assert min(gap(ours, o.filter(id=id)) for o in oracles if id in o["id"]) < 1e-6, id


def test_norways_covariance_gives_the_authors_standard_errors(folder):
    theirs = pl.read_csv(folder / "norway-state-standard-errors.csv").sort("state")
    assert_allclose(pvs.value_set("eq5d5l-no").table()["std_error"], theirs["std_error"], atol=1e-4)


def utilities(id, coding, levels, p):
    """Each paper's model, written out: states × simulated parameters."""
    loss, top = 0, levels.max()
    c = 1 + p.get("INTERCEPT", 0)
    for d, name in enumerate(["MO", "SC", "UA", "PD", "AD"]):
        for level in range(2, top + 1):
            at = levels[:, [d]] >= level if coding == "incremental" else levels[:, [d]] == level
            if coding == "multiplicative":
                loss = loss + at * p[name] / c * (1 if level == 5 else p[f"L{level}"] / c)
            else:
                loss = loss + at * p[f"{name}{level}"]
    mo, pd, ad = (levels[:, [d]] - 1 for d in (0, 3, 4))
    others = {
        "ANY": (levels > 1).any(axis=1, keepdims=True),
        "A3": (levels == 3).all(axis=1, keepdims=True),
        "MOxAD": mo * ad,
        "PDxAD": pd * ad,
    }
    loss = (loss + sum(x * p[term] for term, x in others.items() if term in p)) * RESCALE.get(id, 1)
    if id == "eq5dy3l-id":
        power = pvs.value_set(id).explain(33333).filter(term="POWER")["coefficient"].item()
        return 1 - (-loss) ** power
    return 1 + loss


def correlated_normals(folder, id, coding, rng):
    """Coefficients drawn from the reference covariance, recoded, and scaled to unit variance."""
    method = pl.read_csv(folder / "designs.csv").filter(id=id)["method"].item()
    v = pl.read_csv(folder / "eq-vt-covariance.csv").filter(method=method)
    drawn = rng.multivariate_normal(np.zeros(20), v.drop("method", "term").to_numpy(), 8000)
    if coding == "incremental":
        drawn = np.diff(drawn.reshape(-1, 5, 4), axis=2, prepend=0).reshape(-1, 20)
    return dict(zip(v["term"], (drawn / drawn.std(axis=0)).T, strict=True))


def test_the_studies_are_those_of_the_reference_and_the_rest_are_blank(folder):
    designs = pl.read_csv(folder / "designs.csv").select("id", "respondents", "protocol")
    expected = CATALOGUE.select("id").join(designs, on="id", how="left", maintain_order="left")
    assert CATALOGUE.select(designs.columns).equals(expected)
    assert CATALOGUE.join(designs, on="id")["method"].null_count() == 0


@pytest.mark.parametrize("id", WITH_ERRORS)
def test_standard_errors_match_a_simulation_in_the_papers_coding(id, folder):
    rows = pl.read_csv(folder / "standard-errors.csv", infer_schema_length=None).filter(id=id)
    coding = rows["coding"][0]
    se = pl.col("se").fill_null((pl.col("upper") - pl.col("lower")) / 3.92)
    rng = np.random.default_rng(0)
    printed = rows.filter(coding=coding).select("term", "estimate", se).rows()
    z = {term: rng.standard_normal(8000) for term, _, _ in printed}
    if id.startswith("eq5d5l") and coding != "multiplicative":
        z |= correlated_normals(folder, id, coding, rng)
    p = {term: estimate + error * z[term] for term, estimate, error in printed}
    if id == "eq5dy3l-br":
        anchor = rng.normal(1, 0.0052 / RESCALE[id], 8000)
        p = {term: value * anchor for term, value in p.items()}
    if id == "eq5d5l-eg":
        p["UA5"] = p["UA4"]
    table = pvs.value_set(id).table()
    table = pl.concat([table.sample(60, seed=0), table.tail(1)])
    levels = np.array([[int(digit) for digit in str(state)] for state in table["state"]])
    simulated = utilities(id, coding, levels, p)
    # The printed estimates are within 0.0005 (France 0.0021), and Singapore's terms sum to 37.
    assert_allclose(table["utility"], simulated.mean(axis=1), atol=37 * 0.0005)
    assert_allclose(table["std_error"], simulated.std(axis=1), rtol=0.06, atol=1e-12)


@pytest.mark.parametrize(("name", "least"), [("5l-to-3l", 20), ("3l-to-5l", 40)])
def test_crosswalks_equal_the_oracles(name, least, folder):
    """Wherever the oracle's own table is ours, and its crosswalk is not rounded."""
    agreement = pl.read_csv(folder / "agreement.csv").filter(pl.col("max_abs_diff_bound") < 2e-7)
    oracle = pl.read_parquet(folder / f"crosswalk-{name}.parquet")
    same = oracle.join(agreement, left_on=["id", "source"], right_on=["id", "oracle"])
    parts = same.filter(source="eq5dsuite" if name == "5l-to-3l" else "eq5d").partition_by("id")
    assert len(parts) >= least
    for part in parts:
        assert gap(pvs.value_set(part["id"][0]).fixed().crosswalk().table(), part) < 1e-6
