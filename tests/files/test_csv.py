import bz2
import gzip
import lzma
import sys
from datetime import UTC, date, datetime

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from polars_vs.base.errors import FileError, OptionError, PolarsVsWarning, TooLargeError
from polars_vs.files.reading import members, read, scan
from polars_vs.files.text import delimited
from tests.files.makers import zipped

CLEAN = "id,name,mo,utility\n007,Zoë,1,0.516\n012,Bo,,-0.074\n104,Cy,3,1.0\n"
EXPECTED = pl.DataFrame(
    {
        "id": ["007", "012", "104"],
        "name": ["Zoë", "Bo", "Cy"],
        "mo": [1, None, 3],
        "utility": [0.516, -0.074, 1.0],
    }
)
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")
QUALTRICS = '\nId,Name,"Walking,\ntoday",2\n' + ",".join(['"{""ImportId"":""QID1""}"'] * 4) + "\n"

SAME = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "unmarked utf-16": CLEAN.encode("utf-16-be"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons": SEMICOLONS,
    "sep line": "sep=;\n" + SEMICOLONS,
    "title": "Trial export\n\n" + CLEAN,
    "padded title": "Trial export,,,\n,,,\n" + CLEAN,
    "title with a comma": "Export, 2024\n" + SEMICOLONS,
    "empty rows": "\n" + CLEAN.replace("\n", "\n\n,,,\n"),
    "spaces": CLEAN.replace(",", " ,\xa0"),
    "spaces round quotes": CLEAN.replace("Bo", ' "Bo" '),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "no last line end": CLEAN.strip(),
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "zip with a copy for R": zipped({"data.csv": CLEAN, "data.rds": "x"}),
    "Qualtrics": CLEAN.replace("\n", QUALTRICS, 1),
    "older Qualtrics, with a title": "Survey\n"
    + CLEAN.replace("\n", QUALTRICS.replace('""', "'"), 1),
    "zip": zipped({"a/data.csv": CLEAN, "__MACOSX/._data.csv": "x", "about.pdf": "x"}),
    **{word: CLEAN.replace(",,", f",{word},") for word in ("NA", ".", "N/A")},
}


@pytest.mark.parametrize("form", SAME)
def test_ordinary_forms_give_the_clean_result(file, form):
    assert_frame_equal(read(file(SAME[form])), EXPECTED, check_exact=True)
    assert_frame_equal(scan(file(SAME[form])).collect(), EXPECTED, check_exact=True)


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["12345678901234567890", "1"], ["12345678901234567890", "1"]),
        (["9007199254740993", "0.5"], ["9007199254740993", "0.5"]),
        (["12E3", "4"], ["12E3", "4"]),
        (["1e+999", "4"], ["1e+999", "4"]),
        (["1e-04", ".5", "−2", "-Inf"], [1e-4, 0.5, -2.0, -float("inf")]),
        (["1,234.5", "2"], [1234.5, 2.0]),
        (["1.234,5", "2"], [1234.5, 2.0]),
        (["1,234,567", "2"], [1234567, 2]),
        (["TRUE", "false"], [True, False]),
        (["None", "Some"], ["None", "Some"]),
        (["2024-02-01", "2024/3/9"], [date(2024, 2, 1), date(2024, 3, 9)]),
        (["01/02/2024", "13/02/2024"], [date(2024, 2, 1), date(2024, 2, 13)]),
        (["01/02/2024", "02/13/2024"], [date(2024, 1, 2), date(2024, 2, 13)]),
        (["01feb2024", "1-Feb-2024", "February 1, 2024"], [date(2024, 2, 1)] * 3),
        (["2024-02-01 09:30", "2024-02-01T09:30:00"], [datetime(2024, 2, 1, 9, 30)] * 2),
        (["2/13/2024 1:05 PM"], [datetime(2024, 2, 13, 13, 5)]),
        (["2024-02-01T09:30:00+01:00"], [datetime(2024, 2, 1, 8, 30, tzinfo=UTC)]),
        (["2024-02-30", "2024-02-01"], ["2024-02-30", "2024-02-01"]),
        (["13/02/2024", "02/13/2024"], ["13/02/2024", "02/13/2024"]),
    ],
)
def test_a_column_takes_the_type_that_fits_every_value(file, cells, expected):
    column = read(file("k;x\n" + "".join(f"a;{cell}\n" for cell in cells)))["x"]
    assert column.to_list() == expected
    assert column.dtype == pl.Series(expected).dtype


