"""robust_fit.m in Python. docs/crosscheck.md shows how to hold the two to each other."""

import numpy as np
from numpy.typing import NDArray

A = np.vander(np.arange(-3, 4) / 2, 3, increasing=True)
Y = np.array([4.1, 2.4, 1.4, 1.0, 6.0, 0.4, 1.2])


def robust_fit(x: NDArray[np.float64]) -> tuple[float, NDArray[np.float64]]:
    residual = A @ x - Y
    return np.abs(residual).sum() + 0.1 * x @ x, A.T @ np.sign(residual) + 0.2 * x
