import re
from pathlib import Path

import pytest

from polars_vs.cli.commands import catalogue
from tests.cli.samples import SCORE

MEAN = "mean trial.csv -v eq5d3l-uk"
VISITS = f"{MEAN} --id id --time month"
DECIDE = "decide trial.csv -v eq5d3l-uk --arm arm --id id --time month --unit months"
REPORT = "report trial.csv -v eq5d3l-uk"
PYTHON = re.compile(r"\b[a-z_]+=|pvs\.|\.[a-z_]+\(|col\(|None|Traceback|\\n")

FILES = {
    "empty.csv": "",
    "short.csv": "id,state,note\n1,11111,a\n2,11111\n",
    "four.csv": "mo,sc,ua,pd,ad\n1,1,4,1,1\n",
    "long.csv": "id,question,answer\n1,mobility,2\n",
    "broken.parquet": "PAR1\x15 and no more",
    "broken.toml": "id = ",
}


@pytest.mark.parametrize(
    ("line", "hint"),
    [
        ("score trail.csv -v eq5d3l-uk", '"trial.csv"'),
        ("score . -v eq5d3l-uk", "folder"),
        ("score empty.csv -v eq5d3l-uk", "empty"),
        ("score short.csv -v eq5d3l-uk", "--pad-rows"),
        ("score broken.parquet -v eq5d3l-uk", "damaged"),
        ("score long.csv -v eq5d3l-uk", "--dims"),
        ("score four.csv -v eq5d3l-uk", '"ua"'),
        ("mean four.csv -v eq5d3l-uk", '"ua"'),
        ("score trial.csv -v eq5d3l-ukk", "polars-vs list"),
        ("score trial.csv -v dsu", '"dsu-eq5d3l-uk"'),
        ("score trial.csv -v eq5d5l-ca-mi", "polars-vs install eq5d5l-ca-mi"),
        (f"{SCORE} --state id", "--state"),
        (f"{SCORE} --name arm", "--name"),
        (f"{SCORE} --dims mo,sc", "--dims"),
        (f"{SCORE} --dims MO=mo,MO=sc", "--dims"),
        (f"{SCORE} --missing 1", "--missing"),
        (f"{SCORE} --label mild", "--label"),
        (f"{SCORE} --label 2=mild", "--label"),
        (f"{SCORE} --label mild=7", "--label"),
        (f"{SCORE} --age weight", "--age"),
        (f"{SCORE} --sheet Visits", "--sheet"),
        (f"{SCORE} --encoding klingon", "--encoding"),
        (f"{SCORE} --header-row -1", "--header-row"),
        (f"{SCORE} --max-bytes 10", "limit"),
        (f"{SCORE} -o out.json", "--output"),
        (f"{SCORE} -o absent/out.csv", "no folder absent"),
        (f"{MEAN} --by amr", '--by names the column "amr"'),
        (f"{MEAN} --weights arm", "--weights"),
        (f"{MEAN} --conf-level 95", "--conf-level"),
        (f"{MEAN} --decay 1", "--misspecification"),
        (f"{MEAN} --misspecification -1", "--misspecification"),
        (f"{MEAN} --misspecification 0.1 --fixed", "--fixed"),
        (f"{MEAN} --time month", "--id"),
        (f"{MEAN} --id id --time arm --unit days", "--time"),
        (f"{MEAN} --id arm --time month --unit days", "month"),
        (VISITS, "--unit"),
        (f"{VISITS} --unit months --discount 3.5", "0.035"),
        (f"{VISITS} --start 0", "--end"),
        (f"{VISITS} --start 0 --end 6", "--end 6"),
        (f"{VISITS} --start 0 --end 12 --unit days", "--unit"),
        (f"{VISITS} --start 0 --end 12 --death weight", "--death"),
        (f"{VISITS} --start 0 --end 12 --repeated", "--repeated"),
        (f"{VISITS} --repeated --unit days", "--unit"),
        (f"{MEAN} --repeated", "--id"),
        (f"{MEAN} --adjust baseline_utility", "--id and --time"),
        (f"{MEAN} --adjust baseline_cost", "decide"),
        (f"{MEAN} --adjust weigth", '--adjust names the column "weigth"'),
        (f"{MEAN} --categorical site", '--categorical names the column "site"'),
        (f"{MEAN} --impute", "--impute-by none"),
        (f"{MEAN} --impute --counts weight", "--counts"),
        (f"{MEAN} --imputations 1", "--imputations"),
        (f"{MEAN} --impute-by none --cost-scale 2", "--impute-cost"),
        (f"{MEAN} --delta 0,1", "decimal point"),
        (f"{MEAN} --delta new=0,1", "decimal point"),
        (f"{MEAN} --delta new=0.1,new=0.2", "--delta"),
        (f"{MEAN} --impute-by arm --delta old=0.1", '"old"'),
        (DECIDE, "--cost"),
        (f"{DECIDE} --cost weight --cost mo", "one column"),
        (f"{DECIDE} --cost weight --cost-discount 3.5", "--cost-discount is a proportion"),
        (f"{DECIDE} --cost weight --cost-total --cost-discount 0.03", "--cost-total"),
        (f"{DECIDE} --cost weight --threshold 20,000", "thousands"),
        (f"{DECIDE} --cost weight --conf-level 0.9", "--reference"),
        (f"{DECIDE} --cost weight --impute --resamples 10", "--resamples 200"),
        (f"{REPORT} -o report.pdf", ".html"),
        (f"{REPORT} --arm arm", "--reference"),
        (f"{REPORT} --cost weight", "--arm"),
        (f"{REPORT} --thresholds 100", "--cost"),
        (f"{REPORT} --currency GBP", "--cost"),
        ("diff trial.csv -v eq5d3l-uk --by month --arm arm --reference placebo", '"control"'),
        ("check trial.csv -v eq5d3l-uk -v eq5d3l-us", "--value-set"),
        ("list --country Norwey", "Norway"),
        ("list --instrument eq5d", "eq5d3l"),
        ("show eq5d3l-uk --explain 41111", "33333"),
        ("show eq5d3l-uk --states --inconsistencies", "only one"),
        ("new mine --instrument eq5d3l", "mine.toml"),
        ("new eq5d3l-uk.toml --instrument eq5d3l", "--id"),
        ("new absent/mine.toml --instrument eq5d3l", "folder"),
        ("validate broken.toml", "TOML"),
        ("validate absent.toml", "no such file"),
        ("install canada --file trial.csv", "eq5d5l-ca-mi"),
    ],
)
def test_a_mistake_gets_one_line_in_the_words_of_the_shell(run, line, hint):
    for name, content in FILES.items():
        Path(name).write_text(content)
    message = run(line).refusal
    assert hint in message
    assert not PYTHON.search(re.sub("mild=2|(new|control)=", "", message))


@pytest.mark.parametrize(
    ("line", "hint"),
    [
        ("scor", "score"),
        ("score trial.csv", "--value-set"),
        (f"{SCORE} --dim mo", "--dims"),
        (f"{MEAN} --draws many", "--draws"),
    ],
)
def test_a_wrong_command_line_has_status_2(run, line, hint):
    result = run(line)
    assert (result.status, result.out) == (2, "")
    assert hint in result.err.splitlines()[-1]


def test_a_fault_of_the_programs_own_has_a_traceback_only_on_request(run, monkeypatch):
    monkeypatch.setattr(catalogue, "value_sets", lambda: 1 / 0)
    result = run("list")
    assert result.status == 1
    assert re.fullmatch(r"error: unexpected ZeroDivisionError.*POLARS_VS_DEBUG=1.*\n", result.err)
    monkeypatch.setenv("POLARS_VS_DEBUG", "1")
    with pytest.raises(ZeroDivisionError):
        run("list")


def test_a_closed_standard_output_is_refused_unless_there_is_a_file(run, monkeypatch):
    monkeypatch.setattr("sys.stdout", None)
    assert "--output" in run(SCORE).refusal
    assert run(f"{SCORE} -o out.csv").status == 0
