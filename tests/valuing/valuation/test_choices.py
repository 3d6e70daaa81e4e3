"""Discrete choices, weights and single censored rows: what they mean, and what is refused."""

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose
from polars.testing import assert_frame_equal
from scipy.stats import norm

from polars_vs.base.errors import (
    ColumnError,
    DataError,
    OptionError,
    PolarsVsError,
    PolarsVsWarning,
)
from tests.valuing.valuation.simulated import choices_of, simulate, study_of

a, b, chosen, who = pl.col("a"), pl.col("b"), pl.col("chosen"), pl.col("id")
HYBRID = {"terms": "main", "hybrid": True, "random_intercept": False}


def hybrid(rows, choices, **options):
    return study_of(rows, choices=choices_of(choices), **options).fit(**HYBRID)


def third(column, new):
    return pl.when(pl.int_range(pl.len()) == 2).then(new).otherwise(column).alias(column)


def level_sum(state):
    return sum(state // 10**digit % 10 for digit in range(5))


def letter(chose_a):
    return pl.when(chose_a).then(pl.lit("A")).otherwise(pl.lit("B")).alias("chosen")


@pytest.mark.parametrize(
    "change",
    [
        pl.when(chosen == "A").then(a).otherwise(b).alias("chosen"),
        pl.when(chosen == "A").then(a).otherwise(b).cast(pl.Float64).alias("chosen"),
        pl.format(" {}", chosen.str.to_lowercase()).alias("chosen"),
        chosen.cast(pl.Enum(["B", "A"])),
        [b.alias("a"), a.alias("b"), letter(chosen == "B")],
        who.cast(pl.Float64),
        who.cast(pl.UInt8),
        who.cast(pl.String).str.zfill(4),
    ],
)
def test_other_ways_to_write_the_choices_give_the_same_fit(both, change):
    rows, choices = both
    changed = choices.with_columns(change).reverse().lazy()
    assert_frame_equal(hybrid(rows, changed).coefficients(), hybrid(rows, choices).coefficients())


def test_ids_that_cannot_be_matched_warn(both):
    rows, choices = both
    with pytest.warns(PolarsVsWarning, match='No respondent.*different people.*8.*"r0"'):
        study = study_of(rows, choices=choices_of(choices.with_columns(id=pl.format("r{}", who))))
    assert "(0 gave both)" in repr(study)


def test_choices_change_nothing_unless_the_fit_is_a_hybrid(both):
    rows, choices = both
    with_choices, without = study_of(rows, choices=choices_of(choices)), study_of(rows)
    assert "498 choices by 83 (75 gave both)" in repr(with_choices)
    assert "choices" not in repr(with_choices.fit(terms="main"))
    for method, options in (("fit", {}), ("bootstrap", {"replicates": 5})):
        first, second = (
            getattr(s, method)(terms="main", **options) for s in (with_choices, without)
        )
        assert first.coefficients().equals(second.coefficients())


def test_choices_identify_a_term_that_no_valued_state_has(both):
    rows, choices = both
    rows = rows.filter(pl.col("state") < 30000)
    found = hybrid(rows, choices).coefficients().row(1, named=True)
    assert found["term"] == "MO3"
    assert found["estimate"] == pytest.approx(-0.3, abs=2.5 * found["std_error"])
    with pytest.raises(DataError, match=r'and the choices cannot identify.*"MO3"'):
        hybrid(rows, choices.filter(a < 30000, b < 30000))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ((chosen == "A").cast(pl.Int8), 'holds [01], [01] .* must hold "A", "B" or.*recode'),
        (chosen == "A", 'must hold "A", "B" or'),
        (third("chosen", pl.lit("C")), '"C" in 1 row.*index 2'),
        (third("chosen", pl.lit("11111")), "one of that row's two states"),
        (third("chosen", None), '"chosen" is null.*of the choices'),
        (third("id", None), '"id" is null.*of the choices'),
        (third("a", 11411), "11411 in 1 row"),
        (third("a", b), "the same state in 1 row"),
        (letter(chosen == "B"), "run against severity.*A and B look swapped"),
    ],
)
def test_bad_choices_are_refused(both, change, message):
    rows, choices = both
    with pytest.raises(PolarsVsError, match=message):
        study_of(rows, choices=choices_of(choices.with_columns(change)))


