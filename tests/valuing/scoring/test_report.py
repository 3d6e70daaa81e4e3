import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from tests.simulated import DIMS, UK, states


def levels(codes):
    return pl.DataFrame({name: codes // 10 ** (4 - d) % 10 for d, name in enumerate(DIMS)})


def test_clean_responses_give_no_rows():
    found = pl.DataFrame({"state": [11111, 33333]}).vs.check(UK)
    assert found.is_empty()
    assert found.columns[:5] == ["column", "problem", "value", "count", "first_rows"]


def test_every_problem_is_reported_with_its_count_and_first_rows():
    columns = {"MO": [3, -9, -9, 9], "SC": [1, 2.5, None, 1.0], "UA": ["1", "NA", "", "2"]}
    frame = pl.DataFrame(columns | {"PD": 1, "AD": 1}, strict=False)
    found = frame.vs.check(UK)
    assert found.drop("advice").rows() == [
        ("MO", "invalid", "-9", 2, [1, 2]),
        ("SC", "invalid", "2.5", 1, [1]),
        ("UA", "invalid", "NA", 1, [1]),
        ("MO", "missing", "9", 1, [3]),
        ("SC", "missing", None, 1, [2]),
        ("UA", "missing", "", 1, [2]),
    ]
    assert "missing=[9, -9]" in found["advice"][0]
    assert_frame_equal(frame.lazy().vs.check(UK).collect(), found)


@pytest.mark.parametrize("shape", [levels, lambda codes: pl.DataFrame({"state": codes})])
def test_patterns_of_the_whole_sample_are_reported(shape):
    codes = states(np.random.default_rng(0), 200)

    def problems(codes, vs=UK, **options):
        return set(shape(codes).vs.check(vs, **options)["problem"])

    assert problems(codes - 11111) == {"likely 0-based coding", "invalid"}
    assert problems(codes - 11111, labels={0: 1, 1: 2, 2: 3}) == set()
    assert problems(np.append(codes, 11011)) == {"invalid"}
    assert problems(codes, "eq5d5l-no") == {"no level above 3"}
    assert problems(codes[:40], "eq5d5l-no") == {"no level above 3"}
    assert problems(codes[:30], "eq5d5l-no") == set()
    assert problems(44444 - codes) == {"likely reversed levels"}
    assert problems(44444 - codes, labels={1: 3, 2: 2, 3: 1}) == set()
    assert problems(np.append(codes, 11411), "eq5d5l-no") == set()
