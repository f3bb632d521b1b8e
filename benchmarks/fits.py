"""Least-absolute-deviations fits: large ones, and ranges."""

import resource
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from unittest import mock

import numpy as np
import pandas as pd
from scipy.optimize import linprog

import emshor
from benchmarks.problems import deviations, fit_with_many_minimisers
from emshor.arrays import Array


def data(rows: int, n: int) -> tuple[Array, Array]:
    random = np.random.default_rng(0)
    return random.normal(size=(rows, n)), random.normal(size=rows)


def least_by_linprog(A: Array, b: Array) -> float:
    return -(linprog(b, A_eq=A.T, b_eq=np.zeros(A.shape[1]), bounds=(-1, 1)).fun or 0.0)


def _fit(n: int) -> dict[str, str]:
    A, b = data(4 * n, n)
    started = time.perf_counter()
    result = emshor.minimize(deviations(A, b), np.zeros(n), 10)
    solved, held = time.perf_counter(), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    optimum, seconds = least_by_linprog(A, b), time.perf_counter() - solved
    assert result.success and result.certificate and result.certificate.verify()
    assert result.lower_bound <= optimum <= result.fun + 1e-8
    return {
        "fit": f"{4 * n} × {n}",
        "calls": f"{result.nfev:,}",
        "seconds": f"{solved - started:.3g}",
        "MB": f"{held:.0f}",
        "`linprog`, seconds": f"{seconds:.2g}",
    }


def large_fits() -> pd.DataFrame:
    """Each in a new process, whose peak memory is then its own."""
    with ProcessPoolExecutor(1, get_context("forkserver"), max_tasks_per_child=1) as pool:
        return pd.DataFrame(pool.map(_fit, (50, 100, 200, 500)))


def _range(seed: int, slack: float) -> tuple[int, float]:
    fun, by_linprog = fit_with_many_minimisers(seed)
    result, counted = emshor.minimize(fun, np.zeros(8)), mock.Mock(wraps=fun)
    found = emshor.range_of(counted, result, np.eye(8), slack)
    return counted.call_count, np.abs(found - by_linprog(result.fun + slack)).max()


def ranges() -> pd.DataFrame:
    rows = []
    for slack in (0, 0.1, 1):
        calls, errors = zip(*(_range(seed, slack) for seed in range(20)), strict=True)
        figures = {
            "calls for 16 ends": f"{min(calls)} to {max(calls)}",
            "worst error": f"{max(errors):.0e}",
        }
        rows.append({"slack": str(slack)} | figures)
    return pd.DataFrame(rows)
