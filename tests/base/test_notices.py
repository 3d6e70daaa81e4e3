import pickle
import re
import warnings
from concurrent.futures import ThreadPoolExecutor

import polars as pl
import pytest

import polars_vs as pvs
from polars_vs.base.advice import private
from polars_vs.base.notices import KINDS, declare_every_kind, gathered

STATES = pl.DataFrame({"id": [1, 1, 2, 2, 3, 3], "state": 11121})
CODE = "patients-have-several-rows"


def test_a_warning_has_its_notice_even_after_a_pickle():
    with pytest.warns(pvs.PolarsVsWarning) as caught:
        STATES.vs.pooled_mean("eq5d3l-uk")
    assert caught[0].filename == __file__
    notice = pickle.loads(pickle.dumps(caught[0].message)).notice
    assert (notice.code, notice.facts["column"]) == (CODE, "id")
    assert (notice.advice[0].option, notice.advice[0].value) == ("cluster", "id")


@pytest.mark.parametrize("lazy", [False, True])
def test_a_code_silences_its_notice_and_no_other(lazy):
    data = STATES.lazy() if lazy else STATES
    with gathered() as found, pvs.silence(CODE):
        data.vs.pooled_mean("eq5d3l-us").lazy().collect()
    assert [notice.code for notice in found] == ["no-uncertainty"]
    with gathered() as found:
        data.vs.pooled_mean("eq5d3l-uk").lazy().collect()
    assert [notice.code for notice in found] == [CODE]


def test_one_threads_silence_is_not_anothers():
    with warnings.catch_warnings(action="error"), pvs.silence(CODE), ThreadPoolExecutor(1) as pool:
        assert pool.submit(STATES.vs.pooled_mean, "eq5d3l-uk").exception().notice.code == CODE


def test_an_unknown_code_is_refused_with_the_nearest():
    with pytest.raises(pvs.OptionError, match='"no-uncertainty"'):
        pvs.silence("no-uncertanty")


def test_what_an_error_quotes_from_a_row_can_be_withheld():
    error = pvs.DataError(f"patient {private(17)} has two rows.")
    assert str(error) == "patient 17 has two rows."
    assert error.worded(str, private=False) == "patient [withheld] has two rows."


def test_no_notice_shows_python_to_a_reader():
    declare_every_kind()
    python = re.compile(r"\w=|\bnulls?\b|\(s\)|pvs\.|pl\.|\w\(\)|[a-z]_[a-z]|\bString\b|\bNaN\b")
    # No plan reaches a model that is a function, or a Bayesian fit. The third names a spec's key.
    for_programmers = ("test-not-clustered", "chains-mixed-poorly", "draws-of-unknown-kind")
    for kind in (kind for code, kind in KINDS.items() if code not in for_programmers):
        words = re.sub(r"\{[^{}]*\}", "", f"{kind.finding} {kind.fix}")
        assert not python.search(words), (kind.code, words)
