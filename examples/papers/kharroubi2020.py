"""Kharroubi et al. (2020): SF-6D uncertainty by probabilistic sensitivity analysis and by Bayes.

Neither the UK valuations nor the Hong Kong sample is public, so both are simulated.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl
import simulated
from comparison import SIMULATED, Table, Z, printed, show

import polars_vs as pvs

TARIFF = pvs.value_set("sf6d-uk").fixed()
# Table 2: the mean, its SE, the SE's two parts, and the % by which the usual is too low.
PSA = (0.576, 0.001689017, 0.000353456, 0.001651620, 79.1)
BAYESIAN = (0.589, 0.01284, 0.001778340, 0.012716254, 86.15)
COLUMNS = ("paper, PSA", "ours, PSA", "paper, Bayesian", "ours, Bayesian")


@dataclass(frozen=True)
class Size:
    states: int = 249
    psa_draws: int = 10_000
    draws: int = 1000
    chains: int = 4
    resamples: int = 1000
    seed: int = 0


def population(seed: int) -> pl.DataFrame:
    """The shape of the Hong Kong data: 4,596 rows in 197 states."""
    states = simulated.pick_states(TARIFF, 197, seed + 1)
    return pl.DataFrame({"state": np.random.default_rng(seed).choice(states, 4596)})


def coverage(states: pl.DataFrame) -> tuple[float, float]:
    """The mean width of the 95% intervals, and the percentage that hold the observed mean."""
    margin = Z * states["std_error"].to_numpy()
    miss = (states["observed"] - states["predicted"]).abs().to_numpy()
    return 2 * margin.mean(), 100 * (miss <= margin).mean()


def split(result: pl.DataFrame) -> list[float]:
    """The figures of the paper's Table 2, in its order."""
    names = ("estimate", "std_error", "std_error_sampling", "std_error_value_set")
    mean, total, usual, value_set = result.select(names).row(0)
    return [mean, total, usual, value_set, 100 * (1 - usual / total)]


def unshared(sample: pl.DataFrame, regression: pvs.ValueSet) -> Table:
    """Our reading of the paper's PSA column, which its methods do not describe.

    Its two parts are what comes of giving every person an error of their own, though all share one
    value set, and then exchanging the labels.
    """
    scored = pvs.score(sample, regression, std_error=True)
    own = np.sqrt((scored["utility_std_error"] ** 2).mean() / sample.height)
    between = scored["utility"].std() / np.sqrt(sample.height)
    rows = [
        ("'usual SE'; ours, state SD / √n", PSA[2], own),
        ("'due to the value set'; ours, SD of people / √n", PSA[3], between),
        ("'% by which SE is too low'", PSA[4], 100 * (1 - own / np.hypot(own, between))),
    ]
    return Table("Table 2, the PSA column with an error for each person", SIMULATED, rows)


def compare(size: Size) -> Iterator[Table]:
    table_1 = printed("kharroubi2020-table1-states")
    named = table_1["state"].to_list()
    valued = simulated.pick_states(TARIFF, size.states, size.seed, including=named)
    study = simulated.valuation_study(
        TARIFF, valued, respondents=611, each=6, missing=148, seed=size.seed
    )
    fit = study.fit(like="sf6d-uk")
    bayes = study.fit_bayes(
        like="sf6d-uk",
        misspecification="independent",
        prior="inverse-gamma",
        draws=size.draws,
        chains=size.chains,
        seed=size.seed,
    )
    regression, posterior = fit.value_set("regression"), bayes.value_set("posterior")
    psa = {"draws": size.psa_draws, "seed": size.seed}

    # A group of one person in a state has that state's mean and spread over the draws.
    drawn = pvs.pooled_mean(pl.DataFrame({"state": valued}), regression, by="state", **psa)
    by_psa = drawn.select("state", predicted="estimate", std_error="std_error_value_set").join(
        fit.states().select(pl.col("state").cast(pl.Int64), "observed"), on="state"
    )
    formula_sd, psa_sd, bayes_sd = (
        states.filter(pl.col("state").is_in(named))["std_error"].mean()
        for states in (fit.states(), by_psa, bayes.states())
    )
    unvalued = posterior.table()[1:].filter(~pl.col("state").is_in(valued))["std_error"].mean()
    (psa_width, psa_held), (bayes_width, bayes_held) = coverage(by_psa), coverage(bayes.states())
    paper = table_1.mean().row(0, named=True)
    rows = [
        ("mean SD of Table 1's states", paper["psa_sd"], psa_sd, paper["bayes_sd"], bayes_sd),
        ("the same, from the covariance", paper["predicted_sd"], formula_sd, None, None),
        ("mean SD of states not valued", None, None, None, unvalued),
        ("mean width of 95% intervals", 0.0942, psa_width, 0.1478, bayes_width),
        ("% holding the observed mean", 36, psa_held, 54, bayes_held),
    ]
    yield Table("Table 1 and the text, states", SIMULATED, rows, COLUMNS)

    sample = population(size.seed)
    dirichlet = pvs.bootstrap(
        sample, posterior, method="dirichlet", resamples=size.resamples, seed=size.seed
    )
    figures = zip(
        ("mean utility", "SE", "usual SE", "SE due to the value set", "% by which SE is too low"),
        PSA,
        split(pvs.pooled_mean(sample, regression, **psa)),
        BAYESIAN,
        split(dirichlet),
        strict=True,
    )
    yield Table("Table 2, the split of variance", SIMULATED, list(figures), COLUMNS)
    yield unshared(sample, regression)


if __name__ == "__main__":
    show(compare(Size()))
