"""The proof of a bound as the user gets it: in the user's sign, and open to a recheck."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from emshor.arrays import Array
from emshor.solver.problem.objective import MAXIMIZE, MINIMIZE, Function, Objective
from emshor.solver.problem.plane import FUN, Plane, plane_through
from emshor.solver.problem.problem import CUT_LABEL
from emshor.solver.proof.recheck import exact_total, sum_on_ball
from emshor.solver.proof.sets import Ball
from emshor.solver.proof.witness import Mismatch, Witness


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

    The planes of `constraints` are ≤ 0 wherever x is feasible, and are added with their multipliers
    as weights. If `maximized` they are subtracted, and the mean is at most `upper_bound`. If
    `infeasible`, their sum alone is positive all over the ball.
    `errors` is the error allowed for in each value. Honest planes prove no more than `ceiling`.
    `bounds` has a row (low, high) for each variable.
    """

    constraints: WeightedPlanes
    errors: Array
    ball: Ball
    lower_bound: float
    ceiling: float
    infeasible: bool
    maximized: bool = False
    upper_bound: float = math.inf
    bounds: Array | None = None

    def verify(self, fun: Function | None = None, args: Any = ()) -> bool:
        """Whether the stored numbers prove the claim, in exact rational arithmetic.

        Given `fun`, it is called again at the points, and its answers must fit the stored ones.
        `why_not` gives the reason for a False.
        """
        return self.why_not(fun, args) is None

    def why_not(self, fun: Function | None = None, args: Any = ()) -> str | None:
        """Why `verify` fails, and at which point. None if it does not."""
        if reason := self._fault_in_the_numbers():
            return reason
        if fun is None:
            return None
        is_fixed = False if self.bounds is None else self.bounds[:, 0] == self.bounds[:, 1]
        witness = Witness(Objective(fun, args, self._sign, is_fixed), self.bounds)
        try:
            self._ask_for_the_cuts(witness)
            self._ask_for_the_planes(witness)
        except Mismatch as mismatch:
            return str(mismatch)
        return None

    @property
    def _sign(self) -> float:
        return MAXIMIZE if self.maximized else MINIMIZE

    def _fault_in_the_numbers(self) -> str | None:
        limits = self.constraints
        weights = np.concatenate([self.weights, limits.weights])
        points = np.concatenate([self.points, limits.points])
        values = np.concatenate([self._sign * self.values, limits.values])
        slopes = np.concatenate([self._sign * self.subgradients, limits.subgradients])
        if not all(np.isfinite(part).all() for part in (weights, points, values, slopes)):
            return "A stored number is NaN or infinite."
        if (weights < 0).any():
            return "A weight is negative."

        total = exact_total(self.weights)
        plane = sum_on_ball(weights, points, values, slopes, self.ball)
        if self.infeasible:
            is_proved = total == 0 and plane.is_positive()
            return None if is_proved else "The planes do not prove that no point is feasible."
        claim = self.upper_bound if self.maximized else self.lower_bound
        if self._sign * claim == -math.inf:
            return None
        if total == 0 or not plane.stays_above(self._sign * claim, total):
            return f"The planes do not prove the bound {claim!r} all over the ball."
        if plane.stays_above(self._sign * self.ceiling, total):
            return "The planes prove more than the best value allows, so one of them is wrong."
        return None

    def _ask_for_the_cuts(self, witness: Witness) -> None:
        for i, x in enumerate(self.constraints.points):
            if self.constraints.sources[i] == CUT_LABEL:
                with _naming(f"constraints.points[{i}]", x):
                    witness.require_outside(x)

    def _ask_for_the_planes(self, witness: Witness) -> None:
        stored = [
            plane_through(FUN, 0, x, self._sign * float(value), self._sign * slope)
            for x, value, slope in zip(self.points, self.values, self.subgradients, strict=True)
        ]
        first_at: dict[bytes, int] = {}
        new: list[Plane] = []
        for i, plane in enumerate(stored):
            first = first_at.setdefault(plane.point.tobytes(), i)
            with _naming(f"points[{i}]", plane.point):
                is_repeat = first < i and plane.value == stored[first].value
                new.append(new[first] if is_repeat else witness.plane_like(plane, self.errors[i]))

        values = self._sign * np.array([plane.value for plane in new])
        slopes = self._sign * np.reshape([plane.slope for plane in new], self.subgradients.shape)
        has_same_slopes = np.array_equal(slopes, self.subgradients)
        if has_same_slopes and np.array_equal(values, self.values):
            return
        with_new_values = replace(self, values=values, ceiling=self._sign * math.inf)
        if replace(with_new_values, subgradients=slopes).verify():
            return
        for i, (plane, again) in enumerate(zip(stored, new, strict=True)):
            with _naming(f"points[{i}]", plane.point):
                witness.require_kink(plane, again, self.errors[i])
        if not with_new_values.verify():
            worst = int((self._sign * self.weights * (self.values - values)).argmax())
            with _naming(f"points[{worst}]", self.points[worst]):
                was = float(self.values[worst])
                raise Mismatch(f"fun gave {was!r}, and now {values[worst]}, which voids the bound")


@contextmanager
def _naming(name: str, x: Array) -> Iterator[None]:
    try:
        yield
    except Mismatch as mismatch:
        shown = np.array2string(x, precision=6, threshold=8)
        raise Mismatch(f"At {name} = {shown}, {mismatch}.") from None
