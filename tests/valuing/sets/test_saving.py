from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import polars_vs as pvs
from tests.simulated import UK

DATA = Path(__file__).parents[2] / "data"
KINDS = [UK, "eq5d3l-uk-mi", "eq5d5l-no", "eq5d5l-ph", "eq5d5l-eg", "eq5dy3l-id", "eq5d5l-pl"]


@pytest.mark.filterwarnings("ignore:The value-set error of")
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


@pytest.mark.parametrize("path", sorted(DATA.glob("format-*/*.toml")), ids=lambda path: path.stem)
def test_every_format_still_opens_whole_and_can_be_saved_again(path, tmp_path):
    expected = pl.read_csv(path.with_name("expected.csv")).filter(id=path.stem).drop("id")
    assert expected.height
    for vs in (pvs.value_set(path), pvs.value_set(pvs.value_set(path).save(tmp_path))):
        table = vs.table().drop("uncertainty", strict=False)
        found = vs.draws(2, seed=1).join(table, on="state", suffix="_table").sort("draw", "state")
        found = found.filter(pl.col("state").is_in(expected["state"].implode()))
        assert_frame_equal(found, expected, rel_tol=0, abs_tol=1e-9)


def test_standard_errors_of_format_1_stay_independent_and_quiet(tmp_path):
    text = (DATA / "format-2" / "correlated.toml").read_text().replace("format = 2", "format = 1")
    later = ("[study]", "respondents", "protocol", "perspective", "correlation", "scale_std")
    kept = (line for line in text.splitlines() if not line.startswith(later))
    (tmp_path / "old.toml").write_text("\n".join(kept))
    vs = pvs.value_set(tmp_path / "old.toml")
    independent = 0.5 * sum((step / 1000) ** 2 for step in range(10, 30)) ** 0.5
    for one in (vs, pvs.value_set(vs.save(tmp_path))):
        found = pl.DataFrame({"state": [55555, 55555]}).vs.pooled_mean(one)
        assert found["std_error_value_set"].item() == pytest.approx(independent)
