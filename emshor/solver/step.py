"""The compiled step: take an answer, cut with it, and cut on until another answer is needed."""

import math

from emshor.arrays import UNIT_ROUNDOFF, Array
from emshor.compiling import compiled, inlined
from emshor.solver.convexity import TOLERANCE, contradiction, keep_as_witness, plane_above_satisfied
from emshor.solver.geometry import largest_entry, measure, resolution, shrink, size_of_terms
from emshor.solver.memory import recall, remember
from emshor.solver.region import outside_ball, outside_bounds
from emshor.solver.state import BEST, FIRST_CONSTRAINT, OBJECTIVE, SHORTEST, State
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
    if source == OBJECTIVE:
        for constraint in range(FIRST_CONSTRAINT, len(s.values)):
            above = plane_above_satisfied(s, constraint)
            if above > excess:
                excess, run.source = above, constraint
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
def _certifies(s: State, bound: float) -> bool:
    run = s.scalars[0]
    run.lower = min(max(run.lower, bound), run.best)
    return bool(run.best - run.lower <= run.eps and run.best <= run.lower + run.eps)


@inlined
def _at_the_limit(s: State) -> int:
    """Where few points are feasible, only the plane at the best one may still close the gap."""
    value = s.values[BEST]
    for i in range(len(s.B)):
        s.g[i] = s.witnesses[BEST, 1, i]
        value += s.g[i] * (s.x[i] - s.witnesses[BEST, 0, i])
    steepest = max(largest_entry(s.g), SHORTEST)
    width, noise = measure(s, steepest)
    bound = value - steepest * (width + noise) - resolution(s) * (abs(value) + abs(s.values[BEST]))
    closed = math.isfinite(bound) and _certifies(s, bound)
    return Status.SUCCESS.value if closed else Status.PRECISION_LIMIT.value


@inlined
def _cut(s: State, value: float, of_objective: bool) -> int:
    """Discard the y with value + g·(y − x) above the best f, or for a constraint above 0."""
    run = s.scalars[0]
    steepest = largest_entry(s.g)
    run.stationary = steepest == 0
    steepest = max(steepest, SHORTEST)
    width, noise = measure(s, steepest)
    noise += 4 * UNIT_ROUNDOFF * abs(value) / steepest
    if of_objective and _certifies(
        s, value if run.stationary else value - steepest * (width + noise)
    ):
        return Status.SUCCESS.value
    beyond = (value - run.best if of_objective else value) / steepest - noise
    if run.best == math.inf:
        # The proof must outweigh the rounding of all the steps since the whole ball.
        inherited = TOLERANCE * (run.radius + largest_entry(s.x))
        if run.stationary or beyond > width + inherited:
            return Status.INFEASIBLE.value
    if not width > noise or beyond > width:
        return _at_the_limit(s)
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
