"""Hold each answer against earlier ones: a convex function lies above all its tangent planes."""

from emshor.compiling import inlined
from emshor.lanes import LANES, absolute, load, spread, store, sum_of_lanes
from emshor.solver.state import BEST, OBJECTIVE, State

# The error that the caller's own arithmetic may have, relative to the terms of a tangent plane.
TOLERANCE = 2.0**-40


@inlined
def _against(s: State, value: float, witness: int) -> tuple[float, float, float]:
    """Our plane at the witness's point, its plane at ours, and the error allowed in either."""
    groups, its_value = len(s.x) // LANES, s.values[witness]
    ours = its = size = spread(0.0)
    for k in range(groups):
        x, g, first = load(s.x, k), load(s.g, k), 2 * groups * witness
        point, slope = load(s.witnesses, first + k), load(s.witnesses, first + groups + k)
        ours, its = ours + g * (point - x), its + slope * (x - point)
        size = size + (absolute(g) + absolute(slope)) * (absolute(point) + absolute(x))
    allowed = TOLERANCE * (abs(value) + abs(its_value) + sum_of_lanes(size))
    return value + sum_of_lanes(ours), its_value + sum_of_lanes(its), allowed


@inlined
def contradiction(s: State, source: int, value: float) -> float:
    """How far a plane passes above a value of the same function, beyond rounding.

    A source that has not answered yet has the value NaN, which `max` passes over.
    """
    there, here, allowed = _against(s, value, source)
    excess = max(0.0, there - s.values[source] - allowed, here - value - allowed)
    there, here, allowed = _against(s, value, BEST)
    if source != OBJECTIVE:
        # The best point is feasible.
        return float(max(excess, there - allowed))
    excess = max(excess, there - s.values[BEST] - allowed, here - value - allowed)
    return float(max(excess, s.scalars[0].floor - value - allowed))


@inlined
def plane_above_satisfied(s: State, constraint: int) -> float:
    """How far the last plane of a constraint that x satisfies passes above its value at x."""
    _, here, allowed = _against(s, s.satisfied[constraint], constraint)
    return float(here - s.satisfied[constraint] - allowed)


@inlined
def keep_as_witness(s: State, witness: int, value: float) -> None:
    groups = len(s.x) // LANES
    for k in range(groups):
        store(s.witnesses, 2 * groups * witness + k, load(s.x, k))
        store(s.witnesses, 2 * groups * witness + groups + k, load(s.g, k))
    s.values[witness] = value
