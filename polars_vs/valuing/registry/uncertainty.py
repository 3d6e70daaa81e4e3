"""Reading a spec's [covariance] and [standard_errors]."""

from decimal import Decimal

import numpy as np

from polars_vs.base.checks import listing
from polars_vs.base.section import Section
from polars_vs.base.types import Floats
from polars_vs.valuing.registry.side_files import SideFile
from polars_vs.valuing.sets.distribution import NORMAL_975
from polars_vs.valuing.sets.formula import Formula
from polars_vs.valuing.sets.like_studies import references
from polars_vs.valuing.sets.standard_errors import CODINGS, StandardErrors


def covariance(section: Section, formula: Formula) -> Floats:
    """The symmetric matrix, in the order of the coefficients."""
    section.only("terms", "matrix")
    terms = list(formula.coefficients)
    if isinstance(section.data.get("matrix"), str):
        matrix = _from_file(section, terms)
    else:
        _same_order(section, "terms", section.texts("terms"), terms)
        matrix = _inline(section, len(terms))
    rounding = _rounding(matrix)
    gap = np.abs(matrix - matrix.T) - np.minimum(rounding + rounding.T, 0.01 * _scale(matrix))
    i, j = np.unravel_index(gap.argmax(), gap.shape)
    if gap[i, j] > 0:
        raise section.error(
            "matrix",
            f"it is not symmetric: row {terms[i]}, column {terms[j]} is {matrix[i, j]:g}, but row "
            f"{terms[j]}, column {terms[i]} is {matrix[j, i]:g}. Correct one of them, or give the "
            "lower triangle alone.",
        )
    matrix = (matrix + matrix.T) / 2
    values = np.linalg.eigvalsh(matrix)
    # Rounding moves no eigenvalue by more than the norm of the errors (Weyl). The cap is for a
    # matrix of round numbers, whose digits say nothing of its precision.
    slack = min(float(np.linalg.norm(rounding, 2)), 0.01 * values[-1])
    if values[0] < -slack or np.diag(matrix).min() < 0:
        raise section.error(
            "matrix",
            f"it is not positive semi-definite: its smallest eigenvalue, {values[0]:.3g}, is "
            "beyond print rounding. Check the signs and exponents against the paper.",
        )
    if not matrix.any():
        raise section.error("matrix", "it is all zeros. Remove [covariance] if none is published.")
    return matrix


def _scale(matrix: Floats) -> Floats:
    return np.sqrt(np.abs(np.outer(np.diag(matrix), np.diag(matrix))))


def _rounding(matrix: Floats) -> Floats:
    """Half a unit in each entry's last printed place, by significant figures or by decimals."""
    printed = [Decimal(repr(float(x))).normalize().as_tuple() for x in matrix.ravel() if x]
    figures = max((len(number.digits) for number in printed), default=1)
    finest = min((int(number.exponent) for number in printed), default=0)
    leading = np.floor(np.log10(np.maximum(np.abs(matrix), 1e-300)))
    place = np.maximum(leading - figures + 1, finest)
    return np.asarray(0.5 * 10.0**place + 1e-12 * np.abs(matrix).max(), dtype=float)


def _same_order(section: Section, key: str, found: list[str], terms: list[str]) -> None:
    if found != terms:
        problem = "are out of order" if sorted(found) == sorted(terms) else "differ"
        raise section.error(
            key,
            f"the covariance's terms {problem}: found {listing(found, 40)}, but [coefficients] has "
            f"{listing(terms, 40)}. List the coefficients in the order of the matrix's rows.",
        )


def _inline(section: Section, size: int) -> Floats:
    rows = section.array("matrix")
    lengths = [len(row) if isinstance(row, list) else -1 for row in rows]
    triangle = lengths == list(range(1, size + 1))
    if not triangle and lengths != [size] * size:
        raise section.error(
            "matrix",
            f"give {size} rows, one for each term, each of {size} numbers or as a lower triangle.",
        )
    matrix = np.zeros((size, size))
    for i, row in enumerate(rows):
        matrix[i, : len(row)] = [section.as_number("matrix", value) for value in row]
    return matrix + np.tril(matrix, -1).T if triangle else matrix


