from datetime import date, datetime, time

import polars as pl
import pyreadstat
import pytest

from polars_vs.base.errors import PolarsVsWarning
from polars_vs.files.reading import read

DAY, MOMENT = date(2020, 2, 29), datetime(2020, 2, 29, 13, 5, 7, 250_000)
DAYS = (DAY - date(1960, 1, 1)).days
SECONDS = (MOMENT - datetime(1960, 1, 1)).total_seconds()
SPSS = (MOMENT - datetime(1582, 10, 14)).total_seconds()

CASES = {
    "dta": {
        **dict.fromkeys(["%td", "%tdDD/NN/CCYY", "%-tdMon_dd", "%d", "%dD_m_Y"], (DAYS, DAY)),
        **dict.fromkeys(["%tc", "%tcDDmonCCYY_HH:MM"], (SECONDS * 1000, MOMENT)),
        "%tC": ((SECONDS + 27) * 1000, MOMENT),
        "%tcHH:MM": (3_600_000, time(1)),
        "%tw": (60 * 52 + 2, date(2020, 1, 15)),
        "%tmCCYY-NN": (-1, date(1959, 12, 1)),
        "%tq": (241, date(2020, 4, 1)),
        "%th": (121, date(2020, 7, 1)),
        "%ty": (2020, 2020),
        "%9.0g": (DAYS, DAYS),
    },
    "sav": {
        **dict.fromkeys(["DATE11", "EDATE10", "ADATE8", "MOYR8", "QYR8", "WKYR10"], (SPSS, DAY)),
        "DATETIME23.2": (SPSS, MOMENT),
        "TIME8": (3_600, time(1)),
        "MONTH3": (2, 2),
    },
    "xport": {
        **dict.fromkeys(
            ["DATE9.", "DDMMYYS10.", "MONYY7.", "WORDDATE.", "YYQ6.", "E8601DA.", "PDJULG4."],
            (DAYS, DAY),
        ),
        **dict.fromkeys(["DATETIME20.", "E8601DT19.", "DTDATE9."], (SECONDS, MOMENT)),
        "TIME8.": (3_600, time(1)),
        "BEST12.": (DAYS, DAYS),
    },
}


def written(tmp_path, form, values):
    """`values` maps each display format to a number. A second row is missing."""
    formats = {f"v{at}": display for at, display in enumerate(values)}
    columns = {name: [float(values[display]), None] for name, display in formats.items()}
    frame = pl.DataFrame({**columns, "id": [1, 2]})
    getattr(pyreadstat, f"write_{form}")(frame, tmp_path / "a", variable_format=formats)
    return tmp_path / "a"


@pytest.mark.parametrize("form", CASES)
def test_a_number_is_the_date_that_its_format_declares(tmp_path, form):
    cases = CASES[form]
    frame = read(written(tmp_path, form, {key: case[0] for key, case in cases.items()})).drop("id")
    assert dict(zip(cases, frame.row(0), strict=True)) == {
        key: case[1] for key, case in cases.items()
    }
    assert set(frame.row(1)) == {None}


@pytest.mark.parametrize(
    ("form", "display", "number"),
    [
        ("dta", "%td", 10**12),
        ("dta", "%tm", 10**12),
        ("dta", "%tbcal", 5),
        ("sav", "DTIME11", 90_000),
    ],
)
def test_a_number_that_cannot_be_converted_stays_with_a_warning(tmp_path, form, display, number):
    with pytest.warns(PolarsVsWarning, match="left as numbers"):
        assert read(written(tmp_path, form, {display: number}))["v0"][0] == number
