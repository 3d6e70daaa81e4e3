"""`compare_norms`."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Unpack

import numpy as np
import polars as pl

from polars_vs.analysis.estimates.closed_form import closed_form
from polars_vs.analysis.missing.imputation import Imputation
from polars_vs.analysis.results import columns as results
from polars_vs.analysis.units.analysis import Analysis, Variance
from polars_vs.analysis.units.constant_state import with_constant_state
from polars_vs.analysis.units.datasets import Datasets, analyse
from polars_vs.analysis.units.grouped import Grouped
from polars_vs.analysis.units.layout import Covariates, Layout
from polars_vs.analysis.units.reviewing import warn_of_few_clusters
from polars_vs.base.advice import Advice, private, show
from polars_vs.base.errors import DataError, OptionError
from polars_vs.base.frames import By, Column, IntoColumn, column, lazy, numeric
from polars_vs.base.notices import NoticeKind
from polars_vs.base.types import Floats, FrameT, Ints
from polars_vs.valuing.norms.norm_sets import OLDEST, IntoNorms, Norms, find_norms
from polars_vs.valuing.norms.shelf import SEXES, sex_of
from polars_vs.valuing.responses.answers import Field, Invalid
from polars_vs.valuing.responses.options import ResponseOptions, normalise
from polars_vs.valuing.responses.reader import parsed
from polars_vs.valuing.scoring.scorer import IntoValueSet, for_frame

AGES_OUTSIDE = NoticeKind(
    "norms-ages-outside",
    finding="The norms {norms} cover the ages {covered}. The {count:,} responses at other ages are "
    "compared with the nearest band's norm.",
    fix="If those ages are far outside, leave them out, or use other {option}.",
)
_NOT_TAKEN = {
    "outcome": "It compares each row's utility. To compare each visit, group by the visit.",
    "adjust": "Each person's own norm allows for their age and sex.",
    "counts": "Give everyone their own row.",
}


def compare_norms(
    data: FrameT,
    vs: IntoValueSet,
    *,
    norms: IntoNorms,
    age: str,
    sex: str,
    sex_codes: Mapping[Any, str | None] | None = None,
    by: By = None,
    weights: IntoColumn | None = None,
    cluster: IntoColumn | None = None,
    imputation: Imputation | None = None,
    variance: Variance = "standard",
    draws: int | None = None,
    seed: int = 0,
    conf_level: float = 0.95,
    **responses: Unpack[ResponseOptions],
) -> FrameT:
    """The mean of each person's utility less the population's norm for their age and sex.

    norms: an id from `pvs.norms()`, a file or a frame. They must be in the patients' value set.
    age, sex: the columns of ages in years, and of "female" or "male" (or "f" or "m").
    sex_codes: what other codes mean, as in `{1: "male", 2: "female", 9: None}`.

    The other options are those of `pooled_mean`. `utility` and `norm` are the two means.
    `std_error` also holds `std_error_norms`, where the norms have one. The value set's part is the
    patients' alone: the norms share some of that error, which would cancel, but their health
    states are not published.

    >>> df = pl.DataFrame({"age": [50, 60, 70], "sex": "F", "state": [11121, 21222, 21232]})
    >>> found = pvs.compare_norms(df, "eq5d3l-uk", norms="england-dsu-2022", age="age", sex="sex")
    >>> found.select(pl.col("utility", "norm", "estimate").round(2)).row(0)
    (0.5, 0.82, -0.32)
    """
    for option in _NOT_TAKEN.keys() & responses.keys():
        raise OptionError(f"norms cannot be compared with {Advice(option)}. {_NOT_TAKEN[option]}")
    analysis = Analysis(
        by=by,
        weights=weights,
        cluster=cluster,
        imputation=imputation,
        variance=variance,
        draws=draws,
        seed=seed,
        conf_level=conf_level,
    )
    query, found = lazy(data), find_norms(norms)
    scorer = for_frame(vs, query.collect_schema(), responses)
    found.must_match(vs)
    codes = getattr(vs, "sex_codes", {}) if sex_codes is None else sex_codes
    person = {"age": numeric(query, "age", age), "sex": _sex(column(query, "sex", sex), codes)}
    layout = replace(Layout.of(query, analysis), model=Covariates(person))
    own = dict.fromkeys(("utility", "norm", "std_error_norms"), pl.Float64)
    added = {**results.RESULTS, **results.TESTS, **own, "norms": pl.String}
    schema = layout.schema({**added, **results.if_imputed(analysis)})

    def estimate(datasets: Datasets) -> pl.DataFrame:
        units = datasets.first.units
        warn_of_few_clusters(analysis, units)
        cell = _cells(datasets.first.frame, found, person["age"])
        shares = _shares(datasets.first, cell, found)
        norm, error = (shares * found.mean).sum(axis=(1, 2)), found.std_error(shares)
        gaps = closed_form(_less(datasets, found.mean.ravel()[cell]), analysis)
        # The norms' error joins W, on infinitely many degrees of freedom.
        within = gaps.within + np.nan_to_num(error) ** 2
        nu = gaps.nu * (within / np.where(gaps.within > 0, gaps.within, np.inf)).clip(1) ** 2
        columns = {
            **datasets.sizes(),
            **replace(gaps, within=within, nu=nu).columns(conf_level),
            "std_error_sampling": np.sqrt(gaps.within),
            "utility": gaps.estimate + norm,
            "norm": norm,
            "std_error_norms": error,
            "norms": pl.Series([found.id] * units.groups, dtype=pl.String),
        }
        return results.frame(schema, datasets.first.keys, columns, datasets.scorer)

    return analyse(data, layout, [scorer], estimate, schema)


def _sex(given: Column, codes: object) -> Column:
    """0 for women and 1 for men."""
    advice = Advice("sex_codes", {1: "male", 2: "female", 9: None})
    if not isinstance(codes, Mapping) or any(
        word is not None and sex_of(word) not in SEXES for word in codes.values()
    ):
        raise OptionError(f'each code needs "female", "male" or nothing, as in {advice}.')
    meaning = {normalise(code): word for code, word in codes.items()}

    def position(value: object) -> int | None:
        if (word := meaning.get(code := normalise(value), code)) is None:
            return None
        if (sex := sex_of(word)) not in SEXES:
            raise Invalid(
                f'norms need "female" or "male". Say what each code means with {advice}, in your '
                "own coding."
            )
        return SEXES.index(sex)

    return replace(given, dtype=pl.Int32(), expr=parsed([given.expr], [Field(position, False)]))


def _cells(people: pl.DataFrame, found: Norms, age: Column) -> Ints:
    """Each person's position among the norms' sexes × ages."""
    years = np.floor(people["age"].to_numpy())
    if (bad := (years < 0) | (years > OLDEST)).any():
        raise DataError(
            f"{age} holds {private(show(float(years[bad][0])))}, but an age in years is from 0 to "
            f"{OLDEST}. If that is a code for an unknown age, leave it blank."
        )
    if outside := int(((years < found.youngest) | (years > found.oldest)).sum()):
        AGES_OUTSIDE.warn(
            norms=show(found.id), covered=found.ages_covered, count=outside, option=Advice("norms")
        )
    return np.asarray(people["sex"].to_numpy() * (OLDEST + 1) + years, dtype=int)


def _shares(grouped: Grouped, cell: Ints, found: Norms) -> Floats:
    """Groups × sexes × ages: how each group's weight is spread."""
    units, size = grouped.units, found.mean.size
    sums = np.bincount(units.group * size + cell, units.weight, units.groups * size)
    total = units.total(units.weight)[:, None, None]
    return sums.reshape(-1, *found.mean.shape) / np.where(total > 0, total, np.nan)


def _less(datasets: Datasets, norm: Floats) -> Datasets:
    """Each unit's norm is a negative weight on one more state, whose utility is always 1."""
    from scipy.sparse import csr_array, hstack

    def less(grouped: Grouped) -> Grouped:
        rows = hstack([grouped.units.rows, csr_array(-norm[:, None])], format="csr")
        return replace(grouped, units=replace(grouped.units, rows=rows))

    other = datasets.other
    return replace(
        datasets,
        table=with_constant_state(datasets.table),
        first=less(datasets.first),
        other=None if other is None else lambda m: less(other(m)),
    )
