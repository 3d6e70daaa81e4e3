"""The flags that say where the answers are, and how they are coded."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from enum import StrEnum
from typing import Annotated, ClassVar, cast

from typer import Option

from polars_vs.base.checks import show
from polars_vs.base.errors import OptionError
from polars_vs.cli.flags import values
from polars_vs.valuing.responses.options import FORM_NAMES, CodeOptions, FormName, ResponseOptions


class OnInvalid(StrEnum):
    RAISE = "raise"
    NULL = "null"


@dataclass(frozen=True, kw_only=True)
class Responses:
    """The options of `ResponseOptions`."""

    TITLE: ClassVar[str] = "Where the answers are, and how they are coded"

    dims: Annotated[
        list[str] | None,
        Option(
            metavar="COLUMNS",
            help="The level columns in order, as mo,sc,ua,pd,ad; or each as DIMENSION=COLUMN.",
        ),
    ] = None
    state: Annotated[
        str | None, Option(metavar="COLUMN", help="One column of codes such as 21232.")
    ] = None
    form: Annotated[
        str | None,
        Option(metavar="NAME", help=f"For SF-6D from a form's items: {', '.join(FORM_NAMES)}."),
    ] = None
    items: Annotated[
        list[str] | None,
        Option(
            metavar="COLUMNS",
            help="The form's 12 or 36 columns in order, or each that is needed as ITEM=COLUMN.",
        ),
    ] = None
    missing: Annotated[
        list[str] | None,
        Option(metavar="CODE", help="A code for no answer, in place of 9. Can repeat."),
    ] = None
    label: Annotated[
        list[str] | None,
        Option(metavar="ANSWER=LEVEL", help="The level of an answer, or none. Can repeat."),
    ] = None
    on_invalid: Annotated[
        OnInvalid, Option(help="Stop at an invalid answer, or take it as missing.")
    ] = OnInvalid.RAISE

    def options(self, known: Collection[str]) -> ResponseOptions:
        options = cast(ResponseOptions, self.codes())
        if self.state is not None:
            options["state"] = values.column(self.state, known)
        if self.dims:
            options["dims"] = values.keyed_columns("--dims", "dimension", self.dims, known)
        if self.form is not None:
            options["form"] = cast(FormName, self.form)
        if self.items:
            options["items"] = values.keyed_columns("--items", "item", self.items, known)
        return options

    def codes(self) -> CodeOptions:
        options: CodeOptions = {}
        if self.on_invalid is OnInvalid.NULL:
            options["on_invalid"] = "null"
        if self.missing:
            options["missing"] = [code for text in self.missing for code in _codes(text)]
        if self.label:
            labels = values.pairs("--label", self.label, "mild=2")
            options["labels"] = {answer: _level(answer, text) for answer, text in labels.items()}
        return options


def _codes(text: str) -> list[str]:
    """Whole numbers may be listed, as in 9,-99. Other text keeps its commas."""
    return text.split(",") if re.fullmatch(r"-?[0-9]+(, ?-?[0-9]+)+", text) else [text]


def _level(answer: str, text: str | None) -> int | None:
    if text is not None and not re.fullmatch("[0-9]{1,9}", text):
        raise OptionError(
            f"--label gives {show(answer)} the level {show(text)}. Write the answer first and "
            "then a whole number, as in mild=2, or none for no answer."
        )
    return None if text is None else int(text)
