import polars as pl
import pytest
from polars.testing import assert_frame_equal

import polars_vs as pvs
from polars_vs.base.notices import gathered
from polars_vs.files.text import delimited


def table(cells, separator=","):
    return f"id{separator}cost\n" + "".join(f'{n}{separator}"{c}"\n' for n, c in enumerate(cells))


@pytest.mark.parametrize("times", [1, 30])
@pytest.mark.parametrize(
    ("cells", "amounts"),
    [
        (["£1,703", "£250", "0", "", "NA"], [1703, 250, 0, None, None]),
        (["$1858.0", "$ 1,000.50", "-$5", "$-6"], [1858, 1000.5, -5, -6]),
        (["1.703,50 €", "12€", "1 703 €", "EUR 3"], [1703.5, 12, 1703, 3]),
        (["£1,703", "20 GBP"], [1703, 20]),
        (["kr 1 200,5", "3 kr."], [1200.5, 3]),
    ],
)
def test_amounts_in_one_currency_are_numbers(file, cells, amounts, times):
    path = file(table(cells * times))
    with gathered() as notices:
        assert pvs.read(path)["cost"].to_list() == amounts * times
    assert [notice.code for notice in notices] == ["currency-read"]
    assert pvs.read(path, as_text=True)["cost"][0] == cells[0]


@pytest.mark.parametrize(
    "cells", [["£5", "unknown"], ["EUR12", "EUR13"], ["£", "£5"], ["£5-£10"], ["$007"], ["£5$"]]
)
def test_other_text_with_a_sign_stays_as_it_is(file, cells):
    assert pvs.read(file(table(cells)))["cost"].to_list() == cells


def test_two_currencies_stay_text_however_late_the_second_comes(file, monkeypatch):
    monkeypatch.setattr(delimited, "BLOCK", 200)
    cells = [f"£{n}" for n in range(300)] + ["€5"]
    with pytest.warns(pvs.PolarsVsWarning, match=r'more than one currency .*"£", "€"'):
        assert pvs.read(file(table(cells)))["cost"].to_list() == cells


def test_one_sign_among_plain_numbers_streams_as_it_reads(file, monkeypatch):
    monkeypatch.setattr(delimited, "BLOCK", 200)
    rows = [f"{n},{n}\n" for n in range(400)]
    rows[200] = '200,"£1,703.5"\n'
    path = file("id,cost\n" + "".join(rows))
    assert pvs.read(path)["cost"].to_list() == [*range(200), 1703.5, *range(201, 400)]
    assert_frame_equal(pvs.scan(path).collect(), pvs.read(path))


@pytest.mark.parametrize("cell", ["€1.703", "€1,703", "£1.703"])
def test_a_mark_that_could_be_either_is_not_guessed(file, cell):
    path = file(table([cell], ";"))
    with pytest.warns(pvs.PolarsVsWarning, match=r'decimal="." or decimal=","'):
        assert pvs.read(path)["cost"].to_list() == [cell]
    assert pvs.read(path, decimal=cell[2])["cost"].to_list() == [1.703]
    assert pvs.read(path, decimal=cell[2].translate({44: 46, 46: 44}))["cost"].to_list() == [1703]


def test_other_columns_show_the_decimal_mark(file):
    assert pvs.read(file("weight;cost\n70,5;1.703 €\n")).row(0) == (70.5, 1703)


def test_amounts_typed_in_a_sheet_are_numbers(tmp_path):
    pvs.write(pl.DataFrame({"id": [1, 2], "cost": ["£1,703", "2.5"]}), tmp_path / "a.xlsx")
    assert pvs.read(tmp_path / "a.xlsx")["cost"].to_list() == [1703, 2.5]
