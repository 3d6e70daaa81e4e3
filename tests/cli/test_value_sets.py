import re
from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import polars_vs as pvs
from tests.cli.samples import DIMS, LOSSES, dolan, figures, utilities


def filled_in(run):
    """A new spec, given the UK tariff."""
    assert run("new mine.toml --instrument eq5d3l").status == 0
    text = Path("mine.toml").read_text("utf-8").replace('citation = ""', 'citation = "Dolan 1997"')
    text = text.replace("# ANY = 0.0", "N3 = -0.269\nANY = -0.081")
    for name, losses in zip(DIMS, LOSSES, strict=True):
        for level in (2, 3):
            term = f"\n{name.upper()}{level} = "
            text = text.replace(f"{term}0.0", f"{term}{-losses[level - 1]}")
    Path("mine.toml").write_text(text.replace("33333 = 0.0", "33333 = -0.594"))
    return Path("mine.toml")


def test_list_is_the_catalogue_and_can_be_narrowed(run):
    catalogue = pvs.value_sets()
    assert_frame_equal(run("list").table, catalogue)
    found = run("list --instrument eq5d3l --country KINGDOM").table
    assert "eq5d3l-uk" in found["id"]
    assert_frame_equal(found, catalogue.filter(instrument="eq5d3l", country="United Kingdom"))


def test_show_describes_a_set_and_gives_its_table_and_terms(run):
    about = dict(run("show eq5d3l-uk").table.rows())
    assert (about["states"], about["utilities"]) == ("243", "from -0.594 to 1")
    assert "Dolan" in about["citation"]
    table = run("show eq5d3l-uk --states").table
    assert_frame_equal(table, pvs.value_set("eq5d3l-uk").table(), check_dtypes=False)
    assert table["utility"].to_list() == pytest.approx([dolan(str(s)) for s in table["state"]])
    terms = run("show eq5d3l-uk --explain 11113").table
    assert dict(terms.select("term", "contribution").rows()) == pytest.approx(
        {"START": 1, "ANY": -0.081, "AD3": -0.236, "N3": -0.269}
    )


@pytest.mark.parametrize("instrument", ["eq5d3l", "eq5d5l", "sf6d"])
def test_a_new_spec_does_not_load_until_it_is_filled_in(run, instrument):
    assert run(f"new mine.toml --instrument {instrument}").status == 0
    assert "citation" in run("validate mine.toml").refusal
    spec = Path("mine.toml")
    spec.write_text(spec.read_text("utf-8").replace('citation = ""', 'citation = "Mine"'))
    assert "`coefficients`" in run("validate mine.toml").refusal


def test_list_and_show_mark_the_study_and_what_can_borrow(run):
    marked = run("list").table.filter(perspective="experience")["id"]
    assert marked.to_list() == ["eq5d3l-se", "eq5d5l-se-2020"]
    assert dict(run("show eq5d3l-se").table.rows())["perspective"] == "experience"
    assert "eq5d5l-uk-borrowed" in dict(run("show eq5d5l-uk").table.rows())["can_borrow"]
    assert dict(run("show eq5d5l-uk-borrowed").table.rows())["uncertainty"] == "borrowed"


def test_the_templates_comments_make_a_spec_of_format_2(run):
    run("new mine.toml --instrument eq5d5l")
    text = Path("mine.toml").read_text("utf-8").replace('citation = ""', 'citation = "Mine"')
    text = text.replace('# method = "TTO"', 'method = "cTTO"').replace("55555 = 0.0", "55555 = 0.5")
    for key in ("respondents", "protocol", "perspective"):
        text = text.replace(f"# {key} =", f"{key} =")
    Path("mine.toml").write_text(text := re.sub(r"(?m)^([A-Z]{2}\d) = 0.0", r"\1 = -0.1", text))
    assert pvs.value_set("mine.toml").borrowed().uncertainty == "borrowed"
    text = re.sub(r'(?m)^# (\[standard|coding =|correlation = "eq-vt-ctto)', r"\1", text)
    Path("mine.toml").write_text(re.sub(r"(?m)^# ([A-Z]{2}\d) = 0.0", r"\1 = 0.01", text))
    assert pvs.value_set("mine.toml").table()["std_error"][-1] != pytest.approx(0.01 * 5**0.5)


