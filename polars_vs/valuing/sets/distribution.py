"""A table of utilities with its uncertainty: all that the estimators need of a value set."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Protocol

import numpy as np

from polars_vs.base.checks import must_fit, whole
from polars_vs.base.errors import OptionError
from polars_vs.base.types import Floats, Ints
from polars_vs.valuing.sets.formula import Formula
from polars_vs.valuing.sets.normal import NormalError
from polars_vs.valuing.sets.typical import Basis

# Draws are made in whole blocks, each from its own stream, so that draw k is the same to the last
# bit however many are asked for. Changing this number would change every user's draws.
BLOCK = 100
SIMULATED_DRAWS = 1000
NORMAL_975 = 1.959963984540054


def _normals(rank: int, seed: int, source: int, block: int) -> Floats:
    return np.random.default_rng([seed, source, block]).standard_normal((rank, BLOCK))


class Tables(Protocol):
    """Draws of a table that is not normally distributed."""

    @property
    def stored(self) -> int | None:
        """How many draws there are, if they are not made on demand."""

    def block(self, block: int, seed: int) -> Floats:
        """States × up to BLOCK draws."""


@dataclass(frozen=True, eq=False)
class StoredTables:
    matrix: Floats

    @property
    def stored(self) -> int:
        return int(self.matrix.shape[1])

    def block(self, block: int, seed: int) -> Floats:
        return self.matrix[:, block * BLOCK : (block + 1) * BLOCK]


@dataclass(frozen=True, eq=False)
class NonlinearTables:
    """A formula that is not linear in its normally distributed coefficients."""

    formula: Formula
    root: Floats
    stored: None = None

    def block(self, block: int, seed: int) -> Floats:
        z = _normals(len(self.root), seed, 0, block)
        return self.formula.tables(self.formula.beta[:, None] + self.root @ z)


@dataclass(frozen=True, eq=False)
class MappedTables:
    source: Tables
    matrix: Floats

    @property
    def stored(self) -> int | None:
        return self.source.stored

    def block(self, block: int, seed: int) -> Floats:
        return self.matrix @ self.source.block(block, seed)


@dataclass(frozen=True, eq=False)
class Distribution:
    """A draw is one of `tables`, or else `utility`, plus each of the normal `errors`."""

    utility: Floats
    uncertainty: str = "none"
    tables: Tables | None = None
    errors: tuple[NormalError, ...] = ()
    can_borrow: bool = False
    """Whether `.borrowed()` would give it the uncertainty that it lacks."""
    omits_scale_error: bool = False
    """Whether its errors leave out that of a factor by which the whole table was rescaled."""
    typical: Basis | None = None
    """What its typical error rests on, if it has one."""

    def __post_init__(self) -> None:
        self.utility.flags.writeable = False

    @property
    def is_fixed(self) -> bool:
        return self.tables is None and not self.errors

    @property
    def must_be_said(self) -> bool:
        """Whether the error is not the set's own, so that even a frame of draws is labelled."""
        return self.uncertainty in ("borrowed", "typical")

    def count(self, draws: int | None, default: int, least: int = 2) -> int:
        """How many draws `draws=` asks for: None is all that are stored, or else `default`."""
        stored = self.tables.stored if self.tables else None
        if draws is None:
            return stored or default
        draws = whole("draws", draws, least)
        if stored and draws > stored:
            raise OptionError(
                f"{draws:,} draws were asked for, but this value set stores {stored:,}. "
                f"Ask for at most {stored}."
            )
        return draws

    def draws(self, count: int, seed: int, states: Ints | None = None) -> Floats:
        """States × the first `count` draws."""
        rows = slice(None) if states is None else states
        size = len(self.utility[rows])
        must_fit(8 * size * count, f"{count:,} draws of {size:,} states", "Ask for fewer draws.")
        result = np.empty((size, count))
        for block, start in enumerate(range(0, count, BLOCK)):
            part = result[:, start : start + BLOCK]
            width = part.shape[1]
            base = self.tables.block(block, seed) if self.tables else self.utility[:, None]
            part[:] = base[rows, :width]
            for source, error in enumerate(self.errors, start=1):
                part += error.apply(_normals(error.rank, seed, source, block))[rows, :width]
        return result

    # A report asks many times, and each answer is slow to work out.
    @lru_cache(maxsize=2)  # noqa: B019
    def directions(self, most: int) -> Floats | None:
        """F, of at most `most` columns of like size, for which F·F′ is a typical error's Σ.

        Each error gives its first directions. If those miss over 1% of its variance, or the
        error is of another kind, there is no F, and draws must serve.
        """
        if self.uncertainty != "typical" or self.tables:
            return None
        from scipy.fft import dct

        parts: list[Floats] = []
        for place, error in enumerate(sorted(self.errors, key=lambda error: error.rank)):
            count = min(error.rank, most // (len(self.errors) - place))
            most, held = most - count, 0.0
            for start in range(0, count, BLOCK):
                parts.append(error.apply(np.eye(error.rank, min(BLOCK, count - start), -start)))
                held += float(np.einsum("sr,sr->", parts[-1], parts[-1]))
            if held < 0.99 * error.diagonal.sum():
                return None
        # The cosine transform is a rotation, which shares the large directions among the columns.
        found = np.asarray(dct(np.hstack(parts), axis=1, norm="ortho", overwrite_x=True))
        found.flags.writeable = False
        return found

    def std_error(self) -> Floats:
        """Of each state; NaN where no uncertainty is known."""
        if self.is_fixed:
            return np.full(len(self.utility), np.nan)
        variance = sum((error.diagonal for error in self.errors), np.zeros(len(self.utility)))
        if self.tables:
            drawn = replace(self, errors=()).draws(self.count(None, SIMULATED_DRAWS), 0)
            variance += (drawn - drawn[:, :1]).var(axis=1, ddof=1)
        return np.sqrt(variance)

    def interval(self) -> tuple[Floats, Floats]:
        """Each state's 95% interval: normal, or the percentiles of the draws."""
        if self.tables:
            drawn = self.draws(self.count(None, SIMULATED_DRAWS), 0)
            low, high = np.quantile(drawn, [0.025, 0.975], axis=1)
            return low, high
        margin = NORMAL_975 * self.std_error()
        return self.utility - margin, self.utility + margin

    def mapped(self, matrix: Floats) -> "Distribution":
        """The distribution of `matrix` · table, draw for draw."""
        return replace(
            self,
            utility=matrix @ self.utility,
            tables=MappedTables(self.tables, matrix) if self.tables else None,
            errors=tuple(error.mapped(matrix) for error in self.errors),
        )
