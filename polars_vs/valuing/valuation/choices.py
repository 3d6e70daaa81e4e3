"""The public `Choices`."""

from dataclasses import KW_ONLY, dataclass

import polars as pl

from polars_vs.base.advice import Advice
from polars_vs.base.errors import OptionError
from polars_vs.valuing.valuation.data import columns


@dataclass(frozen=True, eq=False, repr=False)
class Choices:
    """Discrete choices between two states, for `ValuationStudy(choices=)` and a hybrid fit.

    `frame` has a row for each choice. `respondent` names the column of ids, which are matched with
    those of the valuations, and `a` and `b` the columns of the two states' codes. The column
    `chosen` holds the preferred one, as "A" or "B" or as its code. The rows are read and checked
    when the study is made.

    >>> made_up = pl.DataFrame({"id": [1], "left": [21232], "right": [33111], "choice": ["A"]})
    >>> Choices(made_up, respondent="id", a="left", b="right", chosen="choice")
    <Choices of "left" or "right" in "choice", by "id">
    """

    frame: pl.DataFrame | pl.LazyFrame
    _: KW_ONLY
    respondent: str
    a: str
    b: str
    chosen: str

    def __repr__(self) -> str:
        return f'<Choices of "{self.a}" or "{self.b}" in "{self.chosen}", by "{self.respondent}">'


def select_choices(choices: Choices, weights: str | None) -> dict[str, pl.Series]:
    """Each option's column, and the study's column of `weights` if the choices have it too."""
    if not isinstance(choices, Choices):
        raise OptionError(
            f"{Advice('choices')} must be pvs.Choices(frame, respondent=..., a=..., b=..., "
            f"chosen=...), not a {type(choices).__name__}."
        )
    names = {option: getattr(choices, option) for option in ("respondent", "a", "b", "chosen")}
    frame = choices.frame
    if weights and isinstance(frame, columns.Frame) and weights in frame.collect_schema():
        names["weights"] = weights
    return columns.select(frame, "choices", names)
