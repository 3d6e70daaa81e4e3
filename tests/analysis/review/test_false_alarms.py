"""A warning that cries wolf is a fault too."""

import pytest

from polars_vs.analysis.descriptive.data_review import review
from tests.analysis.review.clean_trials import clean_trial, real_analyses


def alarms(data, vs, options):
    """Notes record what was done, and that a set has no published error is no fault of the data."""
    found = review(data, vs, **options)
    return {one.code for one in found if one.importance != "note"} - {"no-uncertainty"}


def test_the_real_files_earn_no_warning(reference):
    for name, analysis in real_analyses(reference / "data").items():
        assert not alarms(*analysis), name


@pytest.mark.slow
def test_fewer_than_one_in_fifty_clean_trials_earn_a_warning():
    alarmed = {seed: found for seed in range(400) if (found := alarms(*clean_trial(seed)))}
    assert len(alarmed) < 8, alarmed
