import datetime as dt

import polars as pl
import pyreadstat
import pytest
from polars.testing import assert_frame_equal

import polars_vs as pvs
from polars_vs.base.notices import gathered
from polars_vs.files.reshaping import join_subjects, widen

LAYOUT = {"keys": ["USUBJID", "AVISITN"], "item": "PARAMCD", "value": "AVAL"}
ITEMS = ["MO", "SC", "UA", "PD", "AD"]


def answers(states, **more):
    """A row for each digit of the state of each patient and visit."""
    rows = [
        {"USUBJID": who, "AVISITN": visit, "PARAMCD": item, "AVAL": float(level), **more}
        for (who, visit), state in states.items()
        for item, level in zip(ITEMS, str(state), strict=True)
    ]
    return pl.DataFrame(rows)


def codes(notices):
    return [notice.code for notice in notices]


def test_each_item_becomes_a_column_whatever_the_order_of_the_rows():
    long = answers({("b", 0): 21232, ("a", 0): 11111, ("a", 6): 12321}, TRT01P="new")
    long = long.with_row_index("QSSEQ").slice(1).sample(fraction=1, shuffle=True, seed=1)
    long = long.with_columns(TRT01P=pl.when(pl.col("PARAMCD") == "PD").then("TRT01P"))
    with gathered() as notices:
        wide = widen(long.lazy(), **LAYOUT)
    assert wide.columns[:3] == ["USUBJID", "AVISITN", "TRT01P"]
    assert wide.sort("USUBJID", "AVISITN").select(*wide.columns[:3], *ITEMS).rows() == [
        ("a", 0, "new", 1, 1, 1, 1, 1),
        ("a", 6, "new", 1, 2, 3, 2, 1),
        ("b", 0, "new", None, 1, 2, 3, 2),
    ]
    assert wide["MO"].dtype == pl.Int64
    assert [(notice.code, notice.facts["columns"]) for notice in notices] == [
        ("columns-not-carried", '"QSSEQ"')
    ]


def test_each_item_gets_its_own_type_and_no_name_is_a_pattern():
    items, values = ["^a$", "VAS", "cost", None], ["No problems", "70", "1.5", "x"]
    long = pl.DataFrame({"^k$": [1] * 4, "*": items, "^v$": values})
    with pytest.warns(pvs.PolarsVsWarning, match="does not say which question"):
        wide = widen(long, keys=["^k$"], item="*", value="^v$")
    assert wide.to_dicts() == [{"^k$": 1, "^a$": "No problems", "VAS": 70, "cost": 1.5}]


@pytest.mark.parametrize(
    ("wanted", "extra", "condition"),
    [
        ({"ANL01FL": "Y"}, {"ANL01FL": None}, "ANL01FL = 'Y'"),
        ({"DTYPE": None}, {"DTYPE": "LOCF"}, "DTYPE IS NULL"),
        ({"DTYPE": ""}, {"DTYPE": "LOCF"}, "COALESCE(DTYPE, '') = ''"),
        ({"ABLFL": "Y", "ANL01FL": ""}, {"ABLFL": "", "ANL01FL": ""}, None),
    ],
)
def test_repeated_answers_are_refused_with_a_fix_that_works(wanted, extra, condition):
    parts = [answers({("P17", 0): 21232}, **wanted), answers({("P17", 0): 33333}, **extra)]
    long = pl.concat(parts, how="vertical_relaxed")
    with pytest.raises(pvs.DataError, match=r'10 rows .* USUBJID is "P17"') as raised:
        widen(long, **LAYOUT)
    assert "P17" not in raised.value.worded(str, private=False)
    (advice,) = raised.value.advice
    assert (advice.option, advice.value) == (
        "keep",
        condition or "(ANL01FL = 'Y' OR ABLFL = 'Y')",
    )
    mended = widen(long.filter(pl.sql_expr(advice.value)), **LAYOUT)
    assert mended.select(ITEMS).rows() == [(2, 1, 2, 3, 2)]


def test_repeats_that_no_flag_resolves_ask_for_another_key():
    long = pl.concat([answers({("a", 0): 11111}, ANL01FL="Y")] * 2)
    with pytest.raises(pvs.DataError, match="add the column that says so to keys="):
        widen(long, **LAYOUT)


def test_answers_that_were_carried_forward_are_noticed():
    parts = [answers({("a", 0): 11111}, DTYPE=None), answers({("a", 6): 11111}, DTYPE="LOCF")]
    with pytest.warns(pvs.PolarsVsWarning, match=r'5 of the answers as derived.*keep="DTYPE IS N'):
        widen(pl.concat(parts, how="vertical_relaxed"), **LAYOUT)


