"""From weights on the planes to a bound, in doubles. Any weights ≥ 0 give a true one.

Wherever x is feasible, a weighted mean of planes of f, plus any multiples of the other planes, lies
below f. That sum is one plane, so on a ball it is least at value − radius·‖slope‖. With no plane
of f in it, a sum that is positive all over the ball shows that the ball holds no feasible point.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from emshor.arrays import UNIT_ROUNDOFF, Array
from emshor.solver.model.model import Noises, errors_of
from emshor.solver.problem.numbers import norm
from emshor.solver.problem.plane import BOUND, FUN, Plane
from emshor.solver.problem.space import Space

# Roundings beyond one for each plane and variable: a few of our own, and those of the subgradients.
FURTHER_ROUNDINGS = 16


class Blend(NamedTuple):
    """Weights on planes, and signed multipliers of the bounds: above 0 for an upper bound."""

    planes: Sequence[Plane]
    weights: Array
    pressures: Array

    def spelled_out(self, space: Space) -> "Blend":
        """The same sum, with the bounds as planes like any other."""
        pressed = np.flatnonzero(self.pressures)
        bounds = [space.bound_plane(j, np.sign(self.pressures[j])) for j in pressed.tolist()]
        weights = np.concatenate([self.weights, np.abs(self.pressures[pressed])])
        return Blend([*self.planes, *bounds], weights, np.zeros_like(self.pressures))

    def with_bounds_as_pressures(self) -> "Blend":
        """Only the planes that calls gave. Equalities are left out: `quick_proof` adds its own."""
        pressures = self.pressures.copy()
        for plane, weight in zip(self.planes, self.weights, strict=True):
            if plane.source == BOUND:
                pressures[plane.row] += weight * plane.slope[plane.row]
        called = [i for i, plane in enumerate(self.planes) if plane.is_from_a_call]
        return Blend([self.planes[i] for i in called], self.weights[called], pressures)

    def within(self, space: Space) -> "Blend":
        """With no pressure on a bound that this space does not have."""
        ends = np.where(self.pressures > 0, space.high, space.low)
        return self._replace(pressures=self.pressures * np.isfinite(ends))


class Proof(NamedTuple):
    """The sum of `blend` has this `slope`.

    With every error allowed for, it is at least at_center − radius·steepness on any ball up to the
    radius `widest`.
    """

    blend: Blend
    slope: Array
    at_center: float
    steepness: float
    has_fun: bool
    widest: float = math.inf

    def floor(self, radius: float) -> float:
        """A bound on the least f in the ball: +inf if it holds no feasible point."""
        least = self.at_center - radius * self.steepness
        if radius > self.widest or not math.isfinite(least):
            return -math.inf
        if self.has_fun:
            return least
        return math.inf if least > 0 else -math.inf

    @property
    def is_all_rounding(self) -> bool:
        """Whether the allowance for rounding outweighs the slope, so that exact sums would help."""
        return self.steepness > 2 * norm(self.slope)

    def terms(self) -> Array:
        """The sizes that each entry of the slope was summed from."""
        planes, weights, pressures = self.blend
        total = weights.dot([plane.source == FUN for plane in planes]) or 1.0
        slopes = _stacked([plane.slope for plane in planes], len(pressures))
        return np.asarray(weights.dot(np.abs(slopes)) / total + np.abs(pressures))


def no_proof(n: int) -> Proof:
    nothing = Blend((), np.zeros(0), np.zeros(n))
    return Proof(nothing, np.zeros(n), -math.inf, math.inf, has_fun=False)


def quick_proof(blend: Blend, space: Space, center: Array, noises: Noises) -> Proof:
    """In doubles, less the worst that their rounding can do."""
    of_fun = np.array([plane.source == FUN for plane in blend.planes])
    total = blend.weights.dot(of_fun) or blend.weights.sum() or np.abs(blend.pressures).sum()
    if not total > 0:
        return no_proof(len(center))
    blend = Blend(blend.planes, blend.weights / total, blend.pressures / total)
    if space.freedom < len(center):
        blend = _with_equalities(blend, space)
    planes, weights, pressures = blend

    slopes = _stacked([plane.slope for plane in planes], len(center))
    points = _stacked([plane.point for plane in planes], len(center))
    values = np.array([plane.value for plane in planes])
    slope = weights.dot(slopes)
    at_center = weights.dot(values + np.vecdot(center - points, slopes) - errors_of(planes, noises))
    size = weights.dot([plane.size for plane in planes])
    steepness = weights.dot([plane.steepness for plane in planes])
    if space.has_bounds:
        ends = np.where(pressures > 0, space.high, np.where(pressures < 0, space.low, 0.0))
        slope += pressures
        at_center += pressures.dot(center - ends)
        size += np.abs(pressures).dot(np.abs(ends))
        steepness += norm(pressures)

    if len(planes) == 1 and of_fun.all() and not slopes.any():  # Nothing to round.
        noise = noises[FUN].at(size) if FUN in noises else 0.0
        return Proof(blend, slope, float(values[0] - noise), 0.0, has_fun=True)
    rounding = (2 * len(planes) + len(center) + FURTHER_ROUNDINGS) * UNIT_ROUNDOFF
    at_center -= rounding * (size + steepness * norm(center))
    steepest = norm(slope) + rounding * steepness
    return Proof(blend, slope, float(at_center), float(steepest), bool(of_fun.any()))


def _stacked(vectors: list[Array], n: int) -> Array:
    return np.array(vectors).reshape(len(vectors), n)


def _with_equalities(blend: Blend, space: Space) -> Blend:
    """Equalities and fixed variables cost nothing, so they cancel all the slope that they can."""
    planes = list(blend.planes)
    weights = blend.weights
    slope = weights.dot(_stacked([plane.slope for plane in planes], len(space.low)))
    if space.has_equalities:
        multipliers = -(slope + blend.pressures) @ space.inverse
        used = np.flatnonzero(multipliers)
        planes += [space.equality_plane(k, np.sign(multipliers[k])) for k in used.tolist()]
        weights = np.concatenate([weights, np.abs(multipliers[used])])
        slope += multipliers @ space.normals
    return Blend(planes, weights, np.where(space.is_fixed, -slope, blend.pressures))
