"""Hold each answer against earlier ones: a convex function lies above all its tangent planes."""

from emshor.compiling import inlined
from emshor.solver.state import BEST, OBJECTIVE, State

# The error that the caller's own arithmetic may have, relative to the terms of a tangent plane.
TOLERANCE = 2.0**-40


@inlined
def plane_size(s: State, value: float) -> float:
    size = abs(value)
    for i in range(len(s.x)):
        size += abs(s.g[i] * s.x[i])
    return size


@inlined
def _against(s: State, value: float, witness: int) -> tuple[float, float, float]:
    """Our plane at the witness's point, its plane at ours, and the error allowed in either."""
    n = len(s.x)
    there, here = value, s.witnesses[witness, 2 * n]
    size = abs(there) + abs(here)
    for i in range(n):
        point, slope = s.witnesses[witness, i], s.witnesses[witness, n + i]
        there += s.g[i] * (point - s.x[i])
        here += slope * (s.x[i] - point)
        size += (abs(s.g[i]) + abs(slope)) * (abs(point) + abs(s.x[i]))
    return there, here, TOLERANCE * size


@inlined
def contradiction(s: State, source: int, value: float) -> float:
    """How far a plane passes above a value of the same function, beyond rounding.

    A source that has not answered yet holds NaN, which `max` passes over as its later argument.
    """
    there, here, allowed = _against(s, value, source)
    excess = max(0.0, there - s.witnesses[source, -1] - allowed, here - value - allowed)
    there, here, allowed = _against(s, value, BEST)
    if source != OBJECTIVE:
        # The best point is feasible.
        return max(excess, there - allowed)
    run = s.scalars[0]
    excess = max(excess, there - run.best - allowed, here - value - allowed)
    return float(max(excess, run.floor - value - allowed))


@inlined
def keep_as_witness(s: State, witness: int, value: float) -> None:
    n = len(s.x)
    for i in range(n):
        s.witnesses[witness, i], s.witnesses[witness, n + i] = s.x[i], s.g[i]
    s.witnesses[witness, 2 * n] = value
