"""Every solver behind one signature: from a task to f and whether it claims success."""

import warnings
from collections.abc import Callable
from contextlib import redirect_stdout
from functools import partial
from typing import Any, NamedTuple
from unittest import mock

import cvxpy
import numpy as np
import osbdo
from ellalgo import Ell, Options, cutting_plane_optim
from intvalpy import ralgb5
from scipy import optimize

import emshor
from benchmarks.problems import Function
from emshor.arrays import Array

MOST_ITERATIONS, MOST_BUNDLE_STEPS = 1_000_000, 300


class Task(NamedTuple):
    fun: Function
    x0: Array
    radius: float
    eps: float
    optimum: float = 0.0
    uncertainty: float = 0.0


Solver = Callable[[Task], tuple[float, bool]]


def minimize(task: Task) -> tuple[float, bool]:
    result = emshor.minimize(task.fun, task.x0, task.radius, eps=task.eps)
    return result.fun, result.success


def port(task: Task) -> tuple[float, bool]:
    result = emshor.emshor(task.fun, task.x0, task.radius, task.eps, MOST_ITERATIONS)
    return result.f, result.ist == 1


def ellalgo(task: Task) -> tuple[float, bool]:
    class DeepCuts:
        def assess_optim(self, x: Array, best: float) -> Any:
            f, g = task.fun(x)
            return ((g, 0.0), f) if f < best else ((g, f - best), None)

    options = Options(max_iters=MOST_ITERATIONS, tolerance=task.eps**2)
    _, f, made = cutting_plane_optim(
        DeepCuts(), Ell(task.radius**2, task.x0.copy()), np.inf, options
    )
    return f, made < MOST_ITERATIONS


def r_algorithm(task: Task) -> tuple[float, bool]:
    _, f, _, _, code = ralgb5(task.fun, task.x0, maxiter=MOST_ITERATIONS)
    return f, code <= 3


def bundle(task: Task) -> tuple[float, bool]:
    """OSBDO's proximal bundle method, in the box round the ball. Its slow steps are limited."""
    n, lowest = len(task.x0), -1e3 * (1 + abs(task.optimum))

    class Agent(osbdo.Agent):  # type: ignore[misc]
        def _construct_params(self) -> None:
            """The base class demands it."""

        def query(self, *, v: Array, solver: str) -> Any:
            f, g = task.fun(v)
            return osbdo.Point(x=v, q=g, f=f)

        def get_init_minorant(self) -> float:
            return lowest

    agent = Agent(
        {"dimension": n, "lower_bound": task.x0 - task.radius, "upper_bound": task.x0 + task.radius}
    )
    coupling = osbdo.Coupling(agents=[agent], function=cvxpy.Constant(0), domain=[])
    problem, most = osbdo.Problem(agents=[agent], g=coupling), MOST_BUNDLE_STEPS
    # It prints every step, warns of CVXPY's future, and uses a name that NumPy 2 has dropped.
    with (
        redirect_stdout(None),
        warnings.catch_warnings(action="ignore"),
        mock.patch.object(np, "product", np.prod, create=True),
    ):
        problem.solve(memory=most, rel_gap=0, abs_gap=task.eps, max_iter=most, solver="CLARABEL")
    return problem.upper_bnd[-1], problem.upper_bnd[-1] - problem.lower_bnd[-1] < task.eps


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
    "proximal bundle (OSBDO)": bundle,
    "r-algorithm (intvalpy)": r_algorithm,
    **{
        f"SciPy {name}": partial(scipy, name)
        for name in ("BFGS", "L-BFGS-B", "SLSQP", "Nelder-Mead", "Powell")
    },
}
