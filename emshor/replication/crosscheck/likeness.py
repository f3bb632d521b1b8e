"""Tell rounding, and another subgradient at a kink, from a real difference of two functions."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import nnls

from emshor.arrays import UNIT_ROUNDOFF, Array

# A difference is of rounding size below this share of the terms that were added: 9,000 roundings.
ROUNDING = 1e-12
# Shares of each |xᵢ|: how far to look for the size of terms that cancel, and for a kink.
NEARBY, TOUCHING = 1e-3, 1e-10
# A subgradient may miss the pieces that meet at a kink by this share of their spread.
OFF_THE_HULL = 0.01

# The subgradients at the rows of its argument, with NaN where the function has none.
Slopes = Callable[[Array], Array]


def rounding_room(x: Array, f: float, terms: Array) -> tuple[float, Array]:
    """The errors of rounding size in f, and in each entry of a g with terms of these sizes."""
    # Entry by entry, or a ravine's steep wall would hide any mistake along its floor.
    g_room = ROUNDING * terms + 16 * UNIT_ROUNDOFF * terms.max()
    return ROUNDING * (abs(f) + float(terms @ np.abs(x))), g_room


def cancelled_terms(slopes: Slopes, x: Array, g: Array, lengths: Array) -> Array:
    """Near a minimum the terms of g cancel. Their size shows in how fast g changes."""
    steps = NEARBY * np.vstack([np.diag(lengths), -np.diag(lengths)])
    change: Array = np.fmax.reduce(np.abs(slopes(x + steps) - g), initial=0)
    return change / NEARBY


def is_subgradient(slopes: Slopes, x: Array, g: Array, lengths: Array, room: Array) -> bool:
    """Whether g is a mean of the slopes of the pieces that meet at x, by Wolfe's method.

    A step along the part of g that the pieces so far miss lands on the piece that covers it best.
    """
    random, n = np.random.default_rng(0), len(x)

    def pieces(directions: Array) -> Array:
        # A little askew, so that no step stays on a kink, where the answer is the one in doubt.
        askew = directions + random.uniform(-1e-3, 1e-3, directions.shape)
        found = slopes(x + TOUCHING * lengths * askew) - g
        return found[np.isfinite(found).all(axis=1)]

    known = pieces(np.vstack([np.eye(n), -np.eye(n)]))
    if not len(known):
        return False
    spread = np.ptp(known, axis=0) + room / OFF_THE_HULL + np.finfo(float).tiny
    if (np.abs(known).min(axis=0) / 1e6 > spread).any():
        return False
    for _ in range(10 * n):
        weights = nnls(np.vstack([(known / spread).T, np.ones(len(known))]), np.eye(n + 1)[n])[0]
        missed = -(weights @ known) / weights.sum() / spread
        if np.abs(missed).max() <= OFF_THE_HULL:
            return True
        direction = missed * (spread.min() / spread) / lengths
        steps = np.array([direction / np.abs(direction).max(), missed / np.abs(missed).max()])
        known = np.vstack([known, pieces(steps)])
    return False
