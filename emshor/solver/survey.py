"""A few calls round the best point, once the gap has closed."""

import math

import numpy as np

from emshor.arrays import Array
from emshor.solver.calls import Stop
from emshor.solver.planes import FUN, TINY, Rows, shortest
from emshor.solver.search import Search
from emshor.solver.status import Status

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


def look_for_errors(search: Search) -> None:
    """An error that no two answers have shown yet would make a success false."""
    calls = search.calls
    if calls.options.noise:
        return
    _sound(search)
    best = calls.best[0]
    _cross_kinks(search, 3)
    if calls.best[0] < best:  # A new best point has kinks of its own.
        _cross_kinks(search, 1)
    if search.noise():
        _check_signs(search)


def _tangents_of_proof(search: Search) -> Rows:
    rows = search.proof.rows
    return np.compress(search.planes.source[rows] == FUN, rows)


def _sound(search: Search) -> None:
    """A call right beside the best point shows noise, and a few more measure it."""
    calls, planes, x = search.calls, search.planes, search.calls.best[1]
    rows = _tangents_of_proof(search)
    way = (planes.points[rows] - x).sum(axis=0) / len(rows)
    change = float(np.abs(planes.slopes[rows] @ way).max(initial=0))
    for k in range(MOST_SOUNDINGS if change else 0):
        share = min(0.01 * 4**k * calls.tolerance / change, 1 / (MOST_SOUNDINGS + 1 - k))
        if not _visit(search, x + share * way) or not search.noise():
            return


def _cross_kinks(search: Search, count: int) -> None:
    """An inner solver with a tolerance keeps its answer for a while beyond a kink, and so falls
    below the plane from the other side. Go on for as long as the error grows."""
    calls, planes, (best, x, i) = search.calls, search.planes, search.calls.best
    rows = _tangents_of_proof(search)
    ways, slacks = planes.points[rows] - x, best - planes.heights[rows]
    bends = np.vecdot(planes.slopes[rows] - planes.slopes[i], ways)
    for k in np.argsort(-bends / (np.linalg.norm(ways, axis=1) + TINY))[:count]:
        drop = calls.tolerance / 20 + 2 * search.noise()
        while 0 < (share := (slacks[k] + drop) / bends[k]) < 1:
            if not (_visit(search, x + share * ways[k]) and search.noise() > drop / 2):
                break
            drop *= 8


def _check_signs(search: Search) -> None:
    """A wrong sign in a small entry of g passes for noise, but turning it explains all of that."""
    planes, own = search.planes, search.planes.source == FUN
    X, f, G = planes.points[own] - planes.anchor, planes.values[own], planes.slopes[own]
    excess = (f - np.vecdot(G, X))[:, None] + G @ X.T - f
    seen, signs = excess.max(), np.ones(X.shape[1])
    for j in [*range(len(signs))] * 3 if seen > search.noise() / 8 else ():
        turned = excess - 2 * signs[j] * G[:, [j]] * (X[:, j] - X[:, [j]])
        if turned.clip(min=0).sum() < excess.clip(min=0).sum():
            excess, signs[j] = turned, -signs[j]
        if excess.max() < 1e-6 * seen:
            source = f"fun, whose g{np.flatnonzero(signs < 0).tolist()} may have the wrong sign,"
            raise Stop(Status.NONCONVEX, source=source, excess=seen)
