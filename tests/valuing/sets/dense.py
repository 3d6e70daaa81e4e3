"""The typical error's covariance as the whole matrix, straight from its definition."""

import numpy as np
from scipy.spatial.distance import cdist


def model_covariance(vs):
    table = vs.table()
    levels = np.array([[int(digit) for digit in str(state)] for state in table["state"]])
    z = (levels - 1) / (levels.max(axis=0) - 1)
    sigma = 0.06 * (table["utility"].max() - table["utility"].min())
    kernel = sigma**2 * np.exp(-1.1 * cdist(z, z, "sqeuclidean"))
    effects = [column == level for column in levels.T for level in range(2, column.max() + 1)]
    x = np.column_stack([(levels > 1).any(axis=1), *effects]).astype(float)
    sums = levels.sum(axis=1)
    d = 1 / (sums[:, None] == sums).sum(axis=1)
    fitted = np.linalg.solve(x.T * d @ x, x.T * d)
    half = kernel - x @ (fitted @ kernel)
    whole = half - half @ fitted.T @ x.T
    whole[0] = whole[:, 0] = 0
    return whole
