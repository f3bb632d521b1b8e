"""The compiled changes of the ellipsoid: Steps 2 and 3 of the paper, made deep."""

import math

from emshor.arrays import Array
from emshor.compiling import inlined
from emshor.lanes import LANES, absolute, larger, load, max_of_lanes, spread, store, sum_of_lanes
from emshor.solver.state import SHORTEST, UNIT_ROUNDOFF, State

# A deeper cut would lose digits of B to cancellation. A shallower one is always valid.
DEEPEST = 0.9
# The smallest ellipsoid touches what it must hold, so rounding could lose a minimiser at its edge
# for good. Widening it by MARGIN/m² costs a thousandth more cuts.
MARGIN = 5e-4


@inlined
def resolution(s: State) -> float:
    """The relative error of a position. A step is 1/m of a width, and must still move x."""
    return float(s.scalars[0].m + 8) * UNIT_ROUNDOFF


@inlined
def largest_entry(vector: Array) -> float:
    largest = spread(0.0)
    for k in range(len(vector) // LANES):
        largest = larger(largest, absolute(load(vector, k)))
    return float(max_of_lanes(largest))


@inlined
def size_of_terms(s: State) -> float:
    """Σ|gᵢxᵢ|, by which the rounding error of g·x is judged."""
    size = spread(0.0)
    for k in range(len(s.x) // LANES):
        size = size + absolute(load(s.g, k) * load(s.x, k))
    return float(sum_of_lanes(size))


@inlined
def measure(s: State, steepest: float) -> tuple[float, float]:
    """The half-width of the ellipsoid along g, and the rounding error of g·x over it.

    Both are in units of `steepest`, the largest entry of g, and so cannot overflow.
    Leaves the paper's ξ in `xi`.
    """
    n, groups = len(s.B), len(s.xi) // LANES
    inverse, reaches = spread(1 / steepest), spread(0.0)
    for k in range(len(s.x) // LANES):
        store(s.g, k, load(s.g, k) * inverse)
        reaches = reaches + absolute(load(s.g, k)) * load(s.extent, k)
    reach = sum_of_lanes(reaches) + SHORTEST
    squares, scale = spread(0.0), spread(1 / reach)
    for j in range(groups):
        entry = spread(0.0)
        for i in range(n):
            entry = entry + load(s.B, i * groups + j) * spread(s.g[i])
        entry = entry * scale
        store(s.xi, j, entry)
        squares = squares + entry * entry
    length = math.sqrt(sum_of_lanes(squares))
    for j in range(groups):
        store(s.xi, j, load(s.xi, j) * spread(1 / length))
    return length * reach, resolution(s) * (size_of_terms(s) + reach) + SHORTEST


@inlined
def _reshape(s: State, step: float, along: float, across: float) -> None:
    """Move the centre by −step·Bξ, and scale the ellipsoid along ξ and across it."""
    groups = len(s.xi) // LANES
    for i in range(len(s.B)):
        terms = spread(0.0)
        for j in range(groups):
            terms = terms + load(s.B, i * groups + j) * load(s.xi, j)
        dx = sum_of_lanes(terms)
        s.x[i] -= step * dx
        change = spread((along - across) * dx)
        for j in range(groups):
            at = i * groups + j
            store(s.B, at, spread(across) * load(s.B, at) + change * load(s.xi, j))
    for k in range(len(s.x) // LANES):
        store(s.extent, k, spread(across) * load(s.extent, k))


@inlined
def shrink(s: State, depth: float) -> None:
    """Take the smallest ellipsoid round {y : ξ·y ≤ −depth}. The paper's cut has depth 0."""
    m, depth = s.scalars[0].m, min(depth, DEEPEST) if depth > 0 else 0.0
    along = m * (1 - depth) / (m + 1)
    across = m * math.sqrt((1 - depth * depth) / (m * m - 1)) if m > 1 else along
    wider = 1 + MARGIN / (m * m)
    _reshape(s, (1 + m * depth) / (m + 1), wider * along, wider * across)
    _trim(s, s.scalars[0].nit % len(s.B))
    for plane in s.planes:
        distance = -plane[-1]
        for i in range(len(s.B)):
            distance += plane[i] * s.x[i]
        for i in range(len(s.B)):
            s.x[i] -= distance * plane[i]


@inlined
def _trim(s: State, i: int) -> None:
    """Cut both ends off coordinate i if they reach far beyond the ball or the bounds.

    No subgradient shortens a flat direction. Left to grow, it would drown the others in rounding.
    """
    run, groups = s.scalars[0], len(s.xi) // LANES
    squares, scale = spread(0.0), s.extent[i] + SHORTEST
    for j in range(groups):
        entry = load(s.B, i * groups + j) * spread(1 / scale)
        squares = squares + entry * entry
    s.extent[i] = extent = scale * math.sqrt(sum_of_lanes(squares))
    low, high = max(s.low[i], s.center[i] - run.radius), min(s.high[i], s.center[i] + run.radius)
    room = max(s.x[i] - low, high - s.x[i]) + 4 * resolution(s) * abs(s.x[i]) + SHORTEST
    along = math.sqrt(run.m) * room / extent
    if run.m > 1 and along < 0.5:
        along = max(along, 1 - DEEPEST)
        for j in range(groups):
            store(s.xi, j, load(s.B, i * groups + j) * spread(1 / extent))
        _reshape(s, 0.0, along, math.sqrt((run.m - along * along) / (run.m - 1)))
