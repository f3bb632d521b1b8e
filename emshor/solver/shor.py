"""Shor's ellipsoid, cut with stored planes. That costs no call of the function."""

import math

import numpy as np

from emshor.arrays import UNIT_ROUNDOFF, Array
from emshor.solver.calls import NEGLIGIBLE
from emshor.solver.ellipsoid import Ellipsoid
from emshor.solver.planes import BOUND, TINY
from emshor.solver.problem import EQUALITY_TOLERANCE
from emshor.solver.search import Search

# A deeper cut would lose digits of B to cancellation. A shallower one is always valid.
DEEPEST = 0.9
# The smallest ellipsoid touches what it must hold, so rounding could lose a minimiser at its edge
# for good. Widening it by MARGIN/m² costs a thousandth more cuts.
MARGIN = 5e-4
# Lengths stop shrinking here, well before they underflow.
SHORTEST = 1e-290


class Cuts:
    """The planes as they are now: values + slopes·(x − points) ≤ 0 at every minimiser in `ball`.
    The slopes have length 1, and `weights` are the certificate's."""

    def __init__(self, search: Search) -> None:
        planes, proof = search.planes, search.proof
        rows = np.flatnonzero((planes.source >= BOUND) & (planes.steepness > TINY))
        steepness, self.problem, self.ball = planes.steepness[rows], search.problem, search.ball
        top = search.least + planes.errors[search.best] + search.noise()
        tops = np.where(planes.of_fun, top + 100 * NEGLIGIBLE * search.tolerance, 0)
        self.values = (planes.values - planes.errors - tops)[rows] / steepness
        if self.problem.owners or planes.no_room:
            self.values -= EQUALITY_TOLERANCE * np.abs(planes.anchor).max()
        self.points, self.slopes = planes.points[rows], planes.slopes[rows] / steepness[:, None]
        weights = np.bincount(proof.rows, proof.weights, len(planes.values))[rows] * steepness
        self.weights = weights / weights.max(initial=TINY)

    @np.errstate(all="ignore")
    def shrunk(self, start: Ellipsoid, rounds: int) -> Ellipsoid:
        """A smaller ellipsoid that holds the minimisers in `start`, or else `start` itself."""
        points, slopes, weights, ball = self.points, self.slopes, self.weights, self.ball
        c, B, m, problem = start.center, start.matrix, start.matrix.shape[1], self.problem
        resolution = (m + 8) * UNIT_ROUNDOFF
        for turn in range(rounds if m and len(points) else 0):
            before, extent = B, np.hypot.reduce(B, axis=1, initial=0)
            if extent.max() > 2 * math.sqrt(m) * ball.radius:
                # No plane shortens a flat direction. Left to grow, it would drown the others.
                radius = ball.radius + resolution * math.hypot(*c)
                c, B = _intersected(c, B, B / radius, (ball.center - c) / radius)
            blur = resolution * (np.abs(c) + extent) + SHORTEST
            blurs = np.vecdot(np.abs(slopes), blur + resolution * np.abs(c - points))
            lowered = self.values - blurs
            if (turn % 8 == 0 or turn < 24 // m) and (used := weights > 0).any():
                # The weighted slacks are ≥ 0 and have a small sum, so they lie in a small ball.
                slacks = (weights * -(lowered + np.vecdot(slopes, c - points)))[used]
                tilts = (weights[used, None] * slopes[used]) @ B
                total = slacks.sum() + math.hypot(*tilts.sum(axis=0)) + weights @ blurs
                if total > TINY:
                    c, B = _intersected(c, B, tilts / total, slacks / total - 1 / len(slacks))
            if (away := math.dist(c, ball.center)) > ball.radius:
                normal = (c - ball.center) / away
                c, B = _cut(c, B, normal, away - ball.radius - np.abs(normal) @ blur, blur)
            widths = np.hypot.reduce(slopes @ B, axis=1, initial=0) + blurs
            depths = (lowered + np.vecdot(slopes, c - points)) / widths
            for i in np.argsort(-depths)[: min(m + 1, int((depths > -0.5 / m).sum()))]:
                c, B = _cut(c, B, slopes[i], lowered[i] + slopes[i].dot(c - points[i]), blur)
            if B is before:
                break
            if problem.owners:  # Undo the drift from the equalities.
                c = c + problem.inverse @ (problem.sides - problem.normals @ c)
                B = problem.basis @ (problem.basis.T @ B)
        return start if B is start.matrix else Ellipsoid(c, B)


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
    if not np.isfinite(K).all():
        return c, B
    m = B.shape[1]
    U, singular, V = np.linalg.svd(np.vstack([K, np.zeros((m, m))[len(K) :]]), full_matrices=False)
    mixes = [(t, 1 - t + t * singular**2) for t in (0.9, 0.5, 0.1, 0.5 / m)]
    (t, squares), axes = max(mixes, key=lambda mix: np.log(mix[1]).sum()), B @ V.T
    if not np.log(squares).sum() > 0.5 + 0.02 * m:
        return c, B
    return c + axes @ (t * singular * (d @ U[: len(d)]) / squares), 1.01 * axes / np.sqrt(squares)


def shrink_ellipsoid(search: Search) -> bool:
    """Cut the ellipsoid and make it the metric of the steps. False if no cut was deep enough."""
    before, search.ellipsoid = search.ellipsoid, Cuts(search).shrunk(search.ellipsoid, rounds=4)
    if search.ellipsoid is not before:
        search.planes.set_metric(search.ellipsoid.matrix)
        search.margin = 0.01 / len(search.x)
    return search.ellipsoid is not before
