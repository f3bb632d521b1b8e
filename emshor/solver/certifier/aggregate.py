"""From an aggregate cut to a lower bound, in doubles. Any weights ≥ 0 give a true one.

Take weights λ ≥ 0 that sum to 1 on the cuts of f, and multipliers μ ≥ 0 on the feasibility cuts
and the bounds. Their sum is one affine function a + ḡ·(x − x₀), which is ≤ f(x) at every feasible
x. So on the ball of radius R about x₀,

    f(x) ≥ a − R‖ḡ‖.

With no cut of f in the sum, a − R‖ḡ‖ > 0 proves that the ball holds no feasible point.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from emshor.arrays import UNIT_ROUNDOFF, Array
from emshor.solver.floats import norm
from emshor.solver.model.noise import Noises, errors_of, slope_errors_of
from emshor.solver.oracle.cut import BOUND, OBJECTIVE, Cut
from emshor.solver.oracle.space import Space

# Roundings beyond one for each cut and variable: a few of our own, and those of the subgradients.
FURTHER_ROUNDINGS = 16


class Aggregate(NamedTuple):
    """Weights on cuts, and signed multipliers of the bounds: above 0 for an upper bound."""

    cuts: Sequence[Cut]
    weights: Array
    bound_multipliers: Array

    def with_bounds_as_cuts(self, space: Space) -> "Aggregate":
        """The same sum, with the bounds as cuts like any other."""
        active = np.flatnonzero(self.bound_multipliers)
        bounds = [space.bound_cut(j, np.sign(self.bound_multipliers[j])) for j in active.tolist()]
        weights = np.concatenate([self.weights, np.abs(self.bound_multipliers[active])])
        return Aggregate([*self.cuts, *bounds], weights, np.zeros_like(self.bound_multipliers))

    def with_bounds_as_multipliers(self) -> "Aggregate":
        """Only the cuts that calls gave. Equalities are left out: `quick_proof` adds its own."""
        bound_multipliers = self.bound_multipliers.copy()
        for cut, weight in zip(self.cuts, self.weights, strict=True):
            if cut.source == BOUND:
                bound_multipliers[cut.row] += weight * cut.slope[cut.row]
        called = [i for i, cut in enumerate(self.cuts) if cut.is_from_a_call]
        return Aggregate([self.cuts[i] for i in called], self.weights[called], bound_multipliers)

    def within(self, space: Space) -> "Aggregate":
        """With no bound multiplier on a bound that this space does not have."""
        ends = np.where(self.bound_multipliers > 0, space.high, space.low)
        return self._replace(bound_multipliers=self.bound_multipliers * np.isfinite(ends))


class Proof(NamedTuple):
    """The sum of `aggregate` has this `slope`.

    With every error allowed for, it is at least at_ball_center − radius·slope_norm on any ball
    up to the radius `widest`.
    """

    aggregate: Aggregate
    slope: Array
    at_ball_center: float
    slope_norm: float
    has_objective: bool
    widest: float = math.inf

    def lower_bound(self, radius: float) -> float:
        """A bound on the least f in the ball: +inf if it holds no feasible point."""
        minimum = self.at_ball_center - radius * self.slope_norm
        if radius > self.widest or not math.isfinite(minimum):
            return -math.inf
        if self.has_objective:
            return minimum
        return math.inf if minimum > 0 else -math.inf

    @property
    def is_all_rounding(self) -> bool:
        """Whether the allowance for rounding outweighs the slope, so that exact sums would help."""
        return self.slope_norm > 2 * norm(self.slope)

    def terms(self) -> Array:
        """The sizes that each entry of the slope was summed from."""
        cuts, weights, bound_multipliers = self.aggregate
        total = weights.dot([cut.source == OBJECTIVE for cut in cuts]) or 1.0
        slopes = _stacked([cut.slope for cut in cuts], len(bound_multipliers))
        return np.asarray(weights.dot(np.abs(slopes)) / total + np.abs(bound_multipliers))


def no_proof(n: int) -> Proof:
    nothing = Aggregate((), np.zeros(0), np.zeros(n))
    return Proof(nothing, np.zeros(n), -math.inf, math.inf, has_objective=False)


def quick_proof(aggregate: Aggregate, space: Space, ball_center: Array, noises: Noises) -> Proof:
    """In doubles, less the worst that their rounding can do."""
    is_objective = np.array([cut.source == OBJECTIVE for cut in aggregate.cuts])
    total = (
        aggregate.weights.dot(is_objective)
        or aggregate.weights.sum()
        or np.abs(aggregate.bound_multipliers).sum()
    )
    if not total > 0:
        return no_proof(len(ball_center))
    aggregate = Aggregate(
        aggregate.cuts, aggregate.weights / total, aggregate.bound_multipliers / total
    )
    if space.dimension < len(ball_center):
        aggregate = _with_equalities(aggregate, space)
    cuts, weights, bound_multipliers = aggregate

    slopes = _stacked([cut.slope for cut in cuts], len(ball_center))
    points = _stacked([cut.point for cut in cuts], len(ball_center))
    values = np.array([cut.value for cut in cuts])
    slope = weights.dot(slopes)
    at_ball_center = weights.dot(
        values + np.vecdot(ball_center - points, slopes) - errors_of(cuts, noises)
    )
    size = weights.dot([cut.size for cut in cuts])
    slope_norm = weights.dot([cut.slope_norm for cut in cuts])
    if space.has_bounds:
        ends = np.where(
            bound_multipliers > 0, space.high, np.where(bound_multipliers < 0, space.low, 0.0)
        )
        slope += bound_multipliers
        at_ball_center += bound_multipliers.dot(ball_center - ends)
        size += np.abs(bound_multipliers).dot(np.abs(ends))
        slope_norm += norm(bound_multipliers)

    slope_errors = slope_errors_of(cuts, noises)
    if len(cuts) == 1 and is_objective.all() and not slopes.any() and not cuts[0].parts:
        # There is nothing to round.
        noise = noises[OBJECTIVE].at(size) if OBJECTIVE in noises else 0.0
        return Proof(aggregate, slope, float(values[0] - noise), 0.0, has_objective=True)
    rounding = (2 * len(cuts) + len(ball_center) + FURTHER_ROUNDINGS) * UNIT_ROUNDOFF
    at_ball_center -= rounding * (size + slope_norm * norm(ball_center))
    safe_norm = norm(slope) + rounding * slope_norm
    if slope_errors is not None:
        at_ball_center -= weights.dot(np.vecdot(slope_errors, np.abs(ball_center - points)))
        safe_norm += norm(weights.dot(slope_errors))
    return Proof(
        aggregate, slope, float(at_ball_center), float(safe_norm), bool(is_objective.any())
    )


def _stacked(vectors: list[Array], n: int) -> Array:
    return np.array(vectors).reshape(len(vectors), n)


def _with_equalities(aggregate: Aggregate, space: Space) -> Aggregate:
    """Equalities and fixed variables cost nothing, so they cancel all the slope that they can."""
    cuts = list(aggregate.cuts)
    weights = aggregate.weights
    slope = weights.dot(_stacked([cut.slope for cut in cuts], len(space.low)))
    if space.has_equalities:
        multipliers = -(slope + aggregate.bound_multipliers) @ space.inverse
        used = np.flatnonzero(multipliers)
        cuts += [space.equality_cut(k, np.sign(multipliers[k])) for k in used.tolist()]
        weights = np.concatenate([weights, np.abs(multipliers[used])])
        slope += multipliers @ space.normals
    return Aggregate(cuts, weights, np.where(space.is_fixed, -slope, aggregate.bound_multipliers))
