import sys

import polars as pl
import pytest
from numpy.testing import assert_allclose

import polars_vs as pvs
from polars_vs.valuing.registry import side_files, spec_text

HEAD = 'format = 1\nid = "mine"\ninstrument = "eq5d3l"\ncitation = "Made up"\n'
CHECKS = "[checks]\n31111 = 0.6\n"
BODY = "[coefficients]\nANY = -0.1\nMO3 = -0.3\n" + CHECKS
PLAIN = HEAD + BODY
COVARIANCE = PLAIN + '[covariance]\nterms = ["ANY", "MO3"]\nmatrix = '
ERRORS = PLAIN + '[standard_errors]\ncoding = "cumulative"\nvalues = '
TWO = PLAIN.replace("format = 1", "format = 2")
ERRORS_2 = ERRORS.replace("format = 1", "format = 2") + "{ ANY = 0.01, MO3 = 0.01 }\n"
BORROW = '[[steps]]\nkind = "borrowed"\nreference = "eq-vt-ctto"\nrespondents = 100\n'


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "mine.toml").write_bytes(text.encode(encoding))
        return pvs.value_set(tmp_path / "mine.toml")

    return load


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PLAIN.replace("MO3", "MO4"), r"`coefficients.MO4`.*unknown term.*Did you mean"),
        (PLAIN.replace("MO3", "\"__import__('os')\""), "unknown term"),
        ("contry = 'x'\n" + PLAIN, r'`contry`.*unknown key.*"country"'),
        (PLAIN.replace("= -0", "= 0"), r"`coefficients`.*no worse than full health.*negative"),
        (PLAIN.replace("-0.3", "-30"), "off the scale"),
        (PLAIN.replace("-0.3", "nan"), r"`coefficients.MO3`.*finite"),
        (PLAIN.replace("-0.3", '"-0.3"'), "without quotes"),
        (PLAIN.replace("-0.3", "-0,3"), "not valid TOML.*decimal point"),
        (PLAIN.replace("-0.3", "\u22120.3"), r"line 7.*\(minus sign\). Retype"),
        (PLAIN.replace(" -0.3", "\xa0-0.3"), "no-break space"),
        ("```toml\n" + PLAIN + "```", "backticks"),
        (PLAIN.replace("0.6", "0.61"), r"`checks.31111`.*0.61, but the spec gives 0.6"),
        (PLAIN.replace("31111", "41111"), r"`checks.41111`.*not a state"),
        (PLAIN.replace(CHECKS, ""), r"`checks`.*missing"),
        (PLAIN.replace("format = 1", "format = 4"), r"`format`.*newer.*Upgrade"),
        (PLAIN.replace("eq5d3l", "eq5d4l"), r"`instrument`.*eq5d5l"),
        (PLAIN.replace('"mine"', '"../x"'), "`id`"),
        (HEAD + "power = 2\n" + BODY, "`power`"),
        (HEAD + CHECKS, "a `table` or `draws`"),
        (COVARIANCE + "[[1.1e-4, 2.2e-5], [3.2e-5, 1.1e-4]]", "`covariance.matrix`.*not symmetric"),
        (COVARIANCE + "[[1e-4], [2e-4, 1e-4]]", "not positive semi-definite"),
        (COVARIANCE + "[[1e-4], [0, -1e-9]]", "not positive semi-definite"),
        (COVARIANCE + "[[1e-4, 0]]", "give 2 rows"),
        (COVARIANCE.replace('"ANY", "MO3"', '"MO3", "ANY"') + "[[1], [0, 1]]", "out of order"),
        (ERRORS + "{ ANY = 0.01 }", r"`standard_errors.values.MO3`.*missing"),
        (ERRORS + "{ ANY = 0.01, MO3 = -0.01 }", "not negative"),
        (ERRORS + "{ ANY = 0.01, MO3 = 0.01, SC2 = 0.01 }", "no coefficient depends"),
        (ERRORS.replace('coding = "cumulative"\n', "") + "{ ANY = 0.1, MO3 = 0.1 }", "coding`"),
        (HEAD + 'table = "../outside.csv"\n' + CHECKS, r"`table`.*leaves the spec's folder"),
        (HEAD + 'draws = "absent.csv"\n' + CHECKS, r"`draws`.*no such file"),
        (PLAIN + '[[steps]]\nkind = "crosswalk"\n' * 2, "at most one crosswalk"),
        (PLAIN + "[study]\nrespondents = 10", "`study`.*format = 2"),
        (PLAIN.replace("format = 1", 'format = "1"'), "`format`.*`format = 3`"),
        (PLAIN + BORROW, "`steps`.*format = 2"),
        (TWO + "[study]\nrespondents = 0", "`study.respondents`.*from 1"),
        (TWO + '[study]\nperspective = "own"', '`study.perspective`.*"experience"'),
        (TWO + "[study]\nrespondent = 10", 'unknown key.*"respondents"'),
        (TWO + BORROW, "`steps`.*is for eq5d5l, not eq5d3l"),
        (TWO + '[[steps]]\nkind = "like"\nlike = "x"\nerrors = "e.csv"', "no such file"),
        (ERRORS_2 + 'correlation = "eq-vt"', '`standard_errors.correlation`.*"eq-vt-ctto"'),
        (ERRORS_2 + 'correlation = "eq-vt-ctto"', "level terms of eq5d5l"),
        (ERRORS_2 + "scale_std_error = -1", "not negative"),
    ],
)
def test_a_wrong_spec_names_the_file_the_key_and_the_fix(load, text, message):
    with pytest.raises(pvs.ValueSetError, match=r"mine\.toml: .*" + message):
        load(text)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_spec_saved_by_notepad_opens(load, encoding):
    assert load(PLAIN.replace("\n", "\r\n"), encoding).id == "mine"


