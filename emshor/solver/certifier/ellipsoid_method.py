"""Shor's ellipsoid method, run on stored cuts. That costs no call of the function.

A minimiser is feasible and no worse than the stability centre, so each cut gives a half-space that
holds every minimiser. Cutting the ball with those, as in the paper, leaves an ellipsoid that holds
them too. Each cut is moved outward by all that rounding and noise could have moved it inward.
"""

import math
from collections.abc import Sequence

import numpy as np

from emshor.arrays import UNIT_ROUNDOFF, Array
from emshor.solver.certifier.aggregate import Aggregate
from emshor.solver.certifier.sets import Ball, Ellipsoid
from emshor.solver.floats import EQUALITY_TOLERANCE, TINY, norm
from emshor.solver.model.noise import Noises, errors_of, slope_errors_of
from emshor.solver.oracle.cut import BOUND, EQUALITY, OBJECTIVE, Cut
from emshor.solver.oracle.space import Space

# A deeper cut would lose digits of B to cancellation. A shallower one is always valid.
DEEPEST_CUT = 0.9
# A cut must reach this far past −1/m, where it would gain nothing, to be worth making.
SHALLOWEST_CUT = -0.5
# The smallest ellipsoid touches what it must hold, so rounding could lose a minimiser at its edge
# for good. Widening it by WIDENING/m² costs a thousandth more cuts.
WIDENING = 5e-4
WIDENING_OF_A_MIX = 1.01
# Lengths stop shrinking here, well before they underflow.
SHORTEST = 1e-290
# The roundings in a cut, beyond one for each dimension.
ROUNDINGS_IN_A_CUT = 8
# The aggregate's cuts are applied all at once only every so many rounds: that needs an SVD.
ROUNDS_BETWEEN_MIXES = 8
# In few dimensions that SVD is cheap: it is made in each of the first EARLY_MIXES/m rounds.
EARLY_MIXES = 24
# A mix must shrink the logarithm of the squared volume by this, or its widening undoes the gain.
LEAST_SHRINKAGE = 0.5
LEAST_SHRINKAGE_PER_DIMENSION = 0.02
# Multiplications that one round may take, so that it stays within a second or two.
WORK_OF_A_ROUND = 3e8


class HalfSpaces:
    """values + slopes·(x − points) ≤ 0 at each minimiser in `ball`, with slopes of length 1.

    No cut of f is above `top` at a minimiser. `aggregate` is that of the proof.
    """

    def __init__(
        self,
        cuts: Sequence[Cut],
        aggregate: Aggregate,
        noises: Noises,
        top: float,
        space: Space,
        ball: Ball,
        tolerance: float,
    ) -> None:
        """`tolerance` is how far a point that counts as feasible may lie beyond a cut."""
        self._space = space
        self._ball = ball
        proved = aggregate.with_bounds_as_cuts(space)
        weight_of = dict.fromkeys([*cuts, *_bounds_of(space, proved.cuts)], 0.0)
        for cut, weight in zip(proved.cuts, proved.weights, strict=True):
            weight_of[cut] = weight_of.get(cut, 0.0) + weight
        usable = [one for one in weight_of if one.source != EQUALITY and one.slope_norm > TINY]
        n = len(ball.center)
        slope_norm = np.array([cut.slope_norm for cut in usable])
        values = np.array(
            [cut.value - top if cut.source == OBJECTIVE else cut.value for cut in usable]
        )
        self._values = (values - errors_of(usable, noises)) / slope_norm - tolerance
        self._points = np.reshape([cut.point for cut in usable], (-1, n))
        self._slopes = np.reshape([cut.slope for cut in usable], (-1, n)) / slope_norm[:, None]
        slope_errors = slope_errors_of(usable, noises)
        self._slope_errors = None if slope_errors is None else slope_errors / slope_norm[:, None]
        weights = np.array([weight_of[cut] for cut in usable]) * slope_norm
        self._weights = weights / weights.max(initial=TINY)

    @np.errstate(all="ignore")
    def shrunk(self, start: Ellipsoid, rounds: int) -> Ellipsoid:
        """A smaller ellipsoid that holds the minimisers in `start`, or else `start` itself."""
        c = start.center
        B = start.matrix
        if not B.size or not len(self._points):
            return start
        for turn in range(rounds):
            before = B
            c, B = self._round(c, B, turn)
            if B is before:
                break
            if self._space.has_equalities:  # Undo the drift from them.
                c = c + self._space.inverse @ (self._space.sides - self._space.normals @ c)
                B = self._space.basis @ (self._space.basis.T @ B)
        return start if B is start.matrix else Ellipsoid(c, B)

    def _round(self, c: Array, B: Array, turn: int) -> tuple[Array, Array]:
        ball = self._ball
        m = B.shape[1]
        resolution = (m + ROUNDINGS_IN_A_CUT) * UNIT_ROUNDOFF
        extent = np.hypot.reduce(B, axis=1, initial=0)
        if extent.max() > 2 * math.sqrt(m) * ball.radius:
            # No cut shortens a flat direction. Left to grow, it would drown the others.
            radius = ball.radius + resolution * norm(c)
            c, B = _mixed(c, B, B / radius, (ball.center - c) / radius)
        blur = resolution * (np.abs(c) + extent) + SHORTEST
        if self._space.has_equalities:  # Undoing the drift spreads the rounding over all of x.
            blur += blur.max()
        blurs = np.vecdot(np.abs(self._slopes), blur + resolution * np.abs(c - self._points))
        if self._slope_errors is not None:
            blurs += np.vecdot(self._slope_errors, extent + np.abs(c - self._points))
        lowered = self._values - blurs

        if turn % ROUNDS_BETWEEN_MIXES == 0 or turn < EARLY_MIXES // m:
            c, B = self._mixed_with_the_proof(c, B, lowered, blurs)
        away = norm(c - ball.center)
        if away > ball.radius:
            normal = (c - ball.center) / away
            c, B = _deep_cut(c, B, normal, away - ball.radius - np.abs(normal) @ blur, blur)

        widths = np.hypot.reduce(self._slopes @ B, axis=1, initial=0) + blurs
        depths = (lowered + np.vecdot(self._slopes, c - self._points)) / widths
        count = min(m + 1, int((depths > SHALLOWEST_CUT / m).sum()), int(WORK_OF_A_ROUND / B.size))
        for i in np.argsort(-depths)[:count]:
            excess = lowered[i] + self._slopes[i].dot(c - self._points[i])
            c, B = _deep_cut(c, B, self._slopes[i], excess, blur)
        return c, B

    def _mixed_with_the_proof(
        self, c: Array, B: Array, lowered: Array, blurs: Array
    ) -> tuple[Array, Array]:
        """The proof's weighted slacks are ≥ 0 and have a small sum, so they lie in a small ball."""
        used = self._weights > 0
        if not used.any():
            return c, B
        weights = self._weights[used]
        slacks = weights * -(lowered + np.vecdot(self._slopes, c - self._points))[used]
        tilts = (weights[:, None] * self._slopes[used]) @ B
        total = slacks.sum() + norm(tilts.sum(axis=0)) + weights @ blurs[used]
        if not total > TINY:
            return c, B
        return _mixed(c, B, tilts / total, slacks / total - 1 / len(slacks))


