"""Each benchmark case, and the hand-written analysis that it is measured against.

A case makes its simulated data and returns functions whose answers must agree: ours, the baseline
and, where there is one, the same baseline with a gather in the place of its join.
"""

import compileall
import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

import polars_vs as pvs

UK = "eq5d3l-uk"
Rivals = tuple[Callable[[], Any], ...]


@dataclass(frozen=True)
class Case:
    """`target` is the greatest allowed ratio of our time to the baseline's."""

    name: str
    target: float
    make: Callable[[float], Rivals]
    tolerance: float = 1e-9
    repeats: int = 15


def responses(rows: int, vs: str = UK, *, levels: bool = False, seed: int = 0) -> pl.DataFrame:
    """Each level is about half as common as the one before."""
    rng, instrument = np.random.default_rng(seed), pvs.value_set(vs).instrument
    columns = {}
    for name, top in zip(instrument.dimensions, instrument.shape, strict=True):
        chances = 0.5 ** np.arange(top)
        columns[name] = rng.choice(top, rows, p=chances / chances.sum()) + 1
    frame = pl.DataFrame(columns)
    return frame if levels else frame.select(pvs.state(instrument, dims=instrument.dimensions))


def scored(frame: pl.DataFrame, *, in_order: bool = False) -> list[pl.LazyFrame]:
    """Two ways to score by hand, which check nothing: a join on the state code, and a gather."""
    table, rows = pvs.value_set(UK).table().select("state", "utility"), frame.lazy()
    if "state" not in frame:
        mo, sc, ua, pd, ad = map(pl.col, pvs.value_set(UK).instrument.dimensions)
        rows = rows.with_columns(state=mo * 10_000 + sc * 1000 + ua * 100 + pd * 10 + ad)
    by_code = np.zeros(33334)
    by_code[table["state"].to_numpy()] = table["utility"].to_numpy()
    order: Any = "left" if in_order else "none"
    return [
        rows.join(table.lazy(), on="state", how="left", maintain_order=order),
        rows.with_columns(utility=pl.lit(pl.Series(by_code)).gather("state")),
    ]


def score(scale: float, *, levels: bool) -> Rivals:
    frame = responses(int(1e7 * scale), levels=levels)
    baselines = [way.select("utility").collect for way in scored(frame, in_order=True)]
    return lambda: frame.vs.score(UK).select("utility"), *baselines


def means(scale: float, *, levels: bool = True, groups: int = 2, form: str = "") -> Rivals:
    frame, rng = responses(rows := int(1e7 * scale), levels=levels), np.random.default_rng(1)
    frame = frame.with_columns(arm=rng.integers(max(int(groups * scale), 2), size=rows))
    frame = frame.with_columns(arm=pl.format("site {}", "arm")) if "text" in form else frame
    design, utility = {}, pl.col("utility")
    if form == "weights":
        frame, design = frame.with_columns(w=rng.uniform(0.5, 2, rows)), {"weights": "w"}
    if form == "clusters":
        site = rng.integers(max(int(1e4 * scale), 100), size=rows)
        frame, design = frame.with_columns(site=site, arm=site % 2), {"cluster": "site"}

    def ours() -> pl.DataFrame:
        data: Any = frame.lazy() if "lazy" in form else frame
        if form == "expression":
            state = pvs.state("eq5d3l", dims=pvs.value_set(UK).instrument.dimensions)
            state = state if levels else pl.col("state")
            grouped = data.lazy().group_by("arm").agg(state.vs.pooled_mean(UK))
            result = grouped.unnest("state").sort("arm")
        else:
            result = data.vs.pooled_mean(UK, by="arm", **design)
        sd = pl.col("std_error_sampling") * pl.col("n").sqrt()
        return result.lazy().select("estimate", sd).collect()

    # Every form has the same plain baseline, which uses neither the weights nor the clusters.
    baselines = [
        way.group_by("arm").agg(mean=utility.mean(), sd=utility.std()).sort("arm").drop("arm")
        for way in scored(frame)
    ]
    return ours, *(baseline.collect for baseline in baselines)


many_groups = partial(means, groups=10**4)


def bootstrap(scale: float, *, method: Any) -> Rivals:
    frame, resamples, draws = responses(1633), 10_000, max(int(1000 * scale), 5)

    def ours() -> tuple[float, ...]:
        result = frame.vs.bootstrap(UK, resamples=resamples, draws=draws, method=method)
        return result.select("estimate", "std_error", "conf_low", "conf_high").row(0)

    def baseline() -> tuple[float, ...]:
        rng, n = np.random.default_rng(0), frame.height
        utilities = (
            frame.vs.impute(UK, draws=draws)["utility"].to_numpy().reshape(n, draws).T.copy()
        )
        picks, replicates = rng.integers(n, size=(resamples, n)), []
        for utility in utilities:
            picks = rng.integers(n, size=(resamples, n)) if method == "nested" else picks
            replicates.append(utility[picks].mean(axis=1))
        return np.mean(replicates), np.std(replicates), *np.quantile(replicates, [0.025, 0.975])

    return ours, baseline


