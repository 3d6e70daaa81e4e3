"""Population norms: the general population's mean utility by sex and age."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TypeAlias

import numpy as np
import polars as pl

from polars_vs.base.advice import Advice, show
from polars_vs.base.checks import listing
from polars_vs.base.errors import ColumnError, DataError, OptionError
from polars_vs.base.notices import NoticeKind
from polars_vs.base.section import Section
from polars_vs.base.types import Floats, Ints
from polars_vs.files.reading import read
from polars_vs.valuing.norms import mixture
from polars_vs.valuing.norms.shelf import BOTH, SEXES, Shelf, floats, named, numbers_at, sexes_in
from polars_vs.valuing.registry.dsu import DSUMapping
from polars_vs.valuing.scoring.scorer import IntoValueSet, basis
from polars_vs.valuing.sets.value_set import CROSSWALK_SUFFIX, table_id

IntoNorms: TypeAlias = str | os.PathLike[str] | pl.DataFrame | pl.LazyFrame
OLDEST = 120
SHELF = Shelf("norms", "norms", "set of norms")
_KEYS = ("format", "id", "country", "value_set", "citation", "status", "smoothed", "notes")

NO_ERROR = NoticeKind(
    "norms-without-error",
    finding="The norms {norms} come with no standard errors, so they are taken as exact.",
    importance="note",
)
UNCHECKED = NoticeKind(
    "norms-value-set-unchecked",
    finding="The value set of the {whose} is not stated, so it cannot be checked that the patients "
    "and the norms are in the same one.",
    fix="{fix}",
)


@dataclass(frozen=True, eq=False)
class Bands:
    """One sex's norms. Band i runs from `age_from[i]` to the next, and the last to `last_age`."""

    age_from: Floats
    last_age: float
    mean: Floats
    std_error: Floats | None = None
    model: Section | None = None

    def problem(self) -> str:
        ages, errors = self.age_from, self.mean * 0 if self.std_error is None else self.std_error
        if not 0 < len(ages) == len(self.mean) == len(errors):
            return "it needs one or more bands, each with an age, a mean and any standard error"
        if not ((ages >= 0) & (ages <= OLDEST) & (ages == ages.round())).all():
            return f"each band must start at a whole age from 0 to {OLDEST}"
        if (np.diff(ages) <= 0).any():
            return "each band must start at a later age than the one before, and come only once"
        if not ((self.mean > 0) & (self.mean <= 1)).all():
            return "each mean must be a utility above 0 and at most 1"
        return "" if ((errors >= 0) & (errors < 1)).all() else "each band needs its standard error"

    @cached_property
    def band(self) -> Ints:
        """The band of each age from 0. An age outside the norms takes the nearest."""
        return np.maximum(np.searchsorted(self.age_from, np.arange(OLDEST + 1), "right") - 1, 0)

    def errors(self, smoothed: bool) -> Floats:
        """Bands × r: a factor of the means' covariance."""
        if self.model is not None:
            return mixture.errors(self.model, self.age_from)
        if self.std_error is None:
            return np.empty((len(self.mean), 0))
        return self.std_error[:, None] if smoothed else np.diag(self.std_error)


