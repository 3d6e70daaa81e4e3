"""What a result rests on, for those who label it or choose what to show."""

from dataclasses import dataclass

from polars_vs.base.errors import OptionError
from polars_vs.base.instruments import Instrument
from polars_vs.valuing.registry.dsu import DSUMapping
from polars_vs.valuing.sets.value_set import ValueSet


@dataclass(frozen=True, eq=False)
class Basis:
    """A value set, or whatever stands in its place, described without reading any data."""

    id: str
    uncertainty: str
    sets: tuple[ValueSet | DSUMapping, ...]
    """Those that score the rows, or that lend their error to a column of utilities."""
    instrument: Instrument | None = None
    column: str | None = None
    """The column of numbers that is read in place of answers."""
    is_utility: bool = True
    by: str | None = None
    """The column that says which of `sets` scores each row."""

    @property
    def has_states(self) -> bool:
        return self.column is None

    @property
    def personal(self) -> tuple[str, ...]:
        """The columns of age and sex, if the utilities depend on them."""
        mappings = (one for one in self.sets if isinstance(one, DSUMapping) and self.has_states)
        return tuple(name for one in mappings for name in (one.age, one.sex))

    @property
    def measure(self) -> str:
        """What to call one row's value."""
        return "utility" if self.is_utility else str(self.column)

    def must_have_states(self, what: str) -> None:
        if not self.has_states:
            raise self.refusal(what)

    def refusal(self, what: str) -> OptionError:
        return OptionError(
            f'{what} needs health states, but "{self.column}" holds '
            f"{'utilities' if self.is_utility else 'numbers'}. Give the answers to the "
            "questionnaire, and a value set."
        )
