"""A plan is data: it runs no code, and reads no file that it does not name."""

import sys
from contextlib import suppress
from pathlib import Path

import polars as pl
import pytest

import polars_vs as pvs
from polars_vs.reporting.plans.choices import Kind
from polars_vs.reporting.plans.conditions import condition
from polars_vs.reporting.plans.fields import CHOICES
from tests.reporting.plans.common import DECISION, SET, plan_of, quietly, trial

CODE = "__import__('pathlib').Path('ran').touch()"
QUERY = "id IN (SELECT id FROM read_csv('secret.csv'))"
NAMES_A_FILE = (Kind.FILE, Kind.NAME_OR_FILE, Kind.NAMES_OR_FILES)
MODEL = SET | {"visits.id": "id", "visits.time": "month", "model.states": "arm"}
opened = []


def watch(event, arguments):
    if opened and event == "open":
        opened.append(str(arguments[0]))


@pytest.fixture(scope="module")
def watching():
    """Python cannot remove such a hook, so it does nothing while the list is empty."""
    sys.addaudithook(watch)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch, watching):
    monkeypatch.chdir(tmp_path)
    Path("secret.csv").write_text("id\n1\n2\n", encoding="utf-8")
    opened.append("")
    yield
    found = [name for name in opened if Path(name).name == "secret.csv"]
    opened.clear()
    assert not Path("ran").exists()
    assert not found


def shaped_for(one, text):
    return {
        Kind.PAIRS: {text: text},
        Kind.DEPARTURES: {text: 0.1},
        Kind.COLUMN_CODES: {"age": [text], text: [1]},
        Kind.VISIT_COLUMNS: {text: text},
        Kind.STACKED_COLUMNS: {text: {text: text}},
    }.get(one.kind, text)


def test_no_field_runs_code_or_opens_a_file_that_its_text_spells():
    data, tried = trial(30), 0
    for one in CHOICES.values():
        base = MODEL if one.section == "model" else DECISION
        for text in (CODE, f"I({CODE})", QUERY, "secret.csv"):
            if text == "secret.csv" and one.kind in NAMES_A_FILE:
                continue
            with suppress(pvs.PolarsVsError):
                plan = plan_of(base, {one.key: shaped_for(one, text)})
                tried += 1
                if one.section == "model":
                    quietly(plan, data)
                elif text in (CODE, QUERY):
                    plan.check(data)
    assert tried > 200


@pytest.mark.parametrize("key", ["comparison.adjust", "cost.adjust", "model.adjust"])
def test_a_covariate_named_like_code_is_only_a_column(key):
    data, base = trial(40), MODEL if key == "model.adjust" else DECISION
    name = "model_means" if key == "model.adjust" else "cost_effectiveness"
    odd = quietly(plan_of(base, {key: CODE}), data.rename({"age": CODE})).tables[name]
    assert odd.equals(quietly(plan_of(base, {key: "age"}), data).tables[name])


@pytest.mark.parametrize(
    "keep",
    [
        QUERY,
        QUERY.lower(),
        QUERY.replace(" ", "/**/"),
        QUERY.replace(" ", "\n"),
        "id IN (FROM 'secret.csv')",
        "EXISTS (TABLE secret)",
        "read_csv('secret.csv')",
        "\"read_csv\"('secret.csv')",
        "read_csv ('secret.csv') IS NULL",
        "arm = E'\\'' OR id IN (SELECT 1) OR arm = '",
        "arm = $$'$$ OR id IN (SELECT 1) OR arm = $$'$$",
        "arm = 'a' --'\n OR id IN (SELECT 1) --'",
        "id > 0; DROP TABLE a",
        "(" * 2000 + "id > 0" + ")" * 2000,
    ],
    ids=range(14),
)
def test_a_condition_is_refused_before_polars_sees_it(keep, monkeypatch):
    monkeypatch.setattr(pl, "sql_expr", lambda _: pytest.fail("it reached Polars"))
    with pytest.raises(pvs.OptionError, match="keep"):
        condition(keep, trial().schema)


@pytest.mark.parametrize(
    ("keep", "expected"),
    [
        ("age < 40 AND sex = 'f'", (pl.col("age") < 40) & (pl.col("sex") == "f")),
        ("NOT (site IN (1, 2))", ~pl.col("site").is_in([1, 2])),
        ('"age" BETWEEN 40 AND 50.5', pl.col("age").is_between(40, 50.5)),
        ("upper(sex) <> 'SELECT' AND state IS NULL", pl.col("state").is_null()),
    ],
)
def test_ordinary_conditions_work(keep, expected):
    data = trial()
    assert data.filter(condition(keep, data.schema)).equals(data.filter(expected))


@pytest.mark.parametrize(
    ("keep", "hint"),
    [("agee < 40", '"age"'), ("sex = f", "quotes"), ("age", "true or false"), ("age <", "applied")],
)
def test_a_wrong_condition_says_what_to_write(keep, hint):
    with pytest.raises(pvs.PolarsVsError, match=hint):
        condition(keep, trial().schema)


@pytest.mark.parametrize("name", ["*.csv", "secre?.csv", "."])
def test_a_files_name_is_no_pattern(name):
    with pytest.raises(pvs.FileError):
        plan_of(SET, {"data.file": name}).check()


def test_a_name_that_could_be_an_id_opens_no_file():
    Path("secret").write_text("age,utility\n50,0.5\n", encoding="utf-8")
    plan = plan_of(SET, {"norms.set": "secret", "norms.compare": True})
    assert not plan.files()
    with pytest.raises(pvs.OptionError, match="neither an id"):
        quietly(plan, trial())
