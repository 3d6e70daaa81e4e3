"""LAPACK without SciPy's wrappers, which cost more than the work on a sampler's small matrices."""

import numpy as np
from scipy.linalg import lapack

from polars_vs.base.types import Floats


def cholesky(matrix: Floats) -> Floats:
    """The lower factor L of a symmetric matrix."""
    lower, failed = lapack.dpotrf(matrix.T, lower=True)
    if failed:
        raise np.linalg.LinAlgError("the matrix is not positive definite")
    return np.asarray(lower)


def forward(lower: Floats, right: Floats) -> Floats:
    """L⁻¹ · right."""
    return np.asarray(lapack.dtrtrs(lower, right, lower=True)[0])


def backward(lower: Floats, right: Floats) -> Floats:
    """L′⁻¹ · right."""
    return np.asarray(lapack.dtrtrs(lower, right, lower=True, trans=1)[0])


def inverse(lower: Floats) -> Floats:
    """L⁻¹."""
    return np.asarray(lapack.dtrtri(lower, lower=True)[0])
