import os
import re

import pytest

import polars_vs as pvs
from polars_vs.valuing.registry import catalogue
from polars_vs.valuing.sets.formula import Formula
from tests.simulated import UK


def test_an_unknown_id_lists_the_nearest():
    with pytest.raises(pvs.ValueSetError, match=r'Did you mean .*"eq5d3l-uk"'):
        pvs.value_set("eq5d-3l-uk")


@pytest.mark.parametrize(
    ("name", "offered"),
    [
        ("eq5d3l-nl", ["eq5d3l-nl-2006", "eq5d3l-nl-2026"]),
        ("eq5d5l-jp", ["eq5d5l-jp-ctto", "eq5d5l-jp-dce"]),
        ("eq5d5l-se", ["eq5d5l-se-2020", "eq5d5l-se-2022"]),
        ("eq5d3l-cn-crosswalk", ["eq5d3l-cn-2014-crosswalk", "eq5d3l-cn-2018-crosswalk"]),
        ("Netherlands", ["eq5d3l-nl-2006", "eq5d3l-nl-2026", "eq5d5l-nl", "eq5dy3l-nl"]),
        ("EQ-5D-5L United Kingdom", ["eq5d5l-uk", "eq5d5l-england"]),
        ("usa_5l", ["eq5d5l-us"]),
        ("eq5d5l-germny", ["eq5d5l-de"]),
        ("EQ-5D-Y Japan", ["eq5dy3l-jp"]),
        ("SF-12 UK", ["sf6d12-uk"]),
    ],
)
def test_an_unknown_id_offers_only_that_countrys_sets_for_that_instrument(name, offered):
    with pytest.raises(pvs.ValueSetError) as caught:
        pvs.value_set(name)
    assert re.findall('"(.+?)"', str(caught.value))[1:] == offered


def test_no_other_countrys_set_is_offered_for_one_that_is_lacking():
    with pytest.raises(pvs.ValueSetError, match=r'"UK"\. Did you mean "eq5d3l-uk", .*"eq5d5l-uk"'):
        pvs.value_set("UK")
    with pytest.raises(pvs.ValueSetError, match=r'no EQ-5D-5L set for Zimbabwe.*"eq5d3l-zw"'):
        pvs.value_set("eq5d5l-zw")
    with pytest.raises(pvs.ValueSetError, match=r'"eq5d5l-xx"\. An id names'):
        pvs.value_set("eq5d5l-xx")


def test_a_users_set_borrows_by_id_and_an_older_spec_keeps_such_an_id(home):
    pvs.value_set("eq5d5l-uk").save(home, id="mine")
    assert pvs.value_set("mine-crosswalk-borrowed").uncertainty == "borrowed"
    head = 'id = "eq5d5l-uk-borrowed"\ninstrument = "eq5d5l"\ncitation = "Mine"\n'
    body = "[coefficients]\nANY = -0.5\n[checks]\n55555 = 0.5"
    (home / "old.toml").write_text(f"format = 1\n{head}{body}")
    assert pvs.value_set("eq5d5l-uk-borrowed").citation == "Mine"
    (home / "old.toml").write_text(f"format = 2\n{head}{body}")
    with pytest.warns(pvs.PolarsVsWarning, match="bundled set is used"):
        assert pvs.value_set("eq5d5l-uk-borrowed").uncertainty == "borrowed"


@pytest.mark.parametrize("given", [None, 3, [UK]])
def test_what_is_no_id_or_path_is_refused(given):
    with pytest.raises(pvs.OptionError, match="a value set is an id"):
        pvs.value_set(given)


def test_listing_builds_no_table_and_loading_builds_one(monkeypatch):
    built, table = set(), Formula.table
    monkeypatch.setattr(Formula, "table", lambda self: built.add(id(self)) or table(self))
    catalogue._bundled_set.cache_clear()
    catalogue._bundled_header.cache_clear()
    assert pvs.value_sets().height == 120
    assert not built
    pvs.value_set("eq5d5l-dk")
    assert len(built) == 1


def test_sets_are_found_in_the_data_directory_and_on_the_path(home, tmp_path, monkeypatch):
    pvs.value_set(UK).save(home, id="at-home")
    pvs.value_set(UK).save(tmp_path / "b", id="on-path")
    monkeypatch.setenv(
        "POLARS_VS_PATH", os.pathsep.join([str(tmp_path / "a"), str(tmp_path / "b")])
    )
    assert {"at-home", "on-path"} < set(pvs.value_sets()["id"])
    assert pvs.value_set("on-path-crosswalk").instrument.id == "eq5d5l"


def test_a_users_file_cannot_silently_replace_a_bundled_id(home):
    path = pvs.value_set("eq5d3l-us").save(home, id=UK)
    with pytest.warns(pvs.PolarsVsWarning, match="bundled set is used"):
        assert pvs.value_set(UK).table()["utility"][-1] == -0.594
    with pytest.warns(pvs.PolarsVsWarning, match="bundled set is used"):
        assert pvs.value_sets().filter(id=UK)["country"].item() == "United Kingdom"
    with pytest.warns(pvs.PolarsVsWarning, match="mislabelled"):
        pvs.value_set(path)


def test_one_id_in_two_files_is_an_error(home):
    path = pvs.value_set(UK).save(home, id="mine")
    (home / "copy.toml").write_bytes(path.read_bytes())
    with pytest.raises(pvs.ValueSetError, match="more than one spec"):
        pvs.value_set("mine")


def test_a_broken_file_does_not_stop_the_others(home):
    pvs.value_set(UK).save(home, id="mine")
    (home / "broken.toml").write_text("format = ")
    assert pvs.value_set("mine").id == "mine"
    assert pvs.value_set(UK).id == UK
    with pytest.warns(pvs.PolarsVsWarning, match="broken.toml"):
        assert "mine" in pvs.value_sets()["id"]
    with pytest.raises(pvs.ValueSetError, match=r"broken\.toml.*not valid TOML"):
        pvs.value_set("broken")


def test_an_edited_spec_is_read_again(home):
    pvs.value_set(UK).save(home, id="mine")
    assert pvs.value_set("mine").uncertainty == "covariance"
    pvs.value_set("eq5d3l-us").save(home, id="mine", overwrite=True)
    assert pvs.value_set("mine").uncertainty == "none"
