"""Warnings about groups, covariates and clusters."""

import re

import numpy as np
import polars as pl

from polars_vs.analysis.units.analysis import Analysis
from polars_vs.analysis.units.arms import Contrasts
from polars_vs.analysis.units.layout import Layout
from polars_vs.analysis.units.units import Units
from polars_vs.base.advice import Advice
from polars_vs.base.frames import known
from polars_vs.base.notices import warn
from polars_vs.base.types import Bools, Ints

ENOUGH_CLUSTERS = 30
_PLACE = re.compile(
    r"(site|centre|center|region|practice|hospital|clinic|country|cluster)[ _.]?(id|no|code)?", re.I
)


def warn_of_lookalikes(values: pl.Series, where: str) -> None:
    """Warn of two groups whose names differ only in case, spacing, a last stop or Unicode form."""
    if values.dtype not in (pl.String, pl.Categorical, pl.Enum):
        return
    names = values.cast(pl.String).drop_nulls().unique().sort()
    plain = (
        names.str.normalize("NFKC")
        .str.to_lowercase()
        .str.replace_all(r"\p{Cf}", "")
        .str.replace_all(r"\s+", " ")
        .str.replace_all(r"^ | ?[.,;:]* ?$", "")
    )
    if (alike := plain.is_duplicated()).any():
        first, second = names.filter(plain == plain.filter(alike)[0])[:2]
        # Two spellings that print alike are told apart by their code points.
        same = pl.Series([first, second]).str.normalize("NFC").n_unique() == 1
        shown = [
            f'"{name}"' + (f" ({name!a})" if same or not name.isprintable() else "")
            for name in (first, second)
        ]
        warn(
            f"{where} holds both {' and '.join(shown)}, which are kept as separate groups. If they "
            "are one group, spell them alike."
        )


def warn_of_covariates(
    layout: Layout, frame: pl.DataFrame, needed: list[str], has_outcome: Bools
) -> None:
    """Warn of a `needed` column that most units lack, and of places taken for numbers."""
    for name in needed:
        lost, everyone = (has_outcome & ~known(frame[name]).to_numpy()).sum(), has_outcome.sum()
        if 2 * lost > everyone:
            found = layout.columns.get(name) or f'"{name}"'
            fix = f" If it holds one total for each patient, pass {Advice('total', True)}."
            warn(
                f"{lost:,} of the {everyone:,} units with an outcome are left out, because "
                f"{found} is null or absent for them.{fix if name == 'cost' else ''}"
            )
    for name, found in {**layout.adjust.columns, **layout.adjust_cost.columns}.items():
        if (
            found.dtype.is_numeric()
            and _PLACE.fullmatch(found.name)
            and frame[name].drop_nulls().n_unique() > 2
        ):
            warn(
                f"{found} holds numbers, so it is adjusted for as a straight line. If the numbers "
                f"only name places, make them text, or pass the column as {Advice('cluster')}."
            )


def warn_of_few_clusters(analysis: Analysis, units: Units, pairs: Contrasts | None = None) -> None:
    """For each group's mean, or with `pairs` for each difference."""
    if units.cluster is None or analysis.jackknife:
        return
    clusters = units.sampled
    if pairs is not None and (clusters < ENOUGH_CLUSTERS).any():
        clusters = _clusters_in(units.by_cluster, pairs)
    few = clusters[(clusters > 1) & (clusters < ENOUGH_CLUSTERS)]
    if len(few):
        warn(
            f"a result rests on only {few.min()} clusters. With fewer than {ENOUGH_CLUSTERS}, the "
            "usual intervals are too narrow, above all if the clusters differ in size. Pass "
            f"{Advice('variance', 'jackknife')}."
        )


def _clusters_in(units: Units, pairs: Contrasts) -> Ints:
    """How many clusters the two groups of each contrast have between them."""
    from scipy.sparse import csr_array

    assert units.cluster is not None
    shape = (units.groups, int(units.cluster.max(initial=0)) + 1)
    has = csr_array((np.ones(len(units.cluster)), units.cluster, units.bounds), shape)
    paired = pairs.reference >= 0
    return np.asarray(np.diff((has[pairs.arm[paired]] + has[pairs.reference[paired]]).indptr))