@dataclass(frozen=True, eq=False)
class Norms:
    """`bands` has "female" and "male", or else "both".

    The errors of `smoothed` norms are taken to move together, which is the worst case for a sum.
    """

    id: str
    value_set: str | None
    bands: Mapping[str, Bands]
    smoothed: bool = False

    @cached_property
    def mean(self) -> Floats:
        """Women and men × each age from 0."""
        return np.array([one.mean[one.band] for one in self._of_each_sex])

    @property
    def _of_each_sex(self) -> list[Bands]:
        return [self.bands.get(sex) or self.bands[BOTH] for sex in SEXES]

    @property
    def youngest(self) -> int:
        return int(max(one.age_from[0] for one in self.bands.values()))

    @property
    def oldest(self) -> float:
        return min(one.last_age for one in self.bands.values())

    @property
    def ages_covered(self) -> str:
        return f"from {self.youngest}" + ("" if np.isinf(self.oldest) else f" to {self.oldest:g}")

    @property
    def uncertainty(self) -> str:
        if all(one.model is not None for one in self.bands.values()):
            return "covariance"
        known = all(one.model or one.std_error is not None for one in self.bands.values())
        return "standard_errors" if known else "none"

    def std_error(self, weights: Floats) -> Floats:
        """Of sums of norms, whose `weights` are sums × sexes × ages; NaN if it is unknown."""
        if self.uncertainty == "none":
            NO_ERROR.warn(norms=show(self.id))
            return np.full(len(weights), np.nan)
        women, men = (
            weights[:, i] @ one.errors(self.smoothed)[one.band]
            for i, one in enumerate(self._of_each_sex)
        )
        shared = BOTH in self.bands or self.smoothed
        return np.asarray(np.linalg.norm(women + men if shared else np.c_[women, men], axis=1))

    def must_match(self, vs: IntoValueSet | None) -> None:
        """A mapping or crosswalk gives utilities in the set that it maps to."""
        if vs is None:
            return
        theirs = basis(vs)
        if not theirs.is_utility:
            raise OptionError(f'norms are utilities, and "{theirs.column}" is not given as one.')
        if self.value_set is None:
            UNCHECKED.warn(whose="norms", fix='Give the norms a column "value_set".')
            return
        if not theirs.sets:
            UNCHECKED.warn(whose="utilities", fix=f"Give their {Advice('value_set')}.")
        for one in theirs.sets:
            scale = one.to if isinstance(one, DSUMapping) else _scale(one.id)
            if scale != _scale(self.value_set):
                raise OptionError(
                    f'the norms "{self.id}" are in the value set {self.value_set}, and the '
                    f"patients' utilities in {scale}, so the two cannot be compared. "
                    f"{_norms_in(scale)}, or value the patients in {self.value_set}."
                )


def _norms_in(scale: str) -> str:
    fitting = norms().filter(value_set=scale)["id"].to_list()
    if len(fitting) > 1:
        return f"As {Advice('norms')}, choose from {listing(fitting)}"
    return f"Use {Advice('norms', fitting[0])}" if fitting else f"Give a file of norms in {scale}"


def _scale(id: str) -> str:
    return table_id(id).replace(CROSSWALK_SUFFIX, "")


def norms() -> pl.DataFrame:
    """The sets of population norms, with the `value_set` that each is in.

    `status` says how well the figures could be checked, and `uncertainty` what errors they have.
    """
    rows = []
    for path in SHELF.files().values():
        found = _from_document(document := SHELF.open(path), path)
        rows.append(
            {
                "id": found.id,
                "country": document.text("country", ""),
                "value_set": found.value_set,
                "age_from": found.youngest,
                "age_to": None if np.isinf(found.oldest) else int(found.oldest),
                "by_sex": BOTH not in found.bands,
                "uncertainty": found.uncertainty,
                **{key: document.text(key, "") for key in ("status", "citation")},
                "notes": " ".join(document.texts("notes", [])),
            }
        )
    return pl.DataFrame(rows).sort("country", "id")


def find_norms(source: IntoNorms) -> Norms:
    if isinstance(source, pl.DataFrame | pl.LazyFrame):
        return _from_frame(source.lazy().collect(), "own norms", "the table of norms")
    if (path := SHELF.find(source)).suffix.lower() == ".toml":
        return _from_document(SHELF.open(path), path)
    return _from_frame(read(path), path.name, path.name)


