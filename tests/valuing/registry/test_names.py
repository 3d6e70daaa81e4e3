"""Names of sets and mappings, what a search needs, and the files that a spec may name."""

import polars as pl
import pytest

import polars_vs as pvs
from polars_vs.valuing.registry.names import is_mapping, named
from polars_vs.valuing.registry.spec_file import files_of
from tests.simulated import UK


@pytest.mark.parametrize(
    ("suffix", "kind"), [("", "none"), ("-borrowed", "borrowed"), ("-typical-error", "typical")]
)
def test_a_mapping_is_named_by_its_own_id(suffix, kind):
    mapping = named(id := f"dsu-{UK}{suffix}", age="years", sex_codes={1: "male"})
    assert (mapping.id, mapping.uncertainty, mapping.age) == (id, kind, "years")
    assert mapping.sex_codes == {1: "male"}


@pytest.mark.parametrize("name", ["dsu", "dsu-eq5d3l-fr", f"dsu-{UK}-crosswalk"])
def test_an_unknown_mapping_is_refused_with_the_choices(name):
    with pytest.raises(pvs.OptionError, match=f"no DSU mapping.*dsu-{UK}"):
        named(name)


def test_a_users_set_may_start_like_a_mapping_and_a_path_starts_from_the_folder(home):
    pvs.value_set(UK).save(home, id="dsu-mine")
    assert not is_mapping("dsu-mine-typical-error")
    assert named("dsu-mine-typical-error").uncertainty == "typical"
    assert named("dsu-mine.toml", folder=home).id == "dsu-mine"
    assert named(UK, folder=home).id == UK


def test_the_catalogue_holds_what_a_search_needs():
    sets = pvs.value_sets()
    authors = {id: rest for id, *rest in sets.select("id", "author", "year").rows()}
    assert authors[UK] == ["Dolan", 1997]
    assert authors["eq5d5l-es"] == ["Ramos-Goñi", 2018]
    assert sets.filter(pl.col("author").is_null())["id"].to_list() == [f"{UK}-mi", "eq5d5l-ca-mi"]
    assert "USA" in sets.filter(id="eq5d5l-us")["also_called"].item()
    assert "Britain" in sets.filter(id=UK)["also_called"].item()
    assert sets.drop_nulls("usual")["id"].to_list() == [UK, "eq5d5l-uk"]


PLACES = {
    "table": "table = {}\n[checks]\n11111 = 1",
    "draws": "draws = {}\n[checks]\n11111 = 1",
    "matrix": "[coefficients]\nANY = -0.5\n[covariance]\nmatrix = {}\n[checks]\n11111 = 1",
    "errors": '[coefficients]\nANY = -0.5\n[checks]\n11111 = 1\n[[steps]]\nkind = "like"\n'
    'like = "x"\nerrors = {}',
}


@pytest.mark.parametrize("key", PLACES)
@pytest.mark.parametrize("name", ["../t.csv", "..\\t.csv", "a/../../t.csv", "C:t.csv", None])
def test_a_spec_names_no_file_outside_its_folder(key, name, tmp_path):
    pvs.value_set(UK).table().write_csv(tmp_path / "t.csv")
    (spec := tmp_path / "inner" / "mine.toml").parent.mkdir()
    rest = PLACES[key].format(f"'{name or tmp_path / 't.csv'}'")
    head = 'format = 2\nid = "mine"\ninstrument = "eq5d3l"\ncitation = "Made up"\n'
    spec.write_text(head + rest, encoding="utf-8")
    with pytest.raises(pvs.ValueSetError, match="leaves the spec's folder"):
        named(str(spec))
    assert files_of(spec) == [spec]
