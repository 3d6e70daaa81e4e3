"""What the review needs to know of an analysis."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, Protocol, runtime_checkable

import polars as pl

from polars_vs.base.frames import Column, lazy
from polars_vs.valuing.scoring.scorer import Scorer


@runtime_checkable
class OverTime(Protocol):
    """An outcome for which the length of time matters, as it does for QALYs."""

    @property
    def unit(self) -> str | None: ...
    @property
    def horizon(self) -> float | None: ...
    @property
    def discount(self) -> float: ...


@dataclass(frozen=True, eq=False, kw_only=True)
class Study:
    """`columns` are under their working names, and each one's `option` says what it is for."""

    data: pl.DataFrame | pl.LazyFrame
    columns: Mapping[str, Column]
    scorer: Scorer
    qalys: OverTime | None = None
    costs: Literal["by visit", "total", "as given"] | None = None
    adjusts_baseline_cost: bool = False
    categories: frozenset[str] = frozenset()
    """The covariates that are categories, whatever their type."""
    as_they_are: frozenset[str] = frozenset()
    """The covariates that a formula has as a term, outside any function."""
    imputed: Mapping[str, Column] | None = None
    """With imputation, the columns that it alone names."""
    rows_are_people: bool = False
    """Nothing in the analysis says that two rows could be one patient's."""

    @classmethod
    def of(
        cls,
        data: Any,
        columns: Mapping[str, Column],
        scorer: Scorer,
        *,
        outcome: object = None,
        **more: Any,
    ) -> "Study":
        return cls(
            data=data if isinstance(data, pl.DataFrame) else lazy(data),
            columns=columns,
            scorer=scorer,
            qalys=outcome if isinstance(outcome, OverTime) else None,
            **more,
        )

    @cached_property
    def schema(self) -> pl.Schema:
        return self.data.collect_schema()

    @cached_property
    def used(self) -> dict[str, Column]:
        return {**(self.imputed or {}), **self.columns}

    @cached_property
    def unused(self) -> list[str]:
        """The user's columns that the analysis does not read."""
        read = {name for found in self.used.values() for name in found.sources(self.schema)}
        read.update(self.scorer.fields, self.scorer.responses)
        return [
            name
            for name, dtype in self.schema.items()
            if name not in read and not (dtype.is_nested() or dtype in (pl.Object, pl.Binary))
        ]

    @cached_property
    def listed(self) -> tuple[float | str, ...]:
        """The codes that the user said mean no answer. The default, 9 alone, is not their word."""
        reader, numbers = self.scorer.reader, self.scorer.numbers
        codes = reader.answers.coding.missing if reader else numbers.missing if numbers else ()
        return () if codes == (9,) else tuple(codes)
