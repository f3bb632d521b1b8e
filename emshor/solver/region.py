"""The compiled tests of the centre against the bounds and the ball."""

import math

from emshor.compiling import inlined
from emshor.lanes import LANES, larger, load, max_of_lanes, spread, store, sum_of_lanes
from emshor.solver.geometry import resolution, shared_size
from emshor.solver.state import SHORTEST, State


@inlined
def outside_bounds(s: State) -> float:
    """How far x is outside the bounds, beyond rounding. Leaves the outward normal in g."""
    excess = spread(0.0)
    for k in range(len(s.x) // LANES):
        excess = larger(
            excess, larger(load(s.low, k) - load(s.x, k), load(s.x, k) - load(s.high, k))
        )
    if max_of_lanes(excess) == 0:
        return 0.0
    worst, at, shared = 0.0, 0, shared_size(s)
    for i in range(len(s.B)):
        rounding = resolution(s) * (abs(s.x[i]) + shared) + 4 * SHORTEST
        s.g[i], beyond = 0.0, max(s.low[i] - s.x[i], s.x[i] - s.high[i]) - rounding
        if beyond <= 0:
            # No cut can mend a rounding error.
            s.x[i] = min(max(s.x[i], s.low[i]), s.high[i])
        elif beyond > worst:
            worst, at = beyond, i
    s.g[at] = 1.0 if s.x[at] > s.high[at] else -1.0
    return worst


@inlined
def outside_ball(s: State) -> float:
    """The value at x of the plane that touches the ball on the way to x, with its normal in g."""
    radius = s.scalars[0].radius
    inverse, squares = spread(1 / max(radius, SHORTEST)), spread(0.0)
    for k in range(len(s.x) // LANES):
        normal = (load(s.x, k) - load(s.center, k)) * inverse
        store(s.g, k, normal)
        squares = squares + normal * normal
    square = sum_of_lanes(squares)
    return float(radius * (square - math.sqrt(square))) if square > 1 else 0.0