def trial(patients: int, months: list[int]) -> pl.DataFrame:
    id = np.repeat(np.arange(patients), len(months))
    return responses(len(id)).with_columns(id=id, arm=id % 2, month=np.tile(months, patients))


def regression(scale: float) -> Rivals:
    frame, draws = trial(2000, [0, 6, 12]), max(int(1000 * scale), 5)
    formula, qaly = "qaly ~ arm + baseline_utility", pvs.QALY(id="id", time="month", unit="months")

    def ours() -> pl.DataFrame:
        result = frame.vs.pooled_fit(UK, formula, outcome=qaly, draws=draws)
        return result.select("estimate", "std_error")

    def baseline() -> Any:
        import statsmodels.formula.api as smf

        utilities = frame.vs.impute(UK, draws=draws)["utility"].to_numpy().reshape(2000, 3, draws)
        patients, fits = frame.filter(month=0).select("arm").to_pandas(), []
        for visits in utilities.T:
            patients["qaly"], patients["baseline_utility"] = [0.25, 0.5, 0.25] @ visits, visits[0]
            fit = smf.ols(formula, patients).fit()
            fits.append([fit.params.to_numpy(), fit.bse.to_numpy() ** 2])
        q, u = np.swapaxes(fits, 0, 1)
        return np.c_[q.mean(0), np.sqrt(u.mean(0) + (1 + 1 / draws) * q.var(0, ddof=1))]

    return ours, baseline


def qalys(scale: float, *, shuffled: bool) -> Rivals:
    frame = trial(int(1e6 * scale), [0, 3, 6, 9, 12])
    frame = frame.sample(fraction=1, shuffle=shuffled, seed=0) if shuffled else frame
    outcome = pvs.QALY(id="id", time="month", unit="months")

    def ours() -> tuple[float, ...]:
        result = frame.vs.pooled_diff(UK, arm="arm", reference=0, outcome=outcome)
        return result.select("estimate", "std_error_sampling").row(0)

    def baseline(visits: pl.LazyFrame) -> tuple[float, ...]:
        u, qaly = pl.col("utility"), pl.col("qaly")
        area = (u + u.shift()) / 2 * pl.col("month").diff() / 12
        (control, v0), (treated, v1) = (
            visits.sort("id", "month")
            .with_columns(qaly=pl.when(pl.col("id") == pl.col("id").shift()).then(area))
            .group_by("id", "arm")
            .agg(qaly.sum())
            .group_by("arm")
            .agg(qaly.mean(), variance=qaly.var() / pl.len())
            .sort("arm")
            .drop("arm")
            .collect()
            .rows()
        )
        return treated - control, (v0 + v1) ** 0.5

    return ours, *(partial(baseline, way) for way in scored(frame, in_order=not shuffled))


def start_up(scale: float) -> Rivals:
    # As pip does for an installed package, and has done for Polars.
    compileall.compile_dir(Path(pvs.__file__).parent, quiet=1)

    def python(code: str) -> float:
        return float(
            subprocess.check_output([sys.executable, "-c", f"import polars as pl; {code}"])
        )

    scoring = f"pl.DataFrame({{'state': [11111]}}).vs.score('{UK}')['utility'].item()"
    return partial(python, f"import polars_vs; print({scoring})"), partial(python, "print(1)")


# Tolerances allow for the value set's part of W, and for weights and clusters that hardly matter.
CASES = [
    Case("score, states", 1, partial(score, levels=False)),
    Case("score, levels", 1, partial(score, levels=True)),
    Case("pooled_mean by arm", 0.8, means, 2e-4),
    Case("pooled_mean by arm, states", 0.8, partial(means, levels=False), 2e-4),
    Case("the expression, by arm", 2, partial(means, form="expression"), 2e-4),
    Case("the expression, states", 2, partial(means, levels=False, form="expression"), 2e-4),
    Case("the expression, 10,000 groups", 2.5, partial(many_groups, form="expression"), 2e-4),
    Case("10,000 groups, DataFrame", 2.5, many_groups, 2e-4),
    Case("10,000 groups, LazyFrame", 2, partial(many_groups, form="lazy"), 2e-4),
    Case("10,000 groups, DataFrame, text keys", 2.5, partial(many_groups, form="text"), 2e-4),
    Case("10,000 groups, LazyFrame, text keys", 2.5, partial(many_groups, form="lazy text"), 2e-4),
    Case("survey weights", 2, partial(means, form="weights"), 0.03),
    Case("10,000 clusters", 2.5, partial(means, form="clusters"), 0.03),
    Case("bootstrap, crossed", 1 / 100, partial(bootstrap, method="crossed"), 1e-3, repeats=1),
    Case("bootstrap, nested", 1 / 1.5, partial(bootstrap, method="nested"), 1e-3, repeats=1),
    Case("pooled_fit", 1 / 20, regression, repeats=3),
    Case("QALY difference, sorted rows", 3, partial(qalys, shuffled=False), 1e-5, repeats=5),
    Case("QALY difference, shuffled rows", 3, partial(qalys, shuffled=True), 1e-5, repeats=5),
    Case("import and score one row", 2.5, start_up),
]
