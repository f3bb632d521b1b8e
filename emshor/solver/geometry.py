"""The compiled changes of the ellipsoid: Steps 2 and 3 of the paper, made deep."""

import math

from emshor.arrays import UNIT_ROUNDOFF, Array
from emshor.compiling import inlined
from emshor.lanes import (
    LANES,
    absolute,
    fused,
    larger,
    load,
    max_of_lanes,
    spread,
    store,
    sum_of_lanes,
)
from emshor.solver.state import SHORTEST, State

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
def shared_size(s: State) -> float:
    """Equalities carry the rounding error of the largest coordinate into all."""
    return largest_entry(s.x) if len(s.planes) else 0.0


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
            entry = fused(load(s.B, i * groups + j), spread(s.g[i]), entry)
        entry = entry * scale
        store(s.xi, j, entry)
        squares = squares + entry * entry
    length = math.sqrt(sum_of_lanes(squares))
    for j in range(groups):
        store(s.xi, j, load(s.xi, j) * spread(1 / length))
    return length * reach, resolution(s) * (size_of_terms(s) + shared_size(s) + reach) + SHORTEST


@inlined
def _reshape(s: State, step: float, along: float, across: float, groups: int) -> None:
    """Move the centre by −step·Bξ, and scale the ellipsoid along ξ and across it."""
    for i in range(len(s.B)):
        terms = spread(0.0)
        for j in range(groups):
            terms = fused(load(s.B, i * groups + j), load(s.xi, j), terms)
        dx = sum_of_lanes(terms)
        s.x[i] -= step * dx
        change = spread((along - across) * dx)
        for j in range(groups):
            at = i * groups + j
            store(s.B, at, fused(change, load(s.xi, j), spread(across) * load(s.B, at)))
    for k in range(len(s.x) // LANES):
        store(s.extent, k, spread(across) * load(s.extent, k))


@inlined
def shrink(s: State, depth: float) -> None:
    """Take the smallest ellipsoid round {y : ξ·y ≤ −depth}. The paper's cut has depth 0."""
    m, depth = s.scalars[0].m, min(depth, DEEPEST) if depth > 0 else 0.0
    along = m * (1 - depth) / (m + 1)
    across = m * math.sqrt((1 - depth * depth) / (m * m - 1)) if m > 1 else along
    wider = 1 + MARGIN / (m * m)
    step, along, across = (1 + m * depth) / (m + 1), wider * along, wider * across
    # Given a constant, LLVM unrolls the short inner loops, which would cost more than their work.
    groups = len(s.xi) // LANES
    if groups == 2:
        _reshape(s, step, along, across, 2)
    elif groups == 3:
        _reshape(s, step, along, across, 3)
    else:
        _reshape(s, step, along, across, groups)
    _trim(s, s.scalars[0].nit % len(s.B))
    _keep_to_planes(s)


@inlined
def _keep_to_planes(s: State) -> None:
    """Undo the drift from the equalities: of x, and of one group of B's columns in turn."""
    groups = len(s.xi) // LANES
    for plane in s.planes:
        j, distance, tilt = s.scalars[0].nit % groups, -plane[-1], spread(0.0)
        for i in range(len(s.B)):
            distance += plane[i] * s.x[i]
            tilt = fused(spread(plane[i]), load(s.B, i * groups + j), tilt)
        for i in range(len(s.B)):
            s.x[i] -= distance * plane[i]
            store(s.B, i * groups + j, fused(spread(-plane[i]), tilt, load(s.B, i * groups + j)))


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
        _reshape(s, 0.0, along, math.sqrt((run.m - along * along) / (run.m - 1)), groups)