def _from_document(document: Section, path: Path) -> Norms:
    document.only(*_KEYS, *SEXES, BOTH)
    if document.text("id", path.stem) != path.stem:
        raise document.error("id", f'it must be the file\'s name, "{path.stem}".')
    bands = {}
    for sex in (sex for sex in (*SEXES, BOTH) if sex in document):
        part = document.section(sex)
        part.only("first_age", "age_from", "last_age", "mean", "std_error", "mixture")
        mean = numbers_at(part, "mean")
        if "first_age" in part:
            ages = part.integer("first_age", 0, OLDEST) + np.arange(len(mean), dtype=float)
            last = float(ages.max(initial=0))
        else:
            ages, last = (
                numbers_at(part, "age_from"),
                part.number("last_age") if "last_age" in part else np.inf,
            )
        errors = numbers_at(part, "std_error") if "std_error" in part else None
        model = part.section("mixture") if "mixture" in part else None
        bands[sex] = Bands(ages, last, mean, errors, model)
    smoothed = document.data.get("smoothed", False)
    if not isinstance(smoothed, bool):
        raise document.error("smoothed", "give true or false.")
    return _checked(Norms(path.stem, document.text("value_set"), bands, smoothed), document.error)


def _from_frame(frame: pl.DataFrame, id: str, where: str) -> Norms:
    """A row for each sex and band, with `age_from` or `age`, and `mean`."""

    def only(name: str) -> str | None:
        column = named(frame.columns, name)
        values = [] if column is None else frame[column].drop_nulls().unique().sort().to_list()
        if len(values) > 1:
            raise DataError(f'{where} holds several of "{name}": {listing(values)}. Keep one.')
        return str(values[0]) if values else None

    age, mean = named(frame.columns, "age_from", "age"), named(frame.columns, "mean", "utility")
    if age is None or mean is None:
        raise ColumnError(
            f'{where} needs the columns "age_from" and "mean", and may have "sex", "age_to", '
            f'"std_error" and "value_set". It has {listing(frame.columns)}.'
        )
    # What follows the id, as in "eq5d3l-uk (mapped)", is a remark.
    id, value_set = only("id") or id, (only("value_set") or "").strip().partition(" ")[0] or None
    sex, end = named(frame.columns, "sex", "gender"), named(frame.columns, "age_to")
    error = named(frame.columns, "std_error", "se")
    sexes = np.array([BOTH] * frame.height if sex is None else sexes_in(frame[sex], where))
    bands = {}
    for one in np.unique(sexes).tolist():
        rows = frame.filter(sexes == one)
        rows = rows[np.argsort(floats(rows[age]))]
        starts, errors = floats(rows[age]), None if error is None else floats(rows[error])
        ends = np.append(starts[1:] - 1, np.nan) if end is None else floats(rows[end])
        if np.isfinite(starts).all() and (gaps := ends[:-1] != starts[1:] - 1).any():
            raise DataError(
                f"in {where}, the {one} band from {starts[gaps.argmax()]:g} does not end in the "
                "year before the next begins. A band includes both its ends."
            )
        errors = None if errors is None or np.isnan(errors).all() else errors
        last = np.inf if np.isnan(ends[-1]) else float(ends[-1])
        bands[one] = Bands(starts, last, floats(rows[mean]), errors)
    # Single years of age come from a curve far more often than from separate samples.
    smoothed = all(len(b.mean) > 1 and (np.diff(b.age_from) == 1).all() for b in bands.values())
    found = Norms(id, value_set, bands, smoothed)
    return _checked(found, lambda sex, problem: DataError(f'in {where}, under "{sex}", {problem}'))


def _checked(found: Norms, error: Callable[[str, str], Exception]) -> Norms:
    lacking = [sex for sex in SEXES if sex not in found.bands]
    if lacking and BOTH not in found.bands:
        raise error(lacking[0], 'there are no norms. Give "female" and "male", or "both".')
    bands = {sex: found.bands[sex] for sex in ((BOTH,) if lacking else SEXES)}
    for sex, one in bands.items():
        if problem := one.problem():
            raise error(sex, f"{problem}.")
    return replace(found, bands=bands)
