"""Try a point: call the constraints and the function, judge their answers, and keep them."""

import math
import time
from dataclasses import dataclass
from typing import Any

import numpy as np

from emshor.arrays import Array, as_number, as_value_and_gradient
from emshor.solver.constraints import as_pair, dense
from emshor.solver.planes import FUN, ROUNDING, TINY, Planes
from emshor.solver.problem import EQUALITY_TOLERANCE, Problem
from emshor.solver.status import Status, Stop

# Errors below this share of the gap to reach pass unnoticed. Every bound allows ten times as much.
NEGLIGIBLE = 1e-4
# An answer beyond this counts as an overflow.
LARGEST = 1e300
# The largest error seen is seldom the largest there is.
SAFETY = 3.0
# A contradiction counts as noise up to this share of the range of the values, or else up to a
# share of their size that depends on their precision.
SHARE_OF_RANGE, IN_SINGLES, IN_DOUBLES = 0.05, 1e-5, 1e-12


@dataclass
class Noise:
    """The errors of one function, stated and seen, and its `greatest` value."""

    stated: float = 0.0
    absolute: float = 0.0
    relative: float = 0.0
    greatest: float = -math.inf

    def at(self, sizes: Any) -> Any:
        """What is seen may be an absolute or a relative error, so the smaller reading applies."""
        if not self.absolute:
            return self.stated
        return self.stated + SAFETY * np.minimum(self.absolute, self.relative * sizes)