def test_a_filled_in_spec_validates_and_scores(run):
    filled_in(run)
    assert run("validate mine.toml").table.row(0) == (
        ("mine", "eq5d3l", 243, 2, -0.594, 1.0, "none", 0)
    )
    found = run("score trial.csv -v mine.toml").table["utility"]
    assert found.to_list() == pytest.approx(utilities())


def test_validate_catches_a_slip_in_a_coefficient(run):
    spec = filled_in(run)
    spec.write_text(spec.read_text("utf-8").replace("-0.314", "-0.341"))
    assert "33333" in run("validate mine.toml").refusal


def test_validate_warns_of_inconsistencies_and_show_lists_them(run):
    spec = filled_in(run)
    spec.write_text(spec.read_text("utf-8").replace("MO2 = -0.069", "MO2 = 0.1"))
    result = run("validate mine.toml")
    pairs = run("show mine.toml --inconsistencies").table
    assert (11111, 21111) in pairs.select("better_state", "worse_state").rows()
    assert result.table["inconsistencies"].item() == pairs.height
    assert result.err.startswith("warning: ")


def test_new_never_replaces_a_file(run):
    before = filled_in(run).read_text("utf-8")
    assert "exists" in run("new mine.toml --instrument eq5d5l").refusal
    assert Path("mine.toml").read_text("utf-8") == before


def test_install_from_a_file_makes_the_set_usable(run, reference):
    assert "polars-vs install eq5d5l-ca-mi" in run("show eq5d5l-ca-mi").refusal
    result = run(f"install eq5d5l-ca-mi --file '{reference / 'canada' / 'mu.pred3125.rda'}'")
    assert (result.status, result.out) == (0, "")
    assert dict(run("show eq5d5l-ca-mi").table.rows())["uncertainty"] == "draws"


def test_install_refuses_another_file(run, home):
    assert "SHA-256" in run("install dsu --file trial.csv").refusal
    assert not [path for path in home.rglob("*") if path.is_file()]


def test_the_dsu_mapping_takes_its_columns_from_flags(run, home):
    """With a made-up table: the UK's, less 0.01 for each age band and 0.1 for men."""
    bands = pl.DataFrame({"age_band": ["18-34", "35-44", "45-54", "55-64", "65+"], "b": range(5)})
    sexes = pl.DataFrame({"sex": ["female", "male"], "s": [0, 1]})
    table = pvs.value_set("eq5d3l-uk").table().join(bands, how="cross").join(sexes, how="cross")
    utility = pl.col("utility") - 0.01 * pl.col("b") - 0.1 * pl.col("s")
    table = table.select("state", utility, "age_band", "sex", to=pl.lit("eq5d5l-england"))
    table.write_parquet(home / "installed" / "dsu.format-1.parquet", mkdir=True)

    Path("a.csv").write_text("state,years,gender\n21232,40,1\n21232,70.5,2\n11111,NA,1\n")
    flags = "--age years --sex gender --sex-code 1=male --sex-code 2=female"
    found = run(f"score a.csv -v dsu-eq5d5l-england {flags}").table["utility"]
    assert found.to_list() == pytest.approx([0.088 - 0.11, 0.088 - 0.04, None])


def test_a_terminal_lists_each_set_on_one_line_with_its_marks(run):
    found = figures(run("list --instrument eq5d5l", terminal=80).out)
    assert found["eq5d5l-se-2020"] == ["none", "Sweden, TTO, experience-based"]
    assert found["eq5d5l-uk"][0] == "can borrow"
    assert found["eq5d5l-ca-mi"][1].endswith("not installed")
