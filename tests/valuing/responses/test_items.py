"""SF-6D from the items of the SF-12 and SF-36."""

import runpy
from pathlib import Path

import polars as pl
import pyreadstat
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from polars.testing import assert_frame_equal

import polars_vs as pvs
from polars_vs import testing
from polars_vs.valuing.responses.items.forms import forms
from polars_vs.valuing.responses.options import FORM_NAMES

SF12, SF36 = (pvs.value_set(id).fixed() for id in ("sf6d12-uk", "sf6d-uk"))
V2 = {"form": "sf12v2"}
ITEMS = ["PF02", "RP3", "RE2", "BP2", "VT2", "MH4", "SF2"]
NUMBERS = [2, 5, 6, 8, 10, 11, 12]
LABELS = ["2a", "3b", "4a", "5", "6b", "6c", "7"]
Q = [f"q{n}" for n in range(1, 13)]


def sf12(names=ITEMS, codes=(2, 4, 5, 3, 4, 2, 1)):
    """By default state 225344, in version 2."""
    return pl.DataFrame([codes], schema=names, orient="row")


def state(frame, form="sf12v2", **options):
    instrument = "sf6d12" if "12" in form else "sf6d"
    return frame.select(pvs.state(instrument, form=form, **options)).item()


@pytest.fixture
def oracle(reference):
    return lambda form: pl.read_parquet(reference / "sf6d-items" / f"sf6d-items-{form}.parquet")


@pytest.mark.parametrize("form", FORM_NAMES)
def test_the_states_and_utilities_equal_those_of_sf6dvalues(oracle, form):
    data, vs = oracle(form), SF12 if "12" in form else SF36
    expected, answers = data["state_if_determined"].cast(pl.Int64), data.select(r"^q\d+$")
    for frame in (answers, answers.cast(pl.String), answers.cast(pl.Float32).fill_null(9)):
        for items in (None, answers.columns):
            found = frame.select(pvs.state(vs.instrument, form=form, items=items))
            assert found["state"].to_list() == expected.to_list()
    utility = data.drop("utility").vs.score(vs, form=form)["utility"]
    assert utility.is_null().equals(expected.is_null())
    assert_allclose(utility.drop_nulls(), data["utility"].filter(expected.is_not_null()), atol=1e-9)


def test_every_method_gives_what_it_gives_for_the_states(oracle):
    data = oracle("sf36v1")[2900:3100].with_columns(
        id=pl.col("row") // 2, month=pl.col("row") % 2, arm=pl.col("row") // 2 % 2, cost="q1"
    )
    data = data.drop("utility").with_columns(pl.col("cost").first().over("id"))
    visits = {"id": "id", "time": "month", "unit": "months"}
    arms, small = {"arm": "arm", "reference": 0}, {"resamples": 10, "draws": 2}
    qaly, change = pvs.QALY(**visits), pvs.Change(id="id", time="month", start=0, end=1)
    costs = {"outcome": qaly, "cost": pvs.Cost("cost", total=True), **small}
    for run in (
        lambda f, **o: f.vs.impute(SF36, draws=2, **o),
        lambda f, **o: f.vs.pooled_mean(SF36, by=["arm", "month"], **o),
        lambda f, **o: f.vs.pooled_diff(SF36, **arms, outcome=qaly, **o),
        lambda f, **o: f.vs.qaly(SF36, **visits, keep="arm", **o),
        lambda f, **o: f.vs.bootstrap(SF36, by="month", **small, **o),
        lambda f, **o: f.vs.psa(SF36, by="month", samples=3, **o),
        lambda f, **o: f.vs.pooled_fit(SF36, "qaly ~ arm + baseline_utility", outcome=qaly, **o),
        lambda f, **o: f.vs.cost_effectiveness(SF36, **arms, **costs, **o),
        lambda f, **o: f.vs.compare_arms(SF36, arm="arm", **costs, **o),
        lambda f, **o: f.vs.describe(SF36, **o),
        lambda f, **o: f.vs.state_frequencies(SF36, **o),
        lambda f, **o: f.vs.level_frequencies(SF36, complete=True, **o),
        lambda f, **o: f.vs.paretian_change(SF36, outcome=change, **o),
    ):
        expected = run(data, state="state_if_determined")
        assert_frame_equal(run(data.lazy(), form="sf36v1").collect(), expected)


