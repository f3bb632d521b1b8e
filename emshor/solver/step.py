"""The compiled step: take an answer, cut with it, and cut on until another answer is needed."""

import math

from emshor.arrays import Array
from emshor.compiling import compiled, inlined
from emshor.solver.convexity import TOLERANCE, contradiction, keep_as_witness
from emshor.solver.geometry import largest_entry, measure, resolution, shrink, size_of_terms
from emshor.solver.memory import recall, remember
from emshor.solver.region import outside_ball, outside_bounds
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
    for i in range(len(s.B)):
        finite &= math.isfinite(g[i])
        s.g[i] = g[i] if s.low[i] < s.high[i] else 0.0
    if not finite:
        return Status.NONFINITE.value
    excess = contradiction(s, source, value)
    run.largest = max(run.largest, abs(value) + size_of_terms(s))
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
def _cut(s: State, value: float, of_objective: bool) -> int:
    """Discard the y with value + g·(y − x) above the best f, or for a constraint above 0."""
    run = s.scalars[0]
    steepest = largest_entry(s.g)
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
            value = outside_bounds(s) or outside_ball(s)
            of_objective = not value > 0
            if of_objective:
                value = recall(s)
                if not value > run.best:
                    run.floor = max(run.lower, value - TOLERANCE * (abs(value) + size_of_terms(s)))
                    return ASK
        status, answered = _cut(s, value, of_objective), False
    return status


# Without Numba's runtime, an allocation is a compile error and no reference is counted.
advance = compiled(_advance, _nrt=False)
