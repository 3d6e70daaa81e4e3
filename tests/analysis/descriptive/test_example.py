import runpy
from pathlib import Path
from xml.etree import ElementTree

import pytest

import polars_vs as pvs

EXAMPLE = Path(__file__).parents[3] / "examples" / "nhs_hip.py"


def test_the_nhs_example_prints_the_standard_tables_and_saves_seven_charts(
    reference, tmp_path, capsys
):
    path = reference / "data" / "nhs-hip-2018-19-first-10000.csv"
    runpy.run_path(EXAMPLE)["main"](path, tmp_path)
    tables = {
        lines[0]: [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines[4:]]
        for lines in map(str.splitlines, capsys.readouterr().out.split("## ")[1:])
    }
    published = pvs.read(path)
    for when, *figures in tables["Mean utility, with both errors"][:2]:
        index = published[f"{when} Q EQ5D Index"].drop_nulls()
        n, _, mean, total, sampling, value_set, _ = map(float, figures)
        expected = (len(index), index.mean(), index.std() / n**0.5, abs(sampling + 1j * value_set))
        assert (n, mean, sampling, total) == pytest.approx(expected, abs=1e-4)
    # The rest are the figures of R's eq5d and eq5dsuite.
    assert tables["Levels"][0][:3] == ["Pre-Op", "1", "856 (8.9%)"]
    assert tables["The five commonest states"][0][:3] == ["Pre-Op", "21221", "1725"]
    assert tables["Diversity"][5][2::2] == ["4.2911", "0.1582"]
    assert tables["Utility and the VAS"][1][:3] == ["Pre-Op", "vas", "9134"]
    counts = [row[1] for row in tables["Paretian classification"][:5]]
    assert counts == ["7899", "315", "537", "401", "27"]
    assert tables["Probability of superiority"][0] == ["MO", "0.7998"]
    outliers = tables["Providers outside the 95% limits"]
    assert all(int(row[1]) >= 30 and abs(float(row[6])) > 1.96 for row in outliers if row)
    assert len(outliers[0]) == 8
    charts = [" ".join(ElementTree.parse(svg).getroot().itertext()) for svg in tmp_path.iterdir()]
    assert len(charts) == 7
    assert any("mean 0.378, n = 9,448" in text for text in charts)
