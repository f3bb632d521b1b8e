"""Seeded problems whose oracle is slightly wrong, runs out of time, or changes within a tree."""

import math
import zlib
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.optimize import linprog

import emshor
from benchmarks.trial_problems import Trial, ravine_of
from emshor.arrays import Array

# From the samples' terms of g, as rows, and the penalty's term.
SLIPS: dict[str, Callable[[Array, Array], Array]] = {
    "left at zero": lambda terms, penalty: 0 * penalty,
    "last entry unfilled": lambda terms, penalty: np.r_[(terms.sum(0) + penalty)[:-1], 0],
    "one sign turned": lambda terms, penalty: (terms.sum(0) + penalty) * _first_turned(penalty),
    "all signs turned": lambda terms, penalty: -terms.sum(0) - penalty,
    "no loss": lambda terms, penalty: penalty,
    "no penalty": lambda terms, penalty: terms.sum(0),
    "penalty twice": lambda terms, penalty: terms.sum(0) + 2 * penalty,
    "last sample skipped": lambda terms, penalty: terms[:-1].sum(0) + penalty,
    "mean of the samples": lambda terms, penalty: terms.mean(0) + penalty,
    "halved": lambda terms, penalty: (terms.sum(0) + penalty) / 2,
    "doubled": lambda terms, penalty: (terms.sum(0) + penalty) * 2,
    "unsigned terms": lambda terms, penalty: terms.clip(min=0).sum(0) + penalty,
    "in reverse order": lambda terms, penalty: (terms.sum(0) + penalty)[::-1],
    "cut to integers": lambda terms, penalty: np.trunc(terms.sum(0) + penalty),
}


def _first_turned(like: Array) -> Array:
    return np.where(np.arange(len(like)) == 0, -1.0, 1.0)


def slip(random: Generator) -> Trial:
    """A penalised fit with one of the `SLIPS` in g. A run with the right g gives the optimum."""
    n = int(random.integers(2, 9))
    A = random.normal(size=(6 * n, n))
    b = A @ random.normal(size=n) + random.normal(size=len(A))
    labels = np.sign(b)
    loss, is_l1 = random.integers(4), random.integers(2)
    wrong = list(SLIPS.values())[random.integers(len(SLIPS))]

    def parts(x: Array) -> tuple[float, Array, Array]:
        z = A @ x
        values, slopes = [
            (np.abs(z - b), np.sign(z - b)),
            ((z - b) ** 2 / 2, z - b),
            ((1 - labels * z).clip(min=0), -labels * (labels * z < 1)),
            (np.logaddexp(0, -labels * z), -labels * (1 - np.tanh(labels * z / 2)) / 2),
        ][loss]
        penalty, its_slope = (np.abs(x).sum(), np.sign(x)) if is_l1 else (x @ x / 2, x)
        return values.sum() + penalty, slopes[:, None] * A, its_slope

    def right(x: Array) -> tuple[float, Array]:
        f, terms, penalty = parts(x)
        return f, terms.sum(0) + penalty

    def fun(x: Array) -> tuple[float, Array]:
        f, terms, penalty = parts(x)
        return f, wrong(terms, penalty)

    bounds = (0, None) if random.integers(3) == 0 else None
    x0 = random.integers(2) * random.normal(size=n)
    best = emshor.minimize(right, x0, eps=1e-9, bounds=bounds)
    options = {"eps": 10 ** random.uniform(-7, -2), "bounds": bounds}
    return Trial(fun, lambda x: right(x)[0] - best.fun, x0, best.x, options, best.fun, best.gap)


def single_g(random: Generator) -> Trial:
    """A mild ravine with f in doubles, and g rounded to single precision."""
    trial = ravine_of(random, decades=random.uniform(0, 2), most=9)

    def fun(x: Array) -> tuple[float, Array]:
        f, g = trial.fun(x)
        return f, g.astype(np.float32)

    return trial._replace(fun=fun, options={"eps": 10 ** random.uniform(-8, -3)})


