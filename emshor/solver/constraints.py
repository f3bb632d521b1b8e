"""Every form of constraint, as convex rows that are feasible where ≤ 0, and linear equalities."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from emshor.arrays import Array, as_doubles


def dense(value: Any) -> Any:
    return value.toarray() if hasattr(value, "toarray") else value


def _matrix(value: Any, rows: int, n: int, name: str) -> Array:
    matrix = as_doubles(dense(value), name)
    if matrix.squeeze().shape != tuple(size for size in (rows, n) if size != 1):
        raise ValueError(f"{name} has shape {matrix.shape}, but {(rows, n)} is needed")
    return matrix.reshape(rows, n)


class Constraint(NamedTuple):
    """low ≤ fun(x) ≤ high, where `fun` may be a matrix. With no `jac`, a function gives both."""

    name: str
    fun: Any
    jac: Any
    low: Array
    high: Array

    def values(self, x: Array) -> tuple[Array, Callable[[], Array]]:
        """The rows of fun at x, and a way to get their subgradients."""
        if isinstance(self.fun, np.ndarray):
            return self.fun @ x, lambda: self.fun
        answer, given = self.fun(x.copy()), np.empty(0)
        if self.jac is None:
            try:
                answer, given = answer
            except (TypeError, ValueError):
                raise TypeError(
                    f"{self.name} must return a pair (value, subgradient), not {answer!r:.80}"
                ) from None
        values = as_doubles(answer, f"the value of {self.name}").ravel()
        if len(self.low) not in (1, len(values)):
            raise ValueError(
                f"{self.name} returned {len(values)} values, but has {len(self.low)} limits"
            )
        shape = len(values), len(x), f"{self.name} returned a subgradient that"
        if self.jac is None and np.isfinite(values).all():
            given = _matrix(given, *shape)
        return values, lambda: given if self.jac is None else _matrix(self.jac(x.copy()), *shape)

    def violations(self, x: Array) -> tuple[Array, Callable[[], Array]]:
        """As `values`, for fun − high and then low − fun. Rows that are no inequality give −inf."""
        values, jacobian = self.values(x)
        values = np.where(np.isfinite(values), values, np.nan)
        both = np.where(self.low < self.high, [values - self.high, self.low - values], -np.inf)
        both[:, np.isnan(values)] = np.nan
        return both.ravel(), lambda: np.vstack([(rows := jacobian()), -rows])

    def equalities(self, start: Array) -> tuple[list[int], Array]:
        """The rows with low = high: their numbers, and (a, b) of each a·x = b."""
        n = len(start)
        if not (self.low == self.high).any():
            return [], np.empty((0, n + 1))
        at_origin, jacobian = self.values(np.zeros(n))
        rows = np.flatnonzero(np.broadcast_to(self.low == self.high, at_origin.shape))
        step = max(1.0, np.abs(start).max())
        if isinstance(self.fun, np.ndarray) or callable(self.jac):
            A = jacobian()
        else:
            for _ in range(2):  # The second step is long enough to outweigh the constant term.
                step = 2.0 ** np.ceil(np.log2(step))
                A = np.array([self.values(x)[0] - at_origin for x in step * np.eye(n)]).T / step
                step = max(step, *np.abs(at_origin[rows]) / (np.abs(A[rows]).max(axis=1) + 1e-30))
        found = np.column_stack([A, self.low - at_origin])[rows]
        for x in (start, *np.random.default_rng(0).normal(size=(3, n)) * step):
            self.require_linear(x, rows.tolist(), found)
        return rows.tolist(), found

    def require_linear(self, x: Array, rows: list[int], found: Array) -> None:
        A, b = found[:, :-1], found[:, -1]
        error = (self.values(x)[0] - self.low)[rows] - (A @ x - b)
        size = np.abs(A).sum(axis=1) * np.abs(x).max() + np.abs(b) + np.abs(self.low).min()
        if not (np.abs(error) <= 1e-10 * size).all():
            raise ValueError(
                f"{self.name} is a nonlinear equality, whose feasible set need not be convex"
            )


def checked_constraints(given: Any, n: int, functions: bool = True) -> tuple[Constraint, ...]:
    """`functions` admits plain functions, which have no meaning in SciPy."""
    if not isinstance(given, Iterable) or isinstance(given, dict | str):
        given = () if given is None else (given,)
    return tuple(_checked(one, f"constraints[{k}]", n, functions) for k, one in enumerate(given))


def _checked(given: Any, name: str, n: int, functions: bool) -> Constraint:
    if callable(given) and functions:
        return Constraint(name, given, None, np.array([-np.inf]), np.zeros(1))
    if isinstance(given, dict) and callable(given.get("fun")):
        kind, args = str(given.get("type")).lower(), given.get("args", ())
        if kind not in ("eq", "ineq") or set(given) - {"type", "fun", "jac", "args"}:
            raise ValueError(
                f"{name} must have the type 'eq' or 'ineq', a fun, a jac, and at most args besides"
            )
        fun: Any = lambda x: given["fun"](x, *args)  # noqa: E731
        jac: Any = (lambda x: given["jac"](x, *args)) if callable(given.get("jac")) else False
        sides: Any = 0, 0 if kind == "eq" else np.inf
    elif hasattr(given, "lb") and (hasattr(given, "A") or hasattr(given, "fun")):
        fun, jac = getattr(given, "fun", None), getattr(given, "jac", False)
        sides = given.lb, given.ub
    else:
        raise TypeError(
            f"{name} must be {'a function that returns (value, subgradient), or ' * functions}"
            f"a dict with a fun, a LinearConstraint or a NonlinearConstraint"
            f"{', as for scipy_method' * functions}, not {given!r:.80}"
        )
    low, high = np.broadcast_arrays(*(as_doubles(side, name).ravel() for side in sides))
    if not ((low <= high) & (low < np.inf) & (high > -np.inf)).all():
        raise ValueError(f"{name} has limits that no value lies within: {low} and {high}")
    if fun is None:
        fun = _matrix(given.A, len(low), n, f"{name}.A")
        if not np.isfinite(fun).all():
            raise ValueError(f"{name}.A must be finite, but holds NaN or infinity")
    elif not callable(jac) and (low < high).any():
        raise ValueError(f"{name} needs a function as its jac: differences give no subgradient")
    return Constraint(name, fun, jac or False, low.copy(), high.copy())
