"""A constraint, however it is written, as convex rows that are feasible where ≤ 0, and equalities.

With m values it has 2m rows: first fun − high, and then low − fun. A row whose limit is infinite,
or that belongs to an equality, is −inf everywhere.

To add a kind of constraint, recognise it in `form_of`, and return its rows as a `Form`.
"""

from collections.abc import Callable, Set
from typing import Any, NamedTuple

import numpy as np

from emshor.arrays import Array, as_doubles
from emshor.solver.floats import EQUALITY_TOLERANCE, LARGEST, TINY, dense, tilt_of
from emshor.solver.oracle.cut import Answer, Outcome, RowOfSource, make_cut

# An equality that is off its hyperplane by this share of its terms is curved, and not just rounded.
MOST_BEND = 1e-10
LINEARITY_TESTS = 3


class Form(NamedTuple):
    """low ≤ fun(x) ≤ high, row by row.

    If `is_paired`, fun returns its subgradients with its values. Otherwise `jac` gives them, or
    nothing does. A linear constraint also has its `matrix`.
    """

    fun: Callable[[Array], Any]
    low: Array
    high: Array
    jac: Callable[[Array], Any] | None = None
    is_paired: bool = False
    matrix: Array | None = None


def form_of(given: Any, name: str, n: int) -> Form:
    """The form holds copies, which later changes to `given` leave alone."""
    if isinstance(given, Form):
        return given
    if callable(given):
        return Form(given, *_limits(-np.inf, 0, name), is_paired=True)
    if isinstance(given, dict) and callable(given.get("fun")):
        return _from_dict(given, name)
    if hasattr(given, "lb") and hasattr(given, "A"):
        matrix = as_matrix(given.A, np.size(given.lb), n, f"{name}.A")
        if not np.isfinite(matrix).all():
            raise ValueError(f"{name}.A must be finite, but holds NaN or infinity")
        return linear_form(matrix, *_limits(given.lb, given.ub, name))
    if hasattr(given, "lb") and hasattr(given, "fun"):
        jac = getattr(given, "jac", None)
        return Form(given.fun, *_limits(given.lb, given.ub, name), jac if callable(jac) else None)
    forms = "a dict with a fun, a LinearConstraint or a NonlinearConstraint, as for scipy_method"
    raise TypeError(f"{name} must be {forms}, or in minimize a function; not {given!r:.80}")


def linear_form(matrix: Array, low: Array, high: Array) -> Form:
    return Form(matrix.dot, low, high, lambda _: matrix, matrix=matrix)


def _from_dict(given: dict[str, Any], name: str) -> Form:
    kind = str(given.get("type")).lower()
    if kind not in ("eq", "ineq") or set(given) - {"type", "fun", "jac", "args"}:
        raise ValueError(f"{name} must have type 'eq' or 'ineq', and only fun, jac and args")
    fun = given["fun"]
    jac = given.get("jac")
    args = given.get("args", ())
    limits = _limits(0, 0 if kind == "eq" else np.inf, name)
    slopes = (lambda x: jac(x, *args)) if callable(jac) else None
    return Form(lambda x: fun(x, *args), *limits, slopes)


def _limits(lb: Any, ub: Any, name: str) -> tuple[Array, Array]:
    sides = as_doubles(lb, name).ravel(), as_doubles(ub, name).ravel()
    low, high = np.array(np.broadcast_arrays(*sides))
    if not ((low <= high) & (low < np.inf) & (high > -np.inf)).all():
        raise ValueError(f"{name} has limits that no value lies within: {low} and {high}")
    return low, high


def as_matrix(value: Any, rows: int, n: int, name: str) -> Array:
    matrix = as_doubles(dense(value), name)
    if matrix.squeeze().shape != tuple(size for size in (rows, n) if size != 1):
        raise ValueError(f"{name} has shape {matrix.shape}, but {(rows, n)} is needed")
    return matrix.reshape(rows, n)


