"""What all the tables share: groups, weights, counts, laziness and refusals."""

from collections import Counter
from datetime import date
from functools import partial

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import polars_vs as pvs

UK = "eq5d3l-uk"
CHANGE = pvs.Change(id="id", time="month", start=0, end=6)
PAIRED = {
    "paretian_change": partial(pvs.paretian_change, outcome=CHANGE, no_problems=True),
    "level_changes": partial(pvs.level_changes, outcome=CHANGE),
}
TABLES = {
    "level_frequencies": pvs.level_frequencies,
    "state_frequencies": pvs.state_frequencies,
    "diversity": pvs.diversity,
    "describe": partial(pvs.describe, vas="vas"),
    **PAIRED,
}
each_table = pytest.mark.parametrize("table", TABLES.values(), ids=TABLES)
each_paired = pytest.mark.parametrize("table", PAIRED.values(), ids=PAIRED)


def simulated(shape=(3,) * 5, n=80):
    """Three visits, with unanswered items and absent rows."""
    rng = np.random.default_rng(0)
    levels = 1 + rng.binomial(np.array(shape) - 1, 0.2, (3 * n, len(shape)))
    levels[rng.random(levels.shape) < 0.03] = 9
    people = {"id": np.arange(n), "arm": rng.choice(["a", "b"], n), "k": rng.integers(0, 4, n)}
    return (
        pl.DataFrame(people)
        .join(pl.DataFrame({"month": [0, 6, 12]}), how="cross")
        .with_columns(
            state=levels @ 10 ** np.arange(len(shape))[::-1],
            vas=rng.choice([0, 9, 50, 70, 100, 999], 3 * n),
        )
        .sample(fraction=0.9, shuffle=True, seed=0)
    )


VISITS = simulated()
REPEATED = (
    VISITS.with_columns(copy=pl.int_ranges("k"))
    .filter(pl.col("k") > 0)
    .explode("copy")
    .with_columns(id=pl.col("id") * 10 + pl.col("copy"))
)


@each_table
def test_lazy_input_gives_the_eager_result_and_declares_its_schema(table):
    eager, query = table(VISITS, UK, by="arm"), table(VISITS.reverse().lazy(), UK, by="arm")
    assert query.collect_schema() == eager.schema
    assert_frame_equal(query.collect(), eager)
    assert_frame_equal(
        query.filter(arm="b").drop("arm").collect(), table(VISITS.filter(arm="b"), UK)
    )


@each_table
def test_counts_give_the_result_of_repeated_rows(table):
    assert_frame_equal(table(VISITS, UK, counts="k", by="arm"), table(REPEATED, UK, by="arm"))
    weight = pl.col("k") + 0.5
    assert_frame_equal(
        table(VISITS, UK, counts="k", weights=weight), table(REPEATED, UK, weights=weight)
    )


@each_table
def test_weights_change_shares_and_moments_but_never_n(table):
    sampled = VISITS.filter(pl.col("k") > 0)
    weighted, plain = table(sampled, UK, weights=pl.col("k") / 7), table(sampled, UK)
    by_size = ["n", "n_missing", "sd", "q1", "median", "q3"]
    assert_frame_equal(
        weighted.drop(by_size, strict=False), table(REPEATED, UK).drop(by_size, strict=False)
    )
    assert "n" not in plain or sorted(weighted["n"]) == sorted(plain["n"])
    assert_frame_equal(table(sampled, UK, weights=pl.lit(0.3)), plain)


@each_table
def test_levels_states_and_text_are_read_alike(table):
    text = pl.col("state").cast(str)
    levels = {
        d: text.str.slice(i, 1).cast(float) for i, d in enumerate(["MO", "SC", "UA", "PD", "AD"])
    }
    expected = table(VISITS, UK)
    assert_frame_equal(table(VISITS.with_columns(text), UK), expected)
    assert_frame_equal(table(VISITS.with_columns(**levels).drop("state"), UK), expected)
    assert_frame_equal(table(VISITS.rename({"state": "weight"}), UK, state="weight"), expected)


