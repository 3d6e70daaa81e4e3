"""From the flags that name the file, its answers and the value sets, to what the library takes."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import polars as pl

from polars_vs.base.advice import Advice
from polars_vs.base.checks import listing, show
from polars_vs.base.errors import ColumnError, FileError, OptionError, PolarsVsError
from polars_vs.cli.flags.reading import File, Reading
from polars_vs.cli.flags.responses import Responses
from polars_vs.cli.flags.sets import Sets, Uncertainty
from polars_vs.cli.flags.visits import Stacking, Visits
from polars_vs.cli.output.messages import note
from polars_vs.files.reading import sheets
from polars_vs.valuing.registry.dsu import DSUMapping
from polars_vs.valuing.responses.options import ResponseOptions
from polars_vs.valuing.scoring.scorer import for_frames
from polars_vs.valuing.scoring.stacking import stack_visits
from polars_vs.valuing.sets.value_set import ValueSet


@dataclass(frozen=True, eq=False)
class Data:
    """An open file. `reading`, `stacking` and `categories` are how `query` was made from it."""

    query: pl.LazyFrame
    sets: list[ValueSet | DSUMapping]
    responses: ResponseOptions
    reading: Reading
    stacking: Stacking | None
    categories: Sequence[str] = ()

    @property
    def schema(self) -> pl.Schema:
        return self.query.collect_schema()

    @property
    def vs(self) -> ValueSet | DSUMapping | list[ValueSet | DSUMapping]:
        return self.sets if len(self.sets) > 1 else self.sets[0]


@dataclass(frozen=True, kw_only=True)
class Source:
    """The flags of every command that reads responses."""

    file: File
    sets: Sets
    responses: Responses
    reading: Reading

    @property
    def paths(self) -> list[Path]:
        """Every file that is read."""
        return [self.file, *self.sets.paths]

    def need_one_set(self, command: str) -> None:
        if len(self.sets.value_set) > 1:
            raise OptionError(f"{command} takes one --value-set. Run it once for each.")

    def open(
        self,
        uncertainty: Uncertainty | None = None,
        visits: Visits | None = None,
        *,
        as_text: bool = False,
    ) -> Data:
        assume = (uncertainty or Uncertainty()).apply
        # A mistake in a set's name should not wait for a long file to be read.
        first, *_ = assume(self.sets.load())

        def read(reading: Reading) -> Data:
            query = reading.scan(self.file, as_text=as_text)
            stacking = visits.options(query.collect_schema(), self.responses) if visits else None
            if stacking:
                query = stack_visits(query, first, **stacking)
            known = query.collect_schema()
            responses: ResponseOptions = (
                {"state": "state"} if stacking else self.responses.options(known)
            )
            sets = assume(self.sets.load(known))
            return Data(query, sets, responses, reading, stacking)

        try:
            return read(self.reading)
        except FileError as error:
            if self.reading.options()["sheet"] is not None or not _asks_for(error, "sheet"):
                raise
            return read(replace(self.reading, sheet=self._sheet_of_responses(read, error)))

    def _sheet_of_responses(self, read: Callable[[Reading], Data], otherwise: FileError) -> str:
        """The only sheet of a workbook that holds responses."""
        names = sheets(self.file, member=self.reading.member, max_bytes=self.reading.max_bytes)
        found = [
            name for name in names if _holds_responses(read, replace(self.reading, sheet=name))
        ]
        if not found:
            raise otherwise
        if len(found) > 1:
            raise FileError(
                f"{self.file} has responses in {len(found)} sheets: {listing(found)}. Say which, "
                f"as in {Advice('sheet', found[0])}."
            )
        note(f"the sheet {show(found[0])} is read, as the only one with responses.")
        return found[0]


def _holds_responses(read: Callable[[Reading], Data], reading: Reading) -> bool:
    with warnings.catch_warnings(action="ignore"):
        try:
            data = read(reading)
            for_frames(data.sets, data.schema, data.responses)
        except ColumnError as error:
            # One that offers columns to choose from has found responses, if too many.
            return any(_asks_for(error, option) for option in ("dims", "state"))
        except FileError:
            return False
        return not data.query.head(1).collect().is_empty()


def _asks_for(error: PolarsVsError, option: str) -> bool:
    """Whether the error's advice gives a value for `option`."""
    return any(one.option == option and one.value is not ... for one in error.advice)