@pytest.mark.parametrize(
    ("text", "asked", "options", "expected"),
    [
        ("k,x\na,01/02/2024\n", "day_first=", {"day_first": True}, date(2024, 2, 1)),
        ("k,x\na,01/02/2024\n", "day_first=", {"day_first": False}, date(2024, 1, 2)),
        ('k,x\na,"1,234"\n', "decimal=", {"decimal": "."}, 1234),
        ("k;x\na;1,234\n", "decimal=", {"decimal": ","}, 1.234),
        ("k;x\na;1.234\n", "decimal=", {"decimal": ","}, 1234),
        ("k,x\na,1\nb,2\nc", "line 4 .* pad_rows=True", {"pad_rows": True}, None),
        ("k,x\na,1\nb,2\nEnd", "last_row=3", {"last_row": 3}, 2),
        ("1,2\n3,4\n", "header_row=0", {"header_row": 0}, 4),
        (zipped({"a.csv": "x\n1", "b.csv": "x\n2"}), "member=", {"member": "b.csv"}, 2),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_option_that_a_message_asks_for_settles_it(file, text, asked, options, expected):
    with pytest.raises(FileError, match=asked):
        read(file(text))
    assert read(file(text), **options).row(-1)[-1] == expected


def test_other_columns_settle_the_decimal_mark_and_the_order_of_dates(file):
    frame = read(file("a;b;c;d\n0,5;1,234;13.01.2024;01.02.2024\n"))
    assert frame.row(0) == (0.5, 1.234, date(2024, 1, 13), date(2024, 2, 1))


@pytest.mark.parametrize(
    ("text", "message", "expected"),
    [
        ("a,a,a_1\n1,2,3\n", "more than one column", {"a_1_": [1], "a_2": [2], "a_1": [3]}),
        ("a,b\n1,2\na,b\n3,4\n", "header of .* comes again in 1 ", {"a": [1, 3], "b": [2, 4]}),
        ("a,b\nx,2\nTotal,2\n", "last_row=", {"a": ["x", "Total"], "b": [2, 2]}),
        ("a,b\n,kg\n1,2\n3,4\n", "units", {"a": [None, 1, 3], "b": ["kg", "2", "4"]}),
        ("a\n1\n\n2\n", "one column", {"a": [1, 2]}),
        ("P1,1\nP2,2\n", "looks like data", {"P1": ["P2"], "1": [2]}),
        ("By,me\na,b,c\n1,2,3\n4,5,6\n", "header_row=2", {"a": [1, 4], "b": [2, 5], "c": [3, 6]}),
        ('a,b\n0.5,"1,2"\n', "lists", {"a": [0.5], "b": ["1,2"]}),
        ("a,b\n1,01/02/24\n", "century", {"a": [1], "b": ["01/02/24"]}),
        ("a,b\n1,Zoë\n".encode("cp1252"), 'encoding="cp1252"', {"a": [1], "b": ["Zoë"]}),
    ],
)
def test_a_judgement_comes_with_a_warning(file, text, message, expected):
    with pytest.warns(PolarsVsWarning, match=message):
        assert read(file(text)).to_dict(as_series=False) == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        (" \n\n", "empty"),
        ("a,b\n1,2\n3,4,5\n6,7\n", "line 3 .* 3 fields"),
        ("a,b\nr1,1,2\nr2,3,4\n", "line 2 .* 3 fields"),
        ('a,b\n1,"x\n2,y\n', "line 2 .* quote"),
        ('a,b\n1,"x\n2,"y"\n3,z\n', "line 2 .* quote"),
        ("a,b\n1,2\n3,\0\n", "line 3 .* zero byte"),
        ("a,b\n1,ëë\n".encode() + b"2,\xff\n", "line 3 .* not valid"),
        ("<html><table>", "web page"),
        pytest.param(SAME["gzip"][:-9], "cut short", id="gzip"),
        pytest.param(SAME["zip"][:-30], "cut short", id="zip"),
    ],
)
def test_damage_is_refused_with_its_place(file, content, message):
    for reader in (read, scan):
        with pytest.raises(FileError, match=message):
            reader(file(content))


def test_a_wrong_path_is_explained(file, tmp_path):
    with pytest.raises(FileError, match="misnamed"):
        read(file(CLEAN, "data.sav"))
    with pytest.raises(FileError, match=r"folder.*data\.sav"):
        read(tmp_path)
    with pytest.raises(FileError, match=r'Did you mean "data\.sav"'):
        read(tmp_path / "dta.sav")


@pytest.mark.parametrize(
    "options",
    [{"encoding": "hex"}, {"separator": ";;"}, {"header_row": -1}, {"null_values": "NA"}],
)
def test_a_bad_option_is_named(file, options):
    with pytest.raises(OptionError, match=f"{next(iter(options))}="):
        read(file(CLEAN), **options)


def test_a_given_encoding_is_used_without_a_warning(file):
    assert read(file("a,b\n1,Łódź\n".encode("cp1250")), encoding="cp1250")["b"][0] == "Łódź"


def test_utf16_needs_no_extra(file, monkeypatch):
    for module in ("charset_normalizer", "fastexcel", "pyreadstat"):
        monkeypatch.setitem(sys.modules, module, None)
    assert_frame_equal(read(file(SAME["utf-16"])), EXPECTED)


