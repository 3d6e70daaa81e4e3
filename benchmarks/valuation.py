"""The cost of fitting value sets, as ratios to one statsmodels MixedLM fit in the same run.

    python benchmarks/valuation.py eqvt [path/to/eqvt-tto.csv path/to/eqvt-dce.csv]
    python benchmarks/valuation.py uk [path/to/mvh-tto.csv]

Without a study's files, a simulated study of the same size stands in. The SF-6D study is always
simulated. Times leave out imports. Peak memory needs Linux or macOS.
"""

import argparse
import io
import time
from collections.abc import Callable, Iterable
from contextlib import redirect_stderr
from functools import partial

import numpy as np
import polars as pl
import valuation_coverage
from measure import fastest, in_new_process, peak_gb

import polars_vs as pvs
from polars_vs.valuing.sets.terms import design
from polars_vs.valuing.valuation.fit import Fit

UK = "eq5d3l-uk"
HYBRID = {"terms": "main", "hybrid": True, "heteroskedastic": True}
Task = tuple[str, Callable[[], object], str]


class Terminal(io.StringIO):
    """Progress is shown only on a terminal."""

    def isatty(self) -> bool:
        return True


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


def mixed_lm(fit: Fit, who: pl.Series, state: pl.Series, value: pl.Series) -> float:
    """Seconds for one MixedLM fit with the terms of `fit`, not counting its design matrix."""
    from statsmodels.regression.mixed_linear_model import MixedLM

    described = fit.value_set("baseline").instrument
    x = design(described, fit.coefficients()["term"])[described.index(state.to_numpy())]
    # The faster of two runs, so that the first one's imports do not count.
    return fastest(lambda: MixedLM(value.to_numpy() - 1, x, who.to_numpy()).fit(), 2)[0]


def report(unit: float, tasks: Iterable[Task]) -> None:
    print(f"{'one MixedLM fit':44}{unit:7.2f} s")
    for name, task, target in tasks:
        taken, _ = fastest(task, 2)
        print(f"{name:44}{taken:7.2f} s {taken / unit:7.3f} × MixedLM   {target}", flush=True)


def uk(files: list[str]) -> None:
    rows = pl.read_csv(files[0]) if files else simulated(UK, 2997, 42, 12)
    study = study_of(rows, "eq5d3l")
    print(study, "(the UK study)" if files else "(simulated)")
    tasks: list[Task] = [
        ("fit", partial(study.fit, like=UK), ""),
        ("bootstrap, 1,000 refits", partial(study.bootstrap, like=UK), "target: at most 5"),
    ]
    for kind in ("none", "independent", "spatial"):
        task = partial(study.fit_bayes, like=UK, misspecification=kind)
        tasks.append((f"fit_bayes, {kind}", task, "target: at most 10"))
    tasks.append(("cross_validate, spatial", partial(study.cross_validate, like=UK), ""))
    report(mixed_lm(study.fit(like=UK), *rows.select("ID", "healthstate", "tto")), tasks)
    seconds, peak = in_new_process(sf6d)
    print(
        f"{'simulated SF-6D, spatial':44}{seconds:7.2f} s {peak:7.2f} GB at peak  target: under 2"
    )


def eqvt_answers(files: list[str]) -> tuple[pl.DataFrame, pl.DataFrame]:
    if not files:
        return valuation_coverage.simulated(valuation_coverage.Truth(0.25, 0.05, 1030), seed=0)
    valuations, choices = map(pl.read_csv, files)
    return valuations.with_columns(utility=1 - pl.col("value")), choices


def refits(files: list[str], random_intercept: bool) -> tuple[float, float, int]:
    """Seconds, peak GB and the times that progress was drawn, for 1,000 refits and their set."""
    study = valuation_coverage.eqvt_study(*eqvt_answers(files))
    start = time.perf_counter()
    with redirect_stderr(Terminal()) as screen:
        fit = study.bootstrap(**HYBRID, random_intercept=random_intercept, replicates=1000)
    fit.value_set("refitted").table()
    return time.perf_counter() - start, peak_gb(), screen.getvalue().count("Refitting")


def eqvt(files: list[str]) -> None:
    valuations, choices = eqvt_answers(files)
    study = valuation_coverage.eqvt_study(valuations, choices)
    print(study, "" if files else "(simulated)")

    def from_frames(**options: object) -> object:
        return valuation_coverage.eqvt_study(valuations, choices).fit(**options).coefficients()

    models = {"heteroskedastic hybrid": False, "the same with a random intercept": True}
    tasks: list[Task] = [("Tobit, random intercept", partial(from_frames, terms="main"), "")]
    for name, intercept in models.items():
        task = partial(from_frames, **HYBRID, random_intercept=intercept)
        tasks.append((name, task, "target: at most 1"))
    report(mixed_lm(study.fit(terms="main"), *valuations.select("id", "profile", "utility")), tasks)
    for name, intercept in models.items():
        seconds, peak, drawn = in_new_process(refits, files, intercept)
        print(
            f"{name + ', refits':44}{seconds:7.2f} s {peak:7.2f} GB at peak  target: under 1; "
            f"progress of the 1,000 drawn {drawn} times",
            flush=True,
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=["eqvt", "uk"])
    parser.add_argument("files", nargs="*")
    arguments = parser.parse_args()
    {"eqvt": eqvt, "uk": uk}[arguments.study](arguments.files)
