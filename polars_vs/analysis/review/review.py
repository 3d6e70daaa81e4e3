"""`Review`: every check, in one order, on the rows as the user gave them."""

from dataclasses import dataclass
from functools import cached_property

import polars as pl

from polars_vs.analysis.review import codes, costs, groups, overlooked
from polars_vs.analysis.review.repeats import review_numbers, review_repeats
from polars_vs.analysis.review.study import Study
from polars_vs.analysis.review.timeline import Timeline
from polars_vs.analysis.review.times import review_times
from polars_vs.base.frames import Column, col, select
from polars_vs.base.notices import silenced
from polars_vs.valuing.responses.patterns import warn_if_backwards

_COVARIATES = ("adjust", "adjust_cost", "model", "covariates")
_FIRST_ITEM = "item_0"
"""The working name of a `Costing`'s first item."""
_LABELS = ("by", "arm", "cluster")
_CHECKED_AS_TIMES = ("id", "time", "death", "start", "visit", "times", "keep")


@dataclass(frozen=True, eq=False)
class Review:
    """Making one reads only the schema. It keeps nothing, so a lazy query can run many times."""

    study: Study

    @cached_property
    def more(self) -> dict[str, Column]:
        """What `give` needs beside the analysis's own working columns."""
        return {**(self.study.imputed or {}), **self._ingredients, **self._overlooked}

    @property
    def sources(self) -> list[str]:
        """The user's columns behind `more`."""
        return [name for found in self.more.values() for name in found.sources(self.study.schema)]

    def sift(self, batch: pl.DataFrame) -> pl.DataFrame:
        """The few rows of a streamed batch that `give` needs."""
        names = [name for name in self._checked if name in batch]
        amounts = [name for name in names if self._is_an_amount(name)]
        return codes.telling_rows(batch, names, self.study.listed, amounts)

    def give_from(self, frame: pl.DataFrame, *, thorough: bool = False) -> None:
        """As `give`, from a frame with the user's own columns."""
        query = select(
            frame.lazy(), {**self.more, **self.study.columns}, state=self.study.scorer.index
        )
        with silenced():
            rows = query.collect()
        self.give(rows, thorough=thorough)

    def give(self, rows: pl.DataFrame, *, thorough: bool = False) -> None:
        """Give the notices. `thorough` adds the checks that read more of the data than `rows`."""
        study = self.study
        review_repeats(study, thorough=thorough)
        if rows.is_empty():
            return
        if "state" in rows and study.scorer.reader:
            warn_if_backwards(study.scorer.instrument, rows["state"])
        coded = self._codes(rows)
        if study.costs and "cost" in rows and not coded:
            costs.review_amounts(study, rows)
        if study.qalys and (line := Timeline.of(rows, study.qalys)).patients:
            review_times(study, rows, line)
            if study.scorer.numbers and "state" in rows:
                review_numbers(study, rows)
            if "cost" in rows:
                costs.review_costs(study, line)
        if self._overlooked.keys() <= set(rows.columns):
            overlooked.review_overlooked(study, rows, self._overlooked)
        overlooked.review_survivors(study)
        overlooked.review_treatment_cost(study)
        if thorough:
            overlooked.review_design(study)

    def _codes(self, rows: pl.DataFrame) -> bool:
        """Whether the costs hold a code."""
        in_costs = False
        for name, found in self._checked.items():
            if name not in rows:
                continue
            covariate = found.option in _COVARIATES
            held = codes.review_column(
                rows[name],
                found.name,
                self.study.listed,
                patients=rows["id"] if covariate and "id" in rows else None,
                guess=self._is_an_amount(name),
                scale=covariate,
            )
            in_costs |= bool(held) and found.option == "cost"
            if found.option in ("adjust", "adjust_cost"):
                groups.warn_of_places(rows[name], found.name)
            elif name in self.study.as_they_are:
                groups.warn_of_places(rows[name], found.name, in_formula=True)
        return in_costs

    def _is_an_amount(self, name: str) -> bool:
        """A code among labels shows as a group of its own, and a count may be any number."""
        option = self._checked[name].option
        return option not in (*_LABELS, "counts") and name not in self.study.categories

    @cached_property
    def _checked(self) -> dict[str, Column]:
        """Each column that could hold a code, once, however many options name it."""
        checked: dict[str, tuple[str, Column]] = {}
        for name, found in {**self._ingredients, **self.study.used}.items():
            new = found.name not in checked or checked[found.name][1].option in _LABELS
            other = found.option in _CHECKED_AS_TIMES or found.dtype == pl.Boolean
            if new and not other and not self._is_made(name, found):
                checked[found.name] = name, found
        return dict(checked.values())

    @cached_property
    def _ingredients(self) -> dict[str, Column]:
        """The columns from which a cost is worked out, since a sum would hide their codes."""
        schema = self.study.schema
        return {
            f"ingredient_{name}": Column(found.option, name, schema[name], col(name))
            for working, found in self.study.columns.items()
            if self._is_made(working, found) and _FIRST_ITEM not in self.study.columns
            for name in found.sources(schema)
            if schema[name].is_numeric()
        }

    def _is_made(self, working: str, found: Column) -> bool:
        """Whether it is a cost that is worked out from other columns."""
        if working != "cost" or _FIRST_ITEM in self.study.columns:
            return working == "cost"
        sources = found.sources(self.study.schema)
        return sources != [found.name] and len(sources) < len(self.study.schema)

    @cached_property
    def _overlooked(self) -> dict[str, Column]:
        return overlooked.candidates(self.study)
