"""What is asked of a mixed model: its terms, its means, or their differences."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
import polars as pl

from polars_vs.analysis.mixed.model import Combinations, Model
from polars_vs.analysis.review.groups import warn_of_lookalikes
from polars_vs.analysis.units.arms import contrasts
from polars_vs.base.advice import Advice, show
from polars_vs.base.checks import listing
from polars_vs.base.errors import ColumnError, DataError, OptionError
from polars_vs.base.frames import several
from polars_vs.base.notices import NoticeKind
from polars_vs.base.types import Ints

By: TypeAlias = str | Sequence[str] | None
ENOUGH_PATIENTS, _MOST_GROUPS = 10, 1000

FEW_PATIENTS = NoticeKind(
    "mixed-few-patients",
    finding="Fewer than {enough} patients have an analysed visit in {groups} of {columns}. The "
    "model's estimate there, and its error, rest largely on the model's assumptions.",
    fix="Merge such a group with a similar one, or take its utility from another source.",
)
STRAIGHT_LINE = NoticeKind(
    "mixed-straight-line",
    finding='"{column}" is in the model as a number, so its {groups} means are made to lie on a '
    "line or curve.",
    fix="For a separate mean at each value, use {categorical}.",
)


@dataclass(frozen=True, eq=False)
class Wanted:
    """For each row of `keys`, its combination of the coefficients and its counts."""

    keys: pl.DataFrame
    combinations: Combinations
    counts: dict[str, Ints]

    @property
    def labels(self) -> list[str]:
        return _labels(self.keys)

    @classmethod
    def terms(cls, model: Model) -> "Wanted":
        keys = pl.DataFrame({"term": model.design.names})
        counts = {name: np.repeat(n, keys.height) for name, n in _groups(model, [])[1].items()}
        return cls(keys, model.terms(), counts)

    @classmethod
    def means(cls, model: Model, by: By) -> "Wanted":
        names = several(by)
        for name in names:
            _must_be_in_the_model(model, name, names)
        keys, counts = _groups(model, names)
        if keys.height > _MOST_GROUPS:
            raise DataError(
                f"{Advice('by')} gives {keys.height:,} groups, and the limit is {_MOST_GROUPS:,}. "
                "Use a column of states or visits."
            )
        categories = {variable.columns[0] for variable in model.design.categories}
        for name in set(names) - categories:
            if (groups := keys[name].n_unique()) > 2:
                as_categories = Advice("categorical", [name], f"C({name}) in the formula")
                STRAIGHT_LINE.warn(column=name, groups=groups, categorical=as_categories)
        # The fit has spoken of each category alone.
        if len(names) > 1 or set(names) - categories:
            _warn_of_few_patients(keys, counts["patients"])
        return cls(keys, model.means(keys), counts)

    @classmethod
    def differences(cls, model: Model, arm: str, reference: object, by: By) -> "Wanted":
        _must_be_in_the_model(model, arm, [arm], "arm")
        means = cls.means(model, [*several(by), arm])
        pairs, own = contrasts(means.keys, reference), means.combinations.own
        gaps = own[pairs.arm] - np.where(pairs.reference[:, None] < 0, np.nan, own[pairs.reference])
        counts = {name: pairs.both(n) for name, n in means.counts.items()}
        # A patient can be in both groups, as when they are health states.
        visits = _keyed(model.sample.frame, means.keys.columns)
        keys = _keyed(means.keys, means.keys.columns).with_row_index("group")
        group = visits.join(keys, visits.columns, maintain_order="left")["group"].to_numpy()
        patient = model.sample.patient
        counts["patients"] = np.array(
            [
                len(np.unique(patient[(group == one) | (group == other)]))
                for one, other in zip(pairs.arm, pairs.reference, strict=True)
            ]
        )
        return cls(pairs.keys, replace(means.combinations, own=gaps), counts)


def warn_of_categories(model: Model) -> None:
    for name in dict.fromkeys(variable.columns[0] for variable in model.design.categories):
        keys, counts = _groups(model, [name])
        warn_of_lookalikes(keys[name], name)
        _warn_of_few_patients(keys, counts["patients"])


def _warn_of_few_patients(keys: pl.DataFrame, patients: Ints) -> None:
    groups = zip(_labels(keys), patients, strict=True)
    if few := [f"{show(label)} ({n})" for label, n in groups if n < ENOUGH_PATIENTS]:
        shown = ", ".join(few[:5]) + (f" and {len(few) - 5} more groups" if few[5:] else "")
        FEW_PATIENTS.warn(enough=ENOUGH_PATIENTS, groups=shown, columns=listing(keys.columns))


def _labels(keys: pl.DataFrame) -> list[str]:
    return [", ".join(v if isinstance(v, str) else show(v) for v in row) for row in keys.rows()]


def _must_be_in_the_model(model: Model, name: object, names: list[str], option: str = "by") -> None:
    columns = model.sample.frame.columns
    if not isinstance(name, str) or name not in columns:
        choose = f"Choose from {listing(columns)}, or add" if columns else "Add"
        raise ColumnError(
            f"{Advice(option)} names {show(name)}, which is not a column of the model. {choose} "
            f"it to {Advice('formula')}."
        )
    if names.count(name) > 1:
        raise OptionError(f'"{name}" is given twice in {Advice("by")} and {Advice("arm")}.')


def _keyed(frame: pl.DataFrame, names: list[str]) -> pl.DataFrame:
    return pl.DataFrame({f"key_{i}": frame[name] for i, name in enumerate(names)})


def _groups(model: Model, names: list[str]) -> tuple[pl.DataFrame, dict[str, Ints]]:
    """The groups that have an analysed visit, sorted, and their counts."""
    sample = model.sample
    if not names:
        counts = (sample.visits.height, sample.left_out.height, len(sample.first))
        totals = dict(zip(("n", "n_missing", "patients"), np.array([counts]).T, strict=True))
        return pl.DataFrame(height=1), totals
    analysed = _keyed(sample.frame, names)
    keys = analysed.columns
    groups = (
        analysed.with_columns(patient=sample.patient)
        .group_by(keys)
        .agg(n=pl.len(), patients=pl.col("patient").n_unique())
        .join(_keyed(sample.left_out, names).group_by(keys).len("n_missing"), keys, "left")
        .sort(keys)
    )
    return groups.select(keys).rename(dict(zip(keys, names, strict=True))), {
        name: groups[name].fill_null(0).cast(pl.Int64).to_numpy()
        for name in ("n", "n_missing", "patients")
    }
