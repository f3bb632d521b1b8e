"""Every solver behind one signature: from a task to f and whether it claims success."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from ellalgo import Ell, Options, cutting_plane_optim
from intvalpy import ralgb5
from scipy import optimize

import emshor
from benchmarks.problems import Function
from emshor.arrays import Array

MOST_ITERATIONS = 1_000_000


class Task(NamedTuple):
    fun: Function
    x0: Array
    radius: float
    eps: float
    optimum: float = 0.0
    uncertainty: float = 0.0


Solver = Callable[[Task], tuple[float, bool]]


def minimize(task: Task, steps: int | None = None) -> tuple[float, bool]:
    result = emshor.minimize(task.fun, task.x0, task.radius, eps=task.eps, maxiter=steps)
    return result.fun, result.success


def port(task: Task, steps: int = MOST_ITERATIONS) -> tuple[float, bool]:
    result = emshor.emshor(task.fun, task.x0, task.radius, task.eps, steps)
    return result.f, result.ist == 1


def ellalgo(task: Task, steps: int = MOST_ITERATIONS) -> tuple[float, bool]:
    class DeepCuts:
        def assess_optim(self, x: Array, best: float) -> Any:
            f, g = task.fun(x)
            return ((g, 0.0), f) if f < best else ((g, f - best), None)

    options = Options(max_iters=steps, tolerance=task.eps**2)
    _, f, made = cutting_plane_optim(
        DeepCuts(), Ell(task.radius**2, task.x0.copy()), np.inf, options
    )
    return f, made < steps


def r_algorithm(task: Task) -> tuple[float, bool]:
    _, f, _, _, code = ralgb5(task.fun, task.x0, maxiter=MOST_ITERATIONS)
    return f, code <= 3


def scipy(method: Any, task: Task) -> tuple[float, bool]:
    def value(x: Array) -> float:
        return task.fun(x)[0]

    if method in ("Nelder-Mead", "Powell"):
        result = optimize.minimize(value, task.x0, method=method, tol=task.eps)
    else:
        result = optimize.minimize(task.fun, task.x0, jac=True, method=method, tol=task.eps)
    return float(result.fun), bool(result.success)


SOLVERS: dict[str, Solver] = {
    "`minimize`": minimize,
    "the port": port,
    "ellalgo, deep cuts": ellalgo,
    "r-algorithm (intvalpy)": r_algorithm,
    **{
        f"SciPy {name}": partial(scipy, name)
        for name in ("BFGS", "L-BFGS-B", "SLSQP", "Nelder-Mead", "Powell")
    },
}