@each_table
def test_no_rows_and_no_answers_give_no_figures(table):
    for data in (VISITS.clear(), VISITS.with_columns(state=99999, vas=999)):
        result = table(data, UK)
        assert all(column.is_null().all() for column in result.select(pl.col(pl.Float64)))
        assert "n" not in result or result["n"].sum() == 0
    assert table(VISITS.clear(), UK, by="arm").is_empty()


@each_table
def test_a_null_key_is_a_group_and_a_key_may_have_a_working_name(table):
    data = VISITS.with_columns(group=pl.when(arm="a").then("arm"))
    expected = table(VISITS, UK, by="arm")
    result = table(data, UK, by="group")
    assert result["group"].unique(maintain_order=True).to_list() == ["a", None]
    assert_frame_equal(result.drop("group"), expected.drop("arm"))


@each_table
@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"weights": -pl.col("k")}, pvs.DataError, "holds -3"),
        ({"weights": pl.when(k=1).then(1)}, pvs.DataError, "a blank"),
        ({"counts": pl.col("k") / 2}, pvs.DataError, "0.5.*weights="),
        ({"counts": pl.when(k=1).then(1)}, pvs.DataError, "a blank"),
        ({"by": ["arm", "arm"]}, pvs.OptionError, "twice"),
        ({"by": "arms"}, pvs.ColumnError, 'Did you mean "arm"'),
        ({"missing": []}, pvs.InvalidResponseError, "9"),
        ({"cluster": "id"}, pvs.OptionError, "not an option"),
    ],
)
def test_bad_options_are_refused(table, options, error, words):
    with pytest.raises(error, match=words):
        table(VISITS, UK, **options)


@each_table
def test_levels_of_the_other_version_do_not_pass_in_silence(table):
    with pytest.raises(pvs.InvalidResponseError, match="5L"):
        table(VISITS.with_columns(state=11141), UK)
    with pytest.warns(pvs.PolarsVsWarning, match="no level above 3"):
        table(VISITS, "eq5d5l-us")


@each_table
def test_groups_that_are_spelt_nearly_alike_are_warned_of(table):
    with pytest.warns(pvs.PolarsVsWarning, match='"A " and "a", which are kept as separate'):
        table(VISITS.with_columns(pl.col("arm").replace("b", "A ")), UK, by="arm")


@each_table
def test_the_items_of_a_form_give_the_table_of_their_states(table):
    rng = np.random.default_rng(0)
    items = {f"q{i}": rng.integers(1, 4 if i in (2, 3) else 6, VISITS.height) for i in range(1, 13)}
    answers = VISITS.drop("state").with_columns(**items)
    states = answers.with_columns(pvs.state("sf6d12", form="sf12v2")).drop(items)
    assert_frame_equal(table(answers, "sf6d12-uk", form="sf12v2"), table(states, "sf6d12-uk"))


def test_someone_who_did_not_answer_needs_no_weight():
    data = pl.DataFrame({"state": [11111, 21111, 99999], "w": [3, 1, None]})
    assert pvs.level_frequencies(data, "eq5d3l", weights="w")["share"][0] == 0.75


def test_an_instrument_is_named_by_itself_or_by_a_value_set():
    expected = pvs.diversity(VISITS, "eq5d3l")
    for given in ("EQ-5D-3L", UK, pvs.value_set(UK), pvs.value_set(UK).instrument):
        assert_frame_equal(pvs.diversity(VISITS, given), expected)
    with pytest.raises(pvs.ValueSetError, match='none of the instruments "eq5d3l"'):
        pvs.diversity(VISITS, "eq5d")


