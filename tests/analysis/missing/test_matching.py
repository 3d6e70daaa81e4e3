import numpy as np
import pytest

from polars_vs.analysis.missing.model import matching
from polars_vs.analysis.missing.model.chains import cluster_means
from polars_vs.analysis.missing.model.matching import close_gaps, match, predict, weighted_moments


def brute_force(donors, wanted, weights, luck, nearest):
    """The whole table of distances, which the search avoids."""
    line = np.rint(donors * 1e9)
    order = np.argsort(line, stable=True)
    distance = np.abs(line[order] - np.rint(wanted * 1e9))
    pool = order[distance <= np.sort(distance)[min(nearest, len(line)) - 1]]
    return pool[np.searchsorted(np.cumsum(weights[pool]), luck * weights[pool].sum())]


@pytest.mark.parametrize("decimals", [0, 1, 12])
@pytest.mark.parametrize(("size", "nearest"), [(1, 5), (4, 5), (5, 5), (6, 5), (64, 1), (64, 5)])
def test_the_search_finds_the_donor_that_brute_force_does(size, nearest, decimals):
    rng = np.random.default_rng(size)
    donors = rng.normal(size=(4, size)).round(decimals)
    recipients = 2 * rng.normal(size=(4, 30)).round(decimals + 1)
    weights, luck = rng.dirichlet(np.ones(size), 4), rng.random((4, 30))
    expected = [
        [brute_force(d, one, w, u, nearest) for one, u in zip(wanted, us, strict=True)]
        for d, wanted, w, us in zip(donors, recipients, weights, luck, strict=True)
    ]
    assert match(donors, recipients, weights, luck, nearest).tolist() == expected


def test_tied_donors_are_all_drawn_in_proportion_to_their_weights():
    donors = np.array([[0.3] * 9 + [0.1 + 0.2, 5]])
    weights, luck = np.arange(1, 12)[None] / 66, (np.arange(5500)[None] + 0.5) / 5500
    chosen = match(donors, np.zeros((1, 5500)), weights, luck, 5)
    assert np.bincount(chosen[0], minlength=11).tolist() == [*range(100, 1001, 100), 0]


def test_a_wild_prediction_stays_in_its_own_chain():
    donors, weights = np.tile([0.0, 1, 2], (3, 1)), np.full((3, 3), 1 / 3)
    chosen = match(donors, np.tile([-1e30, 1e30], (3, 1)), weights, np.zeros((3, 2)), 1)
    assert chosen.tolist() == [[0, 2]] * 3


def test_predictions_are_those_of_the_standardised_ridge_regression(monkeypatch):
    monkeypatch.setattr(matching, "_BLOCK", 16)
    rng = np.random.default_rng(0)
    x = rng.normal(size=(4, 50)) * [[1], [1e4], [1], [1]] + [[0], [1e5], [0], [0]]
    x[2] = x[0]
    constant_among_donors = np.where(np.arange(50) < 40, 0.848, 7)
    y = x[0] + x[1] / 1e4 + rng.normal(size=50)
    w = np.append(rng.dirichlet(np.ones(40)), np.zeros(10))
    variables = np.array([np.ones(50), y, *x, constant_among_donors])
    found = predict(
        variables[None], weighted_moments(variables[None], w[None]), 1, np.array([2, 3, 4, 6])
    )[0]

    centred = variables[1:5].T - w @ variables[1:5].T
    scaled = centred / np.sqrt(w @ centred**2)
    z = scaled[:, 1:]
    b = np.linalg.solve(z.T * w @ z + 1e-5 * np.eye(3), z.T * w @ scaled[:, 0])
    np.testing.assert_allclose(found, z @ b, atol=1e-8)


def test_the_cluster_mean_leaves_out_the_patient_and_those_who_are_not_donors():
    target = np.array([[1.0, 3, 99, 8, 99], [2, 6, 99, 16, 99]])
    found = cluster_means(target, np.array([0, 1, 3]), np.array([0, 0, 0, 1, 2]))
    expected = np.array([(3 + 4) / 2, (1 + 4) / 2, (1 + 3 + 4) / 3, 4, 4])
    np.testing.assert_allclose(found, [expected, 2 * expected])


def test_a_gap_in_prediction_moves_the_match_to_the_donor_with_the_nearest_value():
    values, weights = np.array([[0.2, 0.5, 0.5, 1.0]]), np.full((1, 4), 0.25)
    gaps = np.array([[0, -0.1, -0.15, -0.2, -9, 0.3]])
    found = close_gaps(values, np.full((1, 6), 2), gaps, weights, np.zeros((1, 6)))
    assert found.tolist() == [[2, 2, 2, 0, 0, 3]]
