import runpy
from pathlib import Path

import pytest

import polars_vs as pvs

EXAMPLE = Path(__file__).parents[3] / "examples" / "fit_value_set.py"


@pytest.mark.slow
def test_the_example_turns_an_export_into_an_ordered_spec_near_the_truth(tmp_path, capsys):
    example = runpy.run_path(EXAMPLE)
    files = [tmp_path / "tto.csv", tmp_path / "dce.csv"]
    for table, path in zip(example["simulated_export"](200), files, strict=True):
        table.write_csv(path)
    example["main"](files, tmp_path)
    assert "QALYs gained in a simulated trial" in capsys.readouterr().out
    saved, truth = pvs.value_set(tmp_path / "eq5d5l-example.toml"), pvs.value_set("eq5d5l-nl")
    assert saved.uncertainty == "covariance"
    assert saved.inconsistencies().is_empty()
    assert (saved.table()["utility"] - truth.table()["utility"]).abs().mean() < 0.04
