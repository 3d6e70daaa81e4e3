"""A program written against a release keeps working, and gives the same numbers."""

import json
import shutil
from pathlib import Path

import polars as pl
import pytest

import polars_vs as pvs
from tests.release import record

HERE = Path(__file__).parent
RELEASES = [json.loads(path.read_text("utf-8")) for path in sorted(HERE.glob("recorded-*.json"))]
each_release = pytest.mark.parametrize(
    "release", RELEASES, ids=lambda release: release["recorded from commit"]
)


def broken(promised, found, where=""):
    """What `found` has lost or changed. It may add anything that is not required."""
    if not isinstance(promised, dict):
        relaxed = promised.endswith("required") and found.split(":")[0] == promised.split(":")[0]
        return [] if found == promised or relaxed else [f"{where} was {promised}, and is {found}"]
    problems = [f"{where} {name} is lost" for name in promised if name not in found]
    added = (name for name in found if name not in promised)
    problems += [
        f"{where} requires {name}" for name in added if str(found[name]).endswith("required")
    ]
    for name in promised.keys() & found.keys():
        problems += broken(promised[name], found[name], f"{where} {name}")
    return problems


def test_the_comparison_notices_a_loss_a_change_and_a_new_demand():
    promised = {"f": {"a": "0: required", "b": "keyword: 1"}}
    assert not broken(promised, {"f": promised["f"] | {"c": "keyword: None"}, "g": {}})
    assert broken(promised, {"f": {"a": "0: required"}})
    assert broken(promised, {"f": promised["f"] | {"a": "1: required"}})
    assert broken(promised, {"f": promised["f"] | {"b": "keyword: 2"}})
    assert broken(promised, {"f": promised["f"] | {"c": "keyword: required"}})


@each_release
def test_public_names_and_parameters_are_kept(release):
    assert not broken(release["surface"], record.surface())


@each_release
def test_commands_and_flags_are_kept(release):
    assert not broken(release["commands"], record.commands())


@each_release
def test_result_columns_and_seeded_results_are_kept(release):
    found = record.record()
    for case, columns in release["results"].items():
        assert list(found[case])[: len(columns)] == list(columns), case
        for name, values in columns.items():
            # Another BLAS, or another order of summation, moves only the last digits.
            close = [
                pytest.approx(v, rel=1e-7, abs=1e-10) if type(v) is float else v for v in values
            ]
            assert found[case][name] == close, (case, name)


@pytest.fixture
def format_1(home):
    shutil.copytree(HERE / "installed-format-1", home / "installed")


@pytest.mark.usefixtures("format_1")
def test_installed_draws_of_format_1_open_whole():
    draws = pvs.value_set("eq5d5l-ca-mi").draws()
    made_up = 1 - (pl.col("state") // 10_000 - 1) / 8 - pl.col("draw") % 4 / 64
    assert draws.height == 100 * 3125
    assert draws.select((pl.col("utility") == made_up).all()).item()


@pytest.mark.usefixtures("format_1")
@pytest.mark.parametrize(("to", "state"), [("eq5d3l-uk", 41235), ("eq5d5l-england", 31232)])
def test_installed_dsu_tables_of_format_1_open_whole(to, state):
    people = pl.DataFrame({"age": [20, 40, 50, 60, 70], "sex": ["f", "m", "f", "m", "f"]})
    scored = people.with_columns(state=state).vs.score(pvs.DSUMapping(to=to))
    made_up = [1 - (state // 10_000 - 1) / 8 - band / 64 - band % 2 / 256 for band in range(5)]
    assert scored["utility"].to_list() == made_up