def test_choices_that_are_not_choices_are_refused(both):
    rows, choices = both
    with pytest.raises(OptionError, match=r"choices= must be pvs\.Choices"):
        study_of(rows, choices=choices)
    with pytest.raises(OptionError, match="choices must be a Polars DataFrame"):
        study_of(rows, choices=choices_of({}), weights="weight")
    with pytest.raises(ColumnError, match='b="b" is not a column of the choices'):
        study_of(rows, choices=choices_of(choices.drop("b")))


def test_a_swap_is_found_in_the_real_study_even_where_severity_cannot_show_it(
    eqvt_rows, eqvt_choices
):
    rows = eqvt_rows.select("id", state="profile", value=1 - pl.col("value"))
    swapped = eqvt_choices.with_columns(a=b, b=a)
    for choices in (swapped, swapped.filter(level_sum(a) == level_sum(b))):
        with pytest.raises(DataError, match="A and B look swapped"):
            hybrid(rows, choices, instrument="eq5d5l")


@pytest.mark.parametrize("method", ["fit", "bootstrap"])
@pytest.mark.parametrize("ties", [pl.lit(True), who % 2 == 0], ids=["complete", "quasi"])
def test_choices_that_separate_are_an_error(both, method, ties):
    rows, choices = both
    gap = level_sum(b) - level_sum(a)
    certain = choices.with_columns(letter((gap > 0) | ((gap == 0) & ties)))
    with pytest.raises(DataError, match="separate perfectly"):
        getattr(study_of(rows, choices=choices_of(certain)), method)(**HYBRID)


def test_a_term_that_only_unanimous_choices_show_does_not_converge(both):
    rows, choices = (
        frame.filter(~pl.any_horizontal(pl.col(c) == 33333))
        for frame, c in zip(both, (["state"], ["a", "b"]), strict=True)
    )
    unanimous = choices.head(9).with_columns(a=pl.lit(33333, pl.Int64), chosen=pl.lit("B"))
    study = study_of(rows, choices=choices_of(pl.concat([choices, unanimous])))
    with pytest.raises(DataError, match=r'did not converge.*"A3"'):
        study.fit(terms=["main", "A3"], hybrid=True)


def repeated(frame, people):
    """The rows of each of `people` in turn, as a new person each time."""
    copies = pl.DataFrame({"id": people}).with_row_index("copy")
    return frame.join(copies, on="id").with_columns(id="copy")


@pytest.mark.parametrize(
    ("study", "options", "tolerance"),
    [
        # Restricted likelihood's correction depends a little on the weights' total.
        ({}, {}, 1e-4),
        ({"censored_at": 0}, {"hybrid": True, "heteroskedastic": True}, 1e-6),
    ],
)
def test_whole_weights_give_the_estimates_of_repeated_respondents(both, study, options, tolerance):
    def fit(rows, choices, **weights):
        whole = study_of(rows, choices=choices_of(choices), **study, **weights)
        return whole.fit(terms="main", **options)

    people = np.repeat(np.arange(90), 1 + np.arange(90) % 3)
    weighted, copied = fit(*both, weights="weight"), fit(*(repeated(f, people) for f in both))
    assert_allclose(*(f.coefficients()["estimate"] for f in (weighted, copied)), atol=tolerance)
    assert_allclose(weighted.states()["observed"], copied.states()["observed"])
    assert weighted.covariance().equals(weighted.covariance(robust=True))

    equal = fit(*(frame.with_columns(weight=1e6) for frame in both), weights="weight")
    assert_frame_equal(equal.states(), fit(*both).states())
    assert equal.log_likelihood == pytest.approx(fit(*both).log_likelihood)


def test_weighted_robust_errors_of_the_plain_model_agree_with_its_bootstrap():
    rows = simulate(respondents=400).frame.with_columns(weight=1 + 9 * (who % 4 == 0))
    refits = study_of(rows, weights="weight").bootstrap(terms="main", replicates=300)
    fit = refits.whole_study.coefficients()
    assert (refits.coefficients()["std_error"] / fit["std_error_robust"]).mean() == pytest.approx(
        1, abs=0.05
    )
    assert (fit["std_error_robust"] / fit["std_error"]).mean() > 1.4


def test_a_refit_draws_whole_respondents_with_both_kinds_of_answer(both):
    def study(rows, choices):
        return study_of(rows, choices=choices_of(choices), censored_at=0, weights="weight")

    options = {"terms": "multiplicative", "hybrid": True, "heteroskedastic": True}
    drawn = np.random.default_rng(7).integers(90, size=90)
    expected = study(*(repeated(frame, drawn) for frame in both)).fit(**options)
    refits = study(*both).bootstrap(replicates=2, seed=7, **options)
    first = refits.value_set("refits").draws(1)["utility"]
    assert_allclose(first, expected.value_set("rows").table()["utility"], rtol=0, atol=1e-6)
    assert refits.log_likelihood == study(*both).fit(**options).log_likelihood


