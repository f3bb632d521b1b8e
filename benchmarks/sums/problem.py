"""A sum of blocks, in the forms that its solvers take."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint

import emshor
from benchmarks.sums.linear_program import LinearProgram
from emshor.arrays import Array

RTOL = 1e-6

Term = Callable[[Array], tuple[Any, ...]]


class BlockProblem(NamedTuple):
    """The `terms` are those of an `emshor.Sum`. `whole` gives an LP with the same optimum."""

    terms: Sequence[Term]
    is_maximized: bool
    low: Array
    high: Array
    rows: LinearConstraint | None = None
    whole: Callable[[], LinearProgram] | None = None

    def summed(self, x: Array) -> tuple[float, Array]:
        """The same function, as one that does not show its blocks."""
        f, g = 0.0, np.zeros(len(x))
        for term in self.terms:
            values, slopes, *_ = term(x)
            is_stacked = slopes.ndim == 2
            f += values.sum() if is_stacked else values
            g += slopes.sum(axis=0) if is_stacked else slopes
        return f, g

    def solve(self, fun: Any, **options: Any) -> emshor.Result:
        optimize = emshor.maximize if self.is_maximized else emshor.minimize
        region: dict[str, Any] = {"bounds": Bounds(self.low, self.high), "constraints": self.rows}
        return optimize(fun, np.zeros(len(self.low)), rtol=RTOL, **region, **options)


def linear(slope: Array) -> Term:
    return lambda x: (slope @ x, slope)


def unbounded(n: int) -> tuple[Array, Array]:
    return np.full(n, -math.inf), np.full(n, math.inf)