def test_items_are_imputed_as_their_partly_answered_states_are(oracle):
    items = oracle("sf12v2")[2860:3060].select("row", *Q)
    items = items.with_columns(id=pl.col("row") // 2, month=pl.col("row") % 2)
    states = items.vs.stack_visits(SF12, visits={0: Q}, partial=True, **V2)
    assert states["state"].cast(pl.String).str.contains("9").sum() > 20
    mi = {"imputation": pvs.Imputation(by=[], id="id", time="month", imputations=2)}
    for method in (
        lambda f, **o: f.vs.complete(SF12, **mi, **o).select("id", "month", "state"),
        lambda f, **o: f.vs.pooled_mean(SF12, by="month", **mi, **o),
        lambda f, **o: f.vs.missing_patterns(SF12, id="id", time="month", **o),
    ):
        assert_frame_equal(method(items, **V2), method(states))


@pytest.mark.parametrize("engine", ["streaming", "in-memory"])
def test_items_that_were_filtered_out_are_never_read(engine):
    both = pl.concat([sf12(), sf12(codes=(3, 2, 2, 1, 1, 6, 5))]).with_row_index("version")
    rows = both.lazy().filter(version=0)
    for query in (
        rows.vs.score(SF12, **V2).filter(pl.col("utility") > 0),
        rows.filter(pvs.state("sf6d12", **V2) > 0),
    ):
        assert query.collect(engine=engine)["version"].to_list() == [0]


@pytest.mark.parametrize(
    ("form", "best", "worst"),
    [
        ("sf12v1", (3, 2, 2, 1, 1, 6, 5), (1, 1, 1, 5, 6, 1, 1)),
        ("sf12v2", (3, 5, 5, 1, 1, 5, 5), (1, 1, 1, 5, 5, 1, 1)),
        ("sf36v1", (3, 3, 3, 2, 2, 1, 1, 6, 1, 6, 5), (1, 1, 1, 1, 1, 6, 5, 1, 6, 1, 1)),
        ("sf36v2", (3, 3, 3, 5, 5, 1, 1, 5, 1, 5, 5), (1, 1, 1, 1, 1, 6, 5, 1, 5, 1, 1)),
    ],
)
def test_the_best_and_worst_answers_give_the_best_and_worst_states(form, best, worst):
    names = list(forms()[form].codes)
    assert state(sf12(names, best), form) == 111111
    assert state(sf12(names, worst), form) == (345555 if "12" in form else 645655)


@pytest.mark.parametrize(
    "names",
    [
        ITEMS,
        [f"base_{item.lower()}" for item in ITEMS],
        ["PF02", "RP03", "RE02", "BP02", "VT02", "MH04", "SF02"],
        *([p.format(n) for n in NUMBERS] for p in ("Q{}", "q{:02}", "sf12_{}_6m", "SF12v2_q{}")),
        *([p.format(label) for label in LABELS] for p in ("c_scsf{}", "jkl_sf{}", "Q{}")),
        *(
            [f"AD{name}{wave}" for name in ("DAYA", "PWLM", "MALS", "PAIN", "NRGY", "DOWN", "SOCA")]
            for wave in (42, 2)
        ),
    ],
)
def test_items_are_found_by_their_usual_names(names):
    assert state(sf12(names).select(names[::-1]).with_columns(state=pl.lit("QLD"))) == 225344


def test_hildas_names_are_found():
    labels = ["3a", "3b", "3j", "4c", "5b", "7", "8", "9b", "9e", "9f", "10"]
    frame = sf12([f"agh{label}" for label in labels], (1, 3, 3, 2, 1, 2, 1, 3, 4, 6, 4))
    assert state(frame.with_columns(agh1=1, agh6=1), "sf36v1") == 232243


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (sf12().drop("MH4"), "Nothing is named like MH4"),
        (sf12().hstack(sf12([f"q{n}" for n in NUMBERS])), "more than one set"),
        (sf12().hstack(sf12([f"t2_{item}" for item in ITEMS]).drop("t2_SF2")), "incomplete set"),
        (pl.DataFrame({f"q{n}": [1] for n in range(1, 37)}), 'runs on to "q13"'),
        (sf12([f"sf{n}" for n in NUMBERS]), "found no SF-12 v2 items"),
        (sf12([f"sf36_q{n}" for n in NUMBERS]), "numbered as on the SF-36"),
        (sf12([f"sf12v1_{item}" for item in ITEMS]), 'form="sf12v1"'),
        (
            sf12([f"AD{n}42" for n in ("DAYA", "WKLM", "EMLS", "PAIN", "ENGY", "PRST", "SOCA")]),
            "VR-12",
        ),
        (sf12([f"ple{n:04}" for n in (5, 32, 33, 30, 29, 27, 35)]), "SOEP adapted"),
    ],
)
def test_columns_that_may_be_something_else_are_refused(frame, message):
    with pytest.raises(pvs.ColumnError, match=message):
        frame.lazy().vs.score(SF12, **V2)


