"""The method, in one ball: level steps in the metric of Shor's ellipsoid.

The level method is that of Lemaréchal, Nemirovskii and Nesterov (1995).
"""

import math

from emshor.arrays import Array
from emshor.solver.domain import visit_within_domain
from emshor.solver.planes import WALL
from emshor.solver.search import Search
from emshor.solver.status import Status

# Where the level lies in the gap, from the bound up, unless the planes have just proved exact.
USUAL_SHARE, LEAST_SHARE = 0.5, 1e-4
MOST_PROJECTIONS = 100


def solve_in_ball(search: Search, may_grow: bool) -> Status:
    """Returns SUCCESS, INFEASIBLE or PRECISION_LIMIT, or UNBOUNDED if the ball is in the way."""
    calls, freedom = search.calls, search.planes.metric.shape[1]
    share, gap_to_beat, stalled, idle = USUAL_SHARE, math.inf, 0, 0
    while True:
        x, level = _level_point(search, share)
        if search.is_settled():
            return Status.SUCCESS if search.is_closed() else search.failure()
        gap = search.open_gap()
        if may_grow and gap < 0.01 * search.proof.slope * search.ball.radius < math.inf:
            return Status.UNBOUNDED
        if gap < gap_to_beat:
            gap_to_beat, stalled, idle = gap / 2, 0, 0
        stalled += 1

        if x is None or stalled > freedom + 10:
            # Shor's cuts bend the metric to the shape of what is left. While the gap stalls, every
            # other call is at the centre, which keeps the ellipsoid method's rate.
            has_shrunk = search.shrink_ellipsoid()
            idle += not has_shrunk
            if idle > freedom + 10 or stalled > 100 + 10 * (freedom + 1) ** 2:
                return search.failure()
            x, level = _level_point(search, USUAL_SHARE)
            if search.is_settled():
                continue
            if x is None or (stalled > 2 * freedom + 20 and stalled % 2):
                x = search.new_center()
            if x is None:
                idle += 3 * (not has_shrunk)
                continue

        best = calls.best[0]
        value = visit_within_domain(calls, x, gap, search.ball.radius)
        search.take_in(value)
        if value < math.inf:
            was_exact = value - level <= 0.01 * (best - level) < math.inf
            share = max(share**2, LEAST_SHARE) if was_exact else USUAL_SHARE


def _level_point(search: Search, share: float) -> tuple[Array | None, float]:
    """The point nearest the best one at which all planes are down to the level, and that level.

    If the ball holds no such point, the multipliers prove a higher bound, and the level rises.
    """
    planes, ball, level = search.planes, search.ball, 0.0
    for _ in range(MOST_PROJECTIONS):
        if search.is_settled():
            break
        floor, gap = search.proof.floor, search.open_gap()
        if gap < math.inf:
            level = floor + max(share * gap, min(gap, search.calls.tolerance) / 2)
        x, rows, weights = planes.nearest(level, search.margin)
        away = math.inf if x is None else math.dist(x.tolist(), ball.center.tolist())
        if x is not None and away <= ball.radius:
            return (planes.region.settled(x) if search.is_new(x) else None), level
        if search.prove(rows, weights, (floor + level) / 2, try_hard=x is None):
            share = min(2 * share, USUAL_SHARE)
        elif x is not None and away < math.inf:
            normal = (x - ball.center) / away
            wall = planes.add(WALL, 0, ball.center, -ball.radius, normal)
            search.margin = max(
                search.margin, min(away - ball.radius, 0.01 * ball.radius) / planes.lengths[wall]
            )
        elif not search.give_way(rows, weights):
            break
    return None, level
