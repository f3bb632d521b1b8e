"""Duals, eigenvalue bounds and fits: the solver on each, and its rivals on all."""

import math
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from cvxpy import SolverError

import emshor
from benchmarks import generated, public
from benchmarks.duals import Instance
from benchmarks.solvers import Solver, Task, bundle, r_algorithm, scipy
from emshor.arrays import Array

EPS = 1e-6
# A value within this share of f* counts as near.
NEAR = 1e-6
# A rival is stopped after this many calls or CPU seconds on one problem.
MOST_CALLS = 5_000
MOST_SECONDS = 10
# The subgradient loop halves its step after this many calls with no gain.
PATIENCE = 30
# No best cover of these instances holds an element this many times more than it must.
PENALTY = 10.0


class _Spent(Exception):
    pass


class _Recorder:
    """Keeps the values of a function, and the time that it took."""

    def __init__(self, fun: Callable[[Array], Any], is_limited: bool) -> None:
        self._fun = fun
        self._deadline = time.process_time() + MOST_SECONDS if is_limited else math.inf
        self._most_calls = MOST_CALLS if is_limited else math.inf
        self.values: list[float] = []
        self.seconds = 0.0

    def __call__(self, x: Array) -> Any:
        started = time.process_time()
        if started > self._deadline or len(self.values) >= self._most_calls:
            raise _Spent
        f, g = self._fun(x)
        self.values.append(f)
        self.seconds += time.process_time() - started
        return f, g

    def calls_to_come_near(self, optimum: float) -> int | None:
        is_near = np.array(self.values) - optimum <= NEAR * abs(optimum)
        return int(is_near.argmax()) + 1 if is_near.any() else None


class Solved(NamedTuple):
    result: emshor.Result
    calls_to_come_near: int
    own_seconds: float
    seconds_to_verify: float


def solved(instance: Instance) -> Solved:
    fun = _Recorder(instance.fun, is_limited=False)
    started = time.process_time()
    result = emshor.minimize(fun, np.zeros(instance.n), bounds=instance.bounds, eps=EPS)
    ended = time.process_time()
    assert result.certificate and result.certificate.verify()
    near = fun.calls_to_come_near(result.fun) or 0
    return Solved(result, near, ended - started - fun.seconds, time.process_time() - ended)


def _table(runs: dict[str, Solved]) -> pd.DataFrame:
    def row(name: str, some: list[Solved]) -> dict[str, str]:
        return {
            "problem": name,
            "certified": str(sum(run.result.success for run in some)),
            "calls": f"{sum(run.result.nfev for run in some):,}",
            "calls to come near": f"{sum(run.calls_to_come_near for run in some):,}",
            "own seconds": f"{sum(run.own_seconds for run in some):.2f}",
            "`verify()`, seconds": f"{sum(run.seconds_to_verify for run in some):.2f}",
        }

    rows = [row(name, [run]) for name, run in runs.items()]
    return pd.DataFrame([*rows, row("all", list(runs.values()))] if len(runs) > 1 else rows)


def on_public_data(folder: Path, sources: dict[str, public.Source]) -> pd.DataFrame:
    return _table({name: solved(one) for name, one in public.read(folder, sources).items()})


def held_out() -> pd.DataFrame:
    instances = generated.instances(generated.HELD_OUT_SEED)
    return _table({name: solved(one) for name, one in instances.items()})


def subgradient_loop(task: Task) -> tuple[float, bool]:
    """Polyak's step, with the halving rule of Held, Wolfe and Crowder. It is told f*."""
    x = task.x0
    least = math.inf
    factor = 2.0
    idle = 0
    while True:
        f, g = task.fun(x)
        if f - task.optimum <= task.eps or not g.any():
            return f, False
        idle = 0 if f < least else idle + 1
        least = min(least, f)
        if idle == PATIENCE:
            factor /= 2
            idle = 0
        x = x - factor * (f - task.optimum) / (g @ g) * g


RIVALS: dict[str, Solver] = {
    "subgradient loop": subgradient_loop,
    "r-algorithm (intvalpy)": r_algorithm,
    "SciPy BFGS": partial(scipy, "BFGS"),
    "proximal bundle (OSBDO)": bundle,
}


def _penalised(instance: Instance, x: Array) -> tuple[float, Array]:
    """An exact penalty for x ≥ 0, for rivals that take no bounds."""
    f, g = instance.fun(x)
    return f - PENALTY * x.clip(max=0).sum(), g - PENALTY * (x < 0)


def _calls_of_a_rival(rival: Solver, instance: Instance, best: emshor.Result) -> str:
    plain = partial(_penalised, instance) if instance.is_nonnegative else instance.fun
    fun = _Recorder(plain, is_limited=True)
    radius = 2 * float(np.abs(best.x).max())
    # A rival that breaks down has done what it could.
    with suppress(_Spent, ArithmeticError, ValueError, AssertionError, SolverError):
        rival(Task(fun, np.zeros(instance.n), radius, EPS, best.fun))
    near = fun.calls_to_come_near(best.fun)
    return f"{near:,}" if near else f"> {len(fun.values):,}"


def rivals(folder: Path) -> pd.DataFrame:
    """The calls that each needs to come near f*, whether or not it can tell."""
    rows = []
    for name, instance in public.read(folder, public.FOURTEEN).items():
        ours = solved(instance)
        calls = {who: _calls_of_a_rival(one, instance, ours.result) for who, one in RIVALS.items()}
        rows.append({"problem": name, "`minimize`": f"{ours.calls_to_come_near:,}"} | calls)
    return pd.DataFrame(rows)
