"""Uncertainty from like studies, against dense matrices and the worked figures."""

import runpy
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose
from polars.testing import assert_frame_equal

import polars_vs as pvs
from tests.simulated import DIMS, UK

ROOT = Path(__file__).parents[3]
UK5, GERMANY = "eq5d5l-uk", "eq5d3l-de"
MIX = pl.DataFrame({"state": [11111, 21121, 32343, 45125, 11212, 22222]})


@pytest.fixture(scope="module")
def patients(reference):
    return pvs.read(reference / "data" / "eq5d5l_example.csv")


def error_of_mean(frame, vs):
    return frame.vs.pooled_mean(vs)["std_error_value_set"].item()


def errors(vs):
    return pvs.value_set(vs).table()["std_error"].to_numpy()


@pytest.mark.parametrize(
    ("id", "expected"),
    [
        ("eq5d5l-uk-borrowed", 0.0138),
        ("eq5d5l-england-borrowed", 0.0123),
        ("eq5d5l-nl", 0.0151),
        ("eq5d5l-dk", 0.0112),
    ],
)
def test_the_worked_figures(patients, id, expected):
    assert error_of_mean(patients, id) == pytest.approx(expected, abs=5e-5)


@pytest.mark.parametrize(
    ("correlation", "expected"),
    [("", [0.0077, 0.0148]), ('correlation = "eq-vt-hybrid"\n', [0.0093, 0.0102])],
)
def test_vietnams_two_codings_agree_once_they_are_correlated(
    patients, reference, tmp_path, correlation, expected
):
    printed = pl.read_csv(reference / "value-sets" / "standard-errors.csv", infer_schema=False)
    found = []
    for coding in ("cumulative", "incremental"):
        rows = printed.filter(id="eq5d5l-vn", coding=coding).select("term", "se").rows()
        text = (ROOT / "valuesets" / "eq5d5l-vn.toml").read_text(encoding="utf-8")
        text = text.partition("[standard_errors]")[0] + "[checks]\n11111 = 1\n"
        text += f'[standard_errors]\ncoding = "{coding}"\n{correlation}[standard_errors.values]\n'
        (tmp_path / "vn.toml").write_text(text + "".join(f"{t} = {se}\n" for t, se in rows))
        found.append(error_of_mean(patients, tmp_path / "vn.toml"))
    assert found == pytest.approx(expected, abs=5e-5)
    assert (max(found) / min(found) < 1.15) == bool(correlation)


@pytest.mark.parametrize(
    ("id", "method", "respondents"),
    [(UK5, "cTTO", 1200), ("eq5d5l-ca", "cTTO", 1073), ("eq5d5l-de", "hybrid", 1158)],
)
def test_a_borrowed_error_is_that_of_the_level_terms(reference, id, method, respondents):
    v = pl.read_csv(reference / "value-sets" / "eq-vt-covariance.csv").filter(method=method)
    own, borrowed = pvs.value_set(id).table(), pvs.value_set(id).borrowed().table()
    digits = np.array([list(str(state)) for state in own["state"]])
    x = np.column_stack([digits[:, DIMS.index(t[:2])] == t[2] for t in v["term"]])
    variance = ((x @ v.drop("method", "term").to_numpy() / respondents) * x).sum(axis=1)
    assert_allclose(borrowed["std_error"], np.sqrt(variance), atol=1e-12)
    assert borrowed["utility"].equals(own["utility"])
    assert borrowed["uncertainty"].unique().to_list() == ["borrowed"]


def test_fifty_published_sets_have_an_uncertainty_and_the_catalogue_says_which():
    published = pvs.value_sets().filter(~pl.col("id").str.ends_with("-mi"))
    assert published.filter(pl.col("can_borrow") | (pl.col("uncertainty") != "none")).height >= 50
    for id, kind, can_borrow in published.filter(instrument="eq5d5l")[
        "id", "uncertainty", "can_borrow"
    ].rows():
        vs = pvs.value_set(id)
        if can_borrow:
            assert (vs.uncertainty, vs.borrowed().uncertainty) == ("none", "borrowed")
        elif kind != "none":
            assert vs.borrowed() is vs is vs.borrowed(like=UK)
        else:
            with pytest.raises(pvs.OptionError, match=r"like=|respondents="):
                vs.borrowed()


