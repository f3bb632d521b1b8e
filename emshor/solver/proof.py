"""From weights on the planes to a bound over the ball. Any weights ≥ 0 give a true one."""

import math
from typing import Any, NamedTuple

import numpy as np

from emshor.arrays import UNIT_ROUNDOFF, Array
from emshor.solver.ellipsoid import Ball
from emshor.solver.planes import WALL, Planes, Rows

# Every double is a whole multiple of 2^-1074.
_SCALE, _DIGITS = 1074, 52


class Proof(NamedTuple):
    """The weighted sum of the planes is at least `floor` in the ball, and has this `slope`.

    With no plane of f among them, a positive sum shows infeasibility: `floor` is then ±inf.
    `height` is the sum at the anchor: what `floor` would be with no slope and no rounding.
    """

    rows: Rows = np.arange(0)
    weights: Array = np.zeros(0)
    floor: float = -math.inf
    slope: float = math.inf
    height: float = -math.inf


def _proof(planes: Planes, rows: Rows, weights: Array, *figures: float) -> Proof:
    floor, slope, height = figures
    if not math.isfinite(floor):
        floor = -math.inf
    elif not planes.of_fun[rows].any():
        floor = math.inf if floor > 0 else -math.inf
    return Proof(rows, weights, floor, slope, height)


def completed(planes: Planes, rows: Rows, weights: Array) -> tuple[Rows, Array]:
    """The weights with those of f summing to 1, without walls, and with the equalities' own."""
    if planes.has_limits:
        keep = planes.source[rows] != WALL
        rows, weights = rows[keep], weights[keep]
    weights = weights / (weights.dot(planes.of_fun[rows]) or weights.sum())
    if len(planes.region.sides):
        signed = -weights.dot(planes.slopes[rows]) @ planes.region.inverse
        every = np.bincount(rows, weights, planes.count).astype(float)
        every[2 * np.arange(len(signed)) + (signed < 0)] += np.abs(signed)
        rows = np.flatnonzero(every)
        weights = every[rows]
    return rows, weights


def quick_proof(planes: Planes, rows: Rows, weights: Array, ball: Ball) -> Proof:
    """In doubles, less the worst that their rounding can do."""
    slope = weights.dot(planes.slopes[rows])
    steepness = math.hypot(*slope.tolist())
    height = float(weights.dot(planes.heights[rows] - planes.errors[rows]))
    span = math.hypot(*planes.anchor.tolist()) + 3 * ball.radius
    terms = weights.dot(planes.sizes[rows] + span * planes.steepness[rows])
    rounding = (2 * len(rows) + len(slope) + 8) * UNIT_ROUNDOFF * terms
    floor = height + slope.dot(ball.center - planes.anchor) - ball.radius * steepness - rounding
    return _proof(planes, rows, weights, float(floor), steepness, height)


def exact_proof(
    planes: Planes, rows: Rows, weights: Array, ball: Ball, allowances: Array, enough: float
) -> Proof:
    """In whole numbers, with the weights refined until the slope costs less than `enough`.

    `allowances` says by how much each plane may be too high at a minimiser.
    """
    slopes, steepness, of_fun = planes.slopes[rows], planes.steepness[rows], planes.of_fun[rows]
    data = np.column_stack([slopes, planes.points[rows], planes.values[rows]])
    shift = max(0, 53 - int(np.frexp(np.append(data, ball.center))[1].min()))
    G, X, V = np.split(_whole(data, shift), [len(ball.center), -1], axis=1)
    at_center = (V[:, 0] << shift) + (G * (_whole(ball.center, shift) - X)).sum(axis=1)
    W, words, least = _whole(weights, _SCALE), 1, math.inf
    # The largest weight stays, and the others move so as to cancel the slope.
    moves = np.arange(len(rows)) != (weights * steepness * (of_fun + 1e-30)).argmax()
    kept: Any = None
    for _ in range(60):
        total = W[of_fun > 0].sum() or 1 << _SCALE
        slope = (W.dot(G) / (total << shift)).astype(float)
        size = math.hypot(*slope)
        gains = size < least / 2
        if size < least:
            least, kept = size, (W, total)
        if ball.radius * least <= enough or not moves.any():
            break
        if not gains:
            if least > 2.0 ** (6 - _DIGITS * words) * weights.dot(steepness) or words > 20:
                break
            words += 1
        step = np.zeros(len(rows))
        design = (slopes[moves] / steepness[moves, None]).T
        step[moves] = np.linalg.lstsq(design, -slope, rcond=1e-15)[0] / steepness[moves]
        if not np.isfinite(step).all():
            break
        W = np.maximum(W + _whole(step, _SCALE), 0)
        if (W[moves] == 0).any():
            moves, least = moves & (W > 0), least * 4 if gains else least * 1e30
        spare = np.array([max(w.bit_length() - _DIGITS * words, 0) for w in W], dtype=object)
        W = W >> spare << spare
    W, total = kept
    least = math.hypot(*(W.dot(G) / (total << shift)))
    value = W.dot(at_center) / (total << 2 * shift)
    fall = ball.radius * least + float((W / total).astype(float).dot(allowances))
    floor = value - fall - 8 * UNIT_ROUNDOFF * fall - 3 * UNIT_ROUNDOFF * abs(value) - 1e-300
    pieces = [(row, piece) for row, w in zip(rows, W, strict=True) for piece in _doubles(w)]
    rows, weights = (np.array(part) for part in zip(*pieces, strict=True))
    height = weights @ planes.heights[rows] / (total / (1 << _SCALE))
    return _proof(planes, rows, weights, floor, least, float(height))


def _whole(values: Array, shift: int) -> Any:
    """values·2^shift, as Python's whole numbers."""
    fractions, exponents = np.frexp(values)
    digits = (fractions * 2.0**53).astype(np.int64).astype(object)
    return digits << (exponents + shift).astype(object) >> 53


def _doubles(whole: int) -> list[float]:
    """Positive doubles whose sum is exactly whole·2^-1074."""
    spare = max(whole.bit_length() - 53, 0)
    head = whole >> spare
    return [math.ldexp(head, spare - _SCALE), *_doubles(whole - (head << spare))] if whole else []
