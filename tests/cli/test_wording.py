"""Whatever the library advises, the command line must be able to say in its own words."""

import ast
import dataclasses
import shlex
from pathlib import Path

import pytest
import typer.main

import polars_vs as pvs
from polars_vs.analysis.missing.imputation import own
from polars_vs.analysis.units.analysis import Analysis
from polars_vs.base.advice import Advice
from polars_vs.cli import program
from polars_vs.cli.output import wording
from polars_vs.files.options import Options

PACKAGE = Path(pvs.__file__).parent
# No flag sets an option of these, and the web page words its own advice.
UNREACHED = ("valuing/valuation/", "testing/", "plot/", "app/", "base/advice.py", "base/notices.py")
UNREACHED += ("reporting/plans/of_", "reporting/plans/fields.py")  # Their `choice` declares one.
SET_BY_THE_COMMAND = {"outcome", "as_text", "keep_integers", "match_on"}
# Options that no command sets, or whose functions no command calls.
IN_PYTHON = {"bandwidth", "utility"}  # mapping a mean utility
IN_PYTHON |= {"df", "estimate", "kind", "model"}  # pool and pooled_fit
IN_PYTHON |= {"method", "monte_carlo_error", "result"}  # the bootstrap
IN_PYTHON |= {"overwrite", "partial"}  # saving a set, and stacking
IN_PYTHON |= {"match_on", "points", "std_error"}  # which the runner sets itself, and pool
# Where the helpers that word a message take the option's name.
NAMING = dict.fromkeys(("Advice", "own", "timing.own", "whole", "number", "choice"), 0)
NAMING |= dict.fromkeys(("dtype_of", "column", "numeric"), 1)


def advice_given():
    """Each option or step that the library's source names, with one place where it does."""
    found = {}
    for path in PACKAGE.rglob("*.py"):
        where = path.relative_to(PACKAGE).as_posix()
        if where.startswith(UNREACHED):
            continue
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Call) and (name := ast.unparse(node.func)) in NAMING:
                for given in node.args[NAMING[name] :][:1]:
                    if isinstance(given, ast.Constant):
                        option = own(given.value).option if "own" in name else given.value
                        found[option] = f"{where}:{node.lineno}"
    return found


@pytest.fixture(scope="module")
def flags():
    commands = typer.main.get_command(program.app).commands.values()
    return {flag for one in commands for p in one.params for flag in (*p.opts, *p.secondary_opts)}


def test_all_the_librarys_advice_has_a_flag_or_words_of_its_own(flags):
    given = advice_given()
    assert {"missing", "sheet", "conf_level", "install", "imputation_by", "total"} <= given.keys()
    assert given.keys() >= IN_PYTHON
    unworded = {
        option: where
        for option, where in given.items()
        if option not in {*wording.STEPS, *IN_PYTHON}
        and wording.as_flag(Advice(option)) not in flags
    }
    assert not unworded, "word these in polars_vs/cli/output/wording.py"


@pytest.mark.parametrize("options", [pvs.Imputation, pvs.QALY, pvs.Change, Analysis, Options])
def test_options_that_messages_name_from_a_variable_have_flags_too(flags, options):
    names = {field.name for field in dataclasses.fields(options)} - SET_BY_THE_COMMAND
    advice = map(own if options is pvs.Imputation else Advice, names)
    assert set(map(wording.as_flag, advice)) <= flags


def test_an_option_with_no_flag_is_said_to_be_pythons():
    assert wording.as_flag(Advice("kind", "missing")) == 'kind="missing" (in Python)'


def test_the_words_for_a_step_name_only_flags_that_exist(flags):
    words = " ".join(wording.STEPS.values()).split()
    assert {word.strip(".,;`)") for word in words if word.startswith("--")} <= flags


@pytest.mark.parametrize(
    ("advice", "arguments"),
    [
        (Advice("missing", [-99, "not asked"]), ["--missing", "-99", "--missing", "not asked"]),
        (Advice("labels", {0: 1, "don't": None}), ["--label", "0=1", "--label", "don't=none"]),
        (Advice("dims", ["a", "b c"]), ["--dims", "a,b c"]),
        (Advice("dims", ["a", "b, c"]), ["--dims", "a", "--dims", "b, c"]),
        (Advice("adjust_cost", []), ["--adjust-cost", "none"]),
        (own("by", []), ["--impute-by", "none"]),
        (own("delta", [0, -0.05]), ["--delta", "0", "--delta", "-0.05"]),
        (own("visit", "week"), ["--schedule", "week"]),
        (Advice("total", True), ["--cost-total"]),
        (Advice("cost_discount", 0, "discount=0 in pvs.Cost"), ["--cost-discount", "0"]),
        (Advice("day_first", False), ["--month-first"]),
        (Advice("sheet", "$(data); 1"), ["--sheet", "$(data); 1"]),
    ],
)
def test_advice_can_be_pasted_into_a_shell(advice, arguments):
    assert shlex.split(wording.as_flag(advice)) == arguments


def test_the_users_own_text_is_not_reworded():
    message = 'column "by=2 " of data/id=3.csv holds "seed=1".'
    assert wording.as_flags(message) == message
