"""LAPACK without SciPy's wrappers, which cost more than the work on a sampler's small matrices."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from scipy.linalg import lapack
from threadpoolctl import threadpool_limits  # type: ignore[import-untyped, unused-ignore]

from polars_vs._types import Floats


@contextmanager
def one_thread() -> Iterator[None]:
    """On small matrices NumPy's and SciPy's thread pools spend their time waiting for each other.

    One thread also makes a seed's result the same whatever the number of cores.
    """
    with threadpool_limits(1, "blas"):
        yield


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