class Calls:
    """`least` is the least value seen, at `x`, and `best` is its plane. `last` is the newest plane.
    `budgets` are maxfev, maxiter and maxtime, where given. `nit` is −1 until the first point."""

    def __init__(self, problem: Problem, eps: float, rtol: float = 0, **budgets: float) -> None:
        self.problem, self.planes, self.eps, self.rtol = problem, Planes(problem), eps, rtol
        self.names = ["fun", *(constraint.name for constraint in problem.constraints)]
        self.noises, self.noise_has_grown = [Noise() for _ in self.names], False
        self.least, self.x, self.best, self.best_size = math.inf, problem.start, 0, 0.0
        self.nit, self.nfev, self.tolerance, self.last, self.last_asked = -1, 0, eps, 0, FUN
        self.budgets, self._began = budgets, time.monotonic()
        self.errstate: Any = np.geterr()

    def spent(self) -> list[tuple[str, float]]:
        """The budgets that allow no further point."""
        seconds = (time.monotonic() - self._began) * (self.nit >= 0)
        used = {"maxfev": self.nfev, "maxiter": self.nit, "maxtime": seconds}
        return [(name, most) for name, most in self.budgets.items() if used[name] >= most]

    def visit(self, x: Array) -> float:
        """f at x, or inf if x is infeasible, or NaN if it is outside the domain of a function."""
        if self.budgets and (spent := self.spent()):
            raise Stop(Status.MAXITER, *spent[0])
        self.nit += 1
        try:
            return self.violation(x) or self.objective(x)
        except OverflowError:  # Python's own exp and ** raise where NumPy's give infinity.
            if self.least == math.inf:
                raise
            return math.nan

    def ask(self, x: Array) -> tuple[float, Array]:
        self.nfev, self.last_asked = self.nfev + 1, FUN
        with np.errstate(**self.errstate):
            f, g = as_pair(self.problem.fun(x.copy(), *self.problem.args), "fun")
        # Outside the domain, what stands for the subgradient may be anything.
        is_inside = (f if isinstance(f, float) else as_number(f, "the value from fun")) < math.inf
        value, slope = as_value_and_gradient((f, dense(g) if is_inside else x), len(x), "fun")
        if is_inside and getattr(f, "dtype", None) in (np.float32, np.float16):
            size = np.nan_to_num(abs(value) + np.abs(slope) @ np.abs(x), posinf=0)
            self._learn(FUN, size * float(np.finfo(f.dtype).epsneg), size)
        return value, slope

    def objective(self, x: Array) -> float:
        value, slope = self.ask(x)
        if value == -math.inf:
            raise Stop(Status.NONFINITE, "fun")
        if len(self.problem.sides) and not np.isfinite(slope).all():
            slope[self.problem.low == self.problem.high] = 0
        if not abs(value) + math.hypot(*slope.tolist()) < LARGEST:
            return math.nan
        previous, i = self.last, self.keep(FUN, 0, x, value, slope)
        if value < self.least:
            self.take_as_best(i, previous)
        self.judge(FUN, x, np.array([value]), [i])
        return value

    def take_as_best(self, i: int, neighbour: int) -> None:
        planes = self.planes
        self.least, self.x, self.best = float(planes.values[i]), planes.points[i].copy(), i
        self.tolerance = max(self.eps, self.rtol * abs(self.least))
        planes.move_anchor(self.x)
        # At a kink the slope may vanish while the error does not, so a neighbour's counts too.
        beside = abs(self.least) + np.abs(planes.slopes[neighbour]).dot(np.abs(self.x))
        self.best_size = max(planes.sizes[i], beside * planes.of_fun[neighbour])

    def violation(self, x: Array) -> float:
        """inf if a constraint is violated, NaN if one has no value, and otherwise 0."""
        for source, constraint in enumerate(self.problem.constraints, FUN + 1):
            self.last_asked = source
            with np.errstate(**self.errstate):
                values, slopes = constraint.violations(x)
            rows, lengths = np.flatnonzero(values > 0), np.abs(slopes).sum(axis=1) + TINY
            if np.isnan(values).any() or not lengths.sum() + values[rows].sum() < LARGEST:
                return math.nan
            thin = np.array([(source, row) in self.planes.no_room for row in rows.tolist()])
            distances = values[rows] / lengths - thin * EQUALITY_TOLERANCE * np.abs(x).max()
            worst = [k for k in np.argsort(-distances)[: len(x) + 1] if distances[k] > 0]
            new = [self.keep(source, rows[k], x, values[rows[k]], slopes[k]) for k in worst[::-1]]
            if constraint.has_slopes:
                self.judge(source, x, values, new)
            if new:
                if self.least == math.inf:
                    self.planes.move_anchor(x)
                return math.inf
        return 0.0

    def keep(self, source: int, row: int, x: Array, value: float, slope: Array) -> int:
        self.last, noise = self.planes.add(source, row, x, value, slope), self.noises[source]
        self.planes.errors[self.last] += noise.at(self.planes.sizes[self.last])
        noise.greatest = max(noise.greatest, value)
        return self.last

    def judge(self, source: int, x: Array, values: Array, new: list[int]) -> None:
        """A convex function lies above its planes: hold the old against x, and the new against
        the old points. What is left beyond rounding is noise, or ends the run."""
        planes, noise = self.planes, self.noises[source]
        own = planes.source == source if source != FUN or planes.has_limits else slice(planes.count)
        offsets, known, slopes = x - planes.points[own], planes.values[own], planes.slopes[own]
        here = values[planes.row[own]]
        excess = known + np.vecdot(offsets, slopes) - here
        for i in new:
            above = planes.values[i] - offsets.dot(planes.slopes[i]) - known
            if source != FUN:
                above[planes.row[own] != planes.row[i]] = 0
            excess = np.maximum(excess, above)
        unnoticed = 2 * noise.stated + NEGLIGIBLE * self.tolerance * (source == FUN)
        if not excess.max(initial=0) > unnoticed:
            return
        magnitudes = np.abs(slopes) + np.abs(planes.slopes[new]).max(axis=0, initial=0)
        sizes = np.abs(known) + np.abs(here) + np.vecdot(magnitudes, np.abs(x) + np.abs(offsets))
        if (wrong := excess > 2 * ROUNDING * sizes + unnoticed).any():
            excess, sizes = excess[wrong] - 2 * noise.stated, sizes[wrong]
            ends = np.array([min(known.min(), here.min()), noise.greatest])
            precision = IN_SINGLES if (ends.astype(np.float32) == ends).all() else IN_DOUBLES
            if (excess > np.maximum(SHARE_OF_RANGE * np.ptp(ends), precision * sizes)).any():
                raise Stop(Status.NONCONVEX, self.names[source], excess.max())
            self._learn(source, excess, sizes / 2)

    def _learn(self, source: int, errors: Array, sizes: Array) -> None:
        noise, planes, own = self.noises[source], self.planes, self.planes.source == source
        absolute = float(errors.max(initial=noise.absolute))
        relative = float((errors / (sizes + TINY)).max(initial=noise.relative))
        self.noise_has_grown |= (absolute, relative) != (noise.absolute, noise.relative)
        noise.absolute, noise.relative = absolute, relative
        planes.errors[own] = ROUNDING * planes.sizes[own] + noise.at(planes.sizes[own])
