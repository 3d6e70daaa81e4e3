"""What a release promises: its surface, and its results for given seeds.

To record a release, check out its commit and run this file there:

    PYTHONPATH=. python path/to/record.py COMMIT > recorded-COMMIT.json
"""

import dataclasses
import importlib
import inspect
import json
import sys
import warnings

import numpy as np
import polars as pl
import typer.main

import polars_vs as pvs

UK = "eq5d3l-uk"
MODULES = ["polars_vs", "polars_vs.expr", "polars_vs.plot", "polars_vs.testing"]
DOCUMENTED = {
    "polars_vs.files.reading": ["read", "scan"],
    "polars_vs.files.writing": ["write", "write_csv_to"],
    "polars_vs.app.simulated": ["simulated_trial"],
}


def parameters(function):
    """Each parameter's kind and default; a positional one's place too."""
    found = {}
    for place, one in enumerate(inspect.signature(function).parameters.values()):
        default = "required" if one.default is one.empty else repr(one.default)
        if one.kind is one.VAR_KEYWORD:
            found["**"] = "keywords"
        elif not one.name.startswith("_"):
            found[one.name] = f"{'keyword' if one.kind is one.KEYWORD_ONLY else place}: {default}"
    return found


def members(thing):
    if not inspect.isclass(thing):
        return parameters(thing) if callable(thing) else {}
    if issubclass(thing, BaseException):
        return dict.fromkeys((base.__name__ for base in thing.__mro__), "base")
    fields = [f.name for f in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
    names = [name for name in (*dir(thing), *fields) if not name.startswith("_")]
    found = {name: getattr(thing, name, None) for name in names}
    return {name: parameters(m) if inspect.isfunction(m) else {} for name, m in found.items()}


def surface():
    found = {}
    for name in [*MODULES, *DOCUMENTED]:
        module = pvs.expr if name == "polars_vs.expr" else importlib.import_module(name)
        for public in DOCUMENTED.get(name) or module.__all__:
            thing = getattr(module, public)
            found[f"{name}.{public}"] = members(thing)
            if inspect.isclass(thing) and not issubclass(thing, BaseException):
                found[f"{name}.{public}()"] = parameters(thing)
    for subject in (pl.DataFrame(), pl.LazyFrame(), pl.col("state")):
        found[f"{type(subject).__name__}.vs"] = members(type(subject.vs))
    return found


def commands():
    """Each command's flags and arguments, from the command line's own list of them."""
    importlib.import_module("polars_vs.cli")
    modules = [module for name, module in sys.modules.items() if name.startswith("polars_vs.cli")]
    apps = (x for module in modules for x in vars(module).values() if isinstance(x, typer.Typer))
    return {
        name: {
            flag if flag.startswith("-") else f"argument {place}": "flag"
            for place, parameter in enumerate(command.params)
            for flag in (*parameter.opts, *parameter.secondary_opts)
        }
        for name, command in typer.main.get_command(next(apps)).commands.items()
    }


def trial():
    """A simulated trial, made by arithmetic so that no generator can change it."""
    patient, visit = np.divmod(np.arange(270), 3)
    mixed = (patient * 7919 + visit * 104_729)[:, None] * np.array([31, 57, 83, 101, 139]) % 1009
    levels = 1 + (mixed > 520) + (mixed > 900)
    return pl.DataFrame(
        {
            "id": patient,
            "arm": np.array(["control", "low", "high"])[patient % 3],
            "site": patient % 36,
            "ward": patient % 7,
            "age": 30 + patient * 13 % 50,
            "sex": np.array(["f", "m"])[patient // 3 % 2],
            "w": 1 + patient % 4 / 2,
            "month": visit * 6,
            "state": levels @ 10 ** np.arange(5),
            "cost": (mixed[:, 0] + 300.0 * (patient % 3)) * (visit > 0),
        }
    ).with_columns(state=pl.when(pl.int_range(pl.len()) % 41 != 7).then("state"))


def valuations():
    """Simulated valuations of 18 states by 40 respondents."""
    who, task = np.divmod(np.arange(720), 18)
    levels = 1 + (task[:, None] * 47 + 5) % 243 // 3 ** np.arange(5) % 3
    noise = (who * 37 % 19 - 9) / 90 + (np.arange(720) * 7919 % 101 - 50) / 250
    value = 0.75 - (levels - 1) @ np.array([0.1, 0.08, 0.05, 0.12, 0.09]) + noise
    frame = pl.DataFrame({"id": who, "state": levels @ 10 ** np.arange(5), "value": value})
    return pvs.ValuationStudy(
        frame, instrument="eq5d3l", respondent="id", state="state", value="value"
    )


def results():
    df, uk, study = trial(), pvs.value_set(UK), valuations()
    visits = {"id": "id", "time": "month"}
    qaly = pvs.QALY(**visits, unit="months")
    arms = {"arm": "arm", "reference": "control"}
    small = {"resamples": 60, "draws": 20, "seed": 3}
    decide = arms | small | {"outcome": qaly, "cost": "cost", "thresholds": [0, 20_000]}
    vague, state = uk.with_misspecification(0.03, decay=0.3), pl.col("state").vs
    by_arm = df.group_by("arm", maintain_order=True)
    fit = study.fit(terms="main")
    bayes = study.fit_bayes(terms="main", draws=2, chains=1, iterations=4, warmup=2, seed=1)
    died = pl.when(pl.col("id") % 9 == 0).then(8)
    mortal = df.with_columns(
        died=died, state=pl.when(died.fill_null(99) > pl.col("month")).then("state")
    )
    deaths = pvs.QALY(**visits, unit="weeks", death="died", horizon=10, gaps="interpolate")
    return {
        "score": df.head(9).vs.score(UK, std_error=True),
        "impute": df.head(2).vs.impute(UK, draws=3, seed=1),
        "check": df.vs.check(UK),
        "stack_visits": df.head(2).vs.stack_visits(UK, visits={0: "state"}),
        "qaly": df.head(9).vs.qaly(UK, **visits, unit="months", discount=0.035),
        "table": uk.table().tail(2),
        "explain": uk.explain(21232),
        "inconsistencies": uk.inconsistencies(),
        "catalogue": pvs.value_sets().clear(),
        "draws": uk.draws(120, seed=2).tail(3),
        "crosswalk draws": uk.crosswalk().draws(2, seed=2).tail(3),
        "misspecified draws": vague.draws(2, seed=2).tail(3),
        "draws from errors": pvs.value_set("eq5dy3l-si").draws(2, seed=2).tail(3),
        "mean": df.vs.pooled_mean([uk, uk.fixed(), "eq5d3l-uk-mi"], by="arm"),
        "survey mean": df.vs.pooled_mean(vague, weights="w", cluster="site", draws=30, seed=4),
        "change": df.vs.pooled_mean(UK, outcome=pvs.Change(**visits, start=0, end=12)),
        "difference": df.vs.pooled_diff(UK, **arms, outcome=qaly, cluster="ward"),
        "fit": df.vs.pooled_fit(UK, "qaly ~ arm + baseline_utility", outcome=qaly, seed=5),
        "clustered fit": df.vs.pooled_fit(UK, "utility ~ age", cluster="site", draws=10),
        "pool": pl.DataFrame({"estimate": [1.0, 1.4, 0.7], "std_error": 0.3}).vs.pool(df=10),
        "bootstrap": (pilot := df.vs.bootstrap(UK, by="arm", **small)),
        "bootstrap size": pvs.bootstrap_size(pilot, monte_carlo_error=0.001),
        "nested": df.vs.bootstrap(UK, **arms, method="nested", **small),
        "dirichlet": df.vs.bootstrap(UK, method="dirichlet", **small),
        "counted": df.vs.bootstrap(UK, by="arm", counts="age", **small),
        "clusters": df.vs.bootstrap(UK, **arms, outcome=qaly, cluster="site", **small),
        "spanning clusters": df.vs.bootstrap(UK, **arms, cluster="ward", **small),
        "replicates": df.vs.bootstrap(UK, resamples=2, draws=2, replicates=True),
        "mean expression": by_arm.agg(state.pooled_mean(UK, weights="w")).unnest("state"),
        "bootstrap expression": by_arm.agg(state.bootstrap(UK, **small)).unnest("state"),
        "psa": df.vs.psa(UK, by="month", cluster="id", samples=3, seed=6),
        "psa of patients": df.vs.psa(UK, by="arm", outcome=qaly, samples=2),
        "decision": df.vs.cost_effectiveness(UK, **decide),
        "adjusted decision": df.vs.cost_effectiveness(
            UK, **decide, adjust=["baseline_utility", "age", "sex"], cluster="site"
        ),
        "plane": df.vs.cost_effectiveness(UK, **decide, replicates=True).tail(3),
        "valuation": fit.coefficients().head(3),
        "valuation parameters": fit.parameters(),
        "valuation states": fit.states().head(2),
        "valuation bootstrap": study.bootstrap(terms="main", replicates=20, seed=1)
        .coefficients()
        .head(3),
        "Bayesian draws": bayes.value_set("bayes").draws().tail(3),
        "deaths": mortal.vs.pooled_mean(UK, by="arm", outcome=deaths),
    }


def results_since_b2b378d():
    df, uk, study = trial(), pvs.value_set(UK), valuations()
    visits = {"id": "id", "time": "month"}
    qaly, change = pvs.QALY(**visits, unit="months"), pvs.Change(**visits, start=0, end=12)
    arms, small = {"arm": "arm", "reference": "control"}, {"resamples": 60, "draws": 20, "seed": 3}
    costs = {"outcome": qaly, "cost": pvs.Cost("cost"), "thresholds": [0, 20_000]}
    decide, adjust = arms | small | costs, ["baseline_utility", "age", "sex"]
    few = pvs.Imputation(by="arm", imputations=4, iterations=3, covariates=["age"])
    worse = pvs.Imputation(imputations=3, iterations=2, delta=[0, -0.1], cost_scale=1.2)
    gaps = df.with_columns(cost=pl.when(pl.int_range(pl.len()) % 23 != 5).then("cost"))
    five = df.with_columns(state=pl.col("state") + pl.col("id") % 3 * 1001)
    jackknife, first = {"variance": "jackknife"}, df.filter(month=0)
    return {
        "borrowed": five.vs.pooled_mean(pvs.value_set("eq5d5l-uk").borrowed(), by="arm"),
        "correlated draws": pvs.value_set("eq5d5l-dk").draws(2, seed=2).tail(3),
        "adjusted mean": first.vs.pooled_mean(UK, by="ward", adjust=["age", "sex"]),
        "adjusted difference": df.vs.pooled_diff(UK, **arms, outcome=qaly, adjust=adjust),
        "jackknife": df.vs.pooled_diff(UK, **arms, outcome=qaly, cluster="ward", **jackknife),
        "jackknife bootstrap": first.vs.bootstrap(UK, **arms, **small, **jackknife),
        "repeated": df.vs.pooled_mean(UK, by="arm", outcome=pvs.Repeated(**visits)),
        "adjusted psa": first.vs.psa(UK, by="arm", adjust="age", samples=2),
        "completed": gaps.vs.complete(UK, imputation=few, outcome=qaly, cost="cost", arm="arm")
        .filter("imputed")
        .head(12),
        "patterns": gaps.vs.missing_patterns(UK, outcome=qaly, cost="cost", by="arm"),
        "imputed difference": df.vs.pooled_diff(UK, **arms, outcome=qaly, imputation=few),
        "imputed fit": df.vs.pooled_fit(UK, "qaly ~ arm", outcome=qaly, imputation=few, draws=8),
        "imputed bootstrap": df.vs.bootstrap(UK, **arms, **small, outcome=qaly, imputation=few),
        "imputed psa": df.vs.psa(UK, by="arm", outcome=qaly, imputation=few, samples=4),
        "imputed decision": gaps.vs.cost_effectiveness(UK, **decide, adjust=adjust, imputation=few),
        "departures": gaps.vs.cost_effectiveness(UK, **decide, imputation=worse, **jackknife),
        "weighted decision": df.vs.cost_effectiveness(
            [uk, uk.fixed()], **decide, weights="w", adjust=adjust, adjust_cost="age"
        ),
        "decision by site": df.with_columns(pl.col("ward").cast(str)).vs.cost_effectiveness(
            UK, **decide, adjust=["baseline_utility", "ward"]
        ),
        "all arms": df.vs.compare_arms(UK, arm="arm", **small, **costs, adjust=adjust),
        "describe": df.vs.describe(UK, by="arm", vas="age"),
        "states": df.vs.state_frequencies("eq5d3l").head(3),
        "levels": df.vs.level_frequencies("eq5d3l", weights="w").head(4),
        "diversity": df.vs.diversity("eq5d3l"),
        "paretian change": df.vs.paretian_change("eq5d3l", outcome=change),
        "level changes": df.vs.level_changes("eq5d3l", outcome=change).head(4),
        "level sums": df.head(3).select(pl.col("state").vs.level_sum("eq5d3l")),
        "compared fits": pvs.compare_fits({"main": study.fit(terms="main")}),
    }


def record():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", pvs.PolarsVsWarning)
        frames = results() | (results_since_b2b378d() if hasattr(pvs, "Imputation") else {})
    return {
        name: {column.name: [str(column.dtype), *column.to_list()] for column in frame}
        for name, frame in frames.items()
    }


if __name__ == "__main__":
    parts = {"surface": surface(), "commands": commands(), "results": record()}
    lines = [
        f'"{part}": {{\n'
        + ",\n".join(f"{json.dumps(name)}: {json.dumps(value)}" for name, value in found.items())
        + "\n}"
        for part, found in parts.items()
    ]
    print(f'{{"recorded from commit": "{sys.argv[1]}",\n' + ",\n".join(lines) + "}")
