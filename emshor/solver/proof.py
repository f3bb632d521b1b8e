"""From weights on the planes to a bound over the ball. Any weights ≥ 0 give a true one."""

import math
from typing import Any, NamedTuple

import numpy as np

from emshor.arrays import UNIT_ROUNDOFF, Array
from emshor.solver.ellipsoid import Ball
from emshor.solver.planes import TINY, WALL, Planes, Rows

# Every double is a whole multiple of 2^-1074.
_SCALE, _DIGITS = 1074, 52


class Proof(NamedTuple):
    """The weighted sum of the planes is at least `floor` in the ball, has this `slope`, and is
    `height` at the anchor. With no plane of f in it, the floor is ±inf: infeasible or no news."""

    rows: Rows = np.arange(0)
    weights: Array = np.zeros(0)
    floor: float = -math.inf
    slope: float = math.inf
    height: float = -math.inf


def _floor(planes: Planes, rows: Rows, least: float) -> float:
    if math.isfinite(least) and planes.of_fun[rows].any():
        return float(least)
    return math.inf if 0 < least < math.inf else -math.inf


def quick_proof(planes: Planes, rows: Rows, weights: Array, ball: Ball) -> Proof:
    """In doubles, less the worst that their rounding can do. Walls go, and equalities join in."""
    if planes.has_limits:
        rows, weights = (part[planes.source[rows] != WALL] for part in (rows, weights))
    weights = weights / (weights.dot(planes.of_fun[rows]) or weights.sum())
    if len(planes.problem.sides):
        signed = -weights.dot(planes.slopes[rows]) @ planes.problem.inverse
        every = np.bincount(rows, weights, planes.count).astype(float)
        every[2 * np.arange(len(signed)) + (signed < 0)] += np.abs(signed)
        rows, weights = np.flatnonzero(every), every[every != 0]
    slope = weights.dot(planes.slopes[rows])
    steepness = math.hypot(*slope.tolist())
    height = float(weights.dot(planes.heights[rows] - planes.errors[rows]))
    span = math.hypot(*planes.anchor.tolist()) + 3 * ball.radius
    terms = weights.dot(planes.sizes[rows] + span * planes.steepness[rows])
    rounding = (2 * len(rows) + len(slope) + 8) * UNIT_ROUNDOFF * terms
    least = height + slope.dot(ball.center - planes.anchor) - ball.radius * steepness - rounding
    return Proof(rows, weights, _floor(planes, rows, least), steepness, height)


def exact_proof(planes: Planes, proof: Proof, ball: Ball, errors: Array, enough: float) -> Proof:
    """In whole numbers, with the weights refined until the slope costs less than `enough`.
    `errors` says by how much each stored plane may be too high at a minimiser."""
    rows, places = np.unique(proof.rows, return_inverse=True)
    weights, steepness = np.bincount(places, proof.weights).astype(float), planes.steepness[rows]
    slopes = planes.slopes[rows]
    data = slopes, planes.points[rows], planes.values[rows], ball.center
    shift = max(0, *(53 - int(np.frexp(part)[1].min()) for part in data))
    G, X, V, C = (_whole(part, shift) for part in data)
    W, words, least, of_fun = _whole(weights, _SCALE), 1, math.inf, planes.of_fun[rows] > 0
    # The largest weight stays, and the others move so as to cancel the slope.
    moves = np.arange(len(rows)) != (weights * steepness * (of_fun + 1e-30)).argmax()
    for _ in range(60):
        total = W[of_fun].sum() or 1 << _SCALE
        slope = (W.dot(G) / (total << shift)).astype(float)
        size = math.hypot(*slope)
        gains = size < least / 2
        if size < least:
            least, kept, kept_total = size, W, total
        if ball.radius * least <= enough or not moves.any():
            break
        if not gains:  # Give each weight another double's digits, if those are what it lacks.
            if least > 2.0 ** (6 - _DIGITS * words) * weights.dot(steepness) or words > 20:
                break
            words += 1
        step, design = np.zeros(len(rows)), (slopes[moves] / steepness[moves, None]).T
        step[moves] = np.linalg.lstsq(design, -slope, rcond=1e-15)[0] / steepness[moves]
        if not np.isfinite(step).all():
            break
        W = np.maximum(W + _whole(step, _SCALE), 0)
        moves &= W > 0
        spare = np.array([max(w.bit_length() - _DIGITS * words, 0) for w in W], dtype=object)
        W = W >> spare << spare
    value = kept.dot((V << shift) + (G * (C - X)).sum(axis=1)) / (kept_total << 2 * shift)
    shares = (kept / kept_total).astype(float)
    fall = ball.radius * least + shares.dot(errors[rows])
    floor = value - fall - 8 * UNIT_ROUNDOFF * fall - 3 * UNIT_ROUNDOFF * abs(value) - TINY
    height = float(shares @ planes.heights[rows])
    pieces = [(row, piece) for row, w in zip(rows, kept, strict=True) for piece in _doubles(w)]
    rows, weights = map(np.array, zip(*pieces, strict=True))
    return Proof(rows, weights, _floor(planes, rows, floor), least, height)


def _whole(values: Array, shift: int) -> Any:
    """values·2^shift, as Python's whole numbers."""
    fractions, exponents = np.frexp(values)
    digits = (fractions * 2.0**53).astype(np.int64).astype(object)
    return digits << (exponents + shift).astype(object) >> 53


def _doubles(whole: int) -> list[float]:
    """Positive doubles whose sum is exactly whole·2^-1074."""
    head = whole >> (spare := max(whole.bit_length() - 53, 0))
    return [math.ldexp(head, spare - _SCALE), *_doubles(whole - (head << spare))] if whole else []
