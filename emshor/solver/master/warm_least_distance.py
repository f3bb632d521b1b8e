"""Minimise ‖z‖ subject to Az ≤ b, from a guess at the active set (Goldfarb and Idnani, 1983).

Successive level problems share most of their active rows, but `nnls` always starts from none. This
updates a QR factorisation of the active rows, and so is as accurate: it never forms AAᵀ.
"""

from typing import Any

import numpy as np
from scipy.linalg import qr, qr_delete, qr_insert, solve_triangular

from emshor.arrays import Array
from emshor.solver.floats import TINY, Indices, Mask, norm

# A row of length 1 that is this near the span of the active ones depends on them.
DEPENDENT_ROW = 1e-12
# b is scaled to about 1. A row may be missed by this, and by this share of ‖z‖ for rounding.
ALLOWED_MISS = 1e-3
ROUNDING_OF_A_ROW = 1e-14
PIVOTS_PER_ROW = 3


class _Factors:
    """Owns the `active` rows of A, and the factors Q·R of their transpose."""

    def __init__(self, A: Array, active: Indices) -> None:
        self.active = active
        self.Q, R = qr(A[active].T, overwrite_a=True, mode="economic", check_finite=False)
        self._R = np.asfortranarray(R)

    @property
    def is_regular(self) -> bool:
        return len(self.active) > 1 and np.abs(self._R.diagonal()).min() > DEPENDENT_ROW

    def solve(self, right_side: Array, transposed: bool = False) -> Array:
        trans: Any = "T" if transposed else "N"
        return np.asarray(solve_triangular(self._R, right_side, trans, check_finite=False))

    def add(self, index: int, row: Array) -> None:
        end = len(self.active)
        self.Q, self._R = qr_insert(self.Q, self._R, row, end, "col", check_finite=False)
        self.active = np.append(self.active, index)

    def drop(self, place: int) -> None:
        Q, R = qr_delete(self.Q, self._R, place, 1, "col", overwrite_qr=True, check_finite=False)
        self.active = np.delete(self.active, place)
        self.Q = Q[:, : len(self.active)]
        self._R = np.asfortranarray(R[: len(self.active)])


def by_qr_updates(A: Array, b: Array, was_active: Mask) -> tuple[Array | None, Array] | None:
    """z and the multipliers, or no z and a Farkas certificate. None if the method fails."""
    factors = _Factors(A, np.flatnonzero(was_active)[: A.shape[1]])
    multipliers = np.zeros(len(b))
    for _ in range(PIVOTS_PER_ROW * len(b)):
        if not factors.is_regular:
            return None
        coordinates = factors.solve(b[factors.active], transposed=True)
        weights = -factors.solve(coordinates)
        if weights.min() < 0:
            factors.drop(int(weights.argmin()))
            continue
        z = factors.Q @ coordinates
        misses = A @ z - b
        misses[factors.active] = 0
        worst = int(misses.argmax())
        if misses[worst] <= ALLOWED_MISS + ROUNDING_OF_A_ROW * norm(z):
            multipliers[factors.active] = weights
            return z, multipliers
        farkas = _make_room_for(A[worst], misses[worst], factors, weights)
        if farkas is not None:
            multipliers[factors.active] = farkas
            multipliers[worst] = 1
            return None, multipliers
        if factors.is_regular:
            factors.add(worst, A[worst])
    return None


def _make_room_for(row: Array, miss: float, factors: _Factors, weights: Array) -> Array | None:
    """Raise the row's multiplier until it holds, and drop the rows whose multipliers run out.

    If it never holds, returns the weights under which the active rows cancel it.
    """
    while factors.is_regular:
        inside = row @ factors.Q
        outside = norm(row - factors.Q @ inside)
        rates = factors.solve(inside)
        limits = np.where(rates > 0, weights / np.maximum(rates, TINY), np.inf)
        place = int(limits.argmin())
        if outside > DEPENDENT_ROW and miss <= limits[place] * outside**2:
            break
        if limits[place] == np.inf:
            return -rates
        weights = np.delete(weights - limits[place] * rates, place)
        miss -= limits[place] * outside**2
        factors.drop(place)
    return None