def test_only_the_needed_items_must_be_there_and_valid():
    frame = sf12([f"q{n}" for n in NUMBERS]).with_columns(q1=-77)
    assert state(frame, items=Q) == 225344
    assert frame.vs.score(SF12, **V2, items=Q).height == 1
    mapping = dict(zip(ITEMS, "abcdefg", strict=True)) | {"gh1": "absent"}
    assert state(sf12(list("abcdefg")), items=mapping) == 225344
    with pytest.warns(pvs.PolarsVsWarning, match="Check the order"):
        pvs.state("sf6d12", **V2, items=sorted(Q))


@pytest.mark.parametrize(
    ("vs", "options", "message"),
    [
        (SF12, {"form": "sf12"}, '"sf12v1", "sf12v2"'),
        (SF12, {"items": Q}, 'form="sf12v1" or form="sf12v2"'),
        (SF36, V2, '"sf6d12-uk"'),
        ("eq5d3l-uk", V2, "not of EQ-5D-3L"),
        (SF12, V2 | {"state": "PF02"}, "name them with items="),
        (SF12, V2 | {"items": ITEMS}, "all 12 columns"),
        (SF12, V2 | {"items": {"PF02": "PF02"}}, "no column for RP3"),
        (SF12, V2 | {"items": {"PF01": "PF02"}}, "no item of the SF-12"),
        (SF12, V2 | {"items": dict.fromkeys(ITEMS, "PF02")}, "for two items"),
    ],
)
def test_wrong_options_fail_at_the_call(vs, options, message):
    with pytest.raises(pvs.OptionError, match=message):
        sf12().lazy().vs.score(vs, **options)


def test_the_form_is_never_guessed():
    with pytest.raises(pvs.ColumnError, match='form="sf12v1" or form="sf12v2"'):
        sf12().vs.score(SF12)
    with pytest.raises(pvs.OptionError, match=r"pvs\.state"):
        pl.col("state").vs.score(SF12, **V2)


@pytest.mark.parametrize(
    ("form", "codes", "message"),
    [
        (
            "sf12v2",
            {"PF02": 4},
            r'"PF02" holds 4.*item PF02 \(question 2 of the SF-12 v2\).*1 to 3',
        ),
        ("sf12v2", {"RE2": 0}, r"item RE2.*raw codes.*missing=\[9, 0\]"),
        ("sf12v2", {"MH4": 6}, 'item MH4.*form="sf12v1"'),
        ("sf12v1", {"RE2": 2}, 'item RP3.*form="sf12v2"'),
    ],
)
def test_a_code_out_of_range_is_an_error_that_names_the_item(form, codes, message):
    frame = sf12().with_columns(**codes)
    with pytest.raises(pvs.InvalidResponseError, match=message):
        frame.vs.score(SF12, form=form)
    assert frame.vs.check(SF12, form=form).filter(pl.col("advice").str.contains(message)).height
    assert state(frame, form, on_invalid="null") is None


def test_missing_and_labels_apply_to_the_codes():
    assert state(sf12().with_columns(SF2=-8), missing=[-8]) is None
    text = sf12().with_columns(VT2=pl.lit("4. rarely"), MH4=pl.lit("Oft"))
    assert state(text, labels={"oft": 2}) == 225344


