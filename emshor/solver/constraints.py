"""Every form of constraint, as convex rows that are feasible where ≤ 0, and linear equalities."""

from types import SimpleNamespace
from typing import Any

import numpy as np

from emshor.arrays import Array, as_doubles

# The jac of a function that returns its subgradients with its values.
PAIRED = object()


def dense(value: Any) -> Any:
    return value.toarray() if hasattr(value, "toarray") else value


def as_pair(answer: Any, name: str) -> tuple[Any, Any]:
    try:
        f, g = answer
    except (TypeError, ValueError):
        raise TypeError(f"{name} must return a pair (f, subgradient), not {answer!r:.80}") from None
    return f, g


def _matrix(value: Any, rows: int, n: int, name: str) -> Array:
    matrix = as_doubles(dense(value), name)
    if matrix.squeeze().shape != tuple(size for size in (rows, n) if size != 1):
        raise ValueError(f"{name} has shape {matrix.shape}, but {(rows, n)} is needed")
    return matrix.reshape(rows, n)


def _plain(given: Any, name: str, n: int) -> dict[str, Any]:
    """A constraint in any form, as its limits and either a matrix A, or a fun and its jac."""
    if callable(given):
        return {"fun": given, "jac": PAIRED, "lb": -np.inf, "ub": 0}
    if isinstance(given, dict) and callable(fun := given.get("fun")):
        kind, jac, args = str(given.get("type")).lower(), given.get("jac"), given.get("args", ())
        if kind not in ("eq", "ineq") or set(given) - {"type", "fun", "jac", "args"}:
            raise ValueError(f"{name} must have type 'eq' or 'ineq', and only fun, jac and args")
        calls = {"fun": lambda x: fun(x, *args), "jac": callable(jac) and (lambda x: jac(x, *args))}
        return calls | {"lb": 0, "ub": 0 if kind == "eq" else np.inf}
    if hasattr(given, "lb") and hasattr(given, "A"):
        if not np.isfinite(A := _matrix(given.A, np.size(given.lb), n, f"{name}.A")).all():
            raise ValueError(f"{name}.A must be finite, but holds NaN or infinity")
        return {"A": A, "lb": given.lb, "ub": given.ub}
    if hasattr(given, "lb") and hasattr(given, "fun"):
        return {part: getattr(given, part, None) for part in ("fun", "jac", "lb", "ub")}
    forms = "a dict with a fun, a LinearConstraint or a NonlinearConstraint, as for scipy_method"
    raise TypeError(f"{name} must be {forms}, or in minimize a function; not {given!r:.80}")


class Constraint:
    """low ≤ fun(x) ≤ high. The rows with low = high are `equal`, and `equalities` has (a, b) of
    each a·x = b. `kept` is a copy of what was given, which later changes to that leave alone."""

    def __init__(self, given: Any, name: str, start: Array) -> None:
        form, self.name = _plain(given, name, len(start)), name
        sides = (as_doubles(form[side], name).ravel() for side in ("lb", "ub"))
        self.low, self.high = low, high = np.array(np.broadcast_arrays(*sides))
        self.kept, self.is_linear = SimpleNamespace(**form | {"lb": low, "ub": high}), "A" in form
        self.fun = form["A"].dot if self.is_linear else form["fun"]
        self.jac = (lambda _: form["A"]) if self.is_linear else form["jac"]
        self.has_slopes = callable(self.jac) or self.jac is PAIRED
        if not ((low <= high) & (low < np.inf) & (high > -np.inf)).all():
            raise ValueError(f"{name} has limits that no value lies within: {low} and {high}")
        if not self.has_slopes and (low < high).any():
            raise ValueError(f"{name} needs a function as its jac: differences give no subgradient")
        self.equalities = np.empty((0, len(start) + 1))
        if (low == high).any():
            self._find_equalities(start)

    def _values(self, x: Array) -> tuple[Array, Any]:
        answer = self.fun(x.copy())
        f, g = as_pair(answer, self.name) if self.jac is PAIRED else (answer, None)
        values = as_doubles(f, f"the value of {self.name}").ravel()
        if len(self.low) not in (1, len(values)):
            raise ValueError(f"{self.name} has {len(self.low)} limits, but {len(values)} values")
        return np.where(np.isfinite(values), values, np.nan), g

    def violations(self, x: Array) -> tuple[Array, Array]:
        """fun − high and then low − fun, or −inf for no inequality; and the slopes of those > 0."""
        values, g = self._values(x)
        above, below = values - self.high, self.low - values
        both = np.where(self.low < self.high, [above, below], values - np.inf)
        if np.isnan(values).any() or not (self.jac is PAIRED or (both > 0).any()):
            return both.ravel(), np.empty((0, len(x)))
        slopes = self._slopes(x, len(values), g)
        return both.ravel(), np.vstack([slopes[both[0] > 0], -slopes[both[1] > 0]])

    def _slopes(self, x: Array, rows: int, given: Any = None) -> Array:
        name = f"{self.name} returned a subgradient that"
        return _matrix(given if self.jac is PAIRED else self.jac(x.copy()), rows, len(x), name)

    def _find_equalities(self, start: Array) -> None:
        n, step = len(start), max(1.0, np.abs(start).max())
        at_origin = self._values(np.zeros(n))[0]
        self.equal = rows = np.broadcast_to(self.low == self.high, at_origin.shape)
        if self.has_slopes:
            A = self._slopes(np.zeros(n), len(rows))
        else:
            for _ in range(2):  # The second step is long enough to outweigh the constant term.
                step = 2.0 ** np.ceil(np.log2(step))
                A = np.array([self._values(x)[0] - at_origin for x in step * np.eye(n)]).T / step
                step = max(step, *np.abs(at_origin) / (np.abs(A).max(axis=1) + 1e-30))
        self.equalities = np.column_stack([A, self.low - at_origin])[rows]
        for x in (start, *np.random.default_rng(0).normal(size=(3, n)) * step):
            self.require_linear(x)

    def require_linear(self, x: Array) -> None:
        if len(self.equalities):
            A, b = self.equalities[:, :-1], self.equalities[:, -1]
            error = (self._values(x)[0] - self.low)[self.equal] - (A @ x - b)
            size = np.abs(A).sum(axis=1) * np.abs(x).max() + np.abs(b) + np.abs(self.low).min()
            if not (np.abs(error) <= 1e-10 * size).all():
                raise ValueError(f"{self.name} is a nonlinear equality, so need not be convex")
