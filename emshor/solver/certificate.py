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
        answers = {}
        for x in self.points:
            if x.tobytes() not in answers:
                f, g = fun(x.copy(), *as_args(args))
                answers[x.tobytes()] = as_value_and_gradient((f, dense(g)), len(x), "fun")
        values, slopes = map(
            np.array, zip(*(answers[x.tobytes()] for x in self.points), strict=True)
        )
        again = replace(self, values=values, subgradients=slopes, ceiling=math.inf)
        same = (np.abs(values - self.values) <= 2 * self.errors).all()
        return bool(same) and self._holds() and again._holds()

    def _holds(self) -> bool:
        center = [Fraction(entry) for entry in self.ball.center]
        value, slope = Fraction(0), [Fraction(0)] * len(center)
        for planes in (self, self.constraints):
            parts = planes.weights, planes.values, planes.points, planes.subgradients
            if not all(np.isfinite(part).all() for part in parts) or min(parts[0], default=0) < 0:
                return False
            for weight, at_point, point, subgradient in zip(*parts, strict=True):
                share, height = Fraction(weight), Fraction(at_point)
                for j in np.flatnonzero(subgradient):
                    height += (entry := Fraction(subgradient[j])) * (center[j] - Fraction(point[j]))
                    slope[j] += share * entry
                value += share * height
        total = sum(map(Fraction, self.weights))
        # The least value in the ball is value − radius·‖slope‖. Squares avoid the root.
        fall_squared = Fraction(self.ball.radius) ** 2 * sum(entry**2 for entry in slope)

        def stays_above(level: float) -> bool:
            room = value - total * Fraction(level)
            return room >= 0 and room**2 >= fall_squared

        if self.infeasible:
            return total == 0 and value > 0 and value**2 > fall_squared
        if not math.isfinite(self.lower_bound):
            return self.lower_bound == -math.inf
        too_good = self.ceiling < math.inf and stays_above(self.ceiling)
        return total > 0 and stays_above(self.lower_bound) and not too_good
