"""Solve the problem in one ball, with pauses for the callback, the bar and Ctrl-C."""

import math
import sys
import time
from collections.abc import Callable

import numpy as np

from emshor.solver.ellipsoid import Ball, Ellipsoid
from emshor.solver.loop import Loop, name_of
from emshor.solver.messages import MESSAGES, NO_FEASIBLE_POINT
from emshor.solver.problem import Options, Problem
from emshor.solver.result import Result
from emshor.solver.state import BEST, new_state, start_in_ball
from emshor.solver.status import Status

SECONDS_BETWEEN_PAUSES = 0.02


def default_maxiter(m: int, radius: float, eps: float) -> int:
    """Cuts that shrink the ball below the points within eps of f*, at the steepest slope that
    doubles can hold. Each cut shrinks the volume by exp(−1/2(m + 1)) or more."""
    folds = max(0.0, math.log(radius) - math.log(eps)) + math.log(sys.float_info.max)
    return math.ceil(2 * m * (m + 1) * folds)


class Run:
    """The best point and the counts carry over from one ball to the next."""

    def __init__(
        self, problem: Problem, options: Options, show: Callable[[float, int], None] | None
    ) -> None:
        self._problem, self._options, self._show = problem, options, show
        self._state = new_state(problem, options.eps)
        self._scalars = self._state.scalars[0]
        self._loop = Loop(problem)

    @property
    def stationary(self) -> bool:
        return bool(self._scalars["stationary"])

    def in_ball(self, radius: float) -> Result:
        scalars, (_, eps, maxiter, callback, _) = self._scalars, self._options
        start_in_ball(self._state, self._problem.basis, radius)
        if maxiter is None:
            maxiter = int(scalars["nit"]) + default_maxiter(int(scalars["m"]), radius, eps)
        scalars["maxiter"] = min(maxiter, sys.maxsize)
        status, stride = Status.RUNNING, 1
        while status is Status.RUNNING:
            scalars["pause"], started = scalars["nit"] + stride, time.perf_counter()
            status = Status(self._loop(self._state))
            if self._show:
                self._show(float(scalars["best"] - scalars["lower"]), int(scalars["nit"]))
            if callback is None:
                seconds = max(time.perf_counter() - started, SECONDS_BETWEEN_PAUSES / 64)
                stride = math.ceil(stride * SECONDS_BETWEEN_PAUSES / seconds)
            elif status is Status.RUNNING and _stops(callback, self._result(status)):
                status = Status.STOPPED
        return self._result(status)

    def _result(self, status: Status) -> Result:
        state, scalars, n = self._state, self._scalars, len(self._state.B)
        best, radius, nit = float(scalars["best"]), float(scalars["radius"]), int(scalars["nit"])
        # A value that contradicts the bound shows how far the bound may be wrong.
        lower = min(float(scalars["lower"]), best) - float(scalars["excess"])
        lower = -math.inf if status is Status.NONCONVEX else lower
        message = MESSAGES[status].format(
            gap=best - lower,
            nit=nit,
            eps=self._options.eps,
            radius=radius,
            source=name_of(scalars["source"]),
            excess=scalars["excess"],
        )
        if status is Status.PRECISION_LIMIT and best == math.inf:
            message += NO_FEASIBLE_POINT
        return Result(
            x=state.witnesses[BEST, 0, :n].copy(),
            fun=best,
            lower_bound=lower,
            status=status,
            message=message,
            nit=nit,
            nfev=int(scalars["nfev"]),
            ball=Ball(state.center[:n].copy(), radius),
            ellipsoid=Ellipsoid(state.x[:n].copy(), state.B[:, : scalars["m"]].copy()),
        )


def _stops(callback: Callable[[Result], object], result: Result) -> bool:
    try:
        # Not any true value: `lambda r: file.write(...)` returns a count.
        answer = callback(result)
        return answer is True or answer is np.True_
    except StopIteration:
        return True