def test_a_files_value_labels_are_checked_against_the_codes(tmp_path):
    def labelled(labels):
        by_code = {"SF2": dict(enumerate(labels, 1))}
        pyreadstat.write_sav(sf12().to_pandas(), tmp_path / "a.sav", variable_value_labels=by_code)
        return pvs.read(tmp_path / "a.sav").lazy()

    often = ["Always", "Often", "Sometimes", "Rarely", "Never"]
    assert labelled(often).vs.score(SF12, **V2).collect()["utility"].item() > 0
    with pytest.warns(pvs.PolarsVsWarning, match="alphabetical"):
        labelled(sorted(often)).vs.score(SF12, **V2)
    with pytest.raises(pvs.InvalidResponseError, match="If it means no answer"):
        labelled([*often[:4], "Refused"]).vs.score(SF12, **V2)


def test_codes_that_suggest_the_other_version_warn_once():
    v1 = pl.DataFrame([(3, 2, 2, 1, 1, 5, 5)] * 10, schema=ITEMS, orient="row")
    v2 = pl.DataFrame(sf12().rows() * 30, schema=ITEMS, orient="row")
    for frame, options in ((v1, V2), (v2, {"form": "sf12v1", "on_invalid": "null"})):
        for query in (
            frame.lazy().vs.score(SF12, std_error=True, **options),
            frame.lazy().select(pvs.state("sf6d12", **options)),
        ):
            with pytest.warns(pvs.PolarsVsWarning, match="role items.*use form=") as caught:
                query.collect()
            assert len(caught) == 1
        assert "likely the other version" in frame.vs.check(SF12, **options)["problem"]
    with pytest.warns(pvs.PolarsVsWarning, match='form="sf12v1"'):
        v1.vs.pooled_mean(SF12, **V2)
    assert v1.vs.check(SF12, form="sf12v1").is_empty()
    assert v1.head(9).vs.check(SF12, **V2).is_empty()
    assert v2.vs.pooled_mean(SF12, **V2)["n"].item() == 30


def test_visits_of_items_are_stacked():
    later = [f"later_{name}" for name in Q]
    wide = sf12().hstack(sf12(later, (1, 3, 1, 1, 5, 5, 1, 1, 1, 1, None, 5)))
    visits = {0: dict(zip(ITEMS, ITEMS, strict=True)), 6: later}
    long = wide.vs.stack_visits(SF12, visits=visits, partial=True, **V2)
    assert long.rows() == [(0, 225344), (6, 111191)]


def test_items_stream_and_unused_columns_are_not_read(tmp_path):
    sf12().with_columns(age=70, unused=0).write_parquet(tmp_path / "items.parquet")
    query = pl.scan_parquet(tmp_path / "items.parquet").vs.score(SF12, **V2)
    plan = query.filter(pl.col("age") > 60).select("utility").explain()
    assert "PROJECT 8/9" in plan
    assert "FILTER" not in plan


@pytest.mark.filterwarnings("ignore:.*role items")
@settings(max_examples=12)
@given(st.data(), st.sampled_from(FORM_NAMES))
def test_the_strategy_gives_items_and_the_states_that_they_stand_for(data, form):
    instrument = forms()[form].instrument
    frame = data.draw(testing.responses(instrument, form=form, truth="truth", min_size=1))
    assert frame.select(pvs.state(instrument, form=form))["state"].equals(frame["truth"])


def test_the_example_goes_from_simulated_items_to_a_pooled_mean(capsys):
    example = runpy.run_path(Path(__file__).parents[3] / "examples" / "sf36_items.py")
    with pl.Config():
        example["main"]()
    lines = [line.split("|") for line in capsys.readouterr().out.splitlines()]
    printed = {cells[1].strip(): cells[2:5] for cells in lines if len(cells) > 4}
    scored = example["simulated_survey"]().vs.score(SF36, form="sf36v2")
    for arm in ("control", "treatment"):
        utility = scored.filter(arm=arm)["utility"]
        expected = [utility.count(), utility.null_count(), utility.mean()]
        assert list(map(float, printed[arm])) == pytest.approx(expected, abs=1e-4)
    assert float(printed["treatment"][2]) > float(printed["control"][2])
