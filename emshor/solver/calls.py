"""Try a point: call the constraints and the function, judge their answers, and keep them."""

import math
import time
from typing import Any

import numpy as np

from emshor.arrays import Array, as_number, as_value_and_gradient
from emshor.solver.constraints import dense
from emshor.solver.noise import ROUNDING, Noise
from emshor.solver.planes import FUN, TINY, Planes
from emshor.solver.problem import Options, Problem
from emshor.solver.region import EQUALITY_TOLERANCE
from emshor.solver.status import Status

# Errors below this share of the gap to reach pass unnoticed. Every bound allows ten times as much.
NEGLIGIBLE = 1e-4
# An answer beyond this counts as an overflow.
LARGEST = 1e300


class Stop(Exception):
    """Ends the run with a status, and the facts for its message."""

    def __init__(self, status: Status, **facts: Any) -> None:
        self.status, self.facts = status, facts


class Calls:
    """`best` is the least value seen, its point and its plane. `last` is the newest plane."""

    def __init__(self, problem: Problem, options: Options) -> None:
        self.problem, self.options = problem, options
        self.planes = Planes(problem.region, problem.start)
        self.noises = [Noise(options.noise), *(Noise() for _ in problem.constraints)]
        self.names = ["fun", *(constraint.name for constraint in problem.constraints)]
        self.best: tuple[float, Array, int] = math.inf, problem.start, 0
        self.nit = self.nfev = self.last = 0
        self.tolerance, self.best_size = options.eps, 0.0
        # The sources and rows that leave x no room, and so hold only up to rounding.
        self.thin: set[tuple[int, int]] = set()
        self.failed_source = FUN
        self.noise_has_grown = self._started = False
        self._deadline = time.monotonic() + (options.maxtime or math.inf)
        self.errstate: Any = np.geterr()

    def visit(self, x: Array) -> float:
        """f at x, or inf if x is infeasible, or NaN if it is outside the domain of a function."""
        if limit := self.is_spent():
            raise Stop(Status.MAXITER, limit=limit, amount=getattr(self.options, limit))
        self.nit, self._started = self.nit + self._started, True
        try:
            return self.violation(x) or self.objective(x)
        except OverflowError:
            # Python's own exp and ** raise where NumPy's give infinity.
            if self.best[0] == math.inf:
                raise
            return math.nan

    def is_spent(self) -> str | None:
        """The budget that allows no further point, if there is one."""
        options = self.options
        if options.maxfev is not None and self.nfev >= options.maxfev:
            return "maxfev"
        if self._started and options.maxiter is not None and self.nit >= options.maxiter:
            return "maxiter"
        return "maxtime" if self._started and time.monotonic() > self._deadline else None

    def ask(self, x: Array) -> tuple[float, Array]:
        self.nfev += 1
        with np.errstate(**self.errstate):
            answer = self.problem.fun(x.copy(), *self.problem.args)
        if isinstance(answer, tuple | list) and len(answer) == 2:
            # Outside the domain, what stands for the subgradient may be anything.
            f, g = answer
            number = f if isinstance(f, float) else as_number(f, "the value from fun")
            answer = f, dense(g) if number < math.inf else x
        value, slope = as_value_and_gradient(answer, len(x), "fun")
        if type(answer) is tuple and getattr(answer[0], "dtype", None) in (np.float32, np.float16):
            size = np.array([abs(value) + np.abs(slope) @ np.abs(x)])
            if size < math.inf:
                self._learn(FUN, size * float(np.finfo(answer[0].dtype).epsneg), size)
        return value, slope

    def objective(self, x: Array) -> float:
        self.failed_source, planes = FUN, self.planes
        value, slope = self.ask(x)
        if value == -math.inf:
            raise Stop(Status.NONFINITE, source="fun")
        if len(planes.region.sides) and not np.isfinite(slope).all():
            slope[planes.region.low == planes.region.high] = 0
        if not abs(value) + math.hypot(*slope.tolist()) < LARGEST:
            return math.nan
        previous, i = self.last, self.keep(FUN, 0, x, value, slope)
        if value < self.best[0]:
            self.take_as_best(value, x, i, previous)
        self.judge(FUN, x, value, [i])
        return value

    def take_as_best(self, value: float, x: Array, i: int, neighbour: int) -> None:
        planes, self.best, self._started = self.planes, (value, x, i), True
        planes.move_anchor(x)
        self.tolerance = max(self.options.eps, self.options.rtol * abs(value))
        # At a kink the slope may vanish while the error does not, so a neighbour's counts too.
        beside = abs(value) + np.abs(planes.slopes[neighbour]).dot(np.abs(x))
        self.best_size = max(planes.sizes[i], beside * planes.of_fun[neighbour])

    def is_smooth_up_to(self, x: Array, value: float) -> bool:
        """Whether f fits a parabola from the best point to x, the last one."""
        best, home, i = self.best
        before, after = self.planes.slopes[[i, self.last]] @ (x - home)
        return bool(abs(value - best - (before + after) / 2) <= 1e-4 * (after - before))

    def violation(self, x: Array) -> float:
        """inf if a constraint is violated, NaN if one has no value, and otherwise 0."""
        planes = self.planes
        for source, constraint in enumerate(self.problem.constraints, FUN + 1):
            self.failed_source = source
            with np.errstate(**self.errstate):
                values, jacobian = constraint.violations(x)
                rows = np.flatnonzero(values > 0)
                slopes = jacobian()[rows] if len(rows) else np.empty((0, len(x)))
            if np.isnan(values).any() or not np.abs(slopes).sum() + values[rows].sum() < LARGEST:
                return math.nan
            is_thin = np.array([float(self.is_thin(source, row)) for row in rows.tolist()])
            lengths = np.abs(slopes).sum(axis=1) + TINY
            distances = values[rows] / lengths - is_thin * EQUALITY_TOLERANCE * np.abs(x).max()
            worst = [k for k in np.argsort(-distances)[: len(x) + 1] if distances[k] > 0]
            new = [self.keep(source, rows[k], x, values[rows[k]], slopes[k]) for k in worst[::-1]]
            self.judge(source, x, values, new)
            if new:
                if self.best[0] == math.inf:
                    planes.move_anchor(x)
                return math.inf
        return 0.0

    def is_thin(self, source: int, row: int) -> bool:
        is_linear = isinstance(self.problem.constraints[source - 1].fun, np.ndarray)
        return (is_linear and bool(self.problem.region.owners)) or (source, row) in self.thin

    def keep(self, source: int, row: int, x: Array, value: float, slope: Array) -> int:
        planes, noise = self.planes, self.noises[source]
        self.last = i = planes.add(source, row, x, value, slope)
        planes.errors[i] += noise.beyond_rounding(planes.sizes[i])
        if source != FUN:
            planes.thin[i] = self.is_thin(source, row)
        noise.least, noise.greatest = min(noise.least, value), max(noise.greatest, value)
        return i

    def judge(self, source: int, x: Array, values: Any, new: list[int]) -> None:
        """A convex function lies above its planes: hold the old against x, and the new against
        the old points. What is left beyond rounding is noise, or ends the run."""
        planes, noise, m = self.planes, self.noises[source], self.planes.count
        own: Any = planes.source[:m] == source
        if source == FUN and not planes.has_limits:
            own = slice(m)
        elif not own.any() or (source != FUN and self.problem.constraints[source - 1].jac is False):
            return
        offsets, known, slopes = x - planes.points[:m][own], planes.values[:m][own], planes.slopes
        here = values if source == FUN else values[planes.row[:m][own]]
        excess = known + np.vecdot(offsets, slopes[:m][own]) - here
        for i in new:
            above = planes.values[i] - offsets.dot(slopes[i]) - known
            if source != FUN:
                above[planes.row[:m][own] != planes.row[i]] = 0
            excess = np.maximum(excess, above)
        unnoticed = 2 * noise.stated + NEGLIGIBLE * self.tolerance * (source == FUN)
        if not excess.max() > unnoticed:
            return
        magnitudes = np.abs(slopes[:m][own]) + np.abs(slopes[new]).max(axis=0, initial=0)
        sizes = np.abs(known) + np.abs(here) + np.vecdot(magnitudes, np.abs(x) + np.abs(offsets))
        excess -= 2 * noise.stated
        if (wrong := excess > 2 * ROUNDING * sizes + unnoticed - 2 * noise.stated).any():
            noise.least = min(noise.least, float(np.min(here)))
            if not noise.is_plausible(excess[wrong], sizes[wrong]):
                raise Stop(Status.NONCONVEX, source=self.names[source], excess=excess[wrong].max())
            self._learn(source, excess[wrong], sizes[wrong] / 2)

    def _learn(self, source: int, excess: Array, sizes: Array) -> None:
        if self.noises[source].learn(excess, sizes):
            self.noise_has_grown = True
            sizes = self.planes.sizes[own := self.planes.source == source]
            self.planes.errors[own] = ROUNDING * sizes + self.noises[source].beyond_rounding(sizes)
