"""The typical error of a set: its algebra, what it rests on, its names and its files."""

import pickle

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose
from polars.testing import assert_frame_equal
from scipy import sparse

import polars_vs as pvs
from polars_vs.base.notices import gathered
from polars_vs.valuing.registry.variants import error_parts, rests_on, variants
from polars_vs.valuing.sets.value_set import distribution_of
from tests.simulated import UK
from tests.valuing.sets.dense import model_covariance

GERMANY, UK5 = "eq5d3l-de", "eq5d5l-uk"


def own_spec(folder, dimensions="P = 4, B = 2, C = 6", worst=426, top="", format=2):
    (path := folder / "mine.toml").write_text(
        f'format = {format}\nid = "mine"\ncitation = "Made up"\n{top}\n'
        f'[instrument]\nid = "own"\ndimensions = {{ {dimensions} }}\n'
        f"[coefficients]\nP2 = -0.1\nP3 = -0.3\nP4 = -0.7\n[checks]\n{worst} = 0.3\n",
        encoding="utf-8",
    )
    return path


def errors(vs):
    return distribution_of(vs).std_error()


@pytest.mark.parametrize("uneven", [False, True])
def test_every_route_to_the_model_error_agrees_with_the_whole_matrix(uneven, tmp_path):
    vs = pvs.value_set(own_spec(tmp_path) if uneven else GERMANY)
    whole, (error,) = model_covariance(vs), distribution_of(error_parts(vs).model).errors
    factor, rng = error.apply(np.eye(error.rank)), np.random.default_rng(0)
    assert_allclose(factor @ factor.T, whole, atol=1e-15)
    assert_allclose(error.diagonal, whole.diagonal(), atol=1e-15)
    assert error.diagonal[0] == 0
    assert not factor[0].any()
    states = np.sort(rng.choice(len(whole), 30, replace=False))
    part, within = error.restrict(states), whole[np.ix_(states, states)]
    for share in (0.05, 0.9):
        a, b = rng.normal(size=(2, 12, 30)) * (rng.random((2, 12, 30)) < share)
        left, right = sparse.csr_array(a), sparse.csr_array(b)
        assert_allclose(part.covariance(left, left), np.diag(a @ within @ a.T), atol=1e-14)
        assert_allclose(part.covariance(left, right), np.diag(a @ within @ b.T), atol=1e-14)
        mapped = part.mapped(a).matrix
        assert_allclose(mapped @ mapped.T, a @ within @ a.T, atol=1e-14)


def test_one_dimension_leaves_no_model_error(tmp_path):
    vs = pvs.value_set(own_spec(tmp_path, "P = 4", 4)).with_typical_error(81)
    assert_allclose(errors(vs), [0, 0.01, 0.03, 0.07], atol=1e-8)


def test_the_sampling_part_is_the_sets_own_or_borrowed_or_that_of_the_scale():
    def sampling(id, respondents=None):
        return errors(error_parts(pvs.value_set(id).with_typical_error(respondents)).sampling)

    assert_allclose(sampling(UK), errors(pvs.value_set(UK)))
    assert_allclose(sampling(UK5), errors(pvs.value_set(UK5).borrowed()))
    assert_allclose(sampling(UK5, 300), 2 * sampling(UK5))
    sweden = pvs.value_set("eq5d3l-se").table()["utility"].to_numpy()
    assert sweden.max() < 1
    assert_allclose(sampling("eq5d3l-se", 100), (sweden.max() - sweden) * 0.09)


@pytest.mark.parametrize(
    ("id", "lost"), [(UK, 1e-9), (UK5, 0.005), (f"{UK5}-crosswalk", 0.005), ("sf6d12-uk", 0.03)]
)
def test_a_few_directions_hold_nearly_all_of_it(id, lost):
    table = distribution_of(pvs.value_set(f"{id}-typical-error"))
    factor, gap = table.directions(500), np.zeros((1, len(table.utility)))
    gap[0, 1:200:3], gap[0, 2:200:3] = 1, -1
    rows = sparse.csr_array(gap)
    exact = sum(error.covariance(rows, rows).item() for error in table.errors)
    assert factor.shape[1] <= 500
    assert ((gap @ factor) ** 2).sum() == pytest.approx(exact, rel=lost)
    assert table.directions(30) is None


