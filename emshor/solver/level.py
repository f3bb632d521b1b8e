"""The method, in one ball: level steps in the metric of Shor's ellipsoid.

The level method is that of Lemaréchal, Nemirovskii and Nesterov (1995).
"""

import math

from emshor.arrays import Array
from emshor.solver.search import Search
from emshor.solver.shor import shrink_ellipsoid
from emshor.solver.status import Status, Stop
from emshor.solver.survey import find_a_value

# How far down the gap a step aims: usually, and at most once the planes have proved exact.
USUAL_DEPTH, DEEPEST = 0.6, 0.9999
MOST_PROJECTIONS, MOST_FAILURES = 100, 40


def solve_in_ball(search: Search, may_grow: bool) -> Status:
    """Returns SUCCESS, INFEASIBLE or PRECISION_LIMIT, or UNBOUNDED if the ball is in the way."""
    depth, gap_to_beat, patience = USUAL_DEPTH, math.inf, 2 * search.problem.basis.shape[1] + 6
    stalled, idle, failures, in_the_way = 0, 0, 0, ""
    while idle <= patience and stalled <= 5 * patience**2 and failures < MOST_FAILURES:
        x, level = level_point(search, depth)
        if search.is_settled():
            return search.verdict()
        gap = search.open_gap()
        if may_grow and gap < 0.01 * search.proof.slope * search.ball.radius < math.inf:
            return Status.UNBOUNDED
        if gap < gap_to_beat:
            gap_to_beat, stalled, idle, in_the_way = gap / 2, 0, 0, ""
        stalled += 1

        if x is None or stalled > patience:
            # Shor's cuts bend the metric to the shape of what is left. If the gap still stalls,
            # every other call is at the centre, which keeps the ellipsoid method's rate.
            has_shrunk = shrink_ellipsoid(search)
            x, level = level_point(search, min(depth, USUAL_DEPTH))
            wants_center = stalled > 2 * patience and stalled % 2 and not in_the_way
            if not search.is_settled() and (x is None or wants_center):
                x = search.admitted(search.ellipsoid.center)
            idle += 0 if has_shrunk else 4 if x is None else not in_the_way
            if x is None:
                continue

        least, value = search.least, find_a_value(search, x)
        if math.isnan(value):  # Outside the domain.
            depth, failures, in_the_way = depth / 4, failures + 1, search.names[search.last_failed]
        else:
            was_exact = value - level <= 0.01 * (least - level) < math.inf
            depth, failures = next_depth(search, depth, x, value, was_exact), 0
    if in_the_way:
        raise Stop(Status.NONFINITE, in_the_way)
    return search.verdict()


def level_point(search: Search, depth: float) -> tuple[Array | None, float]:
    """The point nearest the best one at which all planes are down to the level, and that level.

    If the ball holds no such point, the multipliers prove a higher bound, and the level rises.
    """
    ball, level = search.ball, 0.0
    for _ in range(MOST_PROJECTIONS):
        if search.is_settled():
            break
        floor, gap = search.proof.floor, search.open_gap()
        if gap < math.inf:
            level = floor + max((1 - depth) * gap, min(gap, search.tolerance) / 2)
        x, rows, weights = search.planes.nearest(level, search.margin)
        away = math.inf if x is None else math.dist(x.tolist(), ball.center.tolist())
        if x is not None and away <= ball.radius:
            return search.admitted(x), level
        if search.prove(rows, weights, (floor + level) / 2, try_hard=x is None):
            depth = max(2 * depth - 1, min(depth, USUAL_DEPTH))
        elif x is not None and away < math.inf:
            search.wall_off(x, away)
        elif not search.give_way(rows, weights):
            break
    return None, level


def next_depth(search: Search, depth: float, x: Array, value: float, was_exact: bool) -> float:
    """How deep the step after that to x goes, from what f was there."""
    rise, is_bowl = value - search.least, False
    if 0 < rise < math.inf:
        before, after = search.planes.slopes[[search.best, search.last]] @ (x - search.x)
        if 100 * search.open_gap() < rise < after / 8:  # Planes high on a steep wall do not help.
            return depth / 4
        is_bowl = abs(rise - (before + after) / 2) <= 1e-4 * (after - before)
    if depth < USUAL_DEPTH:
        return min(2 * depth, USUAL_DEPTH)
    if is_bowl:  # f fits a parabola, which deep steps overshoot.
        return USUAL_DEPTH / 16
    if value == math.inf:
        return depth
    return min(depth * (2 - depth), DEEPEST) if was_exact else USUAL_DEPTH
