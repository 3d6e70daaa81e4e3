"""The reference covariances: how uncertain the coefficients of like valuation studies are.

Studies that follow one protocol value the same states, so their covariances have nearly the same
shape. See "Uncertainty from like studies" in docs/methods.md.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from polars_vs.base.instruments import Instrument
from polars_vs.base.types import Floats
from polars_vs.valuing.sets import bundled


@dataclass(frozen=True, eq=False)
class ReferenceCovariance:
    """V, the covariance of `terms` times the number of respondents, for studies of `methods`."""

    name: str
    instrument: str
    methods: tuple[str, ...]
    terms: tuple[str, ...]
    matrix: Floats


@cache
def references() -> dict[str, ReferenceCovariance]:
    found = {}
    for name, table in bundled.reference("covariances").items():
        terms = tuple(table["terms"])
        lower = np.zeros((len(terms), len(terms)))
        lower[np.tril_indices(len(terms))] = np.concatenate(table["lower_triangle"])
        matrix = lower + np.tril(lower, -1).T
        found[name] = ReferenceCovariance(
            name, table["instrument"], tuple(table["methods"]), terms, matrix
        )
    return found


def reference_for(instrument: Instrument, method: str) -> ReferenceCovariance | None:
    """The reference covariance for a study of `instrument` by `method`, if there is one."""
    for reference in references().values():
        methods = [known.casefold() for known in reference.methods]
        if reference.instrument == instrument.id and method.casefold() in methods:
            return reference
    return None