def test_the_order_of_borrowing_and_other_steps_makes_no_difference():
    vs = pvs.value_set(UK5)
    expected = vs.borrowed().crosswalk().draws(2)
    for id in (f"{UK5}-borrowed-crosswalk", f"{UK5}-crosswalk-borrowed"):
        assert (pvs.value_set(id).id, pvs.value_set(id).uncertainty) == (id, "borrowed")
        assert_frame_equal(pvs.value_set(id).draws(2), expected)
    assert_frame_equal(vs.crosswalk().fixed().borrowed().draws(2), expected)
    assert_frame_equal(vs.borrowed().borrowed().crosswalk().draws(2), expected)
    both = vs.with_misspecification(0.02, 0.3).borrowed()
    assert both.uncertainty == "assumed"
    assert_frame_equal(both.draws(2), vs.borrowed().with_misspecification(0.02, 0.3).draws(2))


def test_a_borrowed_error_falls_with_the_root_of_the_respondents():
    vs = pvs.value_set(UK5)
    assert_allclose(errors(vs.borrowed(respondents=300)), 2 * errors(vs.borrowed()))
    assert pvs.value_set("eq5d5l-ie").borrowed(respondents=1000).uncertainty == "borrowed"


@pytest.mark.parametrize(
    ("id", "like", "ratio"),
    [
        (GERMANY, UK, 2997 / 339),
        (GERMANY, "eq5d3l-uk-mi", 2997 / 339),
        (f"{GERMANY}-crosswalk", f"{UK}-crosswalk", 2997 / 339),
        ("eq5d5l-au", f"{UK5}-borrowed", 1200 / 4477),
        ("eq5dy3l-nl", "eq5dy3l-id", 1072 / 959),
    ],
)
def test_like_scales_another_sets_errors_and_survives_saving(id, like, ratio, tmp_path):
    unanchored = pytest.warns(pvs.PolarsVsWarning, match=f"error of {like} is too small")
    with unanchored if like == "eq5dy3l-id" else nullcontext():
        vs = pvs.value_set(id).borrowed(like=like)
    assert vs.uncertainty == "assumed"
    assert vs.table()["utility"].equals(pvs.value_set(id).table()["utility"])
    assert_allclose(errors(vs), errors(like) * ratio**0.5, atol=1e-9)
    assert_frame_equal(pvs.value_set(vs.save(tmp_path)).draws(2), vs.draws(2), check_exact=True)


def test_like_keeps_the_correlation_between_states_through_a_crosswalk():
    vs = pvs.value_set(f"{GERMANY}-crosswalk").borrowed(like=UK, respondents=2997)
    assert error_of_mean(MIX, vs) == pytest.approx(error_of_mean(MIX, f"{UK}-crosswalk"))


@pytest.mark.parametrize(
    ("id", "options", "message"),
    [
        (GERMANY, {}, "cannot borrow.*EQ-5D-3L.*like="),
        ("eq5d5l-se-2020", {}, '"TTO".*like='),
        ("eq5d5l-ie", {}, "size of the study.*respondents="),
        ("eq5d3l-us", {"like": UK}, "size of the study.*respondents="),
        (GERMANY, {"like": "eq5d5l-dk"}, "same states"),
        ("eq5d5l-au", {"like": UK5}, 'no errors to lend.*"eq5d5l-uk-borrowed"'),
        (f"{UK5}-borrowed", {"respondents": 10}, "already"),
        (UK5, {"respondents": 0}, "respondents= must"),
        (UK5, {"respondents": 10.5}, "respondents= must"),
    ],
)
def test_what_cannot_be_borrowed_is_refused_with_the_way_forward(id, options, message):
    with pytest.raises(pvs.OptionError, match=message):
        pvs.value_set(id).borrowed(**options)


@pytest.mark.parametrize("suffix", ["-borrowed", "-crosswalk-borrowed"])
def test_a_saved_borrowed_set_keeps_its_draws_and_its_study(suffix, home):
    vs = pvs.value_set(UK5 + suffix)
    vs.save(home, id="mine")
    assert_frame_equal(pvs.value_set("mine").draws(3), vs.draws(3), check_exact=True)
    row = pvs.value_sets().filter(id="mine")["uncertainty", "respondents", "can_borrow"].row(0)
    assert row == ("borrowed", 1200, False)


