"""Find a way into a function's domain, when there is no best point to fall back on."""

import math
from collections.abc import Iterator

import numpy as np

from emshor.arrays import Array
from emshor.solver.method.search import Search
from emshor.solver.problem.plane import FUN, Outcome, Reading
from emshor.solver.status import Status, Stop

# Moves away from the nearer bounds, or toward them, as shares of the room that there is.
INWARD_SHARES = (0.01, 1, 1e-4, -0.01, -1, 1e-8)
RANDOM_SHARES = (1, 1 / 4, 1 / 16, 1 / 64) * 8
MOST_HALVINGS = 40


def find_a_value(search: Search, failed: Reading) -> None:
    """Visit points until the functions have values at one. Ends the run if none does."""
    if search.margin.aims_inside_the_bounds and search.problem.space.touches_a_bound(failed.point):
        return  # The next level step leaves the bounds, and keeps to the constraints as it does.
    has_had_a_value = failed.source != FUN and failed.source in search.model.greatest
    guesses = _on_the_way_back if has_had_a_value else _all_around
    reading = failed
    for guess in guesses(search, failed.point):
        x = search.admitted(guess)
        if x is None or (x == failed.point).all():
            continue
        reading = search.visit(x)
        if reading.outcome is not Outcome.NO_VALUE:
            return
    raise Stop(Status.NONFINITE, culprit=search.problem.name_of(reading.source))


def _on_the_way_back(search: Search, x: Array) -> Iterator[Array]:
    anchor = search.model.bundle.anchor
    for halvings in range(1, MOST_HALVINGS):
        yield anchor + (x - anchor) / 2**halvings


def _all_around(search: Search, x: Array) -> Iterator[Array]:
    low = search.problem.space.low
    high = search.problem.space.high
    room = np.minimum(high - low, search.prover.ball.radius / math.sqrt(len(x))) / 2
    inward = np.where(x - low <= high - x, room, -room)
    for share in INWARD_SHARES:
        yield x + share * inward
    yield x / 2
    yield x * 0
    yield np.abs(x) + INWARD_SHARES[0] * room  # The commonest domain is x > 0.
    random = np.random.default_rng(0)
    for share in RANDOM_SHARES:
        yield x + share * room * random.uniform(-1, 1, len(x))
