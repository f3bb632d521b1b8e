"""A bound in whole numbers, for where doubles are too coarse.

On a large ball the last digits of the slope decide the bound. So the weights are refined, as in
iterative refinement: the slope is summed exactly, and a least-squares step in doubles cancels it.
A weight gets the digits of a second double, or a third, if those are what it lacks.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from emshor.arrays import UNIT_ROUNDOFF, Array
from emshor.solver.problem.numbers import TINY, norm
from emshor.solver.problem.plane import FUN, Plane
from emshor.solver.proof.bound import Blend, Proof
from emshor.solver.proof.sets import Ball

# Every double is a whole multiple of 2^-1074, with 53 digits.
SCALE = 1074
DIGITS = 53
MOST_REFINEMENTS = 60
# Enough doubles in one weight to span their whole range.
MOST_WORDS = 20
# A slope within this factor of the weights' last digit may be all due to that digit.
NEAR_THE_LAST_DIGIT = 2.0**6
# Planes that are independent to this share can still cancel a slope.
INDEPENDENT = 1e-15
# The roundings in turning the exact sums back into doubles.
LAST_ROUNDINGS = 8 * UNIT_ROUNDOFF


class ExactSum:
    """A weighted sum of distinct planes, whose weights are refined until `enough` slope is left."""

    def __init__(self, blend: Blend, center: Array, enough: float) -> None:
        merged: dict[Plane, float] = {}
        for plane, weight in zip(blend.planes, blend.weights.tolist(), strict=True):
            merged[plane] = merged.get(plane, 0.0) + weight
        self.planes = list(merged)
        self._of_fun = np.array([plane.source == FUN for plane in self.planes])
        slopes = np.array([plane.slope for plane in self.planes])
        points = np.array([plane.point for plane in self.planes])
        values = np.array([plane.value for plane in self.planes])
        numbers = slopes, points, values, center
        self._shift = max(0, *(DIGITS - int(np.frexp(part)[1].min()) for part in numbers))
        self._slopes = _whole(slopes, self._shift)
        offsets = _whole(center, self._shift) - _whole(points, self._shift)
        at_center = (self._slopes * offsets).sum(axis=1)
        self._at_center = at_center + (_whole(values, self._shift) << self._shift)
        self._weights = self._refined(np.array(list(merged.values())), slopes, enough)

    def _total(self, weights: Any) -> Any:
        return weights[self._of_fun].sum() or 1 << SCALE

    def _slope(self, weights: Any) -> Array:
        # Most of a weight's 1074 digits are zeros at its end, which only slow the products.
        zeros = min(((w & -w).bit_length() - 1 for w in weights if w), default=0)
        whole_slope = (weights >> zeros).dot(self._slopes) << zeros
        return np.asarray(whole_slope / (self._total(weights) << self._shift), dtype=float)

    def _refined(self, first_weights: Array, slopes: Array, enough: float) -> Any:
        steepness = np.array([plane.steepness for plane in self.planes])
        pulls = first_weights * steepness
        # The strongest plane of f keeps its weight, and the others move so as to cancel the slope.
        strongest = np.where(self._of_fun == self._of_fun.any(), pulls, -1).argmax()
        may_move = np.arange(len(pulls)) != strongest
        weights = best = _whole(first_weights, SCALE)
        least = math.inf
        words = 1
        for _ in range(MOST_REFINEMENTS):
            slope = self._slope(weights)
            has_halved = norm(slope) < least / 2
            if norm(slope) < least:
                least = norm(slope)
                best = weights
            if least <= enough or not may_move.any():
                break
            if not has_halved:
                last_digit = 2.0 ** (-(DIGITS - 1) * words) * pulls.sum()
                if least > NEAR_THE_LAST_DIGIT * last_digit or words > MOST_WORDS:
                    break
                words += 1
            normals = slopes[may_move] / steepness[may_move, None]
            step = np.zeros(len(pulls))
            step[may_move] = (
                np.linalg.lstsq(normals.T, -slope, INDEPENDENT)[0] / steepness[may_move]
            )
            if not np.isfinite(step).all():
                break
            weights = _cut_to(np.maximum(weights + _whole(step, SCALE), 0), words)
            may_move &= weights > 0
        return best

    def proof(self, ball: Ball, errors: Array) -> Proof:
        """`errors` says by how much each of `planes` may be too high at a minimiser in `ball`."""
        total = self._total(self._weights)
        slope = self._slope(self._weights)
        value = self._weights.dot(self._at_center) / (total << 2 * self._shift)
        error = float((self._weights / total).astype(float).dot(errors))
        at_center = value - error - LAST_ROUNDINGS * (error + abs(value) / 2) - TINY
        planes, weights = _as_doubles(self.planes, self._weights)
        blend = Blend(planes, weights, np.zeros(len(slope)))
        has_fun = any(plane.source == FUN for plane in planes)
        steepness = norm(slope) * (1 + LAST_ROUNDINGS)
        return Proof(blend, slope, at_center, steepness, has_fun, widest=ball.radius)


def _whole(values: Array, shift: int) -> Any:
    """values·2^shift, as Python's whole numbers."""
    fractions, exponents = np.frexp(values)
    digits = (fractions * 2.0**DIGITS).astype(np.int64).astype(object)
    return digits << (exponents + shift).astype(object) >> DIGITS


def _cut_to(weights: Any, words: int) -> Any:
    """The weights, with no more digits than this many doubles hold."""
    spare = np.array([max(w.bit_length() - (DIGITS - 1) * words, 0) for w in weights], dtype=object)
    return weights >> spare << spare


def _as_doubles(planes: Sequence[Plane], weights: Any) -> tuple[list[Plane], Array]:
    """A weight that no double holds is split exactly over repeats of its plane."""
    repeats = []
    pieces = []
    for plane, rest in zip(planes, weights, strict=True):
        while rest:
            spare = max(rest.bit_length() - DIGITS, 0)
            head = rest >> spare
            repeats.append(plane)
            pieces.append(math.ldexp(head, spare - SCALE))
            rest -= head << spare
    return repeats, np.array(pieces)