def test_every_estimator_says_borrowed():
    frame = pl.concat([MIX] * 4).with_row_index("id").with_columns(arm=pl.col("id") // 12)
    frame = frame.join(pl.DataFrame({"t": [0, 1]}), how="cross").with_columns(cost="id")
    vs, arms, few = f"{UK5}-borrowed", {"arm": "arm", "reference": 0}, {"resamples": 9, "draws": 5}
    qaly, state = pvs.QALY(id="id", time="t", unit="years"), pl.col("state").vs
    cost = pvs.Cost("cost", total=True)
    for result in (
        frame.lazy().vs.pooled_mean(vs, outcome=qaly).collect(),
        frame.vs.pooled_diff(vs, **arms, outcome=qaly),
        frame.vs.pooled_fit(vs, "qaly ~ arm", outcome=qaly, draws=5),
        frame.vs.bootstrap(vs, outcome=qaly, **few),
        frame.vs.cost_effectiveness(vs, **arms, outcome=qaly, cost=cost, **few),
        frame.vs.compare_arms(vs, arm="arm", outcome=qaly, cost=cost, **few),
        frame.select(state.pooled_mean(vs)).unnest("state"),
        frame.select(state.bootstrap(vs, **few)).unnest("state"),
    ):
        assert result["value_set", "uncertainty"].unique().rows() == [(vs, "borrowed")]
    for labels in (
        frame.filter(t=0).vs.psa(vs, samples=3)["uncertainty"],
        frame.vs.bootstrap(vs, outcome=qaly, replicates=True, **few)["uncertainty"],
        frame.vs.impute(vs, draws=2)["uncertainty"],
        frame.vs.score(vs, std_error=True)["utility_uncertainty"],
    ):
        assert set(labels) == {"borrowed"}


@pytest.mark.parametrize("ids", [[UK5], ["eq5d5l-nz"], [UK5, "eq5d5l-nz"]])
def test_the_typical_error_is_the_one_fix_and_is_never_applied_unasked(ids):
    with pytest.warns(pvs.NoUncertaintyWarning) as caught:
        assert MIX.vs.pooled_mean(ids)["std_error_value_set"].is_null().all()
    (warning,) = (one.message for one in caught)
    assert [(advice.option, advice.value) for advice in warning.advice] == [("typical_error", True)]
    assert all(id in str(warning) for id in ids)


def test_brazils_error_includes_that_of_its_anchor():
    worst = pvs.value_set("eq5dy3l-br").table().row(-1, named=True)
    latent = np.array([0.074, 0.059, 0.056, 0.069, 0.060])
    of_anchor = (1 - worst["utility"]) * 0.0052 / 0.125148
    assert worst["std_error"] == pytest.approx(
        np.hypot(0.125148 * np.linalg.norm(latent), of_anchor)
    )


def test_an_unpublished_error_of_the_anchor_is_warned_of_once(tmp_path):
    children = pl.DataFrame({"state": [11111, 21232]})
    saved = pvs.value_set("eq5dy3l-id").save(tmp_path, id="copy")
    with pytest.warns(pvs.PolarsVsWarning, match="of eq5dy3l-de, copy is too small") as caught:
        children.vs.pooled_mean(["eq5dy3l-br", "eq5dy3l-de", saved], draws=5)
    assert len(caught) == 1
    children.vs.score("eq5dy3l-de")
    children.vs.pooled_mean(pvs.value_set("eq5dy3l-de").fixed())


def test_mappings_with_different_borrowed_errors_are_not_equal():
    mapping = pvs.DSUMapping(to="eq5d5l-england")
    assert len({mapping.borrowed(), mapping.borrowed(), mapping.borrowed(respondents=100)}) == 2


def test_the_manual_prints_the_scripts_comparison(patients):
    script = runpy.run_path(ROOT / "scripts" / "compare_borrowed.py")
    table = script["markdown"](script["comparison"](patients))
    assert table in (ROOT / "docs" / "methods.md").read_text(encoding="utf-8")