def test_a_table_of_frequencies_is_not_taken_for_responses():
    states = pvs.state_frequencies(VISITS, UK)
    with pytest.raises(pvs.OptionError, match='counts="n"'):
        pvs.describe(states, UK)
    assert pvs.describe(states, UK, counts="n")["mean"][0] == pytest.approx(
        pvs.score(VISITS, UK)["utility"].mean()
    )


def test_completed_data_sets_do_not_pass_for_more_people():
    stacked = pl.concat(VISITS.with_columns(imputation=m, imputed=False) for m in (0, 1))
    with pytest.warns(pvs.PolarsVsWarning, match="several completed data sets"):
        pvs.describe(stacked, UK)
    apart = pvs.describe(stacked, UK, by="imputation")
    assert apart["n"].to_list() == [pvs.describe(VISITS, UK)["n"][0]] * 2


def test_another_instrument_agrees_with_counting_by_hand():
    visits = simulated((6, 4, 5, 6, 5, 5))
    answers = {(id, month): str(s) for id, month, s in visits["id", "month", "state"].rows()}
    names = ["PF", "RL", "SF", "PAIN", "MH", "VIT"]
    levels = pvs.level_frequencies(visits, "sf6d")
    assert levels.height == 31
    assert {(d, str(lv)): n for d, lv, n, _ in levels.rows() if n} == Counter(
        pair for s in answers.values() for pair in zip(names, s, strict=True) if pair[1] != "9"
    )
    pairs = [(s, answers[i, 6]) for (i, t), s in answers.items() if t == 0 and (i, 6) in answers]
    moves = pvs.level_changes(visits, "sf6d", outcome=CHANGE)
    assert {(d, str(a), str(b)): n for d, a, b, n, *_ in moves.rows() if n} == Counter(
        move for pair in pairs for move in zip(names, *pair, strict=True) if "9" not in move
    )
    state = pl.col("state")
    scores = pl.DataFrame({"state": [645655, 111911]}).select(
        a=state.vs.level_sum("sf6d"), b=state.vs.level_frequency("sf6d")
    )
    assert scores.rows() == [(31, "000132"), (None, None)]


def test_a_patient_without_a_first_visit_is_compared_with_nobody():
    visits = pl.DataFrame({"id": [1, 1, 2], "month": [0, 6, 6], "state": [22222, 11111, 33333]})
    assert pvs.paretian_change(visits, UK, outcome=CHANGE)["n"].to_list() == [1, 0, 0, 0]


@each_paired
@pytest.mark.parametrize("cast", [pl.String, pl.Categorical, pl.Float64])
def test_ids_and_times_may_be_of_any_type(table, cast):
    days = {month: date(2020, 1 + month // 2, 1) for month in (0, 6, 12)}
    data = VISITS.with_columns(
        pl.col("id").cast(str).cast(cast), pl.col("month").replace_strict(days)
    )
    change = pvs.Change(id="id", time="month", start=days[0], end=days[6])
    assert_frame_equal(table(data, UK, outcome=change), table(VISITS, UK))


@each_paired
@pytest.mark.parametrize("absent", [0, 1])
@pytest.mark.parametrize(
    ("changed", "words"),
    [
        ({"id": [1, 1, 1, 1]}, "in two rows for patient 1"),
        ({"id": [1, 1, None, 2]}, "is empty in 1 rows"),
        ({"arm": ["a", "b", "a", "a"]}, '"b" and also "a" for patient 1'),
        ({"month": [0, 12, 0, 12]}, "end=6 is not in .* Choose from 0, 12"),
        ({"month": [0, 6, None, 6]}, "nothing for patient 2"),
    ],
)
def test_visits_that_cannot_be_paired_are_refused(table, changed, words, absent):
    visits = {"id": [1, 1, 2, 2], "month": [0, 6, 0, 6], "arm": "a", "state": 11111} | changed
    with pytest.raises(pvs.DataError, match=words):
        table(pl.DataFrame(visits).head(4 - absent), UK, by="arm")
