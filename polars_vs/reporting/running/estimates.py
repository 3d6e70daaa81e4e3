"""The tables of estimates, and of how much the value set matters to them."""

from collections.abc import Callable
from typing import Any

import polars as pl

from polars_vs.analysis.estimates.pooled_diff import pooled_diff
from polars_vs.analysis.estimates.pooled_mean import pooled_mean
from polars_vs.base.advice import Advice
from polars_vs.base.frames import several
from polars_vs.base.notices import NoticeKind, silenced
from polars_vs.reporting.running.sets import Valuing, with_each_tariff
from polars_vs.reporting.running.study import Study
from polars_vs.valuing.registry.variants import Variants, error_parts, variants

STACKED_VISITS = NoticeKind(
    "stacked-visits-as-patients",
    finding="Each patient has a row for each visit, and each row is analysed as a different "
    "person, so intervals and p-values may be much too small.",
    fix="Use {by}, or analyse each patient's QALYs or change.",
    importance="conclusion",
)


def _warn_of_stacked_visits(study: Study) -> None:
    """They repeat their patients, whether or not a column shows it."""
    given, time = study.analysis, study.plan.visits.time
    knows = given.outcome is not None or given.cluster is not None or time in study.keys
    if len(study.plan.wide.visits or ()) > 1 and not knows:
        STACKED_VISITS.warn(by=Advice("by", [*(study.plan.comparison.by or ()), time]))


def means(study: Study, vs: Any = None) -> pl.DataFrame:
    """With arms, the means are left as observed and the difference is what is adjusted."""
    adjust = study.analysis.adjust if study.analysis.arm is None else None
    _warn_of_stacked_visits(study)
    return study.call(pooled_mean, vs or study.sets, by=study.groups or None, adjust=adjust)


def differences(study: Study, vs: Any = None) -> pl.DataFrame | None:
    if study.analysis.reference is None:
        return None
    _warn_of_stacked_visits(study)
    return study.call(pooled_diff, vs or study.sets)


def unadjusted(study: Study) -> pl.DataFrame | None:
    if study.analysis.reference is None or not several(study.analysis.adjust):
        return None
    return study.call(pooled_diff, study.sets, adjust=None)


def each_error(study: Study) -> dict[str, Valuing]:
    """The first set as "exact", with its "published" or borrowed error, and with the "typical"."""
    found = {
        name: with_each_tariff(study.vs, lambda one, name=name: getattr(variants(one), name))  # type: ignore[misc]
        for name in Variants._fields
    }
    return {name: vs for name, vs in found.items() if vs is not None}


def by_error(
    study: Study, table: Callable[[Study, Any], pl.DataFrame | None], own: pl.DataFrame | None
) -> pl.DataFrame | None:
    """A table under each `error`. `own` is the study's, which is usually one of them."""
    if own is None:
        return None
    errors = each_error(study)
    others = {name: vs for name, vs in errors.items() if not study.has_the_error_of(vs)}
    found = dict(zip(others, _under_each(study, table, [*others.values()]), strict=True))
    own = own.filter(value_set=study.basis.id)
    parts = [found.get(name, own).with_columns(error=pl.lit(name)) for name in errors]
    return pl.concat(parts, how="diagonal") if parts else None


def _under_each(
    study: Study, table: Callable[[Study, Any], pl.DataFrame | None], sets: list[Valuing]
) -> list[pl.DataFrame]:
    """From one call, which shares its imputations. It gives each row for one set after another."""
    if not sets:
        return []
    with silenced():
        found = table(study, sets)
    assert found is not None
    keys = pl.selectors.by_name(found.columns[: found.columns.index("n")])
    place = pl.int_range(pl.len()).over(pl.struct(keys, _=pl.lit(0)))
    return [found.filter(place == at) for at in range(len(sets))]


def variance_split(study: Study) -> pl.DataFrame | None:
    """Each source's share of the main estimate's variance, under the typical error.

    A set whose own draws hold both parts of its error has `tariff` alone.
    """
    table = means if study.analysis.reference is None else differences
    whole = each_error(study).get("typical")
    sample = with_each_tariff(study.vs, lambda one: (parts := error_parts(one)) and parts.sampling)
    if whole is None:
        return None
    found, *of_sample = _under_each(study, table, [whole, *filter(None, [sample])])
    keys = found.columns[: found.columns.index("n")]

    def variance(result: pl.DataFrame, part: str) -> pl.Series:
        return result.get_column(f"std_error_{part}", default=result["n"] * 0.0) ** 2

    tariff = variance(found, "value_set")
    parts = {"patients": variance(found, "sampling"), "missing_data": variance(found, "missing")}
    total = parts["patients"] + parts["missing_data"] + tariff
    if of_sample:
        sampled = variance(of_sample[0], "value_set").clip(upper_bound=tariff)
        parts |= {"tariff_sample": sampled, "tariff_model": tariff - sampled}
    else:
        parts["tariff"] = tariff
    shares = (pl.lit(part / total).alias(name) for name, part in parts.items())
    return found.select(pl.selectors.by_name(*keys, "n"), *shares)
