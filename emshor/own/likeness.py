"""Tell rounding, and another subgradient at a kink, from a real difference of two functions."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import nnls

from emshor.arrays import UNIT_ROUNDOFF, Array
from emshor.own.answers import Answers

# A difference is of rounding size below this share of the terms that were added. Data that was
# centred has lost the digits of its mean, so this is far more than a sum alone would need.
ROUNDING = 1e-10
# The share for terms that cancel in f, where an error of the data cancels with them.
CANCELLED_ROUNDING = 1e-12
# Shares of each |xᵢ|: how far to look for the size of terms that cancel, and for a kink.
NEARBY, TOUCHING = 1e-3, 1e-9
# Rounding moves a kink by less than this share of a touching step.
SLACK = 1e-3
# Shares of each |xᵢ|: the steps among which a function that loses its digits shows a stair.
STAIR_STEPS = np.geomspace(1e-12, 1e-1, 100)

# The subgradients at the rows of its argument, with NaN where the function has none.
Slopes = Callable[[Array], Array]


def rounding_room(lengths: Array, f: float, g: Array, cancelled: Array) -> tuple[float, Array]:
    """The errors of rounding size in f and in each entry of g, given the terms that g has lost."""
    terms = np.abs(g) + cancelled
    # Terms of g may cancel all over the ball, as on centred data. They still add up in f.
    hidden = abs(f) / lengths
    # Entry by entry, or a ravine's steep wall would hide any mistake along its floor.
    g_room = ROUNDING * (terms + hidden) + 16 * UNIT_ROUNDOFF * terms.max()
    left, lost = abs(f) + np.abs(g) @ lengths, cancelled @ lengths
    # In a fit, an error of the data is multiplied by the residual: hence the geometric mean.
    f_room = ROUNDING * (left + np.sqrt(left) * np.sqrt(lost)) + CANCELLED_ROUNDING * lost
    return float(f_room), g_room


def round_about(x: Array, lengths: Array) -> Array:
    """x, and points at every small distance from it."""
    steps = STAIR_STEPS[:, None] * np.random.default_rng(0).uniform(
        -1, 1, (len(STAIR_STEPS), len(x))
    )
    return np.vstack([x, x + lengths * steps, x - lengths * steps])


def has_lost_digits(theirs: Answers, our_f: Array) -> bool:
    """Whether the difference in f at the first of these points is the original's own error.

    log (1 - p) loses digits as p nears 1, and a careful translation does not. Such an f moves in
    stairs: it strays from its own slopes by that much, and to both sides of the translation.
    """
    differences = theirs.f - our_f
    moves = theirs.x - theirs.x[0]
    by_slopes = np.stack([moves @ theirs.g[0], np.vecdot(moves, theirs.g)])
    rises = theirs.f - theirs.f[0]
    strays = np.maximum(by_slopes.min(axis=0) - rises, rises - by_slopes.max(axis=0))
    is_rough = (strays > abs(differences[0]) / 2).any()
    return bool(is_rough and (differences * differences[0] < 0).any())


def cancelled_terms(slopes: Slopes, x: Array, g: Array, lengths: Array) -> Array:
    """Near a minimum the terms of g cancel. Their size shows in how fast g changes."""
    steps = NEARBY * np.vstack([np.diag(lengths), -np.diag(lengths)])
    change: Array = np.fmax.reduce(np.abs(slopes(x + steps) - g), initial=0)
    return change / NEARBY


def is_subgradient(slopes: Slopes, x: Array, g: Array, lengths: Array, room: Array) -> bool:
    """False if a tiny step shows that it is not: along any step, a convex slope can only rise.

    Wolfe's method picks the steps: each goes along the part of g that no mean of the slopes
    seen so far covers.
    """
    random, n = np.random.default_rng(0), len(x)
    steps, known = np.vstack([np.eye(n), -np.eye(n)]), np.empty((0, n))
    for _ in range(10 * n):
        # A little askew, so that no step stays on a kink, where the answer is the one in doubt.
        steps = steps + random.uniform(-SLACK, SLACK, steps.shape)
        changes = (slopes(x + TOUCHING * lengths * steps) - g) * lengths
        rises = (changes * steps).sum(axis=1)
        if (rises < -SLACK * np.abs(changes).sum(axis=1) - np.abs(steps) @ (room * lengths)).any():
            return False
        known = np.vstack([known, changes[np.isfinite(rises)]])
        if not known.any():
            return bool(len(known))
        columns = np.vstack([known.T / np.abs(known).max(), np.ones(len(known))])
        missed = -columns[:n] @ nnls(columns, np.eye(n + 1)[n], maxiter=50 * len(known))[0]
        if np.abs(missed).max() <= SLACK**2:
            break
        steps = missed[None] / np.abs(missed).max()
    return True