@pytest.mark.parametrize(
    ("rows", "choices", "message"),
    [
        (third("weight", 7), who, "differs between the rows of respondent.* 8"),
        (who, pl.col("weight") * 2, "differs between the rows"),
        (pl.col("weight") - 1, who, "zero or negative"),
        (third("weight", None), who, '"weight" is null'),
        (who, None, "no weight for respondent.* 0, 1, .*Add a column"),
    ],
)
def test_bad_weights_are_refused(both, rows, choices, message):
    changed = both[1].drop("weight") if choices is None else both[1].with_columns(choices)
    with pytest.raises(DataError, match=message):
        study_of(both[0].with_columns(rows), choices=choices_of(changed), weights="weight")


@pytest.mark.parametrize("method", ["fit_bayes", "cross_validate"])
@pytest.mark.parametrize("option", ["choices", "weights"])
def test_the_bayesian_model_refuses_by_name_what_it_cannot_use(both, method, option):
    given = {"choices": choices_of(both[1]), "weights": "weight"}[option]
    with pytest.raises(OptionError, match=f"{method}.* cannot honour {option}="):
        getattr(study_of(both[0], **{option: given}), method)(terms="main")


def test_marking_every_row_or_none_as_censored(frame):
    def fit(**options):
        study = study_of(frame.with_columns(every=1, none=False), **options)
        return study.fit(terms="main", random_intercept=False).coefficients()

    assert fit(censored_at=0, censored="every").equals(fit(censored_at=0))
    assert_frame_equal(fit(censored_at=0, censored="none"), fit())


def test_a_doubtful_censored_column_is_refused_or_warns(both):
    rows = both[0].with_columns(task=pl.lit("cTTO"), high=pl.col("value") > 0.5)
    with pytest.raises(OptionError, match=r'censored="ctto".*censored_at=-1'):
        study_of(rows, censored="ctto")
    for column in ("task", "weight"):
        with pytest.raises(ColumnError, match="true or false"):
            study_of(rows, censored=column, censored_at=0)
    with pytest.warns(PolarsVsWarning, match="No value is censored"):
        study_of(rows, censored="high", censored_at=0)


def test_a_column_that_marks_the_answers_at_the_limit_predicts_the_censored_mean(both):
    rows = both[0].with_columns(hit=pl.col("value") <= 0.2)
    options = {"terms": "main", "random_intercept": False}
    fit = study_of(rows, censored="hit", censored_at=0.2).fit(**options)
    assert_frame_equal(fit.states(), study_of(rows, censored_at=0.2).fit(**options).states())
    errors = norm.ppf((np.arange(20_000) + 0.5) / 20_000) * fit.parameters()["estimate"].item()
    simulated = np.maximum(fit.states()["predicted"].to_numpy()[:, None] + errors, 0.2)
    assert_allclose(fit.states()["predicted_censored"], simulated.mean(axis=1), atol=1e-5)
    with pytest.warns(PolarsVsWarning, match="which answers were censored.*Mark every row"):
        study_of(rows.with_columns(pl.col("hit") & pl.col("ctto")), censored="hit", censored_at=0.2)


def test_a_limit_below_the_floor_of_the_answers_warns(both):
    with pytest.warns(PolarsVsWarning, match="No value is censored.*use censored_at=0.05"):
        study_of(both[0].with_columns(pl.col("value").clip(0.05)), censored_at=-1)
    study_of(both[0], censored_at=-4)


@pytest.mark.parametrize(("method", "options"), [("fit", {}), ("bootstrap", {"replicates": 2})])
def test_choices_that_are_out_of_step_with_their_states_warn(both, method, options):
    rows, choices = both
    study = study_of(rows, choices=choices_of(choices.with_columns(chosen.reverse())))
    with pytest.warns(PolarsVsWarning, match="hardly related.*chosen="):
        getattr(study, method)(**HYBRID, **options)


def test_weights_that_leave_few_respondents_in_effect_warn(both):
    rows = both[0].with_columns(weight=pl.when(who < 11).then(10_000).otherwise(1))
    with pytest.warns(PolarsVsWarning, match=r"only 3 of the respondents in effect.*weights="):
        study_of(rows, weights="weight").fit(terms="main").covariance()
