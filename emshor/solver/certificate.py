"""The proof of a bound, and its recheck in exact arithmetic. The solver's sums play no part."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from emshor.arrays import Array, Oracle, as_value_and_gradient
from emshor.solver.constraints import dense
from emshor.solver.ellipsoid import Ball
from emshor.solver.problem import as_args

_exact: Any = np.frompyfunc(Fraction, 1, 1)


@dataclass(frozen=True, eq=False, repr=False)
class WeightedPlanes:
    """Plane i is values[i] + subgradients[i]·(x − points[i]), and comes from sources[i].

    A weight that needs more digits than a double has is split over repeats of its plane.
    """

    points: Array
    values: Array
    subgradients: Array
    weights: Array
    sources: tuple[str, ...]

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {len(self.weights)} planes>"


@dataclass(frozen=True, eq=False, repr=False)
class Certificate(WeightedPlanes):
    """Tangent planes of f, whose weighted mean is at least `lower_bound` all over `ball`.

    The planes of `constraints` are ≤ 0 wherever x is feasible, and join the sum with their
    multipliers as weights. If `infeasible`, their sum alone is positive all over the ball.
    `errors` is the error allowed for in each value. Honest planes prove no more than `ceiling`.
    """

    constraints: WeightedPlanes
    errors: Array
    ball: Ball
    lower_bound: float
    ceiling: float
    infeasible: bool

    def verify(self, fun: Oracle | None = None, args: Any = ()) -> bool:
        """Whether the stored numbers prove the claim, in exact rational arithmetic.

        Given `fun`, it is called again at the points. Its values must be the stored ones, to
        within their errors, and its answers must prove the claim too.
        """
        if fun is None or not len(self.points):
            return self._holds()
        points, places = np.unique(self.points, axis=0, return_inverse=True)
        pairs = (fun(x.copy(), *as_args(args)) for x in points)
        answers = [as_value_and_gradient((f, dense(g)), len(points[0]), "fun") for f, g in pairs]
        values, slopes = (np.array(part)[places.ravel()] for part in zip(*answers, strict=True))
        again = replace(self, values=values, subgradients=slopes, ceiling=math.inf)
        same = (np.abs(values - self.values) <= 2 * self.errors).all()
        return bool(same) and self._holds() and again._holds()

    def _holds(self) -> bool:
        names = "weights", "values", "points", "subgradients"
        parts = [np.concatenate([vars(self)[name], vars(self.constraints)[name]]) for name in names]
        if not all(np.isfinite(part).all() for part in parts) or (parts[0] < 0).any():
            return False
        (w, f, X, G), total = map(_exact, parts), _exact(self.weights).sum()
        value = (w * (f + (G * (_exact(self.ball.center) - X)).sum(axis=1))).sum()
        # The least value in the ball is value − radius·‖slope‖. Squares avoid the root.
        fall_squared = Fraction(self.ball.radius) ** 2 * ((w[:, None] * G).sum(axis=0) ** 2).sum()

        def stays_above(level: float) -> bool:
            if not math.isfinite(level):
                return level == -math.inf
            room = value - total * Fraction(level)
            return bool(room >= 0 and room**2 >= fall_squared)

        if self.infeasible:
            return bool(total == 0 and value > 0 and value**2 > fall_squared)
        if total == 0 or self.lower_bound == -math.inf:
            return self.lower_bound == -math.inf
        return stays_above(self.lower_bound) and not stays_above(self.ceiling)
