"""Linear equalities, as the planes within which the ellipsoid is flat."""

import numpy as np
from scipy import linalg

from emshor.arrays import Array
from emshor.solver.problem import EQUALITY_TOLERANCE, Problem


def on_planes(problem: Problem, equalities: Array) -> Problem | None:
    """Confine the search to the solutions of a·x = b for the rows (a, b), if there are any."""
    if not len(equalities):
        return problem
    free, start = problem.basis, problem.start
    lengths = np.linalg.norm(equalities[:, :-1] @ free, axis=1, keepdims=True)
    scaled = equalities / np.where(lengths > 0, lengths, 1)
    A, b = scaled[:, :-1], scaled[:, -1]
    # The planes are placed by their point nearest the origin, so that x0 adds no error to them.
    anchor = np.where(problem.low < problem.high, 0.0, start)
    for _ in range(2):  # The second pass removes the rounding error of the first.
        anchor += free @ np.linalg.lstsq(A @ free, b - A @ anchor)[0]
    size = np.abs(A).sum(axis=1) * np.abs(anchor).max() + np.abs(b)
    if (np.abs(A @ anchor - b) > EQUALITY_TOLERANCE * size).any():
        return None
    if not free.size:
        return problem
    basis = free @ linalg.null_space(A @ free)
    # A variable that the planes pin down is fixed, or rounding would carry it over a bound.
    pinned = np.linalg.norm(basis, axis=1) < EQUALITY_TOLERANCE / 10
    inside = np.where(pinned, anchor.clip(problem.low, problem.high), anchor)
    if np.abs(inside - anchor).max() > EQUALITY_TOLERANCE * np.abs(anchor).max():
        return None
    basis[pinned] = 0.0
    normals = np.eye(len(start))[:, ~pinned] @ linalg.null_space(basis[~pinned].T)
    return problem._replace(
        start=inside + basis @ (basis.T @ start),
        low=np.where(pinned, inside, problem.low),
        high=np.where(pinned, inside, problem.high),
        basis=basis,
        planes=np.column_stack([normals.T, inside @ normals]),
    )