def _from_file(section: Section, terms: list[str]) -> Floats:
    """A first column that names each row's term, then a column for each term."""
    file = SideFile(section, "matrix")
    frame = file.frame()
    if "terms" in section:
        _same_order(section, "terms", section.texts("terms"), terms)
    _same_order(section, "matrix", frame.columns[1:], terms)
    _same_order(section, "matrix", [str(name) for name in frame.to_series(0)], terms)
    return np.column_stack([file.numbers(frame, term) for term in terms])


def standard_errors(section: Section, formula: Formula, format: int) -> StandardErrors:
    section.only("values", "coding", "scale", "estimates", "tied", "correlation", "scale_std_error")
    values, tied = section.section("values"), section.section("tied", optional=True)
    errors = StandardErrors(
        values={name: _standard_error(values, name) for name in values.data},
        coding=section.choice("coding", CODINGS),
        scale=section.positive("scale", 1.0),
        estimates=section.section("estimates", optional=True).numbers(),
        tied={name: tied.choice(name, values.data) for name in tied.data},
        correlation=_correlation(section, formula),
        scale_std_error=_scale_std_error(section) if format > 1 else 0.0,
    )
    if not any(errors.values.values()):
        raise section.error("values", "no standard error is above 0. Give the published ones.")
    for name in errors.tied.keys() & errors.values.keys():
        raise tied.error(name, "a tied parameter has no standard error of its own. Remove one.")
    multiplicative = errors.coding == "multiplicative"
    if set(errors.estimates) != (set(errors.values) if multiplicative else set()):
        raise section.error(
            "estimates",
            "give an estimate for each of `values` with the multiplicative coding, and else none.",
        )
    terms, instrument = list(formula.coefficients), formula.instrument
    tops = dict(zip(instrument.dimensions, instrument.shape, strict=True))
    try:
        implied = errors.coefficients(terms, tops, errors.point)
    except KeyError as error:
        raise values.error(
            error.args[0], "this standard error is missing. Add it, as 0 if the model fixed it."
        ) from None
    if multiplicative and not np.abs(implied - formula.beta).max() <= 0.005:
        worst = int(np.abs(implied - formula.beta).argmax())
        raise section.error(
            "estimates",
            f"they multiply out to {implied[worst]:.4f} for {terms[worst]}, but its coefficient is "
            f"{formula.beta[worst]:g}. Check them against the paper; a loss is negative.",
        )
    for name, effects in zip(errors.values, errors.jacobian(terms, tops).T, strict=True):
        if not effects.any():
            raise values.error(name, "no coefficient depends on this. Remove it, or correct it.")
    return errors


def _correlation(section: Section, formula: Formula) -> str | None:
    if "correlation" not in section:
        return None
    reference = references()[section.choice("correlation", references())]
    if (
        reference.instrument != formula.instrument.id
        or section.text("coding") == "multiplicative"
        or formula.form == "multiplicative"
    ):
        raise section.error(
            "correlation",
            f'"{reference.name}" is for the level terms of {reference.instrument}, added together '
            "and in the cumulative or incremental coding. Remove it to take the errors as "
            "independent.",
        )
    if set(reference.terms).isdisjoint(section.section("values").data):
        raise section.error(
            "correlation", f"it correlates {listing(reference.terms, 4)}, and `values` has none."
        )
    return reference.name


def _scale_std_error(section: Section) -> float | None:
    if "scale_std_error" in section:
        return _standard_error(section, "scale_std_error")
    return 0.0 if section.number("scale", 1.0) == 1 else None


def _standard_error(values: Section, name: str) -> float:
    """A standard error, or the normal one that a 95% interval implies."""
    value = values.data[name]
    if isinstance(value, list) and len(value) == 2:
        low, high = (values.as_number(name, bound) for bound in value)
        return abs(high - low) / (2 * NORMAL_975)
    if (error := values.number(name)) < 0:
        raise values.error(name, f"found {error:g}. Give a standard error, which is not negative.")
    return error
