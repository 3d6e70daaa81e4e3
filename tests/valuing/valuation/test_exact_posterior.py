"""The sampler against posteriors of small simulated studies, integrated by brute force."""

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

from tests.valuing.valuation.simulated import dummies, simulate, study_of

TERMS = ["ANY", "N3"]
STATES = [11112, 11122, 21122, 22222, 22232, 32232, 33333, 13311]
UNVALUED = [22122, 33233]


@pytest.fixture(scope="module")
def small():
    rng = np.random.default_rng(5)
    truth = [0.7, 0.65, 0.55, 0.45, 0.1, 0.0, -0.2, 0.25]
    rows = [
        (person, STATES[s], truth[s] + level + rng.normal(0, 0.1))
        for person, level in enumerate(rng.normal(0, 0.12, 9))
        for s in rng.choice(8, [1, 3, 5][person % 3], replace=False)
    ]
    return pl.DataFrame(rows, schema=["id", "state", "value"], orient="row")


def moments(weights, mean, variance=0):
    centre = weights @ mean
    return centre, np.sqrt(weights @ (variance + (mean - centre) ** 2))


def exact(frame, targets, kind, prior):
    """Means and SDs of the parameters, and each target's utility as a mixture of normals.

    The covariance of all rows is built in full at each of many points of the parameters' space.
    A normal prior on β of variance 1e4 stands in for the flat one.
    """
    unit = stats.qmc.Sobol(4, rng=0).random_base2(14).T
    share, within, sd, decay = (
        unit[0],
        0.04 * 8 ** unit[1],
        0.002 * 500 ** unit[2],
        0.01 * 1000 ** unit[3],
    )
    between = within * np.sqrt(share / (1 - share))
    states, who, n = [*frame["state"], *targets], frame["id"].to_numpy(), frame.height
    digits = np.array([[int(digit) for digit in str(state)] for state in states])
    distance, x = ((digits[:, None] - digits) ** 2).sum(2), dummies(states, TERMS)
    kernel = np.exp(-decay[:, None, None] * distance) if kind == "spatial" else distance == 0
    shared = 1e4 * x @ x.T + (kind != "none") * sd[:, None, None] ** 2 * kernel
    rows = shared[:, :n, :n] + np.multiply.outer(between**2, who[:, None] == who)
    rows += np.multiply.outer(within**2, np.eye(n))
    y, cross = frame["value"].to_numpy() - 1, shared[:, :n, n:]
    solved = np.linalg.solve(rows, np.dstack([np.tile(y, (len(sd), 1)), cross]))
    log_weights = -(np.linalg.slogdet(rows)[1] + solved[..., 0] @ y) / 2
    if prior == "half-normal":
        log_weights += stats.halfnorm.logpdf(sd, scale=0.1) + np.log(sd)
    else:
        log_weights += stats.invgamma.logpdf(sd**2, 0.001, scale=0.001) + np.log(sd**2)
    weights = special.softmax(log_weights)
    mean = 1 + np.einsum("pr,prt->pt", solved[..., 0], cross)
    variance = np.einsum("ptt->pt", shared[:, n:, n:]) - (cross * solved[..., 1:]).sum(1)
    return moments(weights, np.column_stack([between, within, sd, decay])), weights, mean, variance


def assert_same(ours, centre, spread, estimate="estimate"):
    # With about 2,000 effective draws a mean errs by 0.02 SD, and an SD by 2 to 4%.
    assert_allclose((ours[estimate].to_numpy() - centre) / spread, 0, atol=0.08)
    assert_allclose(ours["std_error"], spread, rtol=0.08)


@pytest.mark.parametrize(
    ("kind", "prior"),
    [("none", "half-normal"), ("independent", "inverse-gamma"), ("spatial", "half-normal")],
)
@pytest.mark.slow
def test_parameters_and_states_have_the_exact_posterior(small, kind, prior):
    targets = sorted([11112, 33333, *UNVALUED])
    (centre, spread), weights, mean, variance = exact(small, targets, kind, prior)
    fit = study_of(small).fit_bayes(terms=TERMS, misspecification=kind, prior=prior, draws=5000)
    count = fit.parameters().height
    assert count == {"none": 2, "independent": 3, "spatial": 4}[kind]
    assert_same(fit.parameters(), centre[:count], spread[:count])
    table = fit.value_set("small").table().filter(pl.col("state").is_in(targets))
    assert_same(table, *moments(weights, mean, variance), estimate="utility")


@pytest.mark.slow
def test_a_left_out_state_has_the_exact_predictive_interval(small):
    small = small.filter(pl.len().over("state") > 1)
    table = study_of(small).cross_validate(terms=TERMS, iterations=600, warmup=10)
    row = table.filter(state=22232).row(0, named=True)
    _, weights, mean, variance = exact(
        small.filter(pl.col("state") != 22232), [22232], "spatial", "half-normal"
    )
    values = small.filter(state=22232)["value"]
    spread = np.sqrt(variance[:, 0] + values.var() / len(values))
    below = [
        weights @ stats.norm.cdf(row[end], mean[:, 0], spread) for end in ("conf_low", "conf_high")
    ]
    assert_allclose(below, [0.025, 0.975], atol=0.004)
    assert row["width"] == row["conf_high"] - row["conf_low"]
    assert row["covered"] == (row["conf_low"] <= values.mean() <= row["conf_high"])


@pytest.mark.parametrize("censored", [None, "ctto"])
@pytest.mark.slow
def test_censoring_has_the_exact_posterior(censored):
    frame = simulate(respondents=14, states=8, each=4, seed=2).frame
    frame = frame.with_columns(ctto=(pl.int_range(pl.len()) % 2 == 0) | (censored is None))
    limit = round(frame["value"].quantile(0.4), 2)
    unit = stats.qmc.Sobol(3, rng=0).random_base2(12).T[..., None]
    beta, within, share = limit - 1.4 + unit[0], 0.15 * 5 ** unit[1], unit[2]
    between = within * np.sqrt(share / (1 - share))
    nodes, masses = special.roots_hermitenorm(40)
    mean, log_weights = 1 + beta + between * nodes, 0
    for _, values, marks in frame.group_by("id").agg("value", "ctto").rows():
        given_level = sum(
            special.log_ndtr((limit - mean) / within)
            if marked and value <= limit
            else -(((value - mean) / within) ** 2) / 2 - np.log(within)
            for value, marked in zip(values, marks, strict=True)
        )
        log_weights += special.logsumexp(given_level, b=masses, axis=1)
    expected = moments(special.softmax(log_weights), np.hstack([beta, between, within]))

    fit = study_of(frame, censored_at=limit, censored=censored).fit_bayes(
        terms=["ANY"], misspecification="none", iterations=1500
    )
    found = pl.concat([fit.coefficients().drop("term"), fit.parameters().drop("parameter")])
    assert_same(found, *expected)
