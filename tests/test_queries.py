"""What the methods promise of lazy queries."""

import re

import polars as pl
import pytest
from polars.io.plugins import register_io_source
from polars.testing import assert_frame_equal

import polars_vs as pvs
from tests.simulated import ARMS, DIMS, MONTHS, QALY, UK, allowing, trial

SMALL = {"resamples": 20, "draws": 5}
CHANGE = pvs.Change(id="id", time="month", start=0, end=12)
METHODS = {
    "score": lambda f: f.vs.score(UK, std_error=True),
    "impute": lambda f: f.vs.impute(UK, draws=2),
    "pooled_mean": lambda f: f.vs.pooled_mean([UK, "eq5d3l-uk-mi"], by="arm"),
    "pooled_diff": lambda f: f.vs.pooled_diff(UK, **ARMS, outcome=QALY),
    "qaly": lambda f: f.vs.qaly(UK, **MONTHS, keep="arm"),
    "bootstrap": lambda f: f.vs.bootstrap(UK, by="arm", **SMALL),
    "pooled_fit": lambda f: f.vs.pooled_fit(UK, "utility ~ arm", draws=2),
    "pool": lambda f: f.vs.pool("cost", "age", by="arm"),
    "psa": lambda f: f.vs.psa(UK, by="arm", samples=5),
    "cost_effectiveness": lambda f: f.vs.cost_effectiveness(
        UK, **ARMS, outcome=QALY, cost=pvs.Cost("cost"), **SMALL
    ),
    "compare_arms": lambda f: f.vs.compare_arms(
        UK, arm="arm", outcome=QALY, cost=pvs.Cost("cost"), adjust="baseline_utility", **SMALL
    ),
    "complete": lambda f: f.vs.complete(
        UK, imputation=pvs.Imputation(imputations=2), outcome=QALY, arm="arm"
    ),
    "missing_patterns": lambda f: f.vs.missing_patterns(UK, id="id", time="month"),
    "level_frequencies": lambda f: f.vs.level_frequencies(UK, by="arm"),
    "state_frequencies": lambda f: f.vs.state_frequencies(UK, by="arm"),
    "diversity": lambda f: f.vs.diversity(UK, by="arm"),
    "paretian_change": lambda f: f.vs.paretian_change(UK, outcome=CHANGE),
    "level_changes": lambda f: f.vs.level_changes(UK, outcome=CHANGE),
    "describe": lambda f: f.vs.describe(UK, by="arm"),
    "stack_visits": lambda f: f.vs.stack_visits(UK, visits={0: "state"}),
    "check": lambda f: f.vs.check(UK, missing=[11111]),
}


@allowing("looks like a patient's id")
@pytest.mark.parametrize("name", METHODS)
def test_lazy_input_reads_no_row_until_collect_and_equals_eager(name):
    data, reads = trial(20), []

    def source(columns, predicate, rows, batch_size):
        reads.append(columns)
        yield data.filter(True if predicate is None else predicate).select(columns or data.columns)

    query, eager = (
        METHODS[name](register_io_source(source, schema=data.schema)),
        METHODS[name](data),
    )
    assert query.collect_schema() == eager.schema
    assert not reads
    assert_frame_equal(query.collect(), eager)
    last = eager.columns[-1]
    assert_frame_equal(query.select(last).slice(1, 2).collect(), eager.select(last).slice(1, 2))


@pytest.mark.parametrize("name", [name for name in METHODS if name not in ("pool", "check")])
def test_an_invalid_answer_fails_at_collect_with_our_message_alone(name):
    query = METHODS[name](trial(20).lazy().with_columns(state=pl.col("state") * 0 + 11114))
    with pytest.raises(pvs.InvalidResponseError, match=r'^column "state" .*missing=\[9, 4\]\.\Z'):
        query.collect()


@pytest.mark.parametrize("name", METHODS)
def test_each_method_has_a_typed_twin_and_its_docstring(name):
    assert getattr(pl.DataFrame().vs, name).__wrapped__ is getattr(pvs, name)
    assert getattr(pl.LazyFrame().vs, name).__doc__ == getattr(pvs, name).__doc__


