"""Turn the state of a search into a `Result`, for the caller, the callback and the bar."""

import math
from typing import Any

import numpy as np

from emshor.solver.certificate import Certificate, WeightedPlanes
from emshor.solver.ellipsoid import Ball, Ellipsoid, deferred
from emshor.solver.planes import EQUALITY, FUN, ROUNDING
from emshor.solver.proof import Proof
from emshor.solver.result import Result
from emshor.solver.resume import Memory
from emshor.solver.search import Search
from emshor.solver.shor import Cuts
from emshor.solver.status import MESSAGES, Status, Stop, advice_at_the_limit


class Reporter:
    """`earlier` is the success in a smaller ball and the noise known then. It stands until a larger
    ball gains on it, or the noise doubles."""

    def __init__(self, search: Search, callback: Any, progress: bool) -> None:
        if callback is not None and not callable(callback):
            raise TypeError(f"callback must be a function, not {callback!r:.80}")
        self._search, self._callback, self._bar, self._widest = search, callback, None, 0.0
        self.earlier: tuple[Result, float] | None = None
        search.after_step = self._after_step if callback or progress else None
        if progress:
            from tqdm import tqdm

            self._bar = tqdm(total=1.0, bar_format="{percentage:3.0f}%|{bar}| {elapsed}{postfix}")

    def close(self) -> None:
        self._search.after_step = None
        if self._bar:
            self._bar.close()

    def keep_success(self) -> None:
        self.earlier = None
        self.earlier = self.result(Status.SUCCESS, ""), self._search.noise()

    def standing(self) -> Result | None:
        search, (earlier, noise) = self._search, self.earlier or (None, 0)
        is_beaten = earlier and earlier.fun - search.least > search.tolerance
        return None if is_beaten or search.noise() > 2 * noise else earlier

    def result(self, status: Status, *facts: Any) -> Result:
        search, is_void, note = self._search, status is Status.NONCONVEX, ""
        if search.noise_has_grown or (status is Status.STOPPED and search.proof.floor == -math.inf):
            search.start_afresh()
        x, least, nit, noise = search.x, search.least, max(search.nit, 0), search.noise()
        if not is_void and (earlier := self.standing()) and earlier.certificate:
            certificate, ellipsoid = earlier.certificate, earlier.ellipsoid
            room = search.tolerance - ROUNDING * search.planes.sizes[search.best]
            if not (earlier.ball.contains(x) and 0 <= least - earlier.lower_bound <= room):
                x, least = earlier.x, earlier.fun
            if status not in (Status.SUCCESS, Status.RUNNING):
                note = " That was while trying a larger ball; the bound is for the one before."
        else:
            certificate, ellipsoid = _certificate(search, is_void), self._left(status)
        if noise and not is_void:
            note += f" The bound is widened for noise of {noise:.2g} in fun."
        lower, ball = certificate.lower_bound, certificate.ball
        if status is Status.PRECISION_LIMIT:
            facts = (advice_at_the_limit(least, least - lower, noise),)
        figures = {"gap": least - lower, "nit": nit, "eps": search.tolerance, "radius": ball.radius}
        message = MESSAGES[status].format(*facts, **figures) + note
        sets = ball, ellipsoid, certificate, Memory(search)
        self._show(least - lower)
        return Result(x.copy(), least, lower, status, message, nit, search.nfev, *sets)

    def _left(self, status: Status) -> Ellipsoid:
        search, cuts, n = self._search, Cuts(self._search), len(self._search.x)
        start = search.shown if self._callback else search.ellipsoid
        if status is Status.RUNNING:
            search.shown = cuts.shrunk(start, rounds=1)
            return Ellipsoid(search.shown.center.copy(), search.shown.matrix.copy())
        # As many rounds as a few seconds allow at the largest n.
        return deferred(lambda: cuts.shrunk(start, min(150 + 30 * n, 1 + 300_000 // n**2)))

    def _after_step(self) -> None:
        if not self._callback:
            return self._show(self._search.least - self._search.lower_bound())
        so_far = self.result(Status.RUNNING)
        try:
            with np.errstate(**self._search.errstate):
                answer = self._callback(so_far)
        except StopIteration:
            answer = True
        if answer is True or answer is np.True_:  # `lambda r: file.write(...)` returns a count.
            raise Stop(Status.STOPPED, "The callback")

    def _show(self, gap: float) -> None:
        """The gap falls geometrically, so the bar follows its logarithm."""
        if not self._bar:
            return
        if gap < math.inf:
            left = math.log(max(gap, self._search.tolerance)) - math.log(self._search.tolerance)
            self._widest = max(self._widest, left)
            self._bar.n = 1 - left / self._widest if left else 1.0
        self._bar.set_postfix_str(f"gap {gap:.1e}, nit {max(self._search.nit, 0)}", refresh=False)
        self._bar.update(0)


def _certificate(search: Search, is_void: bool) -> Certificate:
    planes, owners = search.planes, search.problem.owners
    proof = Proof() if is_void else search.proof

    def name(source: int, row: int) -> str:
        if source == EQUALITY and row < len(owners):
            return owners[row]
        return search.names[source] if source >= FUN else "bounds"

    def part(chosen: Any) -> WeightedPlanes:
        rows = proof.rows[chosen]
        stored = planes.points[rows], planes.values[rows], planes.slopes[rows]
        sources = tuple(map(name, planes.source[rows].tolist(), planes.row[rows].tolist()))
        return WeightedPlanes(*stored, proof.weights[chosen], sources)

    # The sum of the planes at the best point, which is in the ball, with room for its rounding.
    rows, of_fun = proof.rows, planes.source[proof.rows] == FUN
    terms = planes.sizes[rows] + planes.steepness[rows] * math.hypot(*search.x)
    shares = proof.weights / (proof.weights[of_fun].sum() or 1)
    return Certificate(
        **vars(part(of_fun)),
        constraints=part(~of_fun),
        errors=planes.errors[rows[of_fun]],
        ball=Ball(search.ball.center.copy(), search.ball.radius),
        lower_bound=-math.inf if is_void else search.lower_bound(),
        ceiling=float(shares @ (planes.at(search.x)[rows] + 1e-12 * terms)) + 1e-290,
        infeasible=proof.floor == math.inf,
    )
