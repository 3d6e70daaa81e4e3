"""Type aliases that every layer shares."""

from typing import Any, TypeAlias, TypeVar

import numpy as np
import polars as pl
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]
Sparse: TypeAlias = Any
"""A `scipy.sparse.csr_array`, which is imported late and has no type information."""

FrameT = TypeVar("FrameT", pl.DataFrame, pl.LazyFrame)
