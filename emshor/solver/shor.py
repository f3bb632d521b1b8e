"""Shor's ellipsoid, cut with stored planes. That costs no call of the function."""

import math
from typing import NamedTuple

import numpy as np

from emshor.arrays import UNIT_ROUNDOFF, Array
from emshor.solver.ellipsoid import Ball, Ellipsoid
from emshor.solver.region import Region

# A deeper cut would lose digits of B to cancellation. A shallower one is always valid.
DEEPEST = 0.9
# The smallest ellipsoid touches what it must hold, so rounding could lose a minimiser at its edge
# for good. Widening it by MARGIN/m² costs a thousandth more cuts.
MARGIN = 5e-4
# Lengths stop shrinking here, well before they underflow.
SHORTEST = 1e-290


class Cuts(NamedTuple):
    """values + slopes·(x − points) ≤ 0 at every minimiser in `ball`. The slopes have length 1,
    and `weights` are the certificate's."""

    points: Array
    slopes: Array
    values: Array
    weights: Array
    ball: Ball
    region: Region


def shrunk(start: Ellipsoid, cuts: Cuts, rounds: int) -> Ellipsoid:
    """A smaller ellipsoid that holds the minimisers in `start`, or else `start` itself."""
    c, B, (points, slopes, values, weights, ball, region) = start.center, start.matrix, cuts
    m = B.shape[1]
    resolution = (m + 8) * UNIT_ROUNDOFF
    for turn in range(rounds if m and len(values) else 0):
        before, extent = B, _lengths(B)
        if extent.max() > 2 * math.sqrt(m) * ball.radius:
            # No plane shortens a flat direction. Left to grow, it would drown the others.
            radius = ball.radius + resolution * math.hypot(*c)
            c, B = _intersected(c, B, B / radius, (ball.center - c) / radius)
        blur = resolution * (np.abs(c) + extent) + SHORTEST
        blurs = np.abs(slopes) @ blur + resolution * np.vecdot(np.abs(slopes), np.abs(c - points))
        lowered = values - blurs
        if (turn % 8 == 0 or turn < 24 // m) and (used := weights > 0).any():
            # The weighted slacks are ≥ 0 and have a small sum, so they lie in a small ball.
            slacks = weights[used] * -(lowered + np.vecdot(slopes, c - points))[used]
            tilts = (weights[used, None] * slopes[used]) @ B
            total = slacks.sum() + math.hypot(*tilts.sum(axis=0)) + weights @ blurs
            if total > SHORTEST * 1e-10:
                c, B = _intersected(c, B, tilts / total, slacks / total - 1 / len(slacks))
        if (away := math.dist(c, ball.center)) > ball.radius:
            normal = (c - ball.center) / away
            c, B = _cut(c, B, normal, away - ball.radius - np.abs(normal) @ blur, blur)
        depths = (lowered + np.vecdot(slopes, c - points)) / (_lengths(slopes @ B) + blurs)
        for i in np.argsort(-depths)[: min(m + 1, int((depths > -0.5 / m).sum()))]:
            c, B = _cut(c, B, slopes[i], lowered[i] + slopes[i].dot(c - points[i]), blur)
        if B is before:
            break
        if region.owners:  # Undo the drift from the equalities.
            c = c + region.inverse @ (region.sides - region.normals @ c)
            B = region.basis @ (region.basis.T @ B)
    return start if B is start.matrix else Ellipsoid(c, B)


def _lengths(rows: Array) -> Array:
    scale = np.abs(rows).max(axis=1, initial=SHORTEST)
    return np.asarray(scale * np.linalg.norm(rows / scale[:, None], axis=1))


def _cut(c: Array, B: Array, g: Array, excess: float, blur: Array) -> tuple[Array, Array]:
    """Steps 2 and 3 of the paper, made deep: keep the x with excess + g·(x − c) ≤ 0."""
    m, xi = B.shape[1], g.dot(B)
    width = math.hypot(*xi.tolist())
    if not width > np.abs(g).dot(blur) or not -0.5 / m < excess / width < 1:
        return c, B
    depth, xi = min(excess / width, DEEPEST), xi / width
    along = m * (1 - depth) / (m + 1)
    across = m * math.sqrt((1 - depth * depth) / (m * m - 1)) if m > 1 else along
    dx, wider = B.dot(xi), 1 + MARGIN / (m * m)
    B = wider * across * B + (wider * (along - across) * dx)[:, None] * xi
    return c - (1 + m * depth) / (m + 1) * dx, B


def _intersected(c: Array, B: Array, K: Array, d: Array) -> tuple[Array, Array]:
    """Keep the c + B·y with ‖K·y − d‖ ≤ 1, by mixing that inequality with ‖y‖ ≤ 1."""
    m = B.shape[1]
    if not np.isfinite(K).all():
        return c, B
    U, singular, V = np.linalg.svd(np.vstack([K, np.zeros((m, m))[len(K) :]]), full_matrices=False)
    mixes = [(t, 1 - t + t * singular**2) for t in (0.9, 0.5, 0.1, 0.5 / m)]
    t, squares = max(mixes, key=lambda mix: np.log(mix[1]).sum())
    if not np.log(squares).sum() > 0.5 + 0.02 * m:
        return c, B
    axes = B @ V.T
    return c + axes @ (t * singular * (d @ U[: len(d)]) / squares), 1.01 * axes / np.sqrt(squares)


def tightest(start: Ellipsoid, cuts: Cuts) -> Ellipsoid:
    """All that the cuts leave of `start`, as far as a few seconds at the largest n can tell."""
    n = len(start.center)
    with np.errstate(all="ignore"):
        return shrunk(start, cuts, rounds=min(150 + 30 * n, 1 + 300_000 // n**2))
