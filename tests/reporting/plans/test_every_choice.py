"""Each choice reaches the estimators, whether it comes from TOML, from flags or from the page."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path

import polars as pl
import pytest
import typer.main

import polars_vs as pvs
from polars_vs.app.form import plan_of as plan_of_form
from polars_vs.app.form import values_of
from polars_vs.base.notices import gathered
from polars_vs.cli import main
from polars_vs.reporting.plans.choices import Kind
from polars_vs.reporting.plans.fields import CHOICES
from polars_vs.reporting.running import inputs, runner
from polars_vs.reporting.running.reading import read_options
from polars_vs.reporting.running.study import Study
from tests.reporting.plans.common import ARMS, DECISION, IMPUTED, QALYS, SET, plan_of, trial
from tests.simulated import DIMS

CANCER = Path(__file__).parents[3] / "examples" / "cancer-simulated.csv"
CHANGE = QALYS | {"visits.unit": None, "visits.change_from": "0", "visits.change_to": "12"}
LATER = QALYS | {"visits.unit": None, "visits.outcome": "repeated", "visits.death": "died"}
PRICED = DECISION | {"cost.column": None, "cost.unit_costs": "prices.csv", "cost.price_year": 2024}
PRICED |= {"cost.index": "index.csv"}
LONG = SET | {
    "data.file": "long.csv",
    "visits.id": "id",
    "long.item": "item",
    "long.value": "value",
}
WIDE = SET | {"data.file": "wide.csv", "wide.visits": {"0": "a", "6": "b"}, "comparison.by": "time"}
WEIGHED = WIDE | {"wide.columns": {"w": {"0": "w0", "6": "w6"}}, "comparison.weights": "w"}
STRAYS = SET | {"responses.state": "strays", "responses.on_invalid": "null"}
ITEMS = {"value_set": "sf6d12-uk", "data.file": "sf12.csv", "responses.form": "sf12v2"}
BY_SEX = {"countries.column": "sex", "countries.sets": {"f": "eq5d3l-uk", "m": "eq5d3l-de"}}
FIVE = {"data.file": "cancer.csv", "value_set": "eq5d5l-uk"}
ASSUMED = SET | {"uncertainty.misspecification": 0.05}
MODEL = FIVE | {"visits.id": "id", "visits.time": "day", "model.states": "status"}
VISITS = SET | {"visits.id": "id", "visits.time": "month", "model.states": "arm"}
DYING = MODEL | {"model.bands": [90], "visits.death": "death_day", "model.states": None}
AGES = {"norms.set": "england-dsu-2022", "norms.age": 60, "norms.female": 0.5}
SHORT = SET | AGES | {"norms.life_table": "england-2017-2019", "norms.qalys": 0.5}
NORMS = SET | {"norms.set": "england-dsu-2022", "norms.compare": True, "comparison.by": "month"}
NORMS |= {"people.sex_codes": {"f": "female", "m": "male"}}
COSTS, MEANS = "cost_effectiveness", "means"

# Each key, the choices beside it, another value for it, and what that must change.
CASES = {
    "value_set": (SET, ["eq5d3l-de"], MEANS),
    "utilities": (SET, "share", MEANS),
    "measured": ({"measured": "age"}, "w", MEANS),
    "silence": ({"value_set": "eq5d3l-us"}, ["no-uncertainty"], "notices"),
    "data.file": (SET, "other.csv", MEANS),
    "data.subjects": (QALYS, "subjects.csv", MEANS),
    "data.keep": (SET, "age < 60", MEANS),
    "data.codes": (ARMS | {"comparison.adjust": "w"}, {"w": [4]}, "differences"),
    "long.item": (LONG, "reversed", MEANS),
    "long.value": (LONG, "other", MEANS),
    "long.keep": (LONG, "id < 20", MEANS),
    "wide.visits": (WIDE, {"0": "b", "6": "a"}, MEANS),
    "wide.columns": (WEIGHED, {"w": {"0": "w6", "6": "w0"}}, MEANS),
    "responses.dims": (FIVE, DIMS[::-1], MEANS),
    "responses.state": (SET, ["mild"], MEANS),
    "responses.form": (ITEMS, "sf12v1", MEANS),
    "responses.items": (
        ITEMS,
        [f"Q{n}" for n in (1, "2_2", "2_1", "3_2", "3_1", "4_2", "4_1", 5, "6_3", "6_2", "6_1", 7)],
        MEANS,
    ),
    "responses.missing": (STRAYS, [9, 4], "problems"),
    "responses.labels": (FIVE, {"1": 2, "2": 1, "3": 3, "4": 4, "5": 5}, MEANS),
    "responses.on_invalid": (STRAYS | {"responses.on_invalid": None}, "null", MEANS),
    "responses.vas": (SET, "age", "summary"),
    "people.age": (NORMS, "older", "norms"),
    "people.sex": (NORMS, "other_sex", "norms"),
    "people.sex_codes": (NORMS, {"f": "male", "m": "female"}, "norms"),
    "countries.column": (BY_SEX, "other_sex", MEANS),
    "countries.sets": (BY_SEX, {"m": "eq5d3l-uk", "f": "eq5d3l-de"}, MEANS),
    "uncertainty.typical_error": (SET, True, MEANS),
    "uncertainty.borrowed": (FIVE, True, MEANS),
    "uncertainty.like": (
        {"value_set": "eq5d3l-us", "uncertainty.respondents": 400},
        "eq5d3l-uk",
        MEANS,
    ),
    "uncertainty.respondents": (FIVE | {"uncertainty.typical_error": True}, 99, MEANS),
    "uncertainty.fixed": (SET, True, MEANS),
    "uncertainty.misspecification": (SET, 0.05, MEANS),
    "uncertainty.decay": (ASSUMED, 0.3, MEANS),
    "visits.id": (QALYS | {"comparison.cluster": "site"}, "pair", MEANS),
    "visits.time": (QALYS, "later", MEANS),
    "visits.times": (QALYS, {"0": 0, "6": 3, "12": 9.5}, MEANS),
    "visits.outcome": (QALYS | {"visits.unit": None, "comparison.by": "month"}, "repeated", MEANS),
    "visits.unit": (QALYS, "weeks", MEANS),
    "visits.start": (QALYS | {"visits.baseline": 0}, "began", MEANS),
    "visits.horizon": (QALYS, 6, MEANS),
    "visits.discount": (QALYS | {"visits.time": "later"}, 0.035, MEANS),
    "visits.death": (QALYS, "died", MEANS),
    "visits.dead_as_zero": (LATER, True, MEANS),
    "visits.gaps": (QALYS, "interpolate", MEANS),
    "visits.baseline": (QALYS | {"data.keep": "month > 0"}, 0.25, MEANS),
    "visits.change_from": (CHANGE, "6", MEANS),
    "visits.change_to": (CHANGE, "6", MEANS),
    "comparison.arm": (DECISION, "other_arm", COSTS),
    "comparison.reference": (DECISION, "treated", COSTS),
    "comparison.by": (DECISION, ["sex"], COSTS),
    "comparison.adjust": (DECISION, ["baseline_utility"], COSTS),
    "comparison.categorical": (DECISION | {"comparison.adjust": "gp0"}, ["gp0"], COSTS),
    "comparison.cluster": (DECISION, "site", COSTS),
    "comparison.weights": (DECISION, "w", COSTS),
    "comparison.counts": (SET, "w", MEANS),
    "comparison.variance": (DECISION, "jackknife", COSTS),
    "comparison.conf_level": (DECISION, 0.8, COSTS),
    "comparison.resamples": (DECISION, 50, COSTS),
    "comparison.draws": (DECISION, 6, COSTS),
    "comparison.seed": (DECISION, 1, COSTS),
    "description.characteristics": (ARMS, ["age"], "baseline"),
    "description.complete": (STRAYS, True, "levels"),
    "description.no_problems": (CHANGE, True, "paretian"),
    "cost.column": (DECISION, "gp", COSTS),
    "cost.total": (DECISION | {"cost.column": "age"}, True, COSTS),
    "cost.as_given": (DECISION, True, COSTS),
    "cost.unit_costs": (PRICED, "dearer.csv", COSTS),
    "cost.perspective": (PRICED, ["NHS"], COSTS),
    "cost.price_year": (PRICED, 2020, COSTS),
    "cost.index": (PRICED, "steeper.csv", COSTS),
    "cost.repeating": (PRICED | {"data.file": "stays.csv"}, ["gp"], COSTS),
    "cost.upfront": (PRICED, "fee", COSTS),
    "cost.discount": (PRICED | {"visits.time": "later"}, 0.05, COSTS),
    "cost.adjust": (DECISION, ["baseline_cost"], COSTS),
    "cost.thresholds": (DECISION, [100, 2500.5], COSTS),
    "cost.severity": (DECISION, 1.2, COSTS),
    "imputation.by": (IMPUTED, ["sex"], COSTS),
    "imputation.covariates": (IMPUTED, ["age"], COSTS),
    "imputation.cost": (IMPUTED, ["gp"], COSTS),
    "imputation.visit": (IMPUTED | {"visits.time": "uneven"}, "month", COSTS),
    "imputation.imputations": (IMPUTED, 4, COSTS),
    "imputation.iterations": (IMPUTED, 3, COSTS),
    "imputation.donors": (IMPUTED, 1, COSTS),
    "imputation.delta": (IMPUTED, {"treated": -0.1}, COSTS),
    "imputation.cost_scale": (IMPUTED, 1.5, COSTS),
    "model.states": (MODEL, ["arm"], "model_means"),
    "model.adjust": (MODEL, ["age"], "model_means"),
    "model.formula": (MODEL, "status * arm", "model_means"),
    "model.covariance": (VISITS, "unstructured", "model_means"),
    "model.bands": (DYING, [60, 180], "model_means"),
    "model.last_seen": (DYING, "last", "model_means"),
    "model.censored": (DYING, "separate", "model_means"),
    "model.samples": (MODEL, 7, "model_draws"),
    "norms.set": (SHORT, "uk-kind-1999", "shortfall"),
    "norms.life_table": (SHORT, ["england-2022-2024"], "shortfall"),
    "norms.period": (SHORT | {"norms.life_table": "lives.csv"}, "2019", "shortfall"),
    "norms.place": (SHORT | {"norms.life_table": "lives.csv"}, "Atlantis", "shortfall"),
    "norms.age": (SHORT, 40, "shortfall"),
    "norms.female": (SHORT, 0.25, "shortfall"),
    "norms.qalys": (SHORT, 3, "shortfall"),
    "norms.rule": (SHORT, "norway", "shortfall"),
    "norms.weigh": (SHORT | DECISION, True, COSTS),
    "norms.years": (SET | AGES | {"norms.years": 2}, 3, "age_adjustment"),
    "norms.compare": (SHORT | {"people.age": None}, True, "norms"),
}
# `pvs.read` has tests of each of these, so here they need only reach its options.
CASES |= {
    f"data.{name}": (SET, value, "reading")
    for name, value in {
        "sheet": "b",
        "member": "b.csv",
        "encoding": "cp1252",
        "separator": ";",
        "decimal": ",",
        "day_first": False,
        "header_row": 2,
        "last_row": 9,
        "pad_rows": True,
        "null_values": ["?"],
        "max_bytes": 10**6,
    }.items()
}
WORDS_ONLY = {"title": "A title", "cost.currency": "£"}
"""These reach no estimator. The documents' tests look for them."""


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder, id, month = tmp_path_factory.mktemp("choices"), pl.col("id"), pl.col("month")
    last_missed = pl.col("state").last().is_null().over("id")
    data = trial(60).with_columns(
        share=id / 100,
        mild=11111,
        strays=pl.when(id == 1).then(41111).when(id == 2).then(91111).otherwise("state"),
        older=pl.col("age") + 5,
        other_sex=pl.when(id % 5 < 2).then(pl.lit("f")).otherwise(pl.lit("m")),
        other_arm=pl.when(id % 5 < 2).then(pl.lit("control")).otherwise(pl.lit("treated")),
        pair=id % 56 + 100 * (id >= 56) * month,
        later=month * 2,
        uneven=month + (month > 0) * id / 100,
        began=-1,
        died=pl.when(last_missed).then(9),
        gp0=id % 5,
    )
    first = data.filter(month=0)
    levels = {name: pl.col("state") // 10 ** (4 - at) % 10 for at, name in enumerate(DIMS)}
    long = first.select("id", **levels).unpivot(index="id", variable_name="item")
    prices = pl.DataFrame({"item": ["gp", "cost"], "unit_cost": [45, 1], "price_year": 2020})
    prices = prices.with_columns(perspective=pl.Series(["NHS", "societal"]))
    lives = pvs.life_table("england-2017-2019").drop("id")
    cancer = pl.read_csv(CANCER).head(900)
    tables = {
        "trial": data,
        "other": data.head(90),
        "stays": pl.concat(
            [data, data.select("id", "month", gp=1).head(30)], how="diagonal_relaxed"
        ),
        "subjects": pl.DataFrame({"id": range(70)}),
        "long": long.with_columns(reversed=pl.col("item").reverse(), other=4 - pl.col("value")),
        "wide": first.select(a="state", b="mild", w0="w", w6="age"),
        "prices": prices,
        "dearer": prices.with_columns(pl.col("unit_cost") * 2),
        "index": pl.DataFrame({"year": [2020, 2024], "index": [100, 120]}),
        "steeper": pl.DataFrame({"year": [2020, 2024], "index": [100, 150]}),
        "sf12": pl.read_csv(Path(__file__).parents[2] / "faults" / "sf12_grid_names.csv"),
        "cancer": cancer.with_columns(last=pl.col("day").max().over("id") + 60),
        "lives": pl.concat(
            lives.with_columns(pl.col("qx") * scale, period=pl.lit(year))
            for year, scale in (("2019", 0.9), ("2020", 1))
        ),
    }
    for name, table in tables.items():
        table.write_csv(folder / f"{name}.csv")
    return folder


@pytest.fixture(autouse=True)
def _among_the_files(files, monkeypatch):
    monkeypatch.chdir(files)


def observed(plan, what):
    """A table, or the refusal that stands in its place."""
    if what == "reading":
        return read_options(plan)
    try:
        with gathered(), runner.noticing(plan) as notices:
            study = Study.of(plan)
            inputs.check(plan)
            found = {
                "shortfall": lambda: inputs.shortfall(plan, study.vs),
                "norms": lambda: inputs.against_norms(study),
                "model_draws": lambda: inputs.model(study)[what],
                "age_adjustment": lambda: inputs.age_adjustment(study, runner.TABLES[MEANS](study)),
            }.get(what, lambda: runner.TABLES.get(what, runner.TABLES[MEANS])(study))()
    except pvs.PolarsVsError as error:
        return f"refused: {error}"
    return (
        [notice.code for notice in notices]
        if what == "notices"
        else found is not None and found.rows()
    )


@cache
def usually(text, what):
    return observed(plan_of(BESIDE[text]), what)


BESIDE = {}
# Another value of these is refused by the library, which shows that it got there.
REFUSED = {"norms.place", "visits.id", "responses.form"}


def test_every_choice_has_a_case():
    assert {*CASES, *WORDS_ONLY} == set(CHOICES)


@pytest.mark.parametrize("key", CASES)
def test_a_choice_changes_the_result(key):
    beside, value, what = CASES[key]
    beside = BESIDE.setdefault(str(beside), {"data.file": "trial.csv"} | beside), str(beside)
    found, usual = observed(plan_of(beside[0], {key: value}), what), usually(beside[1], what)
    assert found != usual
    assert not isinstance(usual if key in REFUSED else found, str), (found, usual)


def typed(one, value):
    """The words of a command line that give this value."""
    if one.key == "visits.outcome":
        return ["--repeated"]
    if one.key == "visits.change_from":
        return ["--start", value, "--end", "12"]
    flag, _, opposite = one.flags[0].partition("/")
    if isinstance(value, bool):
        return [flag if value else opposite]

    def word(item):
        item = list(item.values()) if isinstance(item, Mapping) else item
        return ",".join(map(str, item)) if isinstance(item, list) else str(item)

    if isinstance(value, Mapping):
        words = [f"{key}={word(item)}" for key, item in value.items()]
        visits = ["--visit", "0=a", "--visit", "6=b"] * (one.kind is Kind.STACKED_COLUMNS)
        return [*visits, *(f"{flag}={text}" for text in words)]
    return [f"{flag}={item}" for item in (value if isinstance(value, list) else [value])]


def test_toml_flags_and_the_page_each_give_a_choice_to_the_plan(tmp_path, monkeypatch):
    ran = []
    monkeypatch.setattr("polars_vs.cli.commands.plans.need_a_whole_outcome", lambda _: None)
    monkeypatch.setattr("polars_vs.cli.opening.opened", lambda flags: (flags.plan(), None))
    monkeypatch.setattr(
        "polars_vs.cli.commands.plans.results_of", lambda plan, **_: ran.append(plan)
    )
    monkeypatch.setattr("polars_vs.cli.commands.plans._deliver", lambda *_: None)
    monkeypatch.setattr("typer.main.get_command", cache(typer.main.get_command))
    for key, value in ({key: case[1] for key, case in CASES.items()} | WORDS_ONLY).items():
        plan = plan_of({key: value})
        assert plan.get(key) != CHOICES[key].default
        assert pvs.Plan.read(plan.write(Path("plan.toml"))).get(key) == plan.get(key), key
        # A value in a column may be a number or its text, which the runner reads alike.
        same = str if CHOICES[key].kind is Kind.VALUE else lambda value: value
        assert same(plan_of_form(values_of(plan)).get(key)) == plan.get(key), key
        words = [value] if key == "data.file" else ["trial.csv", *typed(CHOICES[key], value)]
        assert main(["report", *words]) == 0, key
        assert ran[-1].get(key) == plan.get(key), key