class Cover:
    """Minimise c·z subject to Az ≥ 1 and low ≤ z ≤ high, with the rows relaxed."""

    def __init__(self, random: Generator, rows: int) -> None:
        columns = 2 * rows
        self.A = 1.0 * (random.random((rows, columns)) < 4 / rows)
        # Each row has two columns at least, so that one branch leaves it a cover.
        self.A[np.arange(columns) % rows, np.arange(columns)] = 1
        self.c = random.uniform(5, 15, columns)
        self.low = np.zeros(columns)
        self.high = np.ones(columns)

    def dual(self, y: Array) -> tuple[float, Array, Array]:
        z = np.where(y @ self.A > self.c, self.high, self.low)
        return self.c @ z + y @ (1 - self.A @ z), 1 - self.A @ z, z

    def trial(self, x0: Array, options: dict[str, Any]) -> Trial:
        bounds = list(zip(self.low.tolist(), self.high.tolist(), strict=True))
        lp: Any = linprog(self.c, -self.A, -np.ones(len(self.A)), bounds=bounds)
        best = -lp.ineqlin.marginals
        options = options | {"bounds": (0, None)}
        return Trial(
            self.dual, lambda y: lp.fun - self.dual(y)[0], x0, best, options, lp.fun, 1e-9, True
        )


def child(random: Generator, rows: int | None = None) -> Trial:
    """A covering dual after a branch on its most fractional column, resumed from its parent.

    The oracle is the same object as the parent's. One parent in four was stopped early.
    """
    cover = Cover(random, rows or int(random.integers(5, 16)))
    x0 = np.zeros(len(cover.A))
    rtol = 10 ** random.uniform(-7, -3)
    maxfev = int(random.integers(3, 20)) if random.integers(4) == 0 else None
    parent = emshor.maximize(cover.dual, x0, bounds=(0, None), rtol=rtol, maxfev=maxfev)
    column = np.abs(parent.primal - 0.5).argmin()
    cover.low[column] = cover.high[column] = random.integers(2)
    return cover.trial(parent.x, {"rtol": rtol, "resume": parent})


def branch_on_x(random: Generator) -> Trial:
    """An L1 fit with a new bound or constraint that cuts off its parent's minimiser."""
    n = int(random.integers(2, 7))
    A, b = random.normal(size=(3 * n, n)), random.normal(size=3 * n)

    def fun(x: Array) -> tuple[float, Array]:
        return np.abs(A @ x - b).sum(), np.sign(A @ x - b) @ A

    eps = 10 ** random.uniform(-7, -3)
    parent = emshor.minimize(fun, np.zeros(n), eps=eps)
    row = np.eye(n)[0]
    limit = parent.x[0] - random.uniform(0, 1)
    options: dict[str, Any] = {"eps": eps, "resume": parent}
    if random.integers(2):
        options["bounds"] = [(None, limit)] + [(None, None)] * (n - 1)
    else:
        options["constraints"] = lambda x: (x[0] - limit, row)
    # The dual LP has a variable for each sample, and one for the bound.
    ends = [(-1, 1)] * len(b) + [(0, None)]
    lp: Any = linprog(np.r_[b, limit], A_eq=np.c_[A.T, row], b_eq=np.zeros(n), bounds=ends)
    best = lp.eqlin.marginals
    return Trial(fun, lambda x: fun(x)[0] + lp.fun, parent.x, best, options, -lp.fun, 1e-9)


def time_limit(random: Generator) -> Trial:
    """A covering dual whose subproblem often stops with no bound, no incumbent or neither.

    Every second oracle does so at the same points whenever it is asked.
    """
    cover = Cover(random, int(random.integers(3, 11)))
    trial = cover.trial(np.zeros(len(cover.A)), {"rtol": 10 ** random.uniform(-7, -3)})
    chance = random.uniform(0.05, 0.5)
    is_repeatable = random.integers(2)
    infinity = [math.inf, 1e20, 1e30, 1e100][random.integers(4)]

    def fun(y: Array) -> tuple[Any, ...]:
        luck = np.random.default_rng(zlib.crc32(y.tobytes())) if is_repeatable else random
        f, g, z = cover.dual(y)
        if luck.random() > chance:
            return emshor.Inexact(f, f), g, z
        z = np.where(luck.random(len(z)) < 0.1, 1 - z, z)
        g = 1 - cover.A @ z
        no_bound = emshor.Inexact(float(cover.c @ z + y @ g), -infinity), g, z
        no_incumbent = emshor.Inexact(infinity, f - luck.exponential()), None
        neither = emshor.Inexact(infinity, -infinity), None
        return [no_bound, no_incumbent, neither][luck.integers(3)]

    return trial._replace(fun=fun)