@pytest.mark.slow
def test_every_bundled_set_has_it_and_keeps_its_utilities():
    for id, kind in pvs.value_sets().filter("installed").select("id", "typical_error").rows():
        plain, typical = pvs.value_set(id), pvs.value_set(f"{id}-typical-error")
        assert typical.uncertainty == ("draws" if kind == "included" else "typical")
        assert np.array_equal(distribution_of(typical).utility, distribution_of(plain).utility)
        assert 0.01 < np.median(errors(typical)) < 0.1, id
        assert ("extrapolation" in " ".join(rests_on(typical))) == (kind == "extrapolated")


@pytest.mark.parametrize("id", [UK, GERMANY, UK5])
def test_the_order_of_the_steps_makes_no_difference(id):
    vs = pvs.value_set(id)
    expected = vs.with_typical_error().crosswalk()
    assert expected.id == f"{id}-typical-error-crosswalk"
    others = [
        pvs.value_set(expected.id),
        pvs.value_set(f"{id}-crosswalk-typical-error"),
        vs.fixed().crosswalk().with_typical_error(),
        expected.fixed().with_typical_error(),
        pickle.loads(pickle.dumps(expected)),
    ]
    if id != GERMANY:
        others.append(vs.borrowed().crosswalk().with_typical_error())
    for other in others:
        assert other.id.count("-typical-error") == 1
        assert "-borrowed" not in other.id
        assert_frame_equal(other.draws(2, seed=4), expected.draws(2, seed=4), check_exact=True)
    assert expected.with_typical_error() is expected.borrowed() is expected


def test_an_error_is_never_counted_twice():
    holds_it = pvs.value_set("eq5d3l-uk-mi")
    assert holds_it.with_typical_error() is holds_it
    assert holds_it.fixed().with_typical_error().uncertainty == "draws"
    assert error_parts(holds_it) is None
    germany = pvs.value_set(GERMANY)
    for assumed in (germany.with_misspecification(0.02), germany.borrowed(like=UK)):
        with pytest.raises(pvs.OptionError, match="twice"):
            assumed.with_typical_error()
    with pytest.raises(pvs.OptionError, match="is not lent"):
        germany.borrowed(like=f"{UK}-typical-error")


def test_draws_of_an_unknown_kind_are_not_guessed_at_silently(tmp_path):
    pvs.value_set(UK).draws(20).write_csv(tmp_path / "draws.csv")
    rest = 'id = "mine"\ninstrument = "eq5d3l"\ncitation = "x"\ndraws = "draws.csv"\n'

    def typical(top):
        (tmp_path / "mine.toml").write_text(f"{top}\n{rest}[checks]\n11111 = 1", encoding="utf-8")
        return pvs.value_set(tmp_path / "mine.toml").with_typical_error().uncertainty

    with pytest.warns(pvs.PolarsVsWarning, match="twice.*draws_hold_model_error"):
        assert typical("format = 2") == "typical"
    assert typical("format = 3\ndraws_hold_model_error = true") == "draws"
    assert typical("format = 3\ndraws_hold_model_error = false") == "typical"
    saved_earlier = 'format = 2\nnotes = ["Bayesian random-intercept model with {} state-level"]'
    assert typical(saved_earlier.format("a")) == "draws"
    assert typical(saved_earlier.format("no")) == "typical"
    with pytest.raises(pvs.ValueSetError, match="format = 3"):
        typical("format = 2\ndraws_hold_model_error = true")


def test_a_number_of_respondents_is_checked_and_never_dropped_silently():
    for wrong in (0, 2.5, "many", True):
        with pytest.raises(pvs.OptionError, match="respondents"):
            pvs.value_set(GERMANY).with_typical_error(wrong)
    with pytest.warns(pvs.PolarsVsWarning, match="changes nothing"):
        pvs.value_set(UK).with_typical_error(100)
    small = pvs.value_set(UK5).borrowed(respondents=100).with_typical_error()
    assert_allclose(errors(small), errors(pvs.value_set(UK5).with_typical_error(100)))


@pytest.mark.parametrize(
    ("id", "codes"),
    [
        (UK, []),
        ("eq5d3l-uk-vas", ["typical-error-extrapolated"]),
        ("eq5d5l-au", ["typical-error-extrapolated"]),
        ("eq5dy3l-nl", ["typical-error-extrapolated"]),
        (None, ["typical-error-extrapolated", "typical-error-assumed-size"]),
    ],
)
def test_documents_are_told_what_is_assumed_and_python_is_not_warned(id, codes, tmp_path):
    vs = pvs.value_set(id or own_spec(tmp_path)).with_typical_error(None if id in (UK, None) else 9)
    rows = vs.table().select("state")
    rows.vs.pooled_mean(vs)
    with gathered() as notices:
        rows.vs.pooled_mean(vs)
    assert [notice.code for notice in notices] == codes
    said = " ".join(rests_on(vs))
    assert "not been peer reviewed" in said
    assert ("extrapolation" in said, "assumes 500" in said) == (bool(codes), id is None)


