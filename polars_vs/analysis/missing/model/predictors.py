"""The patients' covariates, as rows of numbers for the imputation model."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from polars_vs.analysis.missing.imputation import own
from polars_vs.analysis.missing.reading.added_rows import same_at_each_visit
from polars_vs.analysis.missing.reading.schedule import Schedule, known_values, one_each
from polars_vs.analysis.missing.reading.timing import Timing
from polars_vs.analysis.outcomes.clock import as_numbers
from polars_vs.analysis.outcomes.visits import Visits
from polars_vs.base.checks import must_fit
from polars_vs.base.errors import ColumnError, DataError
from polars_vs.base.frames import Column, IntoColumn, column, in_words, is_categorical
from polars_vs.base.types import Bools, Floats, Ints

_CATEGORIES = ("arm", "by")


@dataclass(frozen=True, eq=False)
class Covariate:
    """Its rows of numbers, and the patients for whom it is null."""

    rows: list[Floats]
    null: Bools


def covariate_columns(
    query: pl.LazyFrame,
    given: Mapping[str, Sequence[IntoColumn]],
    timing: Timing,
    imputed: set[str],
) -> dict[str, Column]:
    """By working name, those of the options' columns that could predict the `imputed` ones."""
    clock = {timing.columns[key].name for key in timing.columns.keys() & {"id", "time", "visit"}}
    usable = []
    for found in (column(query, option, one) for option in given for one in given[option]):
        meta = found.expr.meta
        if imputed & set(meta.root_names()) or (meta.is_column() and found.name in clock):
            if found.option == "covariates":
                raise ColumnError(
                    f'{own("covariates")} names "{found.name}", which the imputation reads '
                    "already, as a response, a cost, the patient or the time. Leave it out."
                )
        elif found.dtype.is_nested() or found.dtype == pl.Binary:
            raise ColumnError(
                f"{found} is {in_words(found.dtype)}, which cannot predict missing values. "
                "Give numbers, dates or categories."
            )
        else:
            usable.append(found)
    usable.sort(key=lambda found: (found.name, str(found.expr)))
    return {f"covariate_{i}": found for i, found in enumerate(usable)}


def read_covariates(visits: Visits, schedule: Schedule) -> tuple[list[Covariate], list[str]]:
    """Those with one value for each patient, and the names of those that the model cannot use."""
    columns = {name: found for name, found in visits.origin.items() if name.startswith("covariate")}
    grouping = {found.name for found in columns.values() if found.option in _CATEGORIES}
    covariates, unused = [], []
    for name, found in columns.items():
        if found.option == "covariates":
            fix = "A covariate has one value for each patient, such as that at baseline."
            one_each(visits, name, fix)
        values, differs = known_values(visits, name)
        if not differs.any():
            rows = _encode(values, found, category=found.name in grouping)
            covariates.append(Covariate(rows, values.is_null().to_numpy()))
        elif not same_at_each_visit(visits.frame[name], schedule):
            unused.append(found.name)
    return covariates, list(dict.fromkeys(unused))


def read_clusters(visits: Visits) -> Ints | None:
    """Each patient's cluster, numbered, unless patients change cluster. One with none is alone."""
    if "cluster" not in visits.frame:
        return None
    values, differs = known_values(visits, "cluster")
    if differs.any():
        return None
    number = values.rank("dense").fill_null(0).cast(pl.Int64).to_numpy()
    return np.where(number > 0, number, len(number) + 1 + np.arange(len(number)))


def _encode(values: pl.Series, found: Column, *, category: bool) -> list[Floats]:
    """A category has an indicator for each value but one, null being a value.

    A null number becomes the mean of all patients, with an indicator that it was null.
    """
    # A time of day has no length to measure from, so it is a category here.
    if category or is_categorical(values.dtype) or values.dtype == pl.Time:
        names = values.to_physical() if values.dtype.is_temporal() else values
        level = names.cast(pl.String).rank("dense").fill_null(0).to_numpy()
        levels = np.unique(level)[1:]
        must_fit(
            24 * len(levels) * (len(level) + len(levels)),
            f"imputing with the {len(levels) + 1:,} categories of {found}",
            "Merge them into fewer, or make the column numbers.",
        )
        return [(level == one).astype(float) for one in levels]
    numbers = as_numbers(values)
    if np.isinf(numbers).any():
        raise DataError(f"{found} holds an infinity. Correct it, or leave it blank.")
    null = np.isnan(numbers)
    if null.all():
        return []
    filled = np.where(null, numbers[~null].mean(), numbers)
    return [(filled - filled.min()) / (np.ptp(filled) or 1), null.astype(float)]


def distinct(rows: Iterable[Floats]) -> list[Floats]:
    """Those that vary, once each, in an order that their names and given order do not affect."""
    by_content = {row.tobytes(): row for row in rows if np.ptp(row)}
    return [by_content[content] for content in sorted(by_content)]


def tell_clusters_apart(common: list[Floats], cluster: Ints) -> bool:
    """Whether the covariates already give each cluster its own mean.

    The mean of the other donors in the cluster must then be left out. Beside the cluster's own
    mean it gives away each donor's value, and recipients would match only the most average donors.
    """
    design = np.array([np.ones(len(cluster)), *common]).T
    arbitrary = np.sqrt(np.arange(2, cluster.max() + 3))[cluster]
    fitted = design @ np.linalg.lstsq(design, arbitrary)[0]
    return bool(np.abs(fitted - arbitrary).max() < 1e-9)
