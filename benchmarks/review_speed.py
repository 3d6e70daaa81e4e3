"""What the review adds to an estimator's time, on 10 million rows.

Each call is timed whole, and the time inside the review is added up as it runs. Processor time is
used, so the review's share of a streamed query is counted in its own thread.

    python benchmarks/review_speed.py [ROWS]
"""

import sys
import time

import numpy as np
import polars as pl

import polars_vs as pvs
from polars_vs.analysis.review.review import Review
from polars_vs.base.notices import gathered

UK, QALY = "eq5d3l-uk", pvs.QALY(id="id", time="month", unit="months")
ARMS = {"arm": "arm", "reference": 0}
CASES = {
    "mean by visit": lambda f: f.vs.pooled_mean(UK, by="month"),
    "weighted mean by visit": lambda f: f.vs.pooled_mean(UK, by="month", weights="weight"),
    "the same, lazy": lambda f: f.lazy().vs.pooled_mean(UK, by="month", weights="weight").collect(),
    "QALY difference": lambda f: f.vs.pooled_diff(UK, **ARMS, outcome=QALY),
    "adjusted for age": lambda f: f.vs.pooled_diff(UK, **ARMS, outcome=QALY, adjust="age"),
    "with costs": lambda f: f.vs.cost_effectiveness(
        UK, **ARMS, outcome=QALY, cost=pvs.Cost("cost"), resamples=2, draws=2
    ),
}
spent = []


def timed(method, clock):
    def run(*args, **options):
        start = clock()
        result = method(*args, **options)
        spent.append(clock() - start)
        return result

    return run


def trial(rows):
    rng, patients = np.random.default_rng(0), rows // 4
    states = pvs.value_set(UK).table()["state"].to_numpy()
    return pl.DataFrame(
        {
            "id": np.repeat(np.arange(patients), 4),
            "arm": np.repeat(np.arange(patients) % 2, 4),
            "age": np.repeat(rng.integers(30, 100, patients), 4),
            "month": np.tile([0, 3, 6, 12], patients),
            "state": rng.choice(states, 4 * patients),
            "weight": rng.uniform(0.5, 3, 4 * patients),
            "cost": rng.lognormal(6, 1.2, 4 * patients).round(),
        }
    )


if __name__ == "__main__":
    data = trial(int(sys.argv[1]) if len(sys.argv) > 1 else 10_000_000)
    Review.give = timed(Review.give, time.process_time)
    Review.sift = timed(Review.sift, time.thread_time)
    for name, case in CASES.items():
        with gathered():
            case(data.head(4000))
            spent.clear()
            start = time.process_time()
            case(data)
            whole = time.process_time() - start
        print(f"{name}: {whole:.2f} s, and the review adds {sum(spent) / (whole - sum(spent)):.1%}")