def test_a_wrong_layout_is_named():
    long = answers({("a", 0): 11111})
    with pytest.raises(pvs.ColumnError, match=r'"PARAMC" for item=. Did you mean "PARAMCD"'):
        widen(long, **LAYOUT | {"item": "PARAMC"})
    with pytest.raises(pvs.OptionError, match="different columns"):
        widen(long, **LAYOUT | {"value": "AVISITN"})
    with pytest.raises(pvs.ColumnError, match='"MO" is both a column and one of the items'):
        widen(long.with_columns(MO=1), **LAYOUT)
    assert widen(long.clear(), **LAYOUT).columns == LAYOUT["keys"]


def test_subjects_with_no_rows_are_kept_and_unlisted_ids_are_noticed():
    rows = pl.DataFrame({"id": [2, 1, 2, 99], "month": [0, 0, 6, 0], "age": [60, None, None, 7]})
    subjects = pl.DataFrame({"id": [1.0, 2, 3], "arm": ["a", "b", "a"], "age": [50.5, 60, None]})
    with gathered() as notices:
        joined = join_subjects(rows, subjects.lazy(), id="id")
    assert joined.rows() == [
        (2, 0, 60, "b"),
        (1, 0, 50.5, "a"),
        (2, 6, 60, "b"),
        (99, 0, 7, None),
        (3, None, None, "a"),
    ]
    assert joined["id"].dtype == pl.Int64
    assert codes(notices) == ["subjects-not-listed", "subjects-without-rows"]
    assert "99" in str(notices[0])
    assert "99" not in notices[0].worded(str, private=False)


@pytest.mark.parametrize(
    ("subjects", "message"),
    [
        ({"id": [7, 7, 123]}, "repeats 1 of the ids .* first is 7"),
        ({"id": [7, None]}, "blank in 1 of the rows"),
        ({"id": [7, 123], "arm": ["a", "a"]}, 'disagree for 1 .* 123, .* "b" and .* "a"'),
        ({"id": ["007", "123"]}, 'write some ids differently .* "7", .* "007"'),
        ({"id": ["X-7", "X-123"]}, "no id in common"),
        ({"ID": [7]}, 'no column "id"'),
    ],
)
def test_subjects_that_do_not_fit_the_rows_are_refused(subjects, message):
    rows = pl.DataFrame({"id": [7, 123], "arm": ["a", "b"]})
    with pytest.raises(pvs.PolarsVsError, match=message):
        join_subjects(rows, pl.DataFrame(subjects), id="id")


def test_value_labels_still_guard_the_scores(tmp_path):
    long = answers({("a", 0): 11113}, SEX=1.0)
    labels = {"AVAL": {1: "No problems", 2: "Some problems", 3: "Refused"}}
    pyreadstat.write_sav(long, str(tmp_path / "a.sav"), variable_value_labels=labels)
    wide = widen(pvs.read(tmp_path / "a.sav"), **LAYOUT)
    joined = join_subjects(wide, pl.DataFrame({"USUBJID": ["a"]}), id="USUBJID")
    with pytest.raises(pvs.InvalidResponseError, match="Refused"):
        joined.vs.score("eq5d3l-uk")


@pytest.mark.parametrize("version", [5, 8])
def test_a_pair_of_sas_transport_files_is_scored(tmp_path, version):
    tables = {
        "adqs": answers({("S-1", 0): 11111, ("S-1", 24): 21232}, DTYPE=""),
        "adsl": pl.DataFrame({"USUBJID": ["S-1", "S-2"], "RANDDT": [23376.0, None]}),
    }
    for name, table in tables.items():
        pyreadstat.write_xport(
            table,
            str(tmp_path / f"{name}.xpt"),
            file_format_version=version,
            variable_format={"RANDDT": "DATE9."} if name == "adsl" else None,
        )
    wide = widen(pvs.read(tmp_path / "adqs.xpt"), **LAYOUT)
    joined = join_subjects(wide, pvs.read(tmp_path / "adsl.xpt"), id="USUBJID")
    expected = {
        "USUBJID": ["S-1", "S-1", "S-2"],
        "AVISITN": [0, 24, None],
        "RANDDT": [dt.date(2024, 1, 1)] * 2 + [None],
        "utility": [1, 0.088, None],
    }
    scored = joined.vs.score("eq5d3l-uk").select(*expected)
    assert_frame_equal(scored, pl.DataFrame(expected, strict=False))
