"""Keeping patients out of a report, which is made to be passed on."""

import re
from collections.abc import Collection, Sequence

import polars as pl

from polars_vs.base.advice import Advice, parts, show
from polars_vs.base.errors import OptionError, PolarsVsError, PolarsVsWarning
from polars_vs.base.frames import several
from polars_vs.reporting.phrases import looks_like_patient_id, name_of
from polars_vs.reporting.request import Request

MOST_GROUPS = 60
WITHHELD = "[withheld]"

_PATIENT = re.compile(r'\b([Pp]atient|id) (?:".*"|-?[0-9](?:[^\s,;]*[0-9])?)', flags=re.DOTALL)
_OURS = r'"(?:(?:dsu-)?(?:eq5d|sf6d)[a-z0-9]*(?:-[a-z0-9]+)+|[,.]|imputation|imputed|delta)"'
"""What messages quote that is from no file."""
_FROM_CELLS = {"missing", "labels", "null_values", "sex_codes"}
"""The options whose advised value is a cell of the data."""


def refuse_ids_as_groups(request: Request) -> None:
    """A group's name is printed, so a group must not be a patient."""
    patient = request.outcome.id if request.outcome else None
    for option in ("by", "arm"):
        for name in map(name_of, several(getattr(request, option))):
            if name == patient or looks_like_patient_id(name):
                raise OptionError(
                    f'{Advice(option)} names "{name}", which looks like a patient\'s id, and a '
                    "report holds no id. Choose a column of groups, or rename this one if it is."
                )


def refuse_many_groups(groups: int) -> None:
    if groups > MOST_GROUPS:
        raise OptionError(
            f"{Advice('by')} and {Advice('arm')} make {groups:,} groups, and a report has room for "
            f"{MOST_GROUPS}. Choose columns with fewer values."
        )


def without_lone_patients(result: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
    """The result without the groups of one patient, whose figures would be that patient's row."""
    total = pl.col("n").sum()
    if keys:
        total = total.over([pl.lit(result[key].alias(str(at))) for at, key in enumerate(keys)])
    return result.filter(total != 1)


def withheld(problem: BaseException, harmless: Collection[str]) -> str:
    """A message without what it quotes from the data, unless that is among the `harmless` texts."""
    allowed = sorted((re.escape(show(text)) for text in harmless), key=len, reverse=True)
    # Quoted text may itself hold quotes, so all is withheld up to the last one.
    quoted = re.compile(rf'({"|".join([*allowed, _OURS])})(?![\w"])|".*"|"', flags=re.DOTALL)

    def hidden(text: str) -> str:
        return quoted.sub(lambda found: found[1] or WITHHELD, text)

    def word(part: str | Advice) -> str:
        if isinstance(part, str):
            return hidden(_PATIENT.sub(rf"\1 {WITHHELD}", part))
        return hidden(part.in_python()) if part.option in _FROM_CELLS else part.in_python()

    return "".join(map(word, parts(marked(problem))))


def marked(problem: BaseException) -> str:
    """The message, with any advice that it holds."""
    return problem.marked if isinstance(problem, PolarsVsError | PolarsVsWarning) else str(problem)


def is_code(value: str) -> bool:
    """Whether an answer is a short number, as codes and states are. Text could be anything."""
    return re.fullmatch(r"-?[0-9]{1,6}(\.[0-9]{1,3})?", value) is not None
