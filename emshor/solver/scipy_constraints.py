"""SciPy's three forms of constraint, as convex functions and linear equalities."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import LinearConstraint, NonlinearConstraint

from emshor.arrays import Array, Oracle, as_doubles
from emshor.solver.equalities import on_planes
from emshor.solver.problem import EQUALITY_TOLERANCE, Problem

_NO_EQUALITY = (
    "is a nonlinear equality, whose feasible set need not be convex. "
    "If it is linear, give it as a LinearConstraint with lb = ub."
)


class _Limits(NamedTuple):
    """low ≤ A·x ≤ high, or with no A, the same for the function of `given`."""

    name: str
    given: Any
    low: Array
    high: Array
    A: Array | None


def with_constraints(problem: Problem, given: Any) -> Problem:
    n = len(problem.start)
    if isinstance(given, dict | LinearConstraint | NonlinearConstraint) or callable(given):
        given = [given]
    numbered = enumerate(() if given is None else given)
    limits = [_checked(constraint, f"constraints[{index}]", n) for index, constraint in numbered]
    rows = [np.column_stack([c.A, c.low])[c.low == c.high] for c in limits if c.A is not None]
    confined = on_planes(problem, np.vstack([np.empty((0, n + 1)), *rows]))
    if confined is None:
        # The equalities exclude each other, as a constraint that is positive everywhere does.
        return problem._replace(constraints=(lambda x: (1.0, np.zeros_like(x)),))
    # x keeps to the planes only up to rounding, and they may make an inequality tight throughout.
    rounding = EQUALITY_TOLERANCE / 4 * np.abs(confined.start).max() if any(map(len, rows)) else 0.0
    return confined._replace(constraints=tuple(_as_function(c, rounding) for c in limits))


def _checked(constraint: Any, name: str, n: int) -> _Limits:
    if isinstance(constraint, dict):
        constraint = _from_dict(constraint, name)
    if not isinstance(constraint, LinearConstraint | NonlinearConstraint):
        raise TypeError(
            f"{name} must be a dict, a LinearConstraint or a NonlinearConstraint, "
            f"not {constraint!r:.80}"
        )
    sides = [as_doubles(side, name).ravel() for side in (constraint.lb, constraint.ub)]
    low, high = np.broadcast_arrays(*sides)
    if not ((low <= high) & (low < np.inf) & (high > -np.inf)).all():
        raise ValueError(f"{name} has limits that no value lies within: {low} and {high}")
    if isinstance(constraint, LinearConstraint):
        A = _matrix(constraint.A, len(low), n, f"{name}.A")
        if not np.isfinite(A).all():
            raise ValueError(f"{name}.A must be finite, but holds NaN or infinity")
        return _Limits(name, constraint, low, high, A)
    if (low == high).any():
        raise ValueError(f"{name} {_NO_EQUALITY}")
    if not callable(constraint.jac):
        raise ValueError(f"{name} needs a function as its jac: differences give no subgradient")
    return _Limits(name, constraint, low, high, None)


def _as_function(limits: _Limits, rounding: float) -> Oracle:
    name, given, low, high, A = limits
    if A is None:
        return _worst_row(given.fun, given.jac, low, high, name)
    rows, low, high = A[low < high], low[low < high], high[low < high]
    slack = rounding * np.abs(rows).sum(axis=1)
    return _worst_row(rows.dot, lambda x: rows, low - slack, high + slack, name)


def _from_dict(constraint: dict[str, Any], name: str) -> NonlinearConstraint:
    kind, fun, jac = (
        str(constraint.get("type")).lower(),
        constraint.get("fun"),
        constraint.get("jac"),
    )
    if kind == "eq":
        raise ValueError(f"{name} {_NO_EQUALITY}")
    if kind != "ineq" or not callable(fun) or set(constraint) - {"type", "fun", "jac", "args"}:
        raise ValueError(
            f"{name} must have the type 'ineq', a fun, a jac, and at most args besides"
        )
    args = constraint.get("args", ())
    gradient: Any = (lambda x: jac(x, *args)) if callable(jac) else None
    return NonlinearConstraint(lambda x: fun(x, *args), 0, np.inf, jac=gradient)


def _matrix(value: Any, rows: int, n: int, name: str) -> Array:
    matrix = as_doubles(value.toarray() if hasattr(value, "toarray") else value, name)
    if matrix.squeeze().shape != np.empty((rows, n)).squeeze().shape:
        raise ValueError(f"{name} has shape {matrix.shape}, but {(rows, n)} is needed")
    return matrix.reshape(rows, n)


def _worst_row(
    fun: Callable[..., Any], jac: Callable[..., Any], low: Array, high: Array, name: str
) -> Oracle:
    """low ≤ fun(x) ≤ high as one function: the largest violation."""

    def constraint(x: Array) -> tuple[float, Array]:
        values = as_doubles(fun(x.copy()), f"the value of {name}").ravel()
        if len(low) not in (1, len(values)):
            raise ValueError(f"{name} returned {len(values)} values, but has {len(low)} limits")
        if not np.isfinite(values).all():
            return np.nan, np.zeros_like(x)
        below, above = low - values, values - high
        violations = np.maximum(below, above)
        if not (violations > 0).any():
            return (violations.max() if np.isfinite(violations).any() else 0.0), np.zeros_like(x)
        row = violations.argmax()
        gradient = _matrix(jac(x), len(values), len(x), f"the jac of {name}")[row]
        return violations[row], gradient if above[row] > 0 else -gradient

    return constraint
