"""The library's advice, as flags to type in place of Python's options.

>>> as_flag(Advice("missing", [-99, "not asked"]))
"--missing -99 --missing 'not asked'"
"""

import shlex
from collections.abc import Mapping

from polars_vs.base.advice import Advice, show, worded

_RENAMED = {
    "labels": "--label",
    "null_values": "--null-value",
    "sex_codes": "--sex-code",
    "sd": "--misspecification",
    "to": "--value-set",
    "visits": "--visit",
    "columns": "--per-visit",
    "total": "--cost-total",
    "imputation": "--impute",
    "imputation_by": "--impute-by",
    "imputation_cost": "--impute-cost",
    "imputation_covariates": "--impute-covariates",
    "visit": "--schedule",
}
NONE = "none"
"""Stands for no level, or for no columns."""
_TAKE_NONE = ("adjust", "adjust_cost", "imputation_by")
_TAKE_A_LIST = ("dims", "items", "adjust", "adjust_cost", "imputation_by", "imputation_covariates")
_SWITCHED_OFF = {"day_first": "--month-first"}
STEPS = {
    "install": "polars-vs install {}",
    "install_file": "polars-vs install {} --file FILE",
    "list": "`polars-vs list`",
    "misspecify": "--misspecification SD --decay 0.28",
    "fixed": "--fixed",
    "pivot": "",
    "stack_visits": " For a row per patient with several visits, pass a --visit for each.",
    "convert_times": (
        "Recode it in the file, or pass --start and --end for a change between two visits."
    ),
    "to_date": "",
    "cast": "Correct the cells that are not numbers, or pass --null-value.",
    "dims_mapping": "give each as DIMENSION=COLUMN",
    "no_answer": "none",
    "own_instrument": "",
    "scan": "",
    "outcome": "outcome (with --id and --time)",
    "cost_by_visit": "--cost without --cost-total, in decide or report",
}
IN_PYTHON = frozenset(
    {"bandwidth", "utility"}  # mapping a mean utility
    | {"df", "estimate", "kind", "model"}  # pool and pooled_fit
    | {"method", "monte_carlo_error", "result", "samples"}  # the bootstrap and psa
    | {"overwrite", "partial"}  # saving a set, and stacking
)
"""Options that no command sets, or whose functions no command calls."""


def as_flags(message: str) -> str:
    """`message`, for someone at a shell."""
    return worded(message, as_flag)


def as_flag(advice: Advice) -> str:
    option, value = advice.option, advice.value
    if option in STEPS:
        return STEPS[option].format(value)
    if option in IN_PYTHON:
        return f"{advice.in_python()} (in Python)"
    flag = _RENAMED.get(option, f"--{option.replace('_', '-')}")
    if value is ... or value is True:
        return flag
    if value is False:
        return _SWITCHED_OFF.get(option, f"no {flag}")
    if isinstance(value, Mapping):
        words = [f"{_word(key)}={_word(target)}" for key, target in value.items()]
    else:
        words = [_word(item) for item in (value if isinstance(value, list | tuple) else [value])]
    if option in _TAKE_NONE and not words:
        words = [NONE]
    if option in _TAKE_A_LIST and not any("," in word for word in words):
        words = [",".join(words)]
    return " ".join(f"{flag} {shlex.quote(word)}" for word in words or [""])


def _word(item: object) -> str:
    if isinstance(item, str):
        return item
    return "LEVEL" if item is ... else NONE if item is None else show(item)
