import math

import pytest


@pytest.fixture(scope="module")
def tables(example):
    kharroubi = example("kharroubi2020")
    size = kharroubi.Size(states=55, psa_draws=1000, draws=100, chains=1, resamples=100)
    return list(kharroubi.compare(size))


def test_every_table_is_labelled_as_simulated(tables):
    assert ["SIMULATED" in str(table) for table in tables] == [True] * 3


def test_psa_draws_have_the_spread_that_the_covariance_gives(tables):
    drawn, exact = (
        tables[0]["mean SD of Table 1's states"],
        tables[0]["the same, from the covariance"],
    )
    assert drawn["paper, PSA"] == pytest.approx(exact["paper, PSA"], rel=0.01)
    # An SD of 1,000 draws has a relative error of 2.2%, and a mean of 24 such SDs less.
    assert drawn["ours, PSA"] == pytest.approx(exact["ours, PSA"], rel=0.04)


@pytest.mark.parametrize("figure", ["mean width of 95% intervals", "% holding the observed mean"])
def test_misspecification_widens_intervals_and_holds_more_means(tables, figure):
    row = tables[0][figure]
    assert row["paper, Bayesian"] > row["paper, PSA"]
    assert row["ours, Bayesian"] > row["ours, PSA"]


@pytest.mark.parametrize("column", ["paper, PSA", "ours, PSA", "paper, Bayesian", "ours, Bayesian"])
def test_the_variance_splits_in_two_and_most_is_the_value_sets(tables, column):
    _, total, usual, value_set, too_low = (tables[1][row[0]][column] for row in tables[1].rows)
    assert math.hypot(usual, value_set) == pytest.approx(total, rel=1e-5)
    assert too_low == pytest.approx(100 * (1 - usual / total), abs=0.05)
    assert value_set > 3 * usual


@pytest.mark.parametrize("approach", ["PSA", "Bayesian"])
def test_both_approaches_recover_the_mean_of_the_simulated_truth(example, tables, approach):
    kharroubi, simulated = example("kharroubi2020"), example("simulated")
    truth = simulated.true_table(kharroubi.TARIFF, seed=0, decay=None)
    expected = (
        kharroubi.population(seed=0).cast(truth.select("state").schema).join(truth, on="state")
    )
    mean, error = (tables[1][name][f"ours, {approach}"] for name in ("mean utility", "SE"))
    assert expected.height == 4596
    assert mean == pytest.approx(expected["utility"].mean(), abs=3 * error)


def test_the_papers_usual_psa_error_is_its_state_sd_over_root_n(example, tables):
    state_sd = tables[0]["mean SD of Table 1's states"]["paper, PSA"]
    own, between, _ = tables[2].rows
    assert own[1] == pytest.approx(state_sd / math.sqrt(4596), rel=0.03)
    # What the paper puts down to the value set is, in our run, the ordinary sampling error.
    assert between[2] == pytest.approx(tables[1]["usual SE"]["ours, PSA"], rel=0.1)
