"""Several sets of columns, any of which can hold a row's answers, as a form's translations do."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from operator import add

import polars as pl

from polars_vs.base.advice import Advice
from polars_vs.base.checks import listing
from polars_vs.base.errors import ColumnError
from polars_vs.valuing.responses.answers import Answers, Field
from polars_vs.valuing.responses.expressions import watched
from polars_vs.valuing.responses.level_columns import LevelColumns
from polars_vs.valuing.responses.namings import spaced
from polars_vs.valuing.responses.state_column import StateColumn

# fmt: off
_LANGUAGES = frozenset([
    "en", "eng", "english", "de", "deu", "ger", "german", "fr", "fra", "fre", "french", "es", "esp",
    "spa", "spanish", "it", "ita", "italian", "nl", "nld", "dut", "dutch", "por", "portuguese",
    "cy", "cym", "wel", "welsh", "pl", "pol", "polish", "sv", "swe", "swedish", "da", "dan",
    "danish", "nor", "norwegian", "fi", "fin", "finnish", "ru", "rus", "russian", "tur", "turkish",
    "ar", "ara", "arabic", "zh", "chi", "zho", "chinese", "ja", "jpn", "japanese", "ko", "kor",
    "korean", "hin", "hindi", "urd", "urdu", "ben", "bengali", "cat", "catalan", "gre", "greek",
])
# fmt: on


def are_translations(sets: Sequence[tuple[str, ...]]) -> bool:
    """Whether the sets' names differ only in a language, which all but one of them must name."""
    names = [[spaced(name).split() for name in one] for one in sets]
    plain = {tuple(" ".join(w for w in n if w not in _LANGUAGES) for n in one) for one in names}
    languages = {frozenset(_LANGUAGES.intersection(one[0])) for one in names}
    return len(sets) > 1 and len(plain) == 1 and len(languages) == len(sets)


@dataclass(frozen=True)
class AnySet:
    sets: tuple[LevelColumns | StateColumn, ...]
    names: tuple[tuple[str, ...], ...]

    @property
    def answers(self) -> Answers:
        return self.sets[0].answers

    def fields(self) -> list[Field]:
        return [field for one in self.sets for field in one.fields()]

    def index(self) -> pl.Expr:
        pairs = zip(self.levels(), self.answers.instrument.strides, strict=True)
        return reduce(add, ((level - 1) * stride for level, stride in pairs))

    def levels(self) -> list[pl.Expr]:
        by_dimension = zip(*(one.levels() for one in self.sets), strict=True)
        return [
            watched(pl.min_horizontal(given), [pl.max_horizontal(given)], self._must_agree)
            for given in by_dimension
        ]

    def _must_agree(self, lowest: pl.Series, highest: Sequence[pl.Series]) -> None:
        if (lowest != highest[0]).any():
            raise ColumnError(
                "a row holds different answers in two sets of columns, which begin with "
                f"{listing(one[0] for one in self.names)}. Only one set may hold a row's answers. "
                f"Correct the row, or name one set with {Advice('dims')} or {Advice('state')}. If "
                "the sets are different visits, stack them."
            )