@pytest.fixture(params=["state", "levels", "text"])
def scan(request, tmp_path):
    """A scan, and the number of its columns that hold responses."""
    data = trial(20)
    if request.param != "state":
        digits = {name: pl.col("state") // 10 ** (4 - d) % 10 for d, name in enumerate(DIMS)}
        data = data.with_columns(**digits).drop("state")
        data = data.cast(dict.fromkeys(DIMS, pl.String)) if request.param == "text" else data
    data.write_parquet(tmp_path / "trial.parquet")
    return pl.scan_parquet(tmp_path / "trial.parquet"), data.width - 6


def columns_read(query):
    return int(re.search(r"PROJECT (\d+)/", query.explain())[1])


def test_unused_columns_are_not_read(scan):
    query, responses = scan
    assert columns_read(query.vs.score(UK).select("utility")) == responses
    for name, more in {
        "bootstrap": 1,
        "pooled_fit": 1,
        "psa": 1,
        "pooled_diff": 3,
        "qaly": 3,
    }.items():
        assert columns_read(METHODS[name](query)) == responses + more
    assert columns_read(query.vs.pooled_mean(UK, by="arm")) == responses + 1


def test_a_filter_after_score_reaches_the_scan(scan):
    plan = scan[0].vs.score(UK).filter(pl.col("age") > 60).explain()
    assert re.search(r'SELECTION: .*col\("age"\)', plan)
    assert "FILTER" not in plan


def test_a_filter_after_a_scoring_expression_reaches_the_scan(tmp_path):
    trial(20).write_parquet(tmp_path / "trial.parquet")
    scored = pl.scan_parquet(tmp_path / "trial.parquet").with_columns(
        u=pl.col("state").vs.score(UK)
    )
    assert "FILTER" not in scored.filter(pl.col("age") > 60).explain()


@pytest.mark.parametrize(
    "name",
    ["state", "count", "weight", "group", "key_0", "cluster", "id", "time", "index", "arm", "0"],
)
def test_a_users_column_never_collides_with_a_working_name(name):
    data = trial(20).rename({"state": "s", "id": "who", "arm": "a"})
    outcome = pvs.QALY(id="who", time="month", unit="months")
    for run in (
        lambda f, key: f.vs.pooled_mean(UK, state="s", by=key, weights="age"),
        lambda f, key: f.vs.pooled_diff(UK, state="s", arm=key, reference=0, outcome=outcome),
        lambda f, key: f.vs.impute(UK, state="s", draws=2),
        lambda f, key: f.vs.qaly(UK, state="s", id="who", time="month", unit="months"),
    ):
        found = run(data.rename({"site": name}), name).rename({name: "site"})
        assert_frame_equal(found, run(data, "site"))


MIXED = pl.DataFrame({"version": ["3L", "5L", "3L"], "state": [11111, 55555, 21232]})
IS_3L = pl.col("version") == "3L"


@pytest.mark.parametrize("engine", ["streaming", "in-memory"])
@pytest.mark.parametrize(
    "keep",
    [
        lambda f: f.filter(IS_3L),
        lambda f: f.join(pl.LazyFrame({"version": ["3L"]}), on="version"),
        lambda f: f.join(pl.LazyFrame({"version": ["5L"]}), on="version", how="anti"),
    ],
)
def test_rows_that_were_filtered_out_are_never_scored(tmp_path, keep, engine):
    digits = {name: pl.col("state") // 10 ** (4 - d) % 10 for d, name in enumerate(DIMS)}
    MIXED.with_columns(**digits).write_parquet(tmp_path / "mixed.parquet")
    rows, state = keep(pl.scan_parquet(tmp_path / "mixed.parquet")), pl.col("state")
    for query in (
        rows.filter(state.vs.score(UK) > 0.5),
        rows.filter(state.cast(pl.String).vs.score(UK) > 0.5),
        rows.filter(pvs.state("eq5d3l", dims=DIMS) == 11111),
        rows.filter(pvs.state("eq5d3l") == 11111),
        rows.vs.score(UK, dims=DIMS).filter(pl.col("utility") > 0.5),
        rows.vs.stack_visits(UK, visits={0: "state"}).filter(state == 11111),
        rows.select(state.vs.pooled_mean(UK)).unnest("state").filter(n=2),
    ):
        assert query.collect(engine=engine).height == 1


def test_a_filter_after_score_may_skip_an_invalid_row_as_the_docs_say():
    assert MIXED.lazy().vs.score(UK).filter(IS_3L).collect().height == 2
