"""Calls that are no level steps: to get into the domain, and round the best point at the end."""

import math

import numpy as np

from emshor.arrays import Array
from emshor.solver.planes import FUN, TINY, Rows, shortest
from emshor.solver.search import Search
from emshor.solver.status import Status, Stop

MOST_SOUNDINGS, MOST_MISSES = 6, 2


def _has_value(search: Search, x: Array) -> bool:
    inside = search.admitted(x)
    return inside is not None and not search.spent() and not math.isnan(search.visit(inside))


def find_a_value(search: Search, x: Array) -> float:
    """As `Search.visit`. With no value at x and no best point to step from, look on: back toward a
    point where the constraint had a value, or else inward from the bounds, and then at random."""
    if not math.isnan(value := search.visit(x)) or search.least < math.inf:
        return value
    planes, low, high = search.planes, search.problem.low, search.problem.high
    span = np.minimum(high - low, search.ball.radius / math.sqrt(len(x))) / 2
    inward, random = np.where(x - low <= high - x, span, -span), np.random.default_rng(0)
    guesses = [x + share * inward for share in (0.01, 1, 1e-4, -0.01, -1, 1e-8)]
    guesses += [x / 2, x * 0, np.abs(x) + 0.01 * span]  # The commonest domain is x > 0.
    guesses += [x + span * random.uniform(-1, 1, len(x)) / 4**k for k in [0, 1, 2, 3] * 8]
    if search.last_failed != FUN and search.last_failed in planes.source:
        guesses = [planes.anchor + (x - planes.anchor) / 2**k for k in range(1, 40)]
    for guess in map(search.admitted, guesses):
        if guess is not None and (guess != x).any() and not math.isnan(search.visit(guess)):
            return value
    raise Stop(Status.NONFINITE, search.names[search.last_failed])


def enclose(search: Search) -> None:
    """Two planes can prove the bound, but the last ellipsoid needs planes on every side. So call
    in each direction that is still open, about where a quadratic would have risen by eps."""
    planes, basis, eps = search.planes, search.problem.basis, search.tolerance
    far = (np.abs(planes.points - search.x).sum(axis=1) * planes.of_fun).argmax()
    rise = max(planes.values[far] - search.least, 400 * eps)
    step = 2 * math.dist(planes.points[far], search.x) * math.sqrt(eps / rise)
    flat, closed, misses = np.empty((0, basis.shape[1])), 0, 0
    for turn in range(1, 4 * basis.shape[1] + 4 if step else 0):
        m, top = planes.count, search.least + eps
        normals = np.vstack([planes.slopes[:m] @ basis / planes.steepness[:m, None], flat])
        slack = (top * planes.of_fun - planes.heights)[:m] / planes.steepness[:m]
        room = np.append(slack / step, np.zeros(len(flat))).clip(0, 1e9)
        # Aim away from the near planes, and a little to either side of that in turn.
        away = -normals[room < 1].sum(axis=0)
        aside = np.sin((turn - closed) * np.arange(1.0, len(away) + 1) ** 2) * (-1) ** closed
        aim = 1e3 * (away / (math.hypot(*away) or 1) + 0.3 * aside / math.hypot(*aside))
        found = shortest(normals, room - normals @ aim)
        if not found or (length := math.hypot(*(aim + found[0]))) < 4:
            if (closed := closed + 1) == 2:
                return
            continue
        way, closed = (aim + found[0]) / length, 0
        if not _has_value(search, search.x + basis @ (step * way)):
            return
        climb = planes.slopes[search.last] @ basis @ way * step
        if 4 * climb <= (left := top * planes.of_fun[search.last] - planes.heights[search.last]):
            step, misses = 4 * step, misses + 1  # The step was too short, or f is flat this way.
            flat = np.vstack([flat, way]) if 1e3 * climb <= left else flat
            if misses > MOST_MISSES:
                return


def _tangents_of_proof(search: Search) -> Rows:
    return np.compress(search.planes.source[search.proof.rows] == FUN, search.proof.rows)


def look_for_errors(search: Search) -> None:
    """An error that no two answers have shown yet would make a success false. A call right beside
    the best point shows noise, and a few more measure it."""
    planes, x, rows = search.planes, search.x, _tangents_of_proof(search)
    way = (planes.points[rows] - x).sum(axis=0) / len(rows)
    change = float(np.abs(planes.slopes[rows] @ way).max(initial=0))
    for k in range(MOST_SOUNDINGS if change else 0):
        share = min(0.01 * 4**k * search.tolerance / change, 1 / (MOST_SOUNDINGS + 1 - k))
        if not _has_value(search, x + share * way) or not search.noise():
            break
    least = search.least
    _cross_kinks(search, 3)
    if search.least < least:  # A new best point has kinks of its own.
        _cross_kinks(search, 1)
    if search.noise():
        _check_signs(search)


def _cross_kinks(search: Search, count: int) -> None:
    """An inner solver with a tolerance keeps its answer for a while beyond a kink, and so falls
    below the plane from the other side. Go on for as long as the error grows."""
    planes, x, rows = search.planes, search.x, _tangents_of_proof(search)
    ways, slacks = planes.points[rows] - x, search.least - planes.heights[rows]
    bends = np.vecdot(planes.slopes[rows] - planes.slopes[search.best], ways)
    for k in np.argsort(-bends / (np.linalg.norm(ways, axis=1) + TINY))[:count]:
        drop = search.tolerance / 20 + 2 * search.noise()
        while 0 < (share := (slacks[k] + drop) / bends[k]) < 1:
            if not (_has_value(search, x + share * ways[k]) and search.noise() > drop / 2):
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
            raise Stop(Status.NONCONVEX, source, seen)
