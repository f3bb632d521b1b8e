"""Call the user's function, and turn whatever it returns into an oracle answer.

A function to maximise is negated here, and its results are negated again on the way out.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from emshor.arrays import Array, as_number, as_value_and_gradient
from emshor.solver.floats import LARGEST, Mask, dense, norm, roundoff_of, tilt_of
from emshor.solver.oracle.cut import OBJECTIVE, OUTSIDE, Answer, Cut, Outcome, make_cut
from emshor.solver.oracle.subproblem_solutions import kept_copy
from emshor.solver.status import NoFiniteValue

MINIMIZE = 1.0
MAXIMIZE = -1.0
# A MIP solver's bound may pass its incumbent by its tolerances, which are about this share.
MIP_TOLERANCE = 1e-6
# MIP solvers write infinity as 1e20 or more, and the user may have added a constant to it.
SOLVERS_INFINITY = 1e19


@dataclass(frozen=True)
class Inexact:
    """What `fun` may return for f when its subproblem is solved with a gap.

    `value` comes from the incumbent, as the subgradient does, so their cut is valid. `bound` is
    what the subproblem's solver has proved: value ≤ f(x) ≤ bound for `minimize`, and
    bound ≤ f(x) ≤ value for `maximize`.

    If the solver stopped with no incumbent or no bound, give None for that one, or its infinity.
    With no incumbent the subgradient is ignored.
    For a term of a `Sum` that has several blocks, both are vectors.
    """

    value: Any
    bound: Any


@dataclass(frozen=True, eq=False)
class Outside:
    """What `fun` may return at an x outside its domain: a feasibility cut.

    Every y of the domain has violation + slope·(y − x) ≤ 0, and violation > 0. If a subproblem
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

    def __init__(self, fun: Function, args: Any, sign: float, fixed: Mask) -> None:
        if not callable(fun):
            raise TypeError(f"fun must be a function that returns (f, g), not {fun!r:.80}")
        self._fun = fun
        self._fixed = fixed
        self._callers_errstate: Any = np.geterr()
        self.args = as_args(args)
        self.sign = sign
        self.last_with_no_value = "fun"

    def name_of(self, block: tuple[int, int | None]) -> str:
        """What a message calls this block of f."""
        return "fun"

    def evaluate(self, x: Array) -> Answer:
        with np.errstate(**self._callers_errstate):
            returned = self._fun(x.copy(), *self.args)
        if isinstance(returned, Outside):
            outside = checked_outside(returned, len(x), "fun")
            cuts = (feasibility_cut(outside, x),)
            return Answer(OUTSIDE, x, Outcome.VIOLATED, cuts, tilt=tilt_of(outside.slope))
        f, g, inner = parts_of(returned, "fun")
        inner = kept_copy(inner, "fun")
        value, upper = self._interval_of(f, "fun")
        if upper == -math.inf:
            raise NoFiniteValue(OBJECTIVE)
        if value == -math.inf:
            return Answer(OBJECTIVE, x, Outcome.PARTIAL, values=np.array([upper]))
        if not value < LARGEST:  # What stands for g may then be anything.
            return Answer(OBJECTIVE, x, Outcome.NO_VALUE)

        g = dense(g)
        _, slope = as_value_and_gradient((value, g), len(x), "fun")
        if self.sign == MAXIMIZE:
            slope = -slope
        cut = make_cut(OBJECTIVE, 0, x, value, slope, inner, upper)
        if not cut.slope_norm < LARGEST:
            slope[self._fixed & ~np.isfinite(slope)] = 0
            cut = make_cut(OBJECTIVE, 0, x, value, slope, inner, upper)
        if not abs(value) + cut.slope_norm < LARGEST:
            return Answer(OBJECTIVE, x, Outcome.NO_VALUE)
        roundoff = 0.0 if isinstance(f, float | Inexact) else roundoff_of(f)
        outcome = Outcome.VALUE if upper < math.inf else Outcome.PARTIAL
        return Answer(OBJECTIVE, x, outcome, (cut,), np.array([upper]), roundoff, tilt_of(g))

    def _interval_of(self, f: Any, name: str) -> tuple[float, float]:
        """The least and the most that sign·f can be."""
        if not isinstance(f, Inexact):
            number = float(f) if isinstance(f, float) else as_number(f, f"the value from {name}")
            return self.sign * number, self.sign * number
        value = -math.inf if f.value is None else self._signed(f.value, f"value in {name}'s")
        if value >= LARGEST:
            return value, value
        bound = math.inf if f.bound is None else self._signed(f.bound, f"bound in {name}'s")
        if value <= -LARGEST and bound <= -LARGEST:
            return -math.inf, -math.inf
        if math.isnan(value) and not abs(bound) < LARGEST:
            return value, value
        has_no_incumbent = _is_infinite(-value, beside=bound)
        bound = math.inf if _is_infinite(bound, beside=-value) else bound
        value = -math.inf if has_no_incumbent else value
        if value - bound > MIP_TOLERANCE * max(1.0, abs(value)):
            order = "bound <= value" if self.sign == MAXIMIZE else "value <= bound"
            raise ValueError(
                f"{name} returned {f}, but {order} must hold. The incumbent's value comes first, "
                "and both need the same constant terms."
            )
        return min(value, bound), max(value, bound)

    def _signed(self, number: Any, name: str) -> float:
        return self.sign * as_number(number, f"the {name} Inexact")


def _is_infinite(end: float, beside: float) -> bool:
    """Whether an upper end is missing. `beside` is the lower end, negated."""
    is_huge = end >= SOLVERS_INFINITY and not end + beside < end / 2
    return is_huge or math.isnan(end)


def parts_of(returned: Any, name: str) -> tuple[Any, Any, Any]:
    try:
        f, g, *rest = returned
        [inner] = rest or [None]
    except (TypeError, ValueError):
        forms = "a pair (f, subgradient), a triple (f, subgradient, inner) or emshor.Outside"
        raise TypeError(f"{name} must return {forms}, not {returned!r:.80}") from None
    return f, g, inner


def checked_outside(outside: Outside, n: int, name: str) -> Outside:
    returned = outside.violation, dense(outside.slope)
    violation, slope = as_value_and_gradient(returned, n, f"{name}'s Outside")
    if not abs(violation) + norm(slope) < LARGEST:
        raise ValueError(
            f"{name} returned an Outside that holds NaN or infinity: a cut must be finite"
        )
    if violation <= 0:
        raise ValueError(
            f"{name} returned an Outside with the violation {violation:g}, which does not cut off "
            "x. It must be above 0, with violation + slope @ (y - x) <= 0 for every y of the "
            "domain. If an LP solver's tolerance has rounded it to 0, return an infinite f there."
        )
    if tilt_of(returned[1]):  # The type shows how it was rounded.
        slope = slope.astype(np.asarray(returned[1]).dtype)
    return Outside(violation, slope, kept_copy(outside.inner, name))


def feasibility_cut(checked: Outside, x: Array, row: int = 0) -> Cut:
    slope = np.asarray(checked.slope, dtype=float)
    return make_cut(OUTSIDE, row, x, checked.violation, slope, checked.inner)
