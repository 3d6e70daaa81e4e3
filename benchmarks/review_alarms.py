"""How often clean simulated trials earn each warning: from the review, and from an evaluation.

python benchmarks/review_alarms.py [TRIALS]
"""

import sys
from collections import Counter
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

from polars_vs.analysis.descriptive.data_review import review
from polars_vs.base.notices import gathered
from tests.analysis.review.clean_trials import clean_trial


def evaluation(data, vs, **options):
    """As the manual recommends it."""
    with gathered() as found:
        data.vs.cost_effectiveness(vs, **options, variance="jackknife", resamples=20, draws=2)
    return found


def count(run, trials):
    codes, alarmed = Counter(), 0
    for seed in range(1000, 1000 + trials):
        data, vs, options = clean_trial(seed)
        found = {one.code for one in run(data, vs, **options) if one.importance != "note"}
        found.discard("no-uncertainty")
        codes.update(found)
        alarmed += bool(found)
    print(f"{run.__name__}: {alarmed} of {trials} trials warn ({alarmed / trials:.1%})")
    for code, times in codes.most_common():
        print(f"  {code}: {times}")


if __name__ == "__main__":
    trials = int(sys.argv[1]) if len(sys.argv) > 1 else 400
    count(review, trials)
    count(evaluation, trials // 2)