def test_a_column_without_a_name_keeps_its_values(file):
    assert read(file(",x\n0,5\n1,6\n")).to_dict(as_series=False) == {
        "column_1": [0, 1],
        "x": [5, 6],
    }


def test_a_line_break_in_the_first_row_does_not_make_it_the_header(file):
    assert read(file('a,b\nx,"y\nz"\nw,1\n')).rows() == [("x", "y\nz"), ("w", "1")]


def test_names_that_polars_takes_for_patterns_are_kept(file):
    assert read(file("*,^a$\n1,2\n")).to_dict(as_series=False) == {"*": [1], "^a$": [2]}


def test_as_text_changes_no_cell(file):
    path = file("a,b,c,d\n1.50,NA,01/02/2024,\n 7 ,x ,TRUE,1\n")
    expected = [("1.50", "NA", "01/02/2024", None), (" 7 ", "x ", "TRUE", "1")]
    assert scan(path, as_text=True).collect().rows() == expected


@pytest.mark.parametrize("pack", [bytes, gzip.compress, lambda text: zipped({"a.csv": text})])
def test_max_bytes_counts_unpacked_bytes(file, pack):
    text = b"a,b\n" + b"1,2\n" * 1000
    assert read(file(pack(text)), max_bytes=len(text)).height == 1000
    with pytest.raises(TooLargeError, match="4,003 bytes"):
        read(file(pack(text)), max_bytes=len(text) - 1)


def test_the_last_batch_counts_towards_types_and_quotes_span_batches(file, monkeypatch):
    monkeypatch.setattr(delimited, "BLOCK", 16)
    path = file("id,x,note\n" + '1,1,a\n2,2,"b\nc"\n' * 8 + "03,0.5,d\n")
    expected = pl.DataFrame(
        {
            "id": ["1", "2"] * 8 + ["03"],
            "x": [1.0, 2.0] * 8 + [0.5],
            "note": ["a", "b\nc"] * 8 + ["d"],
        }
    )
    assert_frame_equal(read(path), expected)
    for query in (
        lambda rows: rows.head(5).filter(pl.col("x") > 1),
        lambda rows: rows.filter(pl.col("x") > 1).head(5).select("note"),
        lambda rows: rows.select(pl.len()),
    ):
        assert_frame_equal(query(scan(path)).collect(), query(expected))


def test_a_scan_refuses_a_file_that_has_changed(file):
    query = scan(file("a,b\n1,2\n"))
    file("a,b\n1,2.5\n")
    with pytest.raises(FileError, match="changed"):
        query.collect()


@pytest.mark.parametrize("name", ["pbs-trial.csv", "eqvt-tto.csv", "nhs-proms-long.csv"])
def test_public_files_read_as_polars_reads_them(reference, name):
    path = reference / "data" / name
    expected = pl.read_csv(path, infer_schema_length=None, null_values=["NA", ""])
    assert_frame_equal(read(path), expected, check_exact=True)


def test_the_questions_of_a_qualtrics_export_can_be_the_names(file):
    path = file(SAME["Qualtrics"].replace("\ntoday", " today"))
    assert_frame_equal(read(path, header_row=1), EXPECTED)
    assert read(path, header_row=2)["Walking, today"].to_list() == [1, None, 3]


def test_a_long_field_is_read(file):
    note = "a, b\n" * 50_000 + "c"
    assert read(file(f'id,note\n1,"{note}"\n2,d\n'))["note"].to_list() == [note, "d"]


def test_the_members_of_a_zip_file_are_listed(file):
    assert members(file(zipped({"a.csv": "x", "b.pdf": "x", "c.dta": "x"}))) == ["a.csv", "c.dta"]
    assert members(file(CLEAN)) == []


def test_many_columns_of_a_kind_are_typed_as_a_few_are(file):
    rows = [
        ["1", " 2", "0.5", "1,234.5", "a", "TRUE", "13/02/2024", "2024-02-13 10:30", ""],
        ["-3", "NA", "2", "", " b ", "", "01/03/2024", "NA", ""],
    ]

    def table(copies):
        names = [f"c{at}_{copy}" for copy in range(copies) for at in range(9)]
        return file("\n".join("\t".join(row) for row in (names, *(row * copies for row in rows))))

    few = read(table(1))
    for many in (read(table(30)), scan(table(30)).collect()):
        assert many.dtypes == few.dtypes * 30
        assert many.rows() == [row * 30 for row in few.rows()]


def test_infinity_in_the_first_row_is_no_second_header(file):
    assert read(file("x\ninf\n0.0\n0.5\n"))["x"].to_list() == [float("inf"), 0, 0.5]


def test_import_ids_may_have_spaces(file):
    path = file('id,x\nName,Question\n{ "ImportId" : "a" },{ "ImportId" : "b" }\n1,2\n')
    assert read(path).rows() == [(1, 2)]
