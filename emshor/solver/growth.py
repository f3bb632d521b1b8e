"""A whole run: choose the ball, and grow it for as long as more room could gain more than eps."""

import math
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from typing import Any

import numpy as np

from emshor.solver import messages
from emshor.solver.calls import Calls, Stop
from emshor.solver.domain import visit_within_domain
from emshor.solver.ellipsoid import Ellipsoid
from emshor.solver.level import solve_in_ball
from emshor.solver.planes import FUN
from emshor.solver.problem import LONGEST, Options, Problem
from emshor.solver.report import memory_of, result_of
from emshor.solver.result import Result
from emshor.solver.resume import recall, resumed_ball
from emshor.solver.search import Search
from emshor.solver.shor import LastEllipsoid, shrunk
from emshor.solver.status import Status

GROWTH = 10.0
# Beyond this many times the first radius, doubles no longer see the first ball.
MOST_GROWTH = 1e15
# What holds over this many usual radii is taken to hold for good, once doubles see no further.
AMPLE = 1e3
MOST_IDLE_BALLS = 2


def solve(problem: Problem, options: Options, resume: Any) -> Result:
    if resume is not None:
        ball = resumed_ball(problem, resume)
        problem = problem._replace(start=ball.center)
        options = options._replace(radius=max(ball.radius, options.radius or 0))
    run = Run(problem, options)
    with ExitStack() as stack:
        if options.progress:
            from emshor.solver.progress import GapBar

            run.show = stack.enter_context(closing(GapBar())).show
        stack.enter_context(np.errstate(all="ignore"))
        try:
            result = run.to_the_end(resume)
            for k, constraint in enumerate(problem.constraints):
                problem.region.recheck(k, constraint, result.x)
        except Stop as stop:
            result = run.result(stop.status, **stop.facts)
        except BaseException as error:
            if run.calls.best[0] < math.inf or run.calls.nit:
                with suppress(AttributeError):
                    vars(error)["partial_result"] = run.result(
                        Status.STOPPED, who=type(error).__name__
                    )
                    error.add_note("emshor: this error's partial_result can be given as resume=.")
            raise
        if run.show:
            run.show(result.gap, run.calls.tolerance, result.nit)
        return result


