"""The flags that turn a row per patient into a row per visit."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Annotated, ClassVar, TypeAlias, cast

from typer import Option

from polars_vs.base.checks import show
from polars_vs.base.errors import OptionError
from polars_vs.cli.flags import values
from polars_vs.cli.flags.responses import Responses
from polars_vs.valuing.responses.options import CodeOptions, Dims, FormName

Time: TypeAlias = float | str
TIME = "time"
"""The name of a stacked file's column of times, unless --time gives another."""


class Stacking(CodeOptions):
    """The options of `stack_visits`."""

    visits: dict[Time, str | Dims]
    time: str
    columns: dict[str, dict[Time, str]]
    partial: bool
    form: FormName | None


@dataclass(frozen=True, kw_only=True)
class Visits:
    """The column of times, and for a file with a row per patient, each visit's columns."""

    TITLE: ClassVar[str] = "Patients and visits"

    time: Annotated[
        str | None,
        Option(metavar="COLUMN", help="The time of each visit. With --visit, a new column."),
    ] = None
    visit: Annotated[
        list[str] | None,
        Option(
            metavar="TIME=COLUMNS",
            help="For a file with a row per patient: a visit's column of states, as in 0=before, "
            "or its level or item columns as in --dims or --items. Repeat it for each visit.",
        ),
    ] = None
    per_visit: Annotated[
        list[str] | None,
        Option(
            metavar="NAME=COLUMNS",
            help="With --visit: more columns to stack, one for each visit in the same order, as "
            "in cost=c0,c6,c12. Leave a place empty for a visit with none. Can repeat.",
        ),
    ] = None

    def column(self, known: Collection[str]) -> str | None:
        """The column of times, in a file that has been stacked if it is to be."""
        return values.column(self.time or (TIME if self.visit else None), known)

    def options(self, known: Collection[str], responses: Responses) -> Stacking | None:
        if not self.visit:
            if self.per_visit:
                raise OptionError("--per-visit needs a --visit for each visit, such as 0=before.")
            return None
        if responses.dims or responses.state or responses.items:
            raise OptionError(
                "--visit names each visit's columns of answers. Leave out --dims, --state and "
                "--items."
            )
        given = [_pair("--visit", text, "0=before or 6=mo6,sc6,ua6,pd6,ad6") for text in self.visit]
        times = _times([time for time, _ in given])
        if len(set(times)) < len(times):
            raise OptionError("--visit gives one time twice. Give each visit a time of its own.")
        key = "item" if responses.form else "dimension"
        answers = [_answers(key, columns, known) for _, columns in given]
        return Stacking(
            **responses.codes(),
            visits=dict(zip(times, answers, strict=True)),
            time=self.time or TIME,
            columns=self._other_columns(times, known),
            partial=True,
            form=cast(FormName | None, responses.form),
        )

    def _other_columns(
        self, times: list[Time], known: Collection[str]
    ) -> dict[str, dict[Time, str]]:
        found = {}
        for text in self.per_visit or []:
            name, listed = _pair("--per-visit", text, "cost=c0,c6,c12")
            columns = values.columns([listed], known)
            if name in found or len(columns) != len(times):
                raise OptionError(
                    f"--per-visit has {show(text)}. Give each name once, with a place for each of "
                    f"the {len(times)} visits. Leave a place empty for a visit with no such column."
                )
            found[name] = {time: one for time, one in zip(times, columns, strict=True) if one}
        return found


def _pair(flag: str, text: str, example: str) -> tuple[str, str]:
    key, _, columns = text.partition("=")
    if not (key.strip() and columns.strip()):
        raise OptionError(f"{flag} takes a pair such as {example}, not {show(text)}.")
    return key.strip(), columns


def _times(texts: Sequence[str]) -> list[Time]:
    """Numbers, if they all are."""
    if all(re.fullmatch("-?[0-9]{1,15}", text) for text in texts):
        return [int(text) for text in texts]
    if all(re.fullmatch(r"-?[0-9]*\.?[0-9]+", text) for text in texts):
        return [float(text) for text in texts]
    return list(texts)


def _answers(key: str, text: str, known: Collection[str]) -> str | Dims:
    columns = values.keyed_columns("--visit", key, [text], known)
    return columns[0] if isinstance(columns, list) and len(columns) == 1 else columns
