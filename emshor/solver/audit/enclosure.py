"""Close the ellipsoid on its open sides.

Two cuts can prove the bound, but the ellipsoid needs cuts on every side. So f is called in each
direction that is still open, about where a quadratic would have risen by eps.
"""

import math

import numpy as np

from emshor.arrays import Array
from emshor.solver.certifier.sets import Ball
from emshor.solver.floats import norm
from emshor.solver.master.least_distance import by_daqp
from emshor.solver.model.model import Model
from emshor.solver.oracle.cut import OBJECTIVE, Cut, Probe

# It takes a few calls for each variable, which only small problems can spare.
MOST_VARIABLES_TO_ENCLOSE = 12
CALLS_PER_VARIABLE = 4
# The rise that the furthest cut's point is taken to have at least, in units of eps.
LEAST_RISE = 400
# The following are in units of the step. A side is open if the cuts leave this much slack...
OPEN = 4
# ...toward a target this far away, which is turned aside by this share.
TARGET = 1e3
ASIDE = 0.3
MOST_SLACK = 1e9
# A side counts as closed after a try to the left and one to the right.
TRIES = 2
# A call that leaves its side open was too near, or f is flat along it.
MOST_MISSES = 2


def enclose(probe: Probe, model: Model, center_cut: Cut, ball: Ball) -> None:
    space = model.space
    if not 0 < space.dimension <= MOST_VARIABLES_TO_ENCLOSE:
        return
    if not (step := _first_step(model, center_cut)):
        return
    flat_directions = np.empty((0, space.dimension))
    closed = 0
    misses = 0
    for turn in range(1, CALLS_PER_VARIABLE * (space.dimension + 1)):
        direction = _open_direction(
            model, step, flat_directions, turn - closed, side=(-1) ** closed
        )
        if direction is None:
            closed += 1
            if closed == TRIES:
                return
            continue
        closed = 0
        move = space.basis @ (step * direction)
        x = model.stability_center + move
        if not (ball.contains(model.space.clipped(x)) and (cuts := probe(x))):
            return
        climb = cuts[-1].slope.dot(move)
        left = _slack_of(model, cuts[-1])
        if OPEN * climb > left:
            continue
        misses += 1
        if misses > MOST_MISSES:
            return
        step *= OPEN
        if TARGET * climb <= left:
            flat_directions = np.vstack([flat_directions, direction])


def _first_step(model: Model, center_cut: Cut) -> float:
    bundle = model.bundle
    eps = model.center.tolerance
    distances = np.abs(bundle.columns.point - center_cut.point).sum(axis=1)
    furthest = bundle.cuts[(distances * bundle.columns.is_objective).argmax()]
    rise = max(furthest.value - center_cut.value, LEAST_RISE * eps)
    return 2 * norm(furthest.point - center_cut.point) * math.sqrt(eps / rise) if rise else 0.0


def _slack_of(model: Model, cut: Cut) -> float:
    top = model.center.value + model.center.tolerance if cut.source == OBJECTIVE else 0.0
    return top - cut.at(model.stability_center)


def _open_direction(
    model: Model, step: float, flat_directions: Array, turn: int, side: int
) -> Array | None:
    """Aim away from the near cuts, and a little to one side of that."""
    bundle = model.bundle
    space = model.space
    top = (model.center.value + model.center.tolerance) * bundle.columns.is_objective
    slope_norm = bundle.columns.slope_norm
    normals = np.vstack([bundle.columns.slope @ space.basis / slope_norm[:, None], flat_directions])
    slacks = np.append((top - bundle.columns.height) / slope_norm, np.zeros(len(flat_directions)))
    if space.has_bounds:
        normals = np.vstack([normals, space.basis, -space.basis])
        slacks = np.concatenate(
            [slacks, space.high - bundle.stability_center, bundle.stability_center - space.low]
        )
    slacks_in_steps = (slacks / step).clip(0, MOST_SLACK)

    away = -normals[slacks_in_steps < 1].sum(axis=0)
    aside = side * np.sin(turn * np.arange(1.0, len(away) + 1) ** 2)
    target = TARGET * (away / (norm(away) or 1) + ASIDE * aside / norm(aside))
    if not (found := by_daqp(normals, slacks_in_steps - normals @ target)):
        return None
    direction = target + found[0]
    return direction / norm(direction) if norm(direction) >= OPEN else None
