import polars as pl
from hypothesis import Phase, settings
from polars.testing import assert_frame_equal

from tests.simulated import BARE_COST, FEW_CLUSTERS, allowing

QALY = {"id": "id", "time": "time", "unit": "months", "death": "death"}

# Tiny trials often lose most of their patients, and have few clusters, rows and times of death.
tiny_trials = allowing(
    "left out",
    "cannot be resampled",
    FEW_CLUSTERS,
    BARE_COST,
    "fewer rows than most",
    "may be a flag",
    "looks like a patient's id",
    "results are of survivors",
)


def effort(share):
    """A multiple of the profile's number of examples, so that a larger profile scales it too."""
    examples = max(round(share * settings.default.max_examples), 1)
    # Shrinking a whole trial takes minutes, and the trials are small as they are.
    return settings(max_examples=examples, phases=[Phase.generate])


def assert_same(left, right, **options):
    """Equal to rounding error. Where there is no variance, what divides by it is only noise."""
    if "std_error" in left.columns and left.height == right.height:
        varies = left["std_error"].fill_null(1) > 1e-7
        ratios = [c for c in ("value_set_share", "statistic", "p_value", "df") if c in left.columns]
        # 1/df, since df runs to infinity as the sampling variance vanishes.
        masked = [pl.when(varies).then(1 / pl.col(c) if c == "df" else c).alias(c) for c in ratios]
        left, right = left.with_columns(masked), right.with_columns(masked)
    # A standard error is a square root, which turns a rounding error of 1e-16 into 1e-8.
    assert_frame_equal(left, right, **{"rel_tol": 1e-7, "abs_tol": 1e-7, **options})
