"""The library's advice, as flags to type in place of Python's options.

>>> as_flag(Advice("missing", [-99, 9]))
'--missing -99 --missing 9'
"""

from collections.abc import Mapping

from polars_vs.base.advice import Advice, show, worded
from polars_vs.cli.shell import quoted
from polars_vs.reporting.plans import wording
from polars_vs.reporting.plans.choices import NONE, Choice, Kind

STEPS = wording.STEPS | {
    "imputation": "--impute",
    "pivot": "pass --question and --answer to a command that analyses",
    "crosswalk": wording.BY_ITS_ID,
    "install": "polars-vs install {}",
    "install_file": "polars-vs install {} --file FILE",
    "list": "`polars-vs list`",
    "misspecify": "--misspecification SD --decay 0.28",
    "stack_visits": " For a row per patient with several visits, pass a --visit for each.",
    "convert_times": (
        "Give each visit's time with --visit-time, or pass --start and --end for a change between "
        "two visits."
    ),
    "cast": "Correct the cells that are not numbers, or pass --null-value.",
    "dims_mapping": "give each as DIMENSION=COLUMN",
    "outcome": "outcome (with --id and --time)",
    "change_from": "--start",
    "file": "FILE",
    "name": "--name",
    "cost_by_visit": "--cost without --cost-total, in decide or report",
}


def as_flags(message: str) -> str:
    """`message`, for someone at a shell."""
    return worded(message, as_flag)


def as_flag(advice: Advice) -> str:
    option, value = advice.option, advice.value
    if (option, value) == ("outcome", "repeated"):
        return "--repeated"
    if option in STEPS:
        return STEPS[option].format(value)
    if (one := wording.choice_of(advice)) is None or not one.flags:
        return f"{advice.in_python()} (in Python)"
    flag, _, opposite = one.flags[0].partition("/")
    if value is ... or value is True:
        return flag
    if value is False:
        return opposite or f"no {flag}"
    return " ".join(f"{flag} {quoted(word)}" for word in _words(one, value) or [""])


def _words(one: Choice, value: object) -> list[str]:
    """What follows the flag, each time that it is typed."""
    if isinstance(value, Mapping):
        words = [f"{_word(key)}={_word(target)}" for key, target in value.items()]
    else:
        words = [_word(item) for item in (value if isinstance(value, list | tuple) else [value])]
    if one.kind in (Kind.COLUMNS, Kind.KEYED_COLUMNS) and not any("," in word for word in words):
        return [",".join(words) or NONE]
    return words


def _word(item: object) -> str:
    if isinstance(item, Mapping | list | tuple):
        return ",".join(map(_word, item.values() if isinstance(item, Mapping) else item))
    if isinstance(item, str):
        return item
    return "LEVEL" if item is ... else NONE if item is None else show(item)
