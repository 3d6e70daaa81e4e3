from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import polars_vs as pvs
from tests.simulated import UK

FORMAT_1 = Path(__file__).parents[1] / "data" / "format-1"
KINDS = [UK, "eq5d3l-uk-mi", "eq5d5l-no", "eq5d5l-ph", "eq5d5l-eg", "eq5dy3l-id", "eq5d5l-pl"]


@pytest.mark.parametrize("id", KINDS)
@pytest.mark.parametrize("derive", [lambda vs: vs, lambda vs: vs.with_misspecification(0.02, 0.3)])
def test_a_saved_set_gives_the_same_tables_and_draws(id, derive, tmp_path):
    original = derive(pvs.value_set(id))
    loaded = pvs.value_set(original.save(tmp_path, id="copy"))
    assert (loaded.id, loaded.uncertainty) == ("copy", original.uncertainty)
    assert (loaded.citation, loaded.notes) == (original.citation, original.notes)
    assert_frame_equal(loaded.table(), original.table(), check_exact=True)
    assert_frame_equal(loaded.draws(4, seed=3), original.draws(4, seed=3), check_exact=True)


@pytest.mark.parametrize("id", ["eq5d3l-au", "eq5d3l-de-vas", "sf6d-uk", f"{UK}-crosswalk"])
def test_a_saved_set_keeps_its_form_and_its_steps(id, tmp_path):
    original = pvs.value_set(id).fixed()
    loaded = pvs.value_set(original.save(tmp_path))
    assert loaded.uncertainty == "ignored"
    assert_frame_equal(loaded.table(), original.table(), check_exact=True)


@pytest.mark.parametrize("name", ["eq5d3l-uk-mi.toml", "eq5d3l-uk-mi.draws.parquet"])
def test_saving_never_overwrites_silently(name, tmp_path):
    (tmp_path / name).write_text("mine")
    with pytest.raises(pvs.FileError, match="overwrite=True"):
        pvs.value_set("eq5d3l-uk-mi").save(tmp_path)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [(name, "mine")]
    saved = pvs.value_set("eq5d3l-uk-mi").save(tmp_path, overwrite=True)
    assert pvs.value_set(saved).uncertainty == "draws"


def test_an_id_cannot_lead_out_of_the_folder(tmp_path):
    with pytest.raises(pvs.OptionError, match="cannot be a value set's id"):
        pvs.value_set(UK).save(tmp_path, id="../elsewhere")


@pytest.mark.parametrize("name", ["covariance", "errors", "draws"])
def test_format_1_still_opens_whole(name):
    vs = pvs.value_set(FORMAT_1 / f"{name}.toml")
    found = vs.draws(2, seed=1).join(vs.table(), on="state", suffix="_table").sort("draw", "state")
    expected = pl.read_csv(FORMAT_1 / "expected.csv").filter(id=name).drop("id")
    found = found.filter(pl.col("state").is_in(expected["state"].implode()))
    assert_frame_equal(found, expected, rel_tol=0, abs_tol=1e-9)
