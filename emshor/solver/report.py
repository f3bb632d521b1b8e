"""Turn the state of a search into a `Result`, for the caller, the callback and the bar."""

import math
from copy import copy
from functools import partial
from typing import Any

import numpy as np

from emshor.solver.calls import Stop
from emshor.solver.certificate import Certificate, WeightedPlanes
from emshor.solver.ellipsoid import Ball, Ellipsoid, deferred
from emshor.solver.memory import Memory
from emshor.solver.messages import IN_LARGER_BALL, message_for
from emshor.solver.planes import BOUND, EQUALITY, FUN
from emshor.solver.progress import GapBar
from emshor.solver.proof import Proof
from emshor.solver.result import Result
from emshor.solver.search import Search
from emshor.solver.shor import shrunk, tightest
from emshor.solver.status import Status


class Reporter:
    """`earlier` is the success in a smaller ball, which stands until a larger one gains on it."""

    def __init__(self, search: Search) -> None:
        self._search, self._calls, options = search, search.calls, search.calls.options
        self.earlier: Result | None = None
        self._earlier_noise = 0.0
        self._shown = self._shown_from = search.whole
        self._bar = GapBar() if options.progress else None
        if options.callback or options.progress:
            search.after_step = self._after_step

    def close(self) -> None:
        self._search.after_step = None
        if self._bar:
            self._bar.close()

    def keep_success(self) -> None:
        self.earlier = None
        self.earlier, self._earlier_noise = self.result(Status.SUCCESS), self._search.noise()

    def standing(self) -> Result | None:
        earlier, calls = self.earlier, self._calls
        if earlier and self._search.noise() <= 2 * self._earlier_noise:
            return earlier if earlier.fun - calls.best[0] <= calls.tolerance else None
        return None

    def result(self, status: Status, note: str = "", **facts: Any) -> Result:
        search, calls = self._search, self._calls
        if calls.noise_has_grown or (status is Status.STOPPED and search.proof.floor == -math.inf):
            search.start_afresh()
        best, x, _ = calls.best
        is_void = status is Status.NONCONVEX
        if not is_void and (earlier := self.standing()):
            lower, ball, ellipsoid = earlier.lower_bound, earlier.ball, earlier.ellipsoid
            certificate = earlier.certificate
            if not (ball.contains(x) and lower <= best):
                best, x = earlier.fun, earlier.x
            note = note if status in (Status.SUCCESS, Status.RUNNING) else IN_LARGER_BALL
        else:
            lower = -math.inf if is_void else search.lower_bound()
            ball, ellipsoid = (
                Ball(search.ball.center.copy(), search.ball.radius),
                self._left(status),
            )
            certificate = _certificate(search, Proof() if is_void else search.proof, ball, lower)
            note = note if status is Status.SUCCESS else ""
        facts |= {"nit": calls.nit, "eps": calls.tolerance, "radius": ball.radius}
        message = message_for(status, best, lower, search.noise(), facts) + note
        sets = ball, ellipsoid, certificate, memory_of(search)
        result = Result(x.copy(), best, lower, status, message, calls.nit, calls.nfev, *sets)
        if self._bar:
            self._bar.show(result.gap, calls.tolerance, calls.nit)
        return result

    def _left(self, status: Status) -> Ellipsoid:
        """A callback gets an ellipsoid of its own, so that watching does not change the steps."""
        search = self._search
        if self._shown_from is not search.whole or not self._calls.options.callback:
            self._shown, self._shown_from = search.ellipsoid, search.whole
        if status is not Status.RUNNING:
            return deferred(partial(tightest, self._shown, search.cuts()))
        self._shown = shrunk(self._shown, search.cuts(), rounds=1)
        return Ellipsoid(self._shown.center.copy(), self._shown.matrix.copy())

    def _after_step(self) -> None:
        calls, callback = self._calls, self._calls.options.callback
        if callback:
            so_far = self.result(Status.RUNNING)
            try:
                with np.errstate(**calls.errstate):
                    answer = callback(so_far)
            except StopIteration:
                answer = True
            # Not any true value: `lambda r: file.write(...)` returns a count.
            if answer is True or answer is np.True_:
                raise Stop(Status.STOPPED, who="The callback")
        elif self._bar:
            self._bar.show(calls.best[0] - self._search.lower_bound(), calls.tolerance, calls.nit)


def memory_of(search: Search) -> Memory:
    planes, problem = search.planes, search.calls.problem
    rows = np.flatnonzero(planes.source >= FUN)
    rows = rows[np.argsort(planes.last_used[rows], kind="stable")]
    parts = planes.source, planes.row, planes.points, planes.values, planes.slopes
    noises = [copy(noise) for noise in search.calls.noises]
    answers = tuple(part[rows] for part in parts)
    return Memory(
        answers, noises, set(search.calls.thin), problem.region, problem.constraints, problem.args
    )


def _certificate(search: Search, proof: Proof, ball: Ball, lower: float) -> Certificate:
    planes, names, owners = search.planes, search.calls.names, search.planes.region.owners

    def name(source: int, row: int) -> str:
        if source == EQUALITY and row < len(owners):
            return names[owners[row][0] + 1]
        return "bounds" if source in (BOUND, EQUALITY) else names[source]

    def part(chosen: Any) -> WeightedPlanes:
        rows = proof.rows[chosen]
        stored = planes.points[rows], planes.values[rows], planes.slopes[rows]
        sources = tuple(map(name, planes.source[rows].tolist(), planes.row[rows].tolist()))
        return WeightedPlanes(*stored, proof.weights[chosen], sources)

    # The sum of the planes at the best point, which is in the ball, with room for its rounding.
    rows, best = proof.rows, search.calls.best[1]
    terms = planes.sizes[rows] + planes.steepness[rows] * math.hypot(*best)
    of_fun = planes.source[rows] == FUN
    shares = proof.weights / (proof.weights[of_fun].sum() or 1)
    ceiling = float(shares @ (planes.at(best)[rows] + 1e-12 * terms)) + 1e-290
    return Certificate(
        **vars(part(of_fun)),
        constraints=part(~of_fun),
        errors=planes.errors[rows[of_fun]],
        ball=ball,
        lower_bound=lower,
        ceiling=ceiling,
        infeasible=proof.floor == math.inf,
    )
