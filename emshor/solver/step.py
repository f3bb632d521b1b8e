"""The compiled step: take an answer, cut with it, and cut on until another answer is needed."""

import math

from emshor.arrays import Array
from emshor.compiling import compiled, inlined
from emshor.solver.convexity import TOLERANCE, contradiction, keep_as_witness, plane_size
from emshor.solver.geometry import measure, resolution, shrink
from emshor.solver.memory import recall, remember
from emshor.solver.state import BEST, OBJECTIVE, SHORTEST, UNIT_ROUNDOFF, State
from emshor.solver.status import Status

# A return value beside those of Status, and a source beside those of the state.
ASK, NO_ANSWER = -2, -1
_RUNNING = Status.RUNNING.value


@inlined
def _take(s: State, source: int, value: float, g: Array) -> int:
    """Check an answer at x and keep it. Leaves its subgradient in `s.g`."""
    run = s.scalars[0]
    run.source = source
    run.nfev += source == OBJECTIVE
    finite = math.isfinite(value)
    for i in range(len(s.x)):
        finite &= math.isfinite(g[i])
        s.g[i] = g[i] if s.low[i] < s.high[i] else 0.0
    if not finite:
        return Status.NONFINITE.value
    excess = contradiction(s, source, value)
    run.largest = max(run.largest, plane_size(s, value))
    keep_as_witness(s, source, value)
    if source == OBJECTIVE:
        remember(s, value)
        if value < run.best:
            run.best = value
            keep_as_witness(s, BEST, value)
    if excess > run.eps / 10:
        run.excess = excess
        # Terms that cancel inside the function can leave an error of the size they had.
        is_rounding = excess <= resolution(s) * run.largest
        return Status.PRECISION_LIMIT.value if is_rounding else Status.NONCONVEX.value
    return _RUNNING


@inlined
def _outside(s: State) -> float:
    """How far x is outside the bounds, or else the ball, with the outward normal left in g."""
    n, radius = len(s.x), s.scalars[0].radius
    worst, at, squares, inverse, largest = 0.0, 0, 0.0, 1 / max(radius, SHORTEST), 0.0
    for i in range(n if len(s.planes) else 0):
        largest = max(largest, abs(s.x[i]))
    for i in range(n):
        beyond = max(s.low[i] - s.x[i], s.x[i] - s.high[i])
        if beyond > resolution(s) * (abs(s.x[i]) + largest) + 4 * SHORTEST:
            worst, at = (beyond, i) if beyond > worst else (worst, at)
        elif beyond > 0:
            # No cut can mend a rounding error.
            s.x[i] = min(max(s.x[i], s.low[i]), s.high[i])
        s.g[i] = (s.x[i] - s.center[i]) * inverse
        squares += s.g[i] * s.g[i]
    if worst > 0:
        for i in range(n):
            s.g[i] = 0.0
        s.g[at] = 1.0 if s.x[at] > s.high[at] else -1.0
        return worst
    # The plane touches the ball on the way to x; g is not of length 1.
    return float(radius * (squares - math.sqrt(squares))) if squares > 1 else 0.0


@inlined
def _cut(s: State, value: float, of_objective: bool) -> int:
    """Discard the y with value + g·(y − x) above the best f, or for a constraint above 0."""
    run = s.scalars[0]
    steepest = 0.0
    for slope in s.g:
        steepest = max(steepest, abs(slope))
    run.stationary = steepest == 0
    steepest = max(steepest, SHORTEST)
    width, noise = measure(s, steepest)
    noise += 4 * UNIT_ROUNDOFF * abs(value) / steepest
    if of_objective:
        bound = value if run.stationary else value - steepest * (width + noise)
        run.lower = min(max(run.lower, bound), run.best)
        if run.best - run.lower <= run.eps and run.best <= run.lower + run.eps:
            return Status.SUCCESS.value
    beyond = (value - run.best if of_objective else value) / steepest - noise
    if not of_objective and (run.stationary or beyond > width):
        return Status.INFEASIBLE.value if run.best == math.inf else Status.PRECISION_LIMIT.value
    if not width > noise:
        return Status.PRECISION_LIMIT.value
    if run.nit >= run.maxiter:
        return Status.MAXITER.value
    shrink(s, beyond / width)
    run.nit += 1
    return _RUNNING


def _advance(s: State, source: int, value: float, g: Array) -> int:
    """Returns ASK for an answer at x, RUNNING at the pause, or how the run in this ball ended."""
    run = s.scalars[0]
    answered, of_objective = source != NO_ANSWER, source == OBJECTIVE
    status = _take(s, source, value, g) if answered else _RUNNING
    while status == _RUNNING and run.nit < run.pause:
        if not answered:
            value = _outside(s)
            of_objective = not value > 0
            if of_objective:
                value = recall(s)
                if not value > run.best:
                    run.floor = max(run.lower, value - TOLERANCE * plane_size(s, value))
                    return ASK
        status, answered = _cut(s, value, of_objective), False
    return status


# Without Numba's runtime, an allocation is a compile error and no reference is counted.
advance = compiled(_advance, _nrt=False)
