"""A few calls round the best point, once the gap has closed."""

import math

import numpy as np

from emshor.arrays import Array
from emshor.solver.planes import FUN, shortest
from emshor.solver.search import Search

MOST_SOUNDINGS, MOST_MISSES = 6, 2


def _visit(search: Search, x: Array) -> bool:
    inside, calls = search.planes.region.settled(x), search.calls
    if (
        inside is None
        or calls.is_spent()
        or not (search.is_new(inside) and search.ball.contains(inside))
    ):
        return False
    return not math.isnan(search.visit(inside))


def enclose(search: Search) -> None:
    """Two planes can prove the bound, but the last ellipsoid needs planes on every side. So call
    in each direction that is still open, about where a quadratic would have risen by eps."""
    calls, planes, basis = search.calls, search.planes, search.planes.region.basis
    best, home, _ = calls.best
    far = (np.abs(planes.points - home).sum(axis=1) * planes.of_fun).argmax()
    rise = max(planes.values[far] - best, 400 * calls.tolerance)
    step = 2 * math.dist(planes.points[far], home) * math.sqrt(calls.tolerance / rise)
    flat, closed, misses = np.empty((0, basis.shape[1])), 0, 0
    for turn in range(1, 4 * basis.shape[1] + 4 if step else 0):
        m, (best, home, _) = planes.count, calls.best
        normals = np.vstack([planes.slopes[:m] @ basis / planes.steepness[:m, None], flat])
        slack = (best + calls.tolerance) * planes.of_fun[:m] - planes.heights[:m]
        room = np.append(slack / planes.steepness[:m] / step, np.zeros(len(flat))).clip(0, 1e9)
        # Aim away from the near planes, and a little to either side of that in turn.
        away = -normals[room < 1].sum(axis=0)
        aside = np.sin((turn - closed) * np.arange(1.0, len(away) + 1) ** 2) * (-1) ** closed
        aim = 1e3 * (away / (math.hypot(*away) or 1) + 0.3 * aside / math.hypot(*aside))
        shift, _ = shortest(normals, room - normals @ aim)
        if shift is None or (length := math.hypot(*(aim + shift))) < 4:
            if (closed := closed + 1) == 2:
                return
            continue
        direction, closed = (aim + shift) / length, 0
        if not _visit(search, home + basis @ (step * direction)):
            return
        climb = planes.slopes[calls.last] @ basis @ direction * step
        left = (best + calls.tolerance) * planes.of_fun[calls.last] - planes.heights[calls.last]
        if 4 * climb <= left:
            # The step was too short, or f is flat this way.
            step, misses = 4 * step, misses + 1
            flat = np.vstack([flat, direction]) if 1e3 * climb <= left else flat
            if misses > MOST_MISSES:
                return


def sound(search: Search) -> None:
    """Noise that no two answers have shown would make a success false. A call right beside the
    best point shows it, and a few more measure it."""
    calls, planes, x = search.calls, search.planes, search.calls.best[1]
    rows = search.proof.rows[planes.source[search.proof.rows] == FUN]
    if calls.options.noise or not len(rows):
        return
    way = planes.points[rows].mean(axis=0) - x
    change = float(np.abs(planes.slopes[rows] @ way).max())
    for k in range(MOST_SOUNDINGS if change else 0):
        share = min(0.01 * 4**k * calls.tolerance / change, 1 / (MOST_SOUNDINGS + 1 - k))
        if not _visit(search, x + share * way) or not search.noise():
            return