def _bounds_of(space: Space, proved: Sequence[Cut]) -> list[Cut]:
    """The finite bounds that the proof does not have already."""
    known = {(cut.row, cut.slope[cut.row]) for cut in proved if cut.source == BOUND}
    return [
        space.bound_cut(j, sign)
        for sign, ends in ((1, space.high), (-1, space.low))
        for j in np.flatnonzero(np.isfinite(ends) & ~space.is_fixed).tolist()
        if (j, sign) not in known
    ]


def whole_ball(ball: Ball, space: Space) -> Ellipsoid:
    return Ellipsoid(ball.center, ball.radius * space.basis)


def feasibility_tolerance_at(space: Space, has_tight_rows: bool, x: Array) -> float:
    """How far beyond a cut a point near x may lie, and still count as feasible."""
    is_approximate = space.has_equalities or has_tight_rows
    return EQUALITY_TOLERANCE * float(np.abs(x).max()) if is_approximate else 0.0


def _deep_cut(c: Array, B: Array, g: Array, excess: float, blur: Array) -> tuple[Array, Array]:
    """Steps 2 and 3 of the paper, made deep: keep the x with excess + g·(x − c) ≤ 0."""
    m = B.shape[1]
    xi = g.dot(B)
    width = norm(xi)
    if not width > np.abs(g).dot(blur) or not SHALLOWEST_CUT / m < excess / width < 1:
        return c, B
    xi = xi / width
    depth = min(excess / width, DEEPEST_CUT)
    along = m * (1 - depth) / (m + 1)
    across = m * math.sqrt((1 - depth * depth) / (m * m - 1)) if m > 1 else along
    dx = B.dot(xi)
    wider = 1 + WIDENING / (m * m)
    B = wider * across * B + (wider * (along - across) * dx)[:, None] * xi
    return c - (1 + m * depth) / (m + 1) * dx, B


def _mixed(c: Array, B: Array, K: Array, d: Array) -> tuple[Array, Array]:
    """Keep the c + B·y with ‖K·y − d‖ ≤ 1, by mixing that inequality with ‖y‖ ≤ 1."""
    if not np.isfinite(K).all():
        return c, B
    m = B.shape[1]
    U, singular, V = np.linalg.svd(np.vstack([K, np.zeros((m, m))[len(K) :]]), full_matrices=False)
    shares = (0.9, 0.5, 0.1, 0.5 / m)  # Any share is valid; the best of a few is good enough.
    share = max(shares, key=lambda t: np.log(1 - t + t * singular**2).sum())
    squares = 1 - share + share * singular**2
    if not np.log(squares).sum() > LEAST_SHRINKAGE + LEAST_SHRINKAGE_PER_DIMENSION * m:
        return c, B
    axes = B @ V.T
    shift = share * singular * (d @ U[: len(d)]) / squares
    return c + axes @ shift, WIDENING_OF_A_MIX * axes / np.sqrt(squares)
