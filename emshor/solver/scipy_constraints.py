"""SciPy's three forms of constraint, as convex functions and linear equalities."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import linalg
from scipy.optimize import LinearConstraint, NonlinearConstraint

from emshor.arrays import Array, Oracle, as_doubles
from emshor.solver.problem import Problem

_TOLERANCE = 1e-12
_NO_EQUALITY = (
    "is a nonlinear equality, whose feasible set need not be convex. "
    "If it is linear, give it as a LinearConstraint with lb = ub."
)


def with_constraints(problem: Problem, given: Any) -> Problem:
    n = len(problem.start)
    if isinstance(given, dict | LinearConstraint | NonlinearConstraint) or callable(given):
        given = [given]
    functions, equalities = [], [np.empty((0, n + 1))]
    for index, constraint in enumerate(() if given is None else given):
        name = f"constraints[{index}]"
        if isinstance(constraint, dict):
            constraint = _from_dict(constraint, name)
        if not isinstance(constraint, LinearConstraint | NonlinearConstraint):
            raise TypeError(
                f"{name} must be a dict, a LinearConstraint or a NonlinearConstraint, "
                f"not {constraint!r:.80}"
            )
        low, high = np.broadcast_arrays(
            *(as_doubles(side, name).ravel() for side in (constraint.lb, constraint.ub))
        )
        if not ((low <= high) & (low < np.inf) & (high > -np.inf)).all():
            raise ValueError(f"{name} has limits that no value lies within: {low} and {high}")
        equal = low == high
        if isinstance(constraint, LinearConstraint):
            A = _matrix(constraint.A, len(low), n, f"{name}.A")
            if not np.isfinite(A).all():
                raise ValueError(f"{name}.A must be finite, but holds NaN or infinity")
            equalities.append(np.column_stack([A, low])[equal])
            rows = A[~equal]
            functions.append(
                _worst_row(rows.dot, lambda x, rows=rows: rows, low[~equal], high[~equal], name)
            )
        elif equal.any():
            raise ValueError(f"{name} {_NO_EQUALITY}")
        elif not callable(constraint.jac):
            raise ValueError(f"{name} needs a function as its jac: differences give no subgradient")
        else:
            functions.append(_worst_row(constraint.fun, constraint.jac, low, high, name))
    return _on_planes(problem._replace(constraints=tuple(functions)), np.vstack(equalities))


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
    """low ≤ fun(x) ≤ high as one function: the largest violation, or 0."""

    def constraint(x: Array) -> tuple[float, Array]:
        values = as_doubles(fun(x.copy()), f"the value of {name}").ravel()
        if len(low) not in (1, len(values)):
            raise ValueError(f"{name} returned {len(values)} values, but has {len(low)} limits")
        if not np.isfinite(values).all():
            return np.nan, np.zeros_like(x)
        below, above = low - values, values - high
        violations = np.maximum(below, above)
        if not (violations > 0).any():
            return 0.0, np.zeros_like(x)
        row = violations.argmax()
        gradient = _matrix(jac(x), len(values), len(x), f"the jac of {name}")[row]
        return violations[row], gradient if above[row] > 0 else -gradient

    return constraint


def _on_planes(problem: Problem, equalities: Array) -> Problem:
    """Confine the search to the solutions of the rows (a, b), which mean a·x = b."""
    if not len(equalities):
        return problem
    free, start = problem.basis, problem.start
    lengths = np.linalg.norm(equalities[:, :-1] @ free, axis=1, keepdims=True)
    scaled = equalities / np.where(lengths > 0, lengths, 1)
    A, b = scaled[:, :-1], scaled[:, -1]
    # A second pass removes the rounding error of a start far from the planes.
    for _ in range(2):
        start = start + free @ np.linalg.lstsq(A @ free, b - A @ start)[0]
    size = np.abs(start).max() + _TOLERANCE * np.abs(problem.start).max()
    if (np.abs(A @ start - b) > _TOLERANCE * (np.abs(A).sum(axis=1) * size + np.abs(b))).any():
        # The equalities exclude each other, as a constraint that is positive everywhere does.
        return problem._replace(constraints=(lambda x: (1.0, np.zeros_like(x)),))
    if not free.size:
        return problem
    normals = (free @ linalg.orth((A @ free).T)).T
    basis = free @ linalg.null_space(A @ free)
    return problem._replace(
        start=start, basis=basis, planes=np.column_stack([normals, normals @ start])
    )
