"""All the memory of a run, made once, so that the compiled steps allocate nothing."""

import math
from typing import Any, NamedTuple

import numpy as np

from emshor.arrays import Array
from emshor.lanes import LANES, aligned
from emshor.solver.problem import Problem

# Lengths stop shrinking here, well before they underflow.
SHORTEST = 1e-290
# More cuts save calls of f, but no longer fit in the first cache and slow every step.
CUTS_PER_VARIABLE, MOST_CUTS = 12, 160
CUTS_PER_BLOCK = 4 * LANES
# Sources of an answer, which index `witnesses`. Constraint k is FIRST_CONSTRAINT + k.
BEST, OBJECTIVE, FIRST_CONSTRAINT = range(3)

_REALS = ["eps", "radius", "best", "lower", "floor", "largest", "excess"]
_COUNTS = ["m", "nit", "nfev", "maxiter", "pause", "source", "stationary"]
_SCALARS = np.dtype([(name, "f8") for name in _REALS] + [(name, "i8") for name in _COUNTS])


class State(NamedTuple):
    """The ellipsoid is {x + B·y : ‖y‖ ≤ 1}: the paper's r is folded into its B.

    Vectors and the rows of B are padded with zeros to whole groups of lanes, so n is len(B).

    `scalars` holds one record:
        m           the degrees of freedom, which are the columns of B in use
        best, lower the least value seen, and the greatest lower bound
        floor       the least f(x) that agrees with what has been seen
        largest     the size of the largest terms seen, by which rounding is judged
        excess      by how much an answer contradicted convexity, if that ended the run
        pause       the iteration at which to return to Python
        source      whose answer came last
        stationary  whether a subgradient was zero, so that no ball matters
    """

    scalars: Any
    x: Array
    B: Array
    extent: Array  # At least the length of each row of B: the half-width along each coordinate.
    g: Array
    xi: Array
    center: Array
    low: Array
    high: Array
    planes: Array
    cuts: Array  # [block, entry, cut]: earlier subgradients of f, then their values at 0.
    witnesses: Array  # [source]: the x and g of its last answer.
    values: Array  # [source]: the value of that answer.
    satisfied: Array  # [source]: the value at x of a constraint that needs no cut.


def new_state(problem: Problem, eps: float) -> State:
    n, m = problem.basis.shape
    length, columns = (max(1, math.ceil(size / LANES)) * LANES for size in (n, m))
    blocks = math.ceil(min(CUTS_PER_VARIABLE * max(m, 1), MOST_CUTS) / CUTS_PER_BLOCK)
    sources = FIRST_CONSTRAINT + len(problem.constraints)
    scalars = np.zeros(1, _SCALARS)
    scalars["eps"], scalars["m"], scalars["best"] = eps, m, math.inf
    x, extent, g, center, low, high = aligned(np.zeros((6, length)))
    center[:n], low[:n], high[:n] = problem.start, problem.low, problem.high
    witnesses = aligned(np.zeros((sources, 2, length)))
    witnesses[BEST, 0] = center
    return State(
        scalars,
        x=x,
        B=aligned(np.zeros((n, columns))),
        extent=extent,
        g=g,
        xi=aligned(np.zeros(columns)),
        center=center,
        low=low,
        high=high,
        planes=np.ascontiguousarray(problem.planes),
        cuts=aligned(np.zeros((blocks, n + 1, CUTS_PER_BLOCK))),
        witnesses=witnesses,
        values=np.full(sources, math.nan),
        satisfied=np.zeros(sources),
    )


def start_in_ball(state: State, basis: Array, radius: float) -> None:
    """Begin anew from the whole ball. The best point stays."""
    state.scalars["radius"], state.scalars["lower"] = radius, -math.inf
    state.scalars["excess"] = state.scalars["stationary"] = 0
    state.x[:] = state.center
    state.B[:, : basis.shape[1]] = radius * basis
    state.extent[: len(basis)] = radius * np.linalg.norm(basis, axis=1)
    state.cuts[:, :-1], state.cuts[:, -1] = 0.0, -math.inf
