import runpy
import subprocess
import sys
from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import polars_vs as pvs

EXAMPLES = Path(__file__).parents[1] / "examples"


@pytest.mark.slow
def test_the_demo_prints_its_scenarios_and_writes_the_same_icer_in_word(tmp_path):
    import docx

    command = [sys.executable, EXAMPLES / "trial_analysis.py", tmp_path / "chapter.docx"]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", errors="replace")
    assert (done.returncode, done.stderr) == (0, "")
    plan = pvs.Plan.read(EXAMPLES / "exports" / "redcap.toml")
    icer = plan.changed({"scenarios": None}).run().tables["cost_effectiveness"]["icer"][0]
    tables = docx.Document(tmp_path / "chapter.docx").tables
    chapter = " ".join(cell.text for table in tables for row in table.rows for cell in row.cells)
    assert len(plan.scenarios) == 6
    for text in (" ".join(done.stdout.split()), chapter):
        assert f"{icer:,.0f}" in text
        assert all(name in text for name in plan.scenarios)


@pytest.mark.spark
# PySpark leaves its sockets to the collector, and remarks on pandas versions that it has not met.
@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::FutureWarning")
@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
def test_counting_in_spark_equals_the_single_machine_result():
    example = runpy.run_path(EXAMPLES / "spark_counts.py")
    responses = example["simulated_responses"](50_000)
    with example["local_session"]() as spark:
        scored = example["score"](spark.createDataFrame(responses.to_arrow()))
        result = example["pooled_means"](scored)
        survey = example["survey_means"](scored)
        with pytest.raises(pvs.DataError, match="weight"):
            weight = pl.when(pl.int_range(pl.len()) != 1).then("weight")
            lacking = responses.head(2000).with_columns(weight, state=11111).to_arrow()
            example["survey_means"](spark.createDataFrame(lacking))
        means = pl.DataFrame(scored.groupBy("region").mean("utility").toArrow()).sort("region")
        with pytest.raises(pvs.InvalidResponseError, match="11411"):
            invalid = pl.DataFrame({"region": ["north"], "state": [11411]}).to_arrow()
            example["pooled_means"](example["score"](spark.createDataFrame(invalid)))
    assert_frame_equal(result, responses.vs.pooled_mean("eq5d3l-uk", by="region"), rel_tol=1e-12)
    design = {"by": "region", "weights": "weight", "cluster": "practice"}
    assert_frame_equal(survey, responses.vs.pooled_mean("eq5d3l-uk", **design), rel_tol=1e-9)
    assert means.to_series(1).to_list() == pytest.approx(result["estimate"].to_list())
    assert result["n_missing"].min() > 0
