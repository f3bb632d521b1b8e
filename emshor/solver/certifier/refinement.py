"""A bound in integers, for where doubles are too coarse.

On a large ball the last digits of the slope decide the bound. So the weights are refined, as in
iterative refinement: the slope is summed exactly, and a least-squares step in doubles cancels it.
A weight gets the digits of a second double, or a third, if those are what it lacks.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np

from emshor.arrays import UNIT_ROUNDOFF, Array
from emshor.solver.certifier.aggregate import Aggregate, Proof
from emshor.solver.certifier.sets import Ball, Ellipsoid
from emshor.solver.floats import ROUNDING, TINY, norm
from emshor.solver.model.noise import Noises, slope_errors_of
from emshor.solver.oracle.block_cuts import BlockCut
from emshor.solver.oracle.cut import OBJECTIVE, Cut

# Every double is a whole multiple of 2^-1074, with 53 digits.
SCALE = 1074
DIGITS = 53
MOST_REFINEMENTS = 60
# Enough doubles in one weight to span their whole range.
MOST_WORDS = 20
# A slope within this factor of the weights' last digit may be all due to that digit.
NEAR_THE_LAST_DIGIT = 2.0**6
# Cuts that are independent to this share can still cancel a slope.
INDEPENDENT = 1e-15
# The roundings in turning the exact sums back into doubles.
LAST_ROUNDINGS = 8 * UNIT_ROUNDOFF

AnyCut = TypeVar("AnyCut", Cut, BlockCut)


class ExactSum:
    """A weighted sum of distinct cuts, whose weights are refined until `enough` slope is left."""

    def __init__(self, aggregate: Aggregate, ball_center: Array, enough: float) -> None:
        merged: dict[Cut, float] = {}
        for cut, weight in zip(aggregate.cuts, aggregate.weights.tolist(), strict=True):
            merged[cut] = merged.get(cut, 0.0) + weight
        self.cuts = list(merged)
        self._is_objective = np.array([cut.source == OBJECTIVE for cut in self.cuts])
        slopes = np.array([cut.slope for cut in self.cuts])
        points = np.array([cut.point for cut in self.cuts])
        values = np.array([cut.value for cut in self.cuts])
        exact_slopes = [cut.exact_slope() for cut in self.cuts]
        summands = np.concatenate(exact_slopes)
        row_of = np.repeat(np.arange(len(self.cuts)), list(map(len, exact_slopes)))
        numbers = summands, points, values, ball_center
        self._shift = max(0, *(DIGITS - int(np.frexp(part)[1].min()) for part in numbers))
        # Integers are slow, and most entries of a dual's subgradients are 0.
        places, self._columns = entries = np.nonzero(summands)
        self._rows = row_of[places]
        self._entries = _as_integers(summands[entries], self._shift)
        self._variables = len(ball_center)
        center = _as_integers(ball_center, self._shift)
        offsets = center[self._columns] - _as_integers(
            points[self._rows, self._columns], self._shift
        )
        self._at_ball_center = _as_integers(values, self._shift) << self._shift
        np.add.at(self._at_ball_center, self._rows, self._entries * offsets)
        self._weights = self._refined(np.array(list(merged.values())), slopes, enough)

    def _total(self, weights: Any) -> Any:
        return weights[self._is_objective].sum() or 1 << SCALE

    def _slope(self, weights: Any) -> Array:
        # Most of a weight's 1074 digits are zeros at its end, which only slow the products.
        zeros = min(((w & -w).bit_length() - 1 for w in weights if w), default=0)
        sums: Any = np.zeros(self._variables, dtype=object)
        np.add.at(sums, self._columns, (weights >> zeros)[self._rows] * self._entries)
        return np.asarray((sums << zeros) / (self._total(weights) << self._shift), dtype=float)

    def _refined(self, first_weights: Array, slopes: Array, enough: float) -> Any:
        slope_norm = np.array([cut.slope_norm for cut in self.cuts])
        pulls = first_weights * slope_norm
        # The strongest cut of f keeps its weight, and the others move so as to cancel the slope.
        strongest = np.where(self._is_objective == self._is_objective.any(), pulls, -1).argmax()
        may_move = np.arange(len(pulls)) != strongest
        weights = best = _as_integers(first_weights, SCALE)
        least_norm = math.inf
        words = 1
        for _ in range(MOST_REFINEMENTS):
            slope = self._slope(weights)
            has_halved = norm(slope) < least_norm / 2
            if norm(slope) < least_norm:
                least_norm = norm(slope)
                best = weights
            if least_norm <= enough or not may_move.any():
                break
            if not has_halved:
                last_digit = 2.0 ** (-(DIGITS - 1) * words) * pulls.sum()
                if least_norm > NEAR_THE_LAST_DIGIT * last_digit or words > MOST_WORDS:
                    break
                words += 1
            normals = slopes[may_move] / slope_norm[may_move, None]
            step = np.zeros(len(pulls))
            step[may_move] = (
                np.linalg.lstsq(normals.T, -slope, INDEPENDENT)[0] / slope_norm[may_move]
            )
            if not np.isfinite(step).all():
                break
            weights = _truncated(np.maximum(weights + _as_integers(step, SCALE), 0), words)
            may_move &= weights > 0
        return best

    def proof(self, ball: Ball, errors: Array) -> Proof:
        """`errors` says by how much each of `cuts` may be too high at a minimiser in `ball`."""
        total = self._total(self._weights)
        slope = self._slope(self._weights)
        value = self._weights.dot(self._at_ball_center) / (total << 2 * self._shift)
        error = float((self._weights / total).astype(float).dot(errors))
        at_ball_center = value - error - LAST_ROUNDINGS * (error + abs(value) / 2) - TINY
        cuts, weights = _as_doubles(self.cuts, self._weights)
        aggregate = Aggregate(cuts, weights, np.zeros(len(slope)))
        has_objective = any(cut.source == OBJECTIVE for cut in cuts)
        slope_norm = norm(slope) * (1 + LAST_ROUNDINGS)
        return Proof(
            aggregate, slope, at_ball_center, slope_norm, has_objective, widest=ball.radius
        )


def _as_integers(values: Array, shift: int) -> Any:
    """values·2^shift, as Python's integers."""
    fractions, exponents = np.frexp(values)
    digits = (fractions * 2.0**DIGITS).astype(np.int64).astype(object)
    return digits << (exponents + shift).astype(object) >> DIGITS


