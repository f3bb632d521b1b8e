"""The two quadratic programs that choose a step. Each comes down to a shortest vector.

They see the planes as `Rows`, in the metric. A step u that promises to gain r must satisfy
lengths·(normals·u) + r·of_fun ≤ rooms.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from emshor.arrays import Array
from emshor.solver.method.shortest import shortest, shortest_carefully, shortest_or_why_not
from emshor.solver.problem.numbers import TINY

# What DAQP, the library that solves them, takes for infinity.
FAR = 1e30
# DAQP needs curvature in r too. This makes its share negligible, and costs two digits.
EPIGRAPH_SCALE = 10.0
# Rows that rise more steeply than this against r are beyond DAQP's accuracy.
LEAST_TILT = 1e-6


class Rows(NamedTuple):
    """`normals` have the length 1 or 0. `was_active` is a first guess at the rows that bind."""

    normals: Array
    lengths: Array
    rooms: Array
    of_fun: Any
    was_active: Any


class Answer(NamedTuple):
    """The step, or None if there is none, and the multipliers of the rows."""

    u: Array | None
    weights: Array


class Proximal(NamedTuple):
    """Maximise r − ‖u‖²/(2·root_stride²). `expected` is a guess at r, which sets the scales."""

    root_stride: float
    expected: float

    def solve(self, rows: Rows) -> Answer | None:
        # With u = unit·z and r = expected·E·(E + y), the shortest (z, y) is the answer.
        unit = self.root_stride * math.sqrt(self.expected)
        across = rows.lengths * (unit / self.expected)
        down = EPIGRAPH_SCALE * rows.of_fun
        sizes = np.hypot(across, down) + TINY
        tilts = down / sizes
        A = np.empty((len(sizes), rows.normals.shape[1] + 1))
        np.multiply(rows.normals, (across / sizes)[:, None], out=A[:, :-1])
        A[:, -1] = tilts
        b = np.minimum(rows.rooms / self.expected / sizes - EPIGRAPH_SCALE * tilts, FAR)
        found = shortest(A, b, rows.was_active)
        is_accurate = found and not found[1].dot(rows.of_fun * (tilts < LEAST_TILT))
        z, multipliers = found if found and is_accurate else shortest_carefully(A, b)
        weights = multipliers / sizes
        total = weights.dot(rows.of_fun)
        if z is None or not 0 < total < math.inf:
            return None
        return Answer(unit * z[:-1], weights / total)


class Level(NamedTuple):
    """The shortest u that promises `depth` (Lemaréchal, Nemirovskii and Nesterov, 1995)."""

    depth: float
    is_careful: bool

    def solve(self, rows: Rows) -> Answer | None:
        lengths = rows.lengths + TINY
        distances = (rows.rooms - self.depth * rows.of_fun) / lengths
        if distances.min(initial=0) == 0:
            return Answer(np.zeros(rows.normals.shape[1]), np.zeros(len(distances)))
        worst = distances.argmin()
        unit = -distances[worst]
        if not rows.lengths[worst] or unit == math.inf:  # No step lowers this plane.
            return Answer(None, np.eye(1, len(distances), worst)[0])

        b = np.minimum(distances / unit, FAR)
        if self.is_careful:
            z, multipliers = shortest_carefully(rows.normals, b)
        else:
            z, multipliers = shortest_or_why_not(rows.normals, b, rows.was_active)
        weights = multipliers * (lengths[worst] / lengths)
        total = weights.dot(rows.of_fun) or weights.sum()
        if not 0 < total < math.inf:
            return None
        return Answer(None if z is None else unit * z, weights / total)
