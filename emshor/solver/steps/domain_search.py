"""Find a point in a function's domain, when there is no stability centre to backtrack to."""

import math
from collections.abc import Iterator

import numpy as np

from emshor.arrays import Array
from emshor.solver.master.feasibility_margin import FeasibilityMargin
from emshor.solver.model.model import Model
from emshor.solver.oracle.cut import OBJECTIVE, Answer, Outcome, Visit
from emshor.solver.oracle.space import Space
from emshor.solver.status import NoFiniteValue

# Moves away from the nearer bounds, or toward them, as shares of the `scale` of each variable.
INWARD_SHARES = (0.01, 1, 1e-4, -0.01, -1, 1e-8)
RANDOM_SHARES = (1, 1 / 4, 1 / 16, 1 / 64) * 8
MOST_HALVINGS = 40


def search_for_the_domain(
    visit: Visit, model: Model, margin: FeasibilityMargin, radius: float, failed: Answer
) -> None:
    """Try points until the functions have values at one. Ends the run if none does."""
    if margin.aims_inside_the_bounds and model.space.touches_a_bound(failed.point):
        return  # The next level step leaves the bounds, and keeps to the constraints as it does.
    guesses = _all_around(failed.point, model.space, radius)
    if failed.source != OBJECTIVE and failed.source in model.greatest_values:  # It has had a value.
        guesses = _on_the_way_back(failed.point, model.stability_center)
    answer = failed
    for guess in guesses:
        x = model.trial_point(guess)
        if x is None or (x == failed.point).all():
            continue
        answer = visit(x)
        if answer.outcome in (Outcome.VALUE, Outcome.VIOLATED):
            return
    if answer.cuts:
        raise ValueError(
            "fun returns an Inexact whose bound is not finite, at every point tried near the "
            "start. Give its subproblem more time."
        )
    raise NoFiniteValue(answer.source)


def _on_the_way_back(x: Array, stability_center: Array) -> Iterator[Array]:
    for halvings in range(1, MOST_HALVINGS):
        yield stability_center + (x - stability_center) / 2**halvings


def _all_around(x: Array, space: Space, radius: float) -> Iterator[Array]:
    low = space.low
    high = space.high
    scale = np.minimum(high - low, radius / math.sqrt(len(x))) / 2
    inward = np.where(x - low <= high - x, scale, -scale)
    for share in INWARD_SHARES:
        yield x + share * inward
    yield x / 2
    yield x * 0
    yield np.abs(x) + INWARD_SHARES[0] * scale  # The commonest domain is x > 0.
    random = np.random.default_rng(0)
    for share in RANDOM_SHARES:
        yield x + share * scale * random.uniform(-1, 1, len(x))
