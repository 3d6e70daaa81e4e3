"""The cost of fitting value sets, as ratios to one statsmodels MixedLM fit in the same run.

    python benchmarks/valuation.py [path/to/mvh-tto.csv]

Without the UK study's file, a simulated study of the same size stands in. The SF-6D study is
always simulated. Times leave out imports. Peak memory needs Linux or macOS.
"""

import sys
import time
from functools import partial

import numpy as np
import polars as pl
from measure import fastest, in_new_process, peak_gb

import polars_vs as pvs
from polars_vs.sets.terms import design

UK = "eq5d3l-uk"


def simulated(like: str, respondents: int, states: int, each: int) -> pl.DataFrame:
    rng = np.random.default_rng(0)
    table = pvs.value_set(like).with_misspecification(0.04, decay=0.3).draws(1)[1:]
    valued = table.sample(states, seed=0)
    rows = valued[np.concatenate([rng.permutation(states)[:each] for _ in range(respondents)])]
    who = np.repeat(np.arange(respondents), each)
    tto = rng.normal(rows["utility"], 0.2) + rng.normal(0, 0.2, respondents)[who]
    return pl.DataFrame({"ID": who, "healthstate": rows["state"], "tto": tto.clip(-1, 1)})


def study_of(rows: pl.DataFrame, instrument: str) -> pvs.ValuationStudy:
    return pvs.ValuationStudy(
        rows, instrument=instrument, respondent="ID", state="healthstate", value="tto"
    )


def sf6d() -> tuple[float, float]:
    """Seconds, and the process's peak GB, to fit an SF-6D study and tabulate its value set."""
    study = study_of(simulated("sf6d-uk", 611, 249, 6), "sf6d")
    start = time.perf_counter()
    study.fit_bayes(like="sf6d-uk").value_set("simulated").table()
    return time.perf_counter() - start, peak_gb()


def main() -> None:
    sf6d_seconds, peak = in_new_process(sf6d)

    from statsmodels.regression.mixed_linear_model import MixedLM

    rows = pl.read_csv(sys.argv[1]) if sys.argv[1:] else simulated(UK, 2997, 42, 12)
    study, instrument = study_of(rows, "eq5d3l"), pvs.value_set(UK).instrument
    terms = study.fit(like=UK).coefficients()["term"]
    x = design(instrument, terms)[instrument.index(rows["healthstate"].to_numpy())]
    # The faster of two runs, so that the first one's imports do not count.
    unit, _ = fastest(
        lambda: MixedLM(rows["tto"].to_numpy() - 1, x, rows["ID"].to_numpy()).fit(), 2
    )
    print(study, "(the UK study)" if sys.argv[1:] else "(simulated)")
    print(f"{'one MixedLM fit':32}{unit:7.2f} s")
    tasks = [
        ("fit", partial(study.fit, like=UK), ""),
        ("bootstrap, 1,000 refits", partial(study.bootstrap, like=UK), "target: at most 5"),
    ]
    for kind in ("none", "independent", "spatial"):
        task = partial(study.fit_bayes, like=UK, misspecification=kind)
        tasks.append((f"fit_bayes, {kind}", task, "target: at most 10"))
    tasks.append(("cross_validate, spatial", partial(study.cross_validate, like=UK), ""))
    for name, task, target in tasks:
        taken, _ = fastest(task, 2)
        print(f"{name:32}{taken:7.2f} s {taken / unit:7.3f} × MixedLM   {target}")
    name = "simulated SF-6D, spatial"
    print(f"{name:32}{sf6d_seconds:7.2f} s {peak:7.2f} GB at peak  target: under 2")


if __name__ == "__main__":
    main()
