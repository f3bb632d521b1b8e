"""Solve a master problem as a least-distance QP:  minimise ‖z‖  subject to  Az ≤ b.

The level problem has that form as it stands. The proximal problem gets it once its predicted
decrease, scaled and shifted, is the last entry of z.

DAQP is quick, and can start from a guess. But it works with AAᵀ, and so cannot tell cuts that
nearly enclose a point from cuts that do. SciPy's `nnls` works with a QR factorisation, and can.

The QP may be infeasible. The point s·(z, 1) of the cone over it that is nearest to (0, 1) always
exists, and has s = 0 in that case. Its multipliers are then a Farkas certificate (Lawson and
Hanson, 1974, chapter 23).
"""

import math
from typing import NamedTuple

import daqp
import numpy as np

from emshor.arrays import Array
from emshor.solver import tuning
from emshor.solver.floats import TINY, Mask

# Near the limit of doubles. Multipliers are checked again, so no tolerance can harm a proof.
FEASIBILITY_TOLERANCE = 1e-12
SINGULARITY_TOLERANCE = 1e-14
ITERATIONS_PER_VARIABLE = 16
LEAST_ITERATIONS = 100
NNLS_ITERATIONS_PER_ROW = 30
# DAQP cannot tell a smaller s from 0.
LEAST_S = 1e-10
# b is scaled to about 1, and a z that misses a row by more than this is no solution.
MOST_MISS = 0.1
# What DAQP takes for infinity.
DAQP_INFINITY = 1e30
# DAQP needs curvature in the predicted decrease too. This makes it negligible, for two digits.
EPIGRAPH_SCALE = 10.0
# A solution is accurate if its predicted decrease is within this factor of the expected one.
WELL_SCALED = 50.0
# A cut with a smaller coefficient of the predicted decrease is beyond DAQP's accuracy.
LEAST_TILT = 1e-6


class Rows(NamedTuple):
    """The constraints lengths·(normals·u) + δ·is_objective ≤ slacks, for the decrease δ.

    `normals` have the length 1 or 0. `was_active` is a first guess at the active set.
    """

    normals: Array
    lengths: Array
    slacks: Array
    is_objective: Mask
    was_active: Mask


class QpSolution(NamedTuple):
    """`u` is None if the QP is infeasible."""

    u: Array | None
    multipliers: Array


class Proximal(NamedTuple):
    """Maximise δ − ‖u‖²/(2t). `expected` is a guess at δ, which sets the scales."""

    sqrt_t: float
    expected: float

    def is_well_scaled_for(self, decrease: float) -> bool:
        return self.expected / WELL_SCALED < decrease < self.expected * WELL_SCALED

    def solve(self, rows: Rows) -> QpSolution | None:
        # With u = unit·z and δ = expected·E·(E + y), the shortest (z, y) is the solution.
        unit = self.sqrt_t * math.sqrt(self.expected)
        across = rows.lengths * (unit / self.expected)
        down = EPIGRAPH_SCALE * rows.is_objective
        sizes = np.hypot(across, down) + TINY
        tilts = down / sizes
        A = np.empty((len(sizes), rows.normals.shape[1] + 1))
        np.multiply(rows.normals, (across / sizes)[:, None], out=A[:, :-1])
        A[:, -1] = tilts
        b = np.minimum(rows.slacks / self.expected / sizes - EPIGRAPH_SCALE * tilts, DAQP_INFINITY)
        found = by_daqp(A, b, rows.was_active)
        is_accurate = found and not found[1].dot(rows.is_objective * (tilts < LEAST_TILT))
        z, multipliers = found if found and is_accurate else _by_nnls(A, b)
        weights = multipliers / sizes
        total = weights.dot(rows.is_objective)
        if z is None or not 0 < total < math.inf:
            return None
        return QpSolution(unit * z[:-1], weights / total)


class Level(NamedTuple):
    """Minimise ‖u‖, with δ = `level_gap`."""

    level_gap: float
    uses_nnls: bool

    def solve(self, rows: Rows) -> QpSolution | None:
        lengths = rows.lengths + TINY
        distances = (rows.slacks - self.level_gap * rows.is_objective) / lengths
        if distances.min(initial=0) == 0:
            return QpSolution(np.zeros(rows.normals.shape[1]), np.zeros(len(distances)))
        worst = int(distances.argmin())
        unit = -distances[worst]
        if not rows.lengths[worst] or unit == math.inf:  # No step lowers this cut.
            return QpSolution(None, np.eye(1, len(distances), worst)[0])

        b = np.minimum(distances / unit, DAQP_INFINITY)
        if self.uses_nnls:
            z, multipliers = _by_qr(rows.normals, b, rows.was_active)
        else:
            z, multipliers = _by_daqp_on_the_cone(rows.normals, b, rows.was_active)
        weights = multipliers * (lengths[worst] / lengths)
        total = weights.dot(rows.is_objective) or weights.sum()
        if not 0 < total < math.inf:
            return None
        return QpSolution(None if z is None else unit * z, weights / total)


def by_daqp(A: Array, b: Array, was_active: Mask | None = None) -> tuple[Array, Array] | None:
    """z and the multipliers. None if there is no z, or if DAQP fails."""
    guesses = [None] if was_active is None else [was_active.astype(np.intc), None]
    for guess in guesses:
        z, _, flag, info = daqp.solve(
            None,
            None,
            A,
            b,
            None,
            guess,
            primal_tol=FEASIBILITY_TOLERANCE,
            sing_tol=SINGULARITY_TOLERANCE,
            iter_limit=LEAST_ITERATIONS + ITERATIONS_PER_VARIABLE * A.shape[1],
        )
        if flag > 0 and math.isfinite(z.dot(z)):
            return z, np.maximum(info["lam"], 0)
    return None


def _by_daqp_on_the_cone(A: Array, b: Array, was_active: Mask) -> tuple[Array | None, Array]:
    if not (found := by_daqp(np.column_stack([A, -b]), b, was_active)):
        return None, np.zeros(len(b))
    offset, multipliers = found
    s = offset[-1] + 1
    return offset[:-1] / s if s > LEAST_S else None, multipliers


def _by_qr(A: Array, b: Array, was_active: Mask) -> tuple[Array | None, Array]:
    if was_active.sum() >= tuning.LEAST_ROWS_FOR_QR_UPDATES:
        from emshor.solver.master.warm_least_distance import by_qr_updates

        if found := by_qr_updates(A, b, was_active):
            return found
    return _by_nnls(A, b)


def _by_nnls(A: Array, b: Array) -> tuple[Array | None, Array]:
    """The multipliers are right up to a common factor."""
    from scipy.optimize import nnls

    cone = np.column_stack([A, -b])
    sizes = np.linalg.norm(cone, axis=1).clip(min=TINY)
    top = np.eye(cone.shape[1])[-1]
    try:
        weights, _ = nnls(cone.T / sizes, top, maxiter=NNLS_ITERATIONS_PER_ROW * len(cone))
    except (RuntimeError, ValueError):  # No convergence, or no finite numbers.
        return None, np.zeros(len(b))
    # The weighted sum of the rows points along z too, but has lost its digits.
    is_active = weights > 0
    z = np.asarray(np.linalg.lstsq(A[is_active], b[is_active])[0])
    is_solution = np.abs(A[is_active] @ z - b[is_active]).max(initial=0) <= MOST_MISS
    return z if is_solution else None, weights / sizes
