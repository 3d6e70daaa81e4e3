"""The flags that impute missing responses and costs."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated, ClassVar

import polars as pl
from typer import Option

from polars_vs.analysis.missing.imputation import Departure, Imputation
from polars_vs.analysis.missing.scenarios import NEUTRAL
from polars_vs.base.checks import show
from polars_vs.base.errors import OptionError
from polars_vs.base.frames import Schema, must_be_new
from polars_vs.cli.flags import values


@dataclass(frozen=True, kw_only=True)
class Imputing:
    """The options of `Imputation`."""

    TITLE: ClassVar[str] = "Missing data (any of these flags turns imputation on)"

    impute: Annotated[
        bool, Option("--impute", help="Impute what is missing, instead of leaving patients out.")
    ] = False
    impute_by: Annotated[
        list[str] | None,
        Option(
            metavar="COLUMNS",
            help="The groups to impute apart; by default --arm. Without arms, none.",
        ),
    ] = None
    impute_covariates: Annotated[
        list[str] | None,
        Option(metavar="COLUMNS", help="More that is known of each patient, such as age."),
    ] = None
    impute_cost: Annotated[
        list[str] | None,
        Option(metavar="COLUMNS", help="Costs that help to predict, besides those of --cost."),
    ] = None
    schedule: Annotated[
        str | None,
        Option(metavar="COLUMN", help="The scheduled visit, where times differ between patients."),
    ] = None
    imputations: Annotated[
        int | None,
        Option(metavar="N", help=f"The completed data sets; {Imputation.imputations} by default."),
    ] = None
    iterations: Annotated[
        int | None,
        Option(metavar="N", help=f"The cycles for each; {Imputation.iterations} by default."),
    ] = None
    donors: Annotated[
        int | None,
        Option(
            metavar="N", help=f"The nearest patients to draw from; {Imputation.donors} by default."
        ),
    ] = None
    delta: Annotated[
        list[str] | None,
        Option(
            metavar="SCENARIO",
            help="Add this to imputed utilities: -0.1 for all, or new=-0.1,control=0 by group. "
            "Repeat it for a result under each scenario.",
        ),
    ] = None
    cost_scale: Annotated[
        list[str] | None,
        Option(metavar="SCENARIO", help="Multiply imputed costs by this, written as for --delta."),
    ] = None

    @property
    def wanted(self) -> bool:
        return self != Imputing()

    def of(self, schema: Schema) -> Imputation | None:
        if not self.wanted:
            return None
        found = Imputation(
            by=values.columns_or_none(self.impute_by, schema),
            covariates=values.columns(self.impute_covariates, schema),
            cost=values.columns(self.impute_cost, schema) or None,
            visit=values.column(self.schedule, schema),
            imputations=_or(self.imputations, Imputation.imputations),
            iterations=_or(self.iterations, Imputation.iterations),
            donors=_or(self.donors, Imputation.donors),
        )
        if self.delta:
            found = replace(found, delta=_scenarios("--delta", self.delta))
        if self.cost_scale:
            found = replace(found, cost_scale=_scenarios("--cost-scale", self.cost_scale))
        return found


def flattened(result: pl.DataFrame) -> pl.DataFrame:
    """A scenario that differs by group has a column for each, since a cell holds one number."""
    for name in (name for name in NEUTRAL if result.schema.get(name) == pl.Struct):
        names = [f"{name}_{group}" for group in result[name].struct.fields]
        must_be_new(names, result.columns)
        result = result.with_columns(result[name].struct.rename_fields(names)).unnest(name)
    return result


def _or(given: int | None, default: int) -> int:
    return default if given is None else given


def _scenarios(flag: str, given: Sequence[str]) -> Departure | list[Departure]:
    found = [_scenario(flag, one) for text in given for one in _listed(text)]
    return found if len(found) > 1 else found[0]


def _listed(text: str) -> list[str]:
    """Only a decimal point shows that the commas are not decimal marks, as in 0,1."""
    return text.split(",") if "." in text and "=" not in text else [text]


def _scenario(flag: str, text: str) -> Departure:
    """A group's name may hold commas, so each pair ends at the comma after its number.

    >>> _scenario("--delta", "new, high dose=-0.1, control=0")
    {'new, high dose': -0.1, 'control': 0.0}
    """
    pairs = re.findall(r"(.+?)=([^,=]*)(?:,|$)", text) if "=" in text else [("", text)]
    try:
        found = {group.strip(): float(number) for group, number in pairs}
    except ValueError:
        found = {}
    if len(found) < max(text.count("="), 1) or ("=" in text and "," in text.rpartition("=")[2]):
        raise OptionError(
            f"{flag} has {show(text)}. Give one number with a decimal point, or one for each "
            "group, as in new=0.1,control=0. Repeat the flag for each scenario."
        )
    return found if "=" in text else found[""]