def test_a_singular_covariance_may_be_negative_by_print_rounding(load):
    # The rounded outer product of (0.0105, 0.0317).
    table = load(COVARIANCE + "[[1.10e-4], [3.33e-4, 1.00e-3]]").table()
    assert table["std_error"][-1] == pytest.approx(0.0105 + 0.0317, abs=1e-4)


def test_a_covariance_may_be_a_csv_file_as_a_spreadsheet_saves_it(load, tmp_path):
    (tmp_path / "v.csv").write_text("sep=;\nterm;ANY;MO3\nANY;0,0001;0\nMO3;0;0,0003\n", "utf-16")
    assert load(COVARIANCE + '"v.csv"').table()["std_error"][-1] == pytest.approx(0.02)
    (tmp_path / "v.csv").write_text("term,ANY,MO3\nMO3,0,0.0003\nANY,0.0001,0\n")
    with pytest.raises(pvs.ValueSetError, match="out of order"):
        load(COVARIANCE + '"v.csv"')


@pytest.fixture
def draws(load):
    return load(ERRORS + "{ ANY = 0.0001, MO3 = 0.0001 }").draws(3)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: d[:-1], "draw 2 is missing the states 33333"),
        (
            lambda d: d.with_columns(pl.col("state").replace(11112, 11113)),
            "missing the states 11112",
        ),
        (lambda d: pl.concat([d, d[:1]]), "draw 0 repeats the states 11111"),
        (lambda d: d.with_columns(pl.col("state").replace(11112, 11114)), "11114 is not a state"),
        (lambda d: d.with_columns(pl.col("utility").shift()), "holds nothing in data row 1"),
        (lambda d: d.filter(draw=0), "fewer than 2 draws"),
        (lambda d: d.drop("draw"), 'needs one column "draw"'),
    ],
)
def test_wrong_draws_are_refused(load, draws, tmp_path, change, message):
    change(draws).write_parquet(tmp_path / "d.parquet")
    with pytest.raises(pvs.ValueSetError, match=message):
        load(HEAD + 'draws = "d.parquet"\n' + CHECKS)


def test_draws_are_read_in_any_order(load, draws, tmp_path):
    draws.sample(fraction=1, shuffle=True, seed=0).write_csv(tmp_path / "d.csv")
    assert_allclose(load(HEAD + 'draws = "d.csv"\n' + CHECKS).draws(3), draws, rtol=0)


def test_draws_must_describe_the_coefficients_beside_them(load, draws, tmp_path):
    draws.with_columns(pl.col("utility") ** 2).write_parquet(tmp_path / "d.parquet")
    with pytest.raises(pvs.ValueSetError, match="lie far from"):
        load(HEAD + 'draws = "d.parquet"\n' + BODY)


def test_a_name_that_leads_back_into_the_folder_still_opens(load, draws, tmp_path):
    draws.write_parquet(tmp_path / "d.parquet")
    found = load(HEAD + f'draws = "../{tmp_path.name}/d.parquet"\n' + CHECKS)
    assert_allclose(found.draws(3), draws, rtol=0)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows makes links only with a privilege")
def test_a_link_cannot_lead_out_of_the_folder(load, draws, tmp_path, home):
    draws.write_parquet(home / "d.parquet")
    (tmp_path / "d.parquet").symlink_to(home / "d.parquet")
    with pytest.raises(pvs.ValueSetError, match="leaves the spec's folder"):
        load(HEAD + 'draws = "d.parquet"\n' + CHECKS)


@pytest.mark.parametrize(
    ("module", "limit"),
    [(side_files, "MAX_ROWS"), (side_files, "MAX_BYTES"), (spec_text, "MAX_BYTES")],
)
def test_sizes_beyond_the_limits_are_refused(load, draws, tmp_path, monkeypatch, module, limit):
    draws.write_parquet(tmp_path / "d.parquet")
    monkeypatch.setattr(module, limit, 50)
    with pytest.raises(pvs.ValueSetError, match="above the limit of 50"):
        load(HEAD + 'draws = "d.parquet"\n' + CHECKS)


def test_an_instrument_of_too_many_states_is_refused_before_it_is_built(load):
    dimensions = ", ".join(f"{letter} = 9" for letter in "ABCDEFGHIJKLMNO")
    with pytest.raises(pvs.ValueSetError, match="limit of 1,000,000 states"):
        load(PLAIN.replace('"eq5d3l"', f'{{ id = "vast", dimensions = {{ {dimensions} }} }}'))


def test_a_declared_instrument_of_many_dimensions_scores(load):
    dimensions = ", ".join(f"{letter} = 2" for letter in "ABCDEFGHIJK")
    head = HEAD.replace('"eq5d3l"', f'{{ id = "long", dimensions = {{ {dimensions} }} }}')
    vs = load(head + "[coefficients]\nA2 = -0.1\nK2 = -0.2\n[checks]\n22222222222 = 0.7")
    frame = pl.DataFrame({"state": [21111111111, 11111111112, 11111911112]})
    assert frame.vs.score(vs)["utility"].to_list() == [0.9, 0.8, None]