class Constraint:
    """`equalities` has the row (a, b) for each a·x = b."""

    def __init__(self, form: Form, source: int, name: str, start: Array) -> None:
        self.form = form
        self.source = source
        self.name = name
        self._callers_errstate: Any = np.geterr()
        self._has_slopes = form.is_paired or form.jac is not None
        if not self._has_slopes and (form.low < form.high).any():
            raise ValueError(f"{name} needs a function as its jac: differences give no subgradient")
        self.equalities = np.empty((0, len(start) + 1))
        if (form.low == form.high).any():
            with np.errstate(all="ignore"):
                self._find_equalities(start)

    def evaluate(self, x: Array, tight: Set[RowOfSource]) -> Answer:
        """A `tight` row cannot be met exactly, so it holds as an equality does."""
        with np.errstate(**self._callers_errstate):
            values, slopes, tilt = self._violations(x)
        violated = np.flatnonzero(values > 0)
        lengths = np.abs(slopes).sum(axis=1) + TINY
        if np.isnan(values).any() or not lengths.sum() + values[violated].sum() < LARGEST:
            return Answer(self.source, x, Outcome.NO_VALUE)

        is_tight = np.array([(self.source, row) in tight for row in violated.tolist()])
        allowed = is_tight * EQUALITY_TOLERANCE * np.abs(x).max()
        distances = values[violated] / lengths - allowed
        # No more than n + 1 cuts meet in a corner.
        worst = [k for k in np.argsort(distances)[-len(x) - 1 :] if distances[k] > 0]
        cuts = tuple(
            make_cut(self.source, int(row), x, float(values[row]), slope.copy())
            for row, slope in zip(violated[worst], slopes[worst], strict=True)
        )
        outcome = Outcome.VIOLATED if cuts else Outcome.SATISFIED
        return Answer(
            self.source, x, outcome, cuts, values if self._has_slopes else None, tilt=tilt
        )

    def _violations(self, x: Array) -> tuple[Array, Array, float]:
        """The values of all the rows, the slopes of those above 0, and their rounding."""
        values, paired = self._values(x)
        form = self.form
        rows = np.where(form.low < form.high, [values - form.high, form.low - values], -np.inf)
        rows[:, np.isnan(values)] = np.nan
        if np.isnan(values).any() or not (form.is_paired or (rows > 0).any()):
            return rows.ravel(), np.empty((0, len(x))), 0.0
        slopes, tilt = self._slopes(x, len(values), paired)
        too_high, too_low = rows > 0
        return rows.ravel(), np.vstack([slopes[too_high], -slopes[too_low]]), tilt

    def _values(self, x: Array) -> tuple[Array, Any]:
        """The values, with NaN for any that is not finite, and the slopes that came with them."""
        returned = self.form.fun(x.copy())
        f, paired = self._as_pair(returned) if self.form.is_paired else (returned, None)
        values = as_doubles(f, f"the value of {self.name}").ravel()
        limits = len(self.form.low)
        if limits not in (1, len(values)):
            raise ValueError(f"{self.name} has {limits} limits, but {len(values)} values")
        return np.where(np.isfinite(values), values, np.nan), paired

    def _as_pair(self, returned: Any) -> tuple[Any, Any]:
        try:
            f, g = returned
        except (TypeError, ValueError):
            form = "a pair (f, subgradient)"
            raise TypeError(f"{self.name} must return {form}, not {returned!r:.80}") from None
        return f, g

    def _slopes(self, x: Array, rows: int, paired: Any = None) -> tuple[Array, float]:
        given = dense(self.form.jac(x.copy()) if self.form.jac else paired)
        return as_matrix(given, rows, len(x), f"{self.name} returned a subgradient that"), tilt_of(
            given
        )

    def _find_equalities(self, start: Array) -> None:
        origin = np.zeros(len(start))
        at_origin, _ = self._values(origin)
        step = max(1.0, np.abs(start).max())
        if self._has_slopes:
            normals, _ = self._slopes(origin, len(at_origin))
        else:
            normals = self._differences(at_origin, step, len(start))
            # A second step, long enough to outweigh the constant term.
            steepest = np.abs(normals).max(axis=1)
            step = max(step, *np.abs(at_origin[steepest > 0]) / steepest[steepest > 0])
            normals = self._differences(at_origin, step, len(start))
        self._is_equal = np.broadcast_to(self.form.low == self.form.high, at_origin.shape)
        self.equalities = np.column_stack([normals, self.form.low - at_origin])[self._is_equal]
        elsewhere = np.random.default_rng(0).normal(size=(LINEARITY_TESTS, len(start))) * step
        for x in (start, *elsewhere):
            self.require_linear(x)

    def _differences(self, at_origin: Array, step: float, n: int) -> Array:
        step = 2.0 ** np.ceil(np.log2(step))  # Dividing by a power of two is exact.
        rises = np.array([self._values(x)[0] - at_origin for x in step * np.eye(n)])
        return np.asarray(rises.T / step)

    def require_linear(self, x: Array) -> None:
        if not len(self.equalities):
            return
        normals = self.equalities[:, :-1]
        sides = self.equalities[:, -1]
        values, _ = self._values(x)
        bend = (values - self.form.low)[self._is_equal] - (normals @ x - sides)
        terms = np.abs(normals).sum(axis=1) * np.abs(x).max()
        terms += np.abs(sides) + np.abs(self.form.low).min()
        if not (np.abs(bend) <= MOST_BEND * terms).all():
            raise ValueError(f"{self.name} is a nonlinear equality, so need not be convex")
