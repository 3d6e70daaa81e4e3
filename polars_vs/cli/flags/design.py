"""The flags that describe the sample, its covariates, and how its uncertainty is worked out."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Annotated, ClassVar, TypedDict

import polars as pl
from typer import Option

from polars_vs.analysis.outcomes.cost import BASELINE_COST
from polars_vs.analysis.outcomes.follow_up import BASELINE
from polars_vs.analysis.units.analysis import Variance
from polars_vs.base.advice import Advice
from polars_vs.base.checks import show
from polars_vs.base.frames import Schema, col, dtype_of
from polars_vs.cli.flags import values
from polars_vs.cli.flags.source import Data
from polars_vs.cli.output.messages import note

Arm = Annotated[str, Option(metavar="COLUMN", help="The column of arms.")]
Counts = Annotated[
    str | None, Option(metavar="COLUMN", help="How many people each row stands for.")
]

_MOST_CODES = 30


class VarianceName(StrEnum):
    STANDARD = "standard"
    JACKKNIFE = "jackknife"


class SampleOptions(TypedDict):
    by: list[str]
    weights: str | None


class DesignOptions(TypedDict):
    by: list[str] | None
    weights: str | None
    cluster: str | None
    adjust: list[str] | None
    variance: Variance
    draws: int | None
    seed: int


@dataclass(frozen=True, kw_only=True)
class Sample:
    """The options that the descriptive tables and the estimators share."""

    TITLE: ClassVar[str] = "The analysis"

    by: Annotated[
        list[str] | None, Option(metavar="COLUMN", help="A result for each group. Can repeat.")
    ] = None
    weights: Annotated[str | None, Option(metavar="COLUMN", help="Survey weights.")] = None

    def options(self, schema: Schema) -> SampleOptions:
        return SampleOptions(
            by=values.columns(self.by, schema), weights=values.column(self.weights, schema)
        )


@dataclass(frozen=True, kw_only=True)
class Design:
    """The options that every estimator takes."""

    TITLE: ClassVar[str] = Sample.TITLE

    sample: Sample
    cluster: Annotated[
        str | None, Option(metavar="COLUMN", help="The unit that was sampled or randomised.")
    ] = None
    adjust: Annotated[
        list[str] | None,
        Option(metavar="COLUMNS", help=f"Covariates of the outcome, as in {BASELINE},age."),
    ] = None
    categorical: Annotated[
        list[str] | None,
        Option(metavar="COLUMNS", help="Covariates whose numbers are codes, such as a site's."),
    ] = None
    variance: Annotated[
        VarianceName, Option(help="The jackknife holds with few or unequal clusters.")
    ] = VarianceName.STANDARD
    draws: Annotated[
        int | None, Option(metavar="N", help="Use so many draws of the value set.")
    ] = None
    seed: Annotated[int, Option(metavar="N", help="The seed of all random numbers.")] = 0
    conf_level: Annotated[float, Option(metavar="LEVEL", help="The intervals' level.")] = 0.95

    def options(self, schema: Schema) -> DesignOptions:
        sample = self.sample.options(schema)
        return DesignOptions(
            by=sample["by"] or None,
            weights=sample["weights"],
            cluster=values.column(self.cluster, schema),
            adjust=covariates(self.adjust, schema),
            variance=self.variance.value,
            draws=self.draws,
            seed=self.seed,
        )

    def with_categories(self, data: Data, *more_covariates: Sequence[str] | None) -> Data:
        """`data` with the codes of --categorical as text, which the library takes as categories."""
        schema = data.schema
        named = dict.fromkeys(values.columns(self.categorical, schema))
        coded = [name for name in named if dtype_of(schema, "categorical", name).is_numeric()]
        as_text = pl.selectors.by_name(coded).fill_nan(None).cast(pl.String)
        query = data.query.with_columns(as_text) if coded else data.query
        given = (covariates(flag, schema) or [] for flag in (self.adjust, *more_covariates))
        _note_codes(query, {name for names in given for name in names})
        return replace(data, query=query, categories=coded)


def covariates(given: Sequence[str] | None, known: Collection[str]) -> list[str] | None:
    """Columns, and the baselines that the library works out."""
    return values.columns_or_none(given, [*known, BASELINE, BASELINE_COST])


def _note_codes(query: pl.LazyFrame, names: Collection[str]) -> None:
    """A file cannot say whether a few whole numbers are amounts or codes. Two need no telling."""
    for name, dtype in query.collect_schema().items():
        if name in names and dtype.is_numeric():
            distinct = query.select(value=col(name)).unique().drop_nulls()
            found = distinct.head(_MOST_CODES + 1).collect().to_series()
            if 2 < len(found) <= _MOST_CODES and (found % 1 == 0).all():
                note(
                    f"the covariate {show(name)} is taken as an amount, with one slope. If its "
                    f"{len(found)} values are codes, pass {Advice('categorical', name)}."
                )
