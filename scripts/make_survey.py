"""Write docs/survey.csv, the simulated survey of the manual. No real person is in it.

    python scripts/make_survey.py

People in 50 areas answered the EQ-5D-5L. Health is worse with age and with arthritis, the young
have larger weights because fewer of them replied, and a few people skip a question.
"""

from pathlib import Path

import numpy as np
import polars as pl

PATH = Path(__file__).parents[1] / "docs" / "survey.csv"
DIMENSIONS = ["mobility", "selfcare", "activity", "pain", "anxiety"]


def simulated_survey(people: int = 1500, seed: int = 3) -> pl.DataFrame:
    """A row for each person. 9 is no answer, and so is 999 on the visual analogue scale."""
    rng = np.random.default_rng(seed)
    area, age = rng.integers(50, size=people), rng.integers(18, 90, people)
    arthritis = rng.random(people) < age / 250
    severity = rng.normal(0, 0.2, 50)[area] + rng.normal(size=people) + (age - 55) / 40 + arthritis
    commonness = np.array([[0], [-1], [0], [0.8], [0.2]])
    levels = np.digitize(severity + commonness + rng.normal(size=(5, people)), [1, 2.2, 3.2, 4.2])
    levels = np.where(rng.random((5, people)) < 0.004, 9, levels + 1)
    vas = np.clip(78 - 10 * severity + rng.normal(0, 8, people), 0, 100).astype(int)
    return pl.DataFrame(
        {
            "area": area + 1,
            "weight": (rng.lognormal(0, 0.2, people) * (110 - age) / 56).round(2),
            "age": age,
            "sex": rng.choice(["female", "male"], people),
            "arthritis": np.where(arthritis, "yes", "no"),
            **dict(zip(DIMENSIONS, levels, strict=True)),
            "vas": np.where(rng.random(people) < 0.02, 999, vas),
        }
    )


if __name__ == "__main__":
    simulated_survey().write_csv(PATH)