def test_an_unknown_size_is_500(tmp_path):
    vs = pvs.value_set(own_spec(tmp_path))
    assert_allclose(errors(vs.with_typical_error()), errors(vs.with_typical_error(500)))


@pytest.mark.parametrize(
    ("id", "published"), [(UK, "covariance"), (UK5, "borrowed"), (GERMANY, None)]
)
def test_a_set_has_the_same_three_variants_however_it_was_made(id, published):
    vs = pvs.value_set(id)
    for made in (vs, vs.fixed(), vs.with_typical_error(), vs.with_misspecification(0.1)):
        found = variants(made)
        assert [one and one.uncertainty for one in found] == ["ignored", published, "typical"]
        assert (found.exact.id, found.typical.id) == (id, f"{id}-typical-error")
        sampling, model = map(errors, error_parts(made))
        assert_allclose(np.hypot(sampling, model), errors(vs.with_typical_error()))
        for sentence in rests_on(made):
            assert sentence[0].isupper()
            assert sentence.endswith(".")
            assert not set(sentence) & set("=_`")


@pytest.mark.parametrize(
    ("id", "respondents"), [(UK, None), (f"{UK5}-crosswalk", 77), (GERMANY, None), (None, None)]
)
def test_it_saves_and_reloads(id, respondents, tmp_path):
    plain = pvs.value_set(id or own_spec(tmp_path))
    vs = plain.with_typical_error(respondents)
    loaded = pvs.value_set(path := vs.save(tmp_path))
    assert (loaded.id, rests_on(loaded)) == (vs.id, rests_on(vs))
    assert_frame_equal(loaded.table(), vs.table(), check_exact=True)
    assert_frame_equal(loaded.draws(3), vs.draws(3), check_exact=True)
    assert plain.save(tmp_path, id="plain").read_text(encoding="utf-8").startswith("format = 2")
    text = path.read_text(encoding="utf-8")
    path.write_text(text.replace("format = 3", "format = 2"), encoding="utf-8")
    with pytest.raises(pvs.ValueSetError, match="part of format 3"):
        pvs.value_set(path)


def test_an_earlier_spec_keeps_an_id_that_ends_in_the_suffix(home):
    id = f"{UK}-typical-error"
    pvs.value_set(GERMANY).fixed().save(home, id=id)
    assert pvs.value_set(id).table()["utility"].equals(pvs.value_set(GERMANY).table()["utility"])


@pytest.mark.parametrize(
    "make", [lambda vs: vs.borrowed(like="eq5d3l-uk-mi"), lambda vs: vs.with_typical_error()]
)
def test_seeded_draws_do_not_depend_on_the_signs_that_lapack_returns(make, monkeypatch):
    vs = pvs.value_set(GERMANY)
    expected, svd, eigh = make(vs).draws(3), np.linalg.svd, np.linalg.eigh

    def other_svd(*args, **options):
        u, sizes, v = svd(*args, **options)
        signs = (-1.0) ** np.arange(len(sizes))
        return u * signs, sizes, v * signs[:, None]

    def other_eigh(matrix):
        values, vectors = eigh(matrix)
        return values, vectors * (-1.0) ** np.arange(len(values))

    monkeypatch.setattr(np.linalg, "svd", other_svd)
    monkeypatch.setattr(np.linalg, "eigh", other_eigh)
    assert_frame_equal(make(vs).draws(3), expected, rel_tol=0, abs_tol=1e-12)


def test_the_catalogue_says_which_error_a_set_can_have():
    sets = pvs.value_sets()
    kinds = dict(sets.select("id", "typical_error").rows())
    assert {kinds[id] for id in (UK, GERMANY, UK5, "eq5d5l-ca", "eq5d5l-de")} == {"calibrated"}
    assert {kinds[id] for id in ("eq5d3l-uk-mi", "eq5d5l-ca-mi")} == {"included"}
    unlike = pl.col("id").str.contains("vas|sf6d|eq5dy|pe-dce|5l-nz|5l-au|wepp")
    assert set(sets.filter(unlike)["typical_error"]) == {"extrapolated"}