def _truncated(weights: Any, words: int) -> Any:
    """The weights, with no more digits than this many doubles hold."""
    spare = np.array([max(w.bit_length() - (DIGITS - 1) * words, 0) for w in weights], dtype=object)
    return weights >> spare << spare


def spread_over_the_blocks(cuts: Sequence[Cut], weights: Array) -> tuple[list[BlockCut], Array]:
    """The same weighted sum, of the cuts' parts. Each block's weights have the same exact total."""
    integers = _as_integers(weights, SCALE).tolist()
    totals: dict[BlockCut, int] = defaultdict(int)
    for of_one_block in zip(*(cut.parts for cut in cuts), strict=True):
        for part, weight in zip(of_one_block, integers, strict=True):
            totals[part] += weight
    return _as_doubles(list(totals), totals.values())


def _as_doubles(cuts: Sequence[AnyCut], weights: Any) -> tuple[list[AnyCut], Array]:
    """A weight that no double holds is split exactly over repeats of its cut."""
    repeats = []
    pieces = []
    for cut, rest in zip(cuts, weights, strict=True):
        while rest:
            spare = max(rest.bit_length() - DIGITS, 0)
            head = rest >> spare
            repeats.append(cut)
            pieces.append(math.ldexp(head, spare - SCALE))
            rest -= head << spare
    return repeats, np.array(pieces)


def tilts_in_a_ball(cuts: Sequence[Cut], noises: Noises, center: Array, radius: float) -> Array:
    """Rounding tilts a cut. That counts as far as a minimiser can be from its point."""
    away = np.linalg.norm([cut.point - center for cut in cuts], axis=1)
    slope_norm = np.array([cut.slope_norm * cut.is_from_a_call for cut in cuts])
    tilts = ROUNDING * slope_norm
    if (slope_errors := slope_errors_of(cuts, noises)) is not None:
        tilts += np.hypot.reduce(slope_errors, axis=1)
    return np.asarray(tilts * (away + radius))


def tilts_in_an_ellipsoid(cuts: Sequence[Cut], noises: Noises, ellipsoid: Ellipsoid) -> Array:
    offsets = np.abs([cut.point - ellipsoid.center for cut in cuts])
    extent = offsets + np.abs(ellipsoid.matrix).sum(axis=1)
    tilts: Array = ROUNDING * np.vecdot(np.abs([cut.slope for cut in cuts]), extent)
    slope_errors = slope_errors_of(cuts, noises)
    return tilts if slope_errors is None else tilts + np.vecdot(slope_errors, extent)
