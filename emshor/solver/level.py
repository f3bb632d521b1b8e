"""The method, in one ball: level steps in the metric of Shor's ellipsoid.

The level method is that of Lemaréchal, Nemirovskii and Nesterov (1995).
"""

import math

from emshor.arrays import Array
from emshor.solver.domain import Domain
from emshor.solver.search import Search
from emshor.solver.status import Status

# How far down the gap a step aims: usually, and at most once the planes have proved exact.
USUAL_DEPTH, DEEPEST = 0.6, 0.9999
MOST_PROJECTIONS = 100


def solve_in_ball(search: Search, may_grow: bool) -> Status:
    """Returns SUCCESS, INFEASIBLE or PRECISION_LIMIT, or UNBOUNDED if the ball is in the way."""
    domain, patience = Domain(search), 2 * search.planes.metric.shape[1] + 6
    depth, gap_to_beat, stalled, idle = USUAL_DEPTH, math.inf, 0, 0
    while idle <= patience and stalled <= 5 * patience**2:
        x, level = level_point(search, depth)
        if search.is_settled():
            return search.verdict()
        gap = search.open_gap()
        if may_grow and gap < 0.01 * search.proof.slope * search.ball.radius < math.inf:
            return Status.UNBOUNDED
        if gap < gap_to_beat:
            gap_to_beat, stalled, idle, domain.in_the_way = gap / 2, 0, 0, None
        stalled += 1

        if x is None or stalled > patience:
            # Shor's cuts bend the metric to the shape of what is left. If the gap still stalls,
            # every other call is at the centre, which keeps the ellipsoid method's rate.
            has_shrunk = search.shrink_ellipsoid()
            x, level = level_point(search, min(depth, USUAL_DEPTH))
            wants_center = stalled > 2 * patience and stalled % 2 and domain.in_the_way is None
            if not search.is_settled() and (x is None or wants_center):
                x = search.new_center()
            idle += 0 if has_shrunk else 4 if x is None else domain.in_the_way is None
            if x is None:
                continue

        best, value = search.calls.best[0], domain.visit(x)
        if domain.is_too_far(x, value, gap):
            depth /= 4
        elif depth < USUAL_DEPTH:
            depth = min(2 * depth, USUAL_DEPTH)
        elif best < value < math.inf and search.calls.is_smooth_up_to(x, value):
            # A deep step overshoots in a bowl, so a few short ones follow.
            depth = USUAL_DEPTH / 16
        elif value < math.inf:
            was_exact = value - level <= 0.01 * (best - level) < math.inf
            depth = min(depth * (2 - depth), DEEPEST) if was_exact else USUAL_DEPTH
    domain.stop_if_in_the_way()
    return search.verdict()


def level_point(search: Search, depth: float) -> tuple[Array | None, float]:
    """The point nearest the best one at which all planes are down to the level, and that level.

    If the ball holds no such point, the multipliers prove a higher bound, and the level rises.
    """
    planes, ball, level = search.planes, search.ball, 0.0
    for _ in range(MOST_PROJECTIONS):
        if search.is_settled():
            break
        floor, gap = search.proof.floor, search.open_gap()
        if gap < math.inf:
            level = floor + max((1 - depth) * gap, min(gap, search.calls.tolerance) / 2)
        x, rows, weights = planes.nearest(level, search.margin)
        away = math.inf if x is None else math.dist(x.tolist(), ball.center.tolist())
        if x is not None and away <= ball.radius:
            return (planes.region.settled(x) if search.is_new(x) else None), level
        if search.prove(rows, weights, (floor + level) / 2, try_hard=x is None):
            depth = max(2 * depth - 1, min(depth, USUAL_DEPTH))
        elif x is not None and away < math.inf:
            search.wall_off(x, away)
        elif not search.give_way(rows, weights):
            break
    return None, level