class Run:
    """`earlier` is the success in a smaller ball, which stands until a larger one gains on it."""

    def __init__(self, problem: Problem, options: Options) -> None:
        start, region = problem.start, problem.region
        self.usual = min(GROWTH * max(1.0, math.hypot(*start)), LONGEST)
        # The ball that holds the whole box, with a margin so that it never cuts a corner.
        with np.errstate(over="ignore"):
            corner = np.maximum(start - region.low, region.high - start)
        self.box = 1.001 * math.hypot(*corner) if region.basis.size else 0.0
        radius = options.radius or min(self.usual, self.box) or 1.0
        self.boxed = self.box <= LONGEST
        self.largest = (
            self.box if self.boxed else min(LONGEST, MOST_GROWTH * max(radius, self.usual))
        )
        self.calls = Calls(problem, options)
        with np.errstate(all="ignore"):
            self.search = Search(self.calls, radius)
        self.earlier: Result | None = None
        self.show: Callable[[float, float, int], None] | None = None
        self._shown = self._shown_from = self.search.whole
        self._earlier_noise, self._sounded_at = 0.0, math.inf
        if options.callback or options.progress:
            self.calls.after_step = self._after_step

    def to_the_end(self, resume: Any) -> Result:
        calls, search = self.calls, self.search
        if resume is not None:
            recall(search, resume)
        if calls.best[0] == math.inf:
            x = calls.problem.region.settled(calls.problem.start)
            if x is not None and math.dist(x, search.ball.center) <= search.ball.radius:
                search.take_in(visit_within_domain(calls, x, math.inf, search.ball.radius))
        before, gain, idle = math.inf, 0.0, 0
        while True:
            radius, nit = search.ball.radius, calls.nit
            status = solve_in_ball(search, may_grow=radius < self.box)
            if status is Status.SUCCESS and not self._survives_sounding():
                continue
            best, x, _ = calls.best
            has_gained = before - best > calls.tolerance
            idle = 0 if has_gained else idle + (calls.nit > nit)
            if status is Status.PRECISION_LIMIT:
                if self._standing():
                    return self.result(Status.SUCCESS, messages.NO_GAIN)
                is_vast = not self.boxed and radius > AMPLE * self.usual
                at_edge = math.dist(x, search.ball.center) > radius / 2
                if is_vast and 0 < gain < search.open_gap() and not at_edge:
                    return self.result(Status.UNBOUNDED)
                if radius >= self.box or not (radius < self.usual or (at_edge and has_gained)):
                    return self.result(status)
            elif radius >= self.box or (status is not Status.UNBOUNDED and self._is_flat()):
                if status is Status.SUCCESS and self.boxed:
                    self._cover_the_box()
                return self.result(status, messages.HOLDS_EVERYWHERE)
            if has_gained and before < math.inf:
                gain = before - best
            if radius >= self.largest or (
                idle >= MOST_IDLE_BALLS and not self.boxed and status is Status.SUCCESS
            ):
                return self.result(Status.UNBOUNDED if has_gained else status, messages.NO_GAIN)
            wanted = max(GROWTH * radius, self.usual)
            if status is Status.SUCCESS:
                if self.boxed or not self._standing():
                    self.earlier = None
                    self.earlier, self._earlier_noise = self.result(status), search.noise()
                # No smaller ball could show a gain.
                wanted = max(wanted, GROWTH * calls.tolerance / search.proof.slope)
            before = best
            search.set_radius(min(wanted, self.largest))

    def _is_flat(self) -> bool:
        """Whether the proof has no slope but rounding, or too little to matter in any ball."""
        search, enough = self.search, self.calls.tolerance / self.largest

        def is_flat(proof: Any) -> bool:
            slopes = search.planes.slopes[proof.rows]
            if proof.floor == math.inf:
                return bool(proof.slope * self.largest < proof.height / 2) or is_rounding(
                    proof, slopes
                )
            return bool(proof.slope <= enough) or is_rounding(proof, slopes)

        def is_rounding(proof: Any, slopes: Any) -> bool:
            terms = proof.weights @ np.abs(slopes)
            if search.planes.region.owners:
                terms = terms.max()
            return bool((np.abs(proof.weights @ slopes) <= 2.0**-46 * terms).all())

        if is_flat(search.proof):
            return True
        proof = search.refined(
            search.proof,
            2.0**-50
            * search.ball.radius
            * float(search.proof.weights @ search.planes.steepness[search.proof.rows]),
        )
        if proof.floor >= search.proof.floor:
            search.proof = proof
        return is_flat(search.proof)

    def _cover_the_box(self) -> None:
        search = self.search
        if search.ball.radius < self.box:
            self.earlier = None
            self.earlier, self._earlier_noise = self.result(Status.SUCCESS), search.noise()
            proof = search.proof
            search.set_radius(self.box)
            if not search.is_closed():
                search.proof = search.refined(proof, self.calls.tolerance / 100)
        if search.is_closed():
            self.earlier = None

    def _survives_sounding(self) -> bool:
        """Noise that no two answers have shown would make a success false. A call beside the best
        point shows it, and a few more measure it."""
        calls, search, planes = self.calls, self.search, self.search.planes
        (best, x, _), rows = calls.best, search.proof.rows
        rows = rows[planes.source[rows] == FUN]
        way = planes.points[rows].mean(axis=0) - x
        change = float(np.abs(planes.slopes[rows] @ way).max())
        if change > 0 and self._sounded_at - best > calls.tolerance and not calls.options.noise:
            self._sounded_at = best
            for k in range(6):
                beside = planes.region.settled(
                    x + min(0.01 * 4**k * calls.tolerance / change, 1 / (7 - k)) * way
                )
                if beside is None or not search.is_new(beside) or calls.is_spent():
                    break
                search.take_in(calls.visit(beside))
                if not search.noise():
                    break
        return search.is_closed()

    def _standing(self) -> Result | None:
        earlier, best = self.earlier, self.calls.best[0]
        is_current = self.search.noise() <= 2 * self._earlier_noise
        return (
            earlier
            if earlier and earlier.fun - best <= self.calls.tolerance and is_current
            else None
        )

    def result(self, status: Status, note: str = "", **facts: Any) -> Result:
        search, calls = self.search, self.calls
        if calls.noise_has_grown:
            search.take_in(calls.best[0])
        ellipsoid: Ellipsoid = search.ellipsoid
        if calls.options.callback:
            if self._shown_from is not search.whole:
                self._shown = self._shown_from = search.whole
            ellipsoid = self._shown
        if status is Status.RUNNING:
            ellipsoid = self._shown = shrunk(ellipsoid, search.cuts(), rounds=1)
        else:
            ellipsoid = LastEllipsoid(ellipsoid, search.cuts())
        result = result_of(search, status, ellipsoid, **facts)
        if status is not Status.NONCONVEX and (earlier := self._standing()):
            if (
                result.fun < earlier.fun
                and earlier.ball.contains(result.x)
                and earlier.lower_bound <= result.fun
            ):
                earlier = replace(earlier, x=result.x, fun=result.fun)
            message = messages.message_for(
                status,
                earlier.fun,
                earlier.lower_bound,
                search.noise(),
                facts | {"nit": calls.nit, "eps": calls.tolerance, "radius": search.ball.radius},
            )
            if status not in (Status.SUCCESS, Status.RUNNING):
                message += messages.IN_LARGER_BALL
            result = replace(
                earlier,
                status=status,
                message=message,
                nit=calls.nit,
                nfev=calls.nfev,
                memory=result.memory,
            )
        return replace(result, message=result.message + note) if result.success else result

    def _after_step(self) -> None:
        calls, callback = self.calls, self.calls.options.callback
        if self.show:
            self.show(calls.best[0] - self.search.lower_bound(), calls.tolerance, calls.nit)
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
