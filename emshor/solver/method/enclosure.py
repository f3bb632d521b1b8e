"""Close the ellipsoid on its open sides.

Two planes can prove the bound, but the ellipsoid needs planes on every side. So f is called in each
direction that is still open, about where a quadratic would have risen by eps.
"""

import math

import numpy as np

from emshor.arrays import Array
from emshor.solver.method.search import Search
from emshor.solver.method.shortest import shortest
from emshor.solver.problem.numbers import norm
from emshor.solver.problem.plane import FUN, Plane

# It takes a few calls for each variable, which only small problems can spare.
MOST_VARIABLES = 12
CALLS_PER_VARIABLE = 4
# The rise that the furthest plane's point is taken to have at least, in units of eps.
LEAST_RISE = 400
# The following are in units of the step. A side is open if the planes leave this much room...
OPEN = 4
# ...toward an aim this far away, which is turned aside by this share.
AIM = 1e3
ASIDE = 0.3
MOST_ROOM = 1e9
# A side counts as closed after a try to the left and one to the right.
TRIES = 2
# A call that leaves its side open was too near, or f is flat that way.
MOST_MISSES = 2


def enclose(search: Search, best: Plane) -> None:
    space = search.problem.space
    if not 0 < space.freedom <= MOST_VARIABLES or not (step := _first_step(search, best)):
        return
    flat_ways = np.empty((0, space.freedom))
    closed = 0
    misses = 0
    for turn in range(1, CALLS_PER_VARIABLE * (space.freedom + 1)):
        way = _open_way(search, step, flat_ways, turn - closed, side=(-1) ** closed)
        if way is None:
            closed += 1
            if closed == TRIES:
                return
            continue
        closed = 0
        move = space.basis @ (step * way)
        if not (planes := search.probe(search.model.bundle.anchor + move)):
            return
        climb = planes[-1].slope.dot(move)
        left = _slack_of(search, planes[-1])
        if OPEN * climb > left:
            continue
        misses += 1
        if misses > MOST_MISSES:
            return
        step *= OPEN
        if AIM * climb <= left:
            flat_ways = np.vstack([flat_ways, way])


def _first_step(search: Search, best: Plane) -> float:
    bundle = search.model.bundle
    eps = search.model.tolerance
    distances = np.abs(bundle.columns.point - best.point).sum(axis=1)
    furthest = bundle.planes[(distances * bundle.columns.of_fun).argmax()]
    rise = max(furthest.value - best.value, LEAST_RISE * eps)
    return 2 * norm(furthest.point - best.point) * math.sqrt(eps / rise) if rise else 0.0


def _slack_of(search: Search, plane: Plane) -> float:
    model = search.model
    top = model.least + model.tolerance if plane.source == FUN else 0.0
    return top - plane.at(model.bundle.anchor)


def _open_way(search: Search, step: float, flat_ways: Array, turn: int, side: int) -> Array | None:
    """Aim away from the near planes, and a little to one side of that."""
    model = search.model
    bundle = model.bundle
    space = search.problem.space
    top = (model.least + model.tolerance) * bundle.columns.of_fun
    steepness = bundle.columns.steepness
    normals = np.vstack([bundle.columns.slope @ space.basis / steepness[:, None], flat_ways])
    slacks = np.append((top - bundle.columns.height) / steepness, np.zeros(len(flat_ways)))
    if space.has_bounds:
        normals = np.vstack([normals, space.basis, -space.basis])
        slacks = np.concatenate([slacks, space.high - bundle.anchor, bundle.anchor - space.low])
    rooms = (slacks / step).clip(0, MOST_ROOM)

    away = -normals[rooms < 1].sum(axis=0)
    aside = side * np.sin(turn * np.arange(1.0, len(away) + 1) ** 2)
    aim = AIM * (away / (norm(away) or 1) + ASIDE * aside / norm(aside))
    if not (found := shortest(normals, rooms - normals @ aim)):
        return None
    way = aim + found[0]
    return way / norm(way) if norm(way) >= OPEN else None
