"""Expose integer arithmetic in a function, where the solver's audit of g cannot.

In Octave, x - y with y in uint8 is 0 for all x below y. There f is flat and g = 0 agrees with it,
so any such start passes for a minimiser. Only further out does g promise a rise that f lacks.
"""

import numpy as np
from scipy.optimize import Bounds

from emshor.arrays import Array
from emshor.user_function.answers import Asker, scattered
from emshor.user_function.doubts import FEWEST_WITNESSES, SINGLE_ROUNDING
from emshor.user_function.vectors import vector_text

# From one step of rounding to beyond the range of 16 bits.
DISTANCES = np.geomspace(1, 1e6, 48)
# A step is short beside the spacing of integers, yet long enough to show in single precision.
STEP, RELATIVE_STEP = 1e-2, 1e-4


def contradiction(ask: Asker, x: Array, bounds: Bounds | None = None, noise: float = 0.0) -> str:
    """A message, if round x f rises along g by less than half of what a subgradient promises."""
    low, high = (bounds.lb, bounds.ub) if bounds else (-np.inf, np.inf)
    points, f, g = ask(scattered(x, DISTANCES, np.random.default_rng(0)).clip(low, high)).finite()
    if not len(points):
        return ""
    ahead = (points + np.maximum(STEP, RELATIVE_STEP * np.abs(points)) * np.sign(g)).clip(low, high)
    promised = np.vecdot(g, ahead - points)
    room = 2 * noise + SINGLE_ROUNDING * (np.abs(f) + np.vecdot(np.abs(g), np.abs(points)))
    witnesses = points[ask(ahead).f - f < promised / 2 - room]
    if len(witnesses) < FEWEST_WITNESSES:
        return ""
    return f"g contradicts f: at {vector_text(witnesses[0].tolist(), 4)}, f lacks the slope of g."
