"""Reading and writing plans."""

import datetime as dt
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import polars_vs as pvs
from polars_vs.reporting.plans import text
from polars_vs.reporting.plans.fields import CHOICES, Origin
from tests.reporting.plans.common import plan_of, quietly

FORMAT_1 = Path(__file__).parents[2] / "data" / "plan-format-1"
START = 'format = 1\nvalue_set = "eq5d3l-uk"\n'


def reread(plan, **options):
    origin = Origin("plan.toml", text.as_text(plan, **options))
    return pvs.Plan.of(text.tables_of(origin), origin)


def test_a_plan_of_format_1_opens_whole_and_gives_its_figures():
    plan = pvs.Plan.read(FORMAT_1 / "plan.toml")
    assert plan.responses.labels == {"22": 2, "not asked": "none"}
    assert plan.scenario("Six months").visits.discount is None
    assert plan.scenario("Complete cases").imputation is None
    found = quietly(plan).tables["scenarios"].filter(threshold=25_000)
    assert found["scenario"].to_list() == ["Base case", "Complete cases", "Six months"]
    # 37.5 in 2020 is 45 in 2024, at which a visit and the other costs differ by 752.58.
    assert found["incremental_cost"][0] == pytest.approx(752.58, abs=0.005)


names = st.text(min_size=1, max_size=8).filter(lambda name: name != "Base case")
numbers = st.integers(-99, 99) | st.floats(-1e9, 1e9)


@given(
    title=st.text(),
    columns=st.lists(names, max_size=3),
    times=st.dictionaries(names | numbers, numbers, max_size=3),
    reference=names | numbers | st.booleans() | st.dates(),
    scenario=names,
    day_first=st.none() | st.booleans(),
    commented=st.booleans(),
)
def test_writing_and_reading_lose_nothing(
    title, columns, times, reference, scenario, day_first, commented
):
    changes = {"title": title, "comparison.adjust": columns, "visits.times": times}
    changes |= {"comparison.reference": reference, "imputation.delta": [0, times]}
    changes |= {"data.day_first": day_first}
    later = {"imputation": False, "visits": {"times": {str(k): v for k, v in times.items()}}}
    plan = plan_of(changes | {"scenarios": {scenario: later}})
    again = reread(plan, commented=commented)
    assert again == plan
    assert type(again.comparison.reference) is type(reference)
    assert again.scenario(scenario) == plan.scenario(scenario)


def test_a_written_plan_states_every_choice(tmp_path):
    written = plan_of({"imputation": True}).write(tmp_path / "a.toml").read_text("utf-8")
    for one in CHOICES.values():
        assert f"\n{one.name} = " in written or f"\n# {one.name} =\n" in written, one.key
    assert "\nimputations = 100\n" in written
    assert pvs.Plan.read(tmp_path / "a.toml").imputation is not None


def test_files_are_found_from_the_plan_wherever_it_is_written(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("sub").mkdir()
    changes = {"data.file": "a.csv", "value_set": ["eq5d3l-uk", "mine.toml"]}
    changes |= {"scenarios": {"b": {"cost": {"unit_costs": "sub/b.csv"}}}}
    moved = pvs.Plan.read(plan_of(changes).write("sub/plan.toml"))
    assert sorted(moved.files()) == ["../a.csv", "../mine.toml", "b.csv"]
    assert moved.path(moved.data.file).resolve() == (tmp_path / "a.csv").resolve()
    assert moved.value_set[0] == "eq5d3l-uk"


@pytest.mark.parametrize(
    ("lines", "hints"),
    [
        ("[visits]\nhorizn = 6", ["line 4", '"visits.horizn"', "visits.horizon?"]),
        ("[visits]\n\narm = 'a'", ["line 5", "comparison.arm?"]),
        ("[comparison]\nadjust_cost = 'a'", ["line 4", "cost.adjust?"]),
        ("[comparisons]\narm = 'a'", ["line 3", "comparison?"]),
        ("[visits]\ndiscount = '3.5%'", ["line 4", "visits.discount must be a number", "3.5%"]),
        ("[visits]\nhorizon = nan", ["line 4", "a number"]),
        ("[visits]\nunit = 'month'", ["line 4", '"months"']),
        ("[comparison]\nseed = 1.5", ["line 4", "a whole number"]),
        ("[comparison]\nadjust = [1]", ["line 4", "a list of columns"]),
        ("[visits]\ntimes = { 0.5 = 1 }", ["line 4", "in quotes"]),
        ("visits = 3", ["line 3", "[visits]"]),
        ("[scenarios.a]\nimputation.delt = 1", ["line 4", 'scenario "a"', "imputation.delta?"]),
        ("[scenarios.a]\nvisits.horizn = false", ["line 4", "visits.horizon?"]),
        ("[scenarios.a]\ntitle = 'b'", ["line 4", "cannot change title"]),
        ("[scenarios]\na = 1", ["line 4", "a table"]),
        ('[scenarios."Base case"]', ["Base case"]),
        ("[data]\nfile = a.csv", ["not valid TOML", "line 4"]),
        ('[data]\nfile = "C:\\data\\a.csv"', ["forward slashes"]),
        ("a" + ".a" * 50 + " = 1", ["line 3", "nested"]),
        ("#" * text.MOST_BYTES, ["limit of 200,000"]),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_mistake_gives_its_key_its_line_and_what_is_right(tmp_path, lines, hints):
    (tmp_path / "a.toml").write_text(START + lines, encoding="utf-8")
    with pytest.raises(pvs.OptionError) as caught:
        pvs.Plan.read(tmp_path / "a.toml")
    assert all(hint in str(caught.value) for hint in ["a.toml", *hints]), caught.value


@pytest.mark.parametrize(
    ("start", "hint"),
    [("format = 2\nnew = 1", "newer"), ("", "format = 1"), ("format = '1'", "= 1")],
)
def test_a_plan_of_another_format_says_so(tmp_path, start, hint):
    (tmp_path / "a.toml").write_text(start, encoding="utf-8")
    with pytest.raises(pvs.OptionError, match=hint):
        pvs.Plan.read(tmp_path / "a.toml")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_plan_opens_as_notepad_saves_it(tmp_path, encoding):
    lines = f'{START}title = "Malmö"\n[comparison]\nreference = 2024-01-31\n'
    (tmp_path / "a.toml").write_bytes(lines.replace("\n", "\r\n").encode(encoding))
    plan = pvs.Plan.read(tmp_path / "a.toml")
    assert (plan.title, plan.comparison.reference) == ("Malmö", dt.date(2024, 1, 31))


def test_a_choice_that_the_data_refuse_is_named_by_its_key_and_line(tmp_path, faults):
    lines = f"{START}[visits]\nid = 'id'\ntime = 'mnth'\nunit = 'months'\n"
    (tmp_path / "a.toml").write_text(lines, encoding="utf-8")
    with pytest.raises(pvs.ColumnError, match=r'line 5: visits\.time names .*Did you mean "month"'):
        pvs.Plan.read(tmp_path / "a.toml").run(faults / "resource_use.csv")
