"""The shortest z with A·z ≤ b, and its multipliers.

DAQP is quick, and can start from a guess. But it works with the squares of the rows, and so cannot
tell planes that nearly enclose a point from planes that do. SciPy's `nnls` is careful.

There may be no such z. The point t·(z, 1) that is nearest to (0, 1) always exists, and has t = 0 in
that case. Its multipliers then say why (Lawson and Hanson, 1974).
"""

import math
from typing import Any

import daqp
import numpy as np

from emshor.arrays import Array
from emshor.solver.problem.numbers import TINY

# Near the limit of doubles. Multipliers are checked again, so no tolerance can harm a proof.
FEASIBILITY_TOLERANCE = 1e-12
SINGULARITY_TOLERANCE = 1e-14
ITERATIONS_PER_VARIABLE = 16
LEAST_ITERATIONS = 100
NNLS_ITERATIONS_PER_ROW = 30
# DAQP cannot tell a smaller t from 0.
LEAST_T = 1e-10
# b is scaled to about 1, and a z that misses a row by more than this is no solution.
MOST_MISS = 0.1


def shortest(A: Array, b: Array, was_active: Any = None) -> tuple[Array, Array] | None:
    """None if there is no z, or if DAQP fails."""
    guesses = [None] if was_active is None else [was_active, None]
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


def shortest_or_why_not(A: Array, b: Array, was_active: Any) -> tuple[Array | None, Array]:
    if not (found := shortest(np.column_stack([A, -b]), b, was_active)):
        return None, np.zeros(len(b))
    offset, multipliers = found
    t = offset[-1] + 1
    return offset[:-1] / t if t > LEAST_T else None, multipliers


def shortest_carefully(A: Array, b: Array) -> tuple[Array | None, Array]:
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
    binds = weights > 0
    z: Any = np.linalg.lstsq(A[binds], b[binds])[0]
    is_solution = np.abs(A[binds] @ z - b[binds]).max(initial=0) <= MOST_MISS
    return z if is_solution else None, weights / sizes
