"""Call the user's function, and turn whatever it returns into a reading.

A function to maximise is negated here, and its results are negated again on the way out.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from emshor.arrays import Array, as_number, as_value_and_gradient
from emshor.solver.problem.inner import kept_copy
from emshor.solver.problem.numbers import LARGEST, dense
from emshor.solver.problem.plane import CUT, FUN, Outcome, Reading, plane_through
from emshor.solver.status import Status, Stop

MINIMIZE = 1.0
MAXIMIZE = -1.0


@dataclass(frozen=True, eq=False)
class Outside:
    """What `fun` may return at an x outside its domain: a feasibility cut.

    Every y of the domain has violation + slope·(y − x) ≤ 0, and violation > 0. If an inner problem
    is unbounded, `inner` may be its ray, which then joins `Result.primal`.
    """

    violation: float
    slope: ArrayLike
    inner: Any = None


Function = Callable[..., tuple[Any, ...] | Outside]


def as_args(args: Any) -> tuple[Any, ...]:
    return tuple(args) if isinstance(args, tuple) else (args,)


class Objective:
    """`sign`·fun is minimised. The entries of g that are `fixed` need not be finite."""

    def __init__(self, fun: Function, args: Any, sign: float, fixed: Any = False) -> None:
        if not callable(fun):
            raise TypeError(f"fun must be a function that returns (f, g), not {fun!r:.80}")
        self._fun = fun
        self._fixed = fixed
        self._callers_errstate: Any = np.geterr()
        self.args = as_args(args)
        self.sign = sign

    def read(self, x: Array) -> Reading:
        with np.errstate(**self._callers_errstate):
            answer = self._fun(x.copy(), *self.args)
        if isinstance(answer, Outside):
            return _read_cut(answer, x)
        f, g, inner = _parts_of(answer)
        value = self.sign * (
            float(f) if isinstance(f, float) else as_number(f, "the value from fun")
        )
        if value == -math.inf:
            raise Stop(Status.NONFINITE, culprit="fun")
        if not value < LARGEST:  # What stands for g may then be anything.
            return Reading(FUN, x, Outcome.NO_VALUE)

        _, slope = as_value_and_gradient((value, dense(g)), len(x), "fun")
        if self.sign == MAXIMIZE:
            slope = -slope
        plane = plane_through(FUN, 0, x, value, slope, inner)
        if not plane.steepness < LARGEST:
            slope[self._fixed & ~np.isfinite(slope)] = 0
            plane = plane_through(FUN, 0, x, value, slope, inner)
        if not abs(value) + plane.steepness < LARGEST:
            return Reading(FUN, x, Outcome.NO_VALUE)
        return Reading(FUN, x, Outcome.VALUE, (plane,), np.array([value]), _coarse_roundoff(f))


def _parts_of(answer: Any) -> tuple[Any, Any, Any]:
    try:
        f, g, *rest = answer
        [inner] = rest or [None]
    except (TypeError, ValueError):
        forms = "a pair (f, subgradient), a triple (f, subgradient, inner) or emshor.Outside"
        raise TypeError(f"fun must return {forms}, not {answer!r:.80}") from None
    return f, g, None if inner is None else kept_copy(inner)


def _coarse_roundoff(f: Any) -> float:
    if isinstance(f, float):
        return 0.0
    is_coarse = isinstance(f, np.ndarray | np.floating) and f.dtype in (np.float32, np.float16)
    return float(np.finfo(f.dtype).epsneg) if is_coarse else 0.0


def _read_cut(cut: Outside, x: Array) -> Reading:
    answer = cut.violation, dense(cut.slope)
    violation, slope = as_value_and_gradient(answer, len(x), "fun's Outside")
    inner = None if cut.inner is None else kept_copy(cut.inner)
    plane = plane_through(CUT, 0, x, violation, slope, inner)
    if not abs(violation) + plane.steepness < LARGEST:
        raise ValueError("fun returned an Outside that holds NaN or infinity: a cut must be finite")
    if violation <= 0:
        raise ValueError(
            f"fun returned an Outside with the violation {violation:g}, which does not cut off x. "
            "It must be above 0, with violation + slope @ (y - x) <= 0 for every y of the domain."
        )
    return Reading(CUT, x, Outcome.VIOLATED, (plane,))
