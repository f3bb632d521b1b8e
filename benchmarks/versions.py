"""This solver beside the release, whose compiled ellipsoid steps it replaced.

Every measurement runs in a process of its own, which imports one version of emshor or the other.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

import emshor
from benchmarks import trials
from benchmarks.problems import PROBLEMS, deviations, weighted_distance
from emshor.arrays import Array
from emshor.problems import weights

RELEASE, ROOT = "c04c8d0", Path(__file__).parent.parent
ROUNDS, RAVINES = 3, 2000
FIRST_ANSWER = (
    "import emshor; emshor.minimize(lambda x: (abs(x - 3).sum(), (x > 3) - 1.0 * (x < 3)), [0, 0])"
)


def _in_a_loop(x: Array, w: Array) -> tuple[float, Array]:
    f = 0.0
    for i in range(len(x)):
        f += w[i] * abs(x[i] - 1)
        x[i] = w[i] * np.sign(x[i] - 1)
    return f, x


def _runs(work: str, cells: list[Any]) -> list[dict[str, Any]]:
    if work == "the twelve problems":
        starts = [(problem.fun, problem.x0) for problem in PROBLEMS.values()]
        return [{"fun": f, "x0": x0, "radius": 10 + 2 * np.linalg.norm(x0)} for f, x0 in starts]
    if work.startswith("an L1 fit"):
        random = np.random.default_rng(0)
        fun = deviations(random.normal(size=(400, 100)), random.normal(size=400))
        return [{"fun": fun, "x0": np.zeros(100), "radius": 10}]
    if work.startswith("a quadratic"):
        w = np.arange(1.0, 101)
        return [{"fun": lambda x: (w @ (x - 1) ** 2, 2 * w * (x - 1)), "x0": np.zeros(100)}]
    import numba

    oracle = numba.njit(_in_a_loop) if "Numba" in work else weighted_distance
    return [
        {"fun": oracle, "x0": np.zeros(n), "radius": r0, "eps": eps, "args": (weights(name, n),)}
        for name, n, r0, eps in cells
    ]


def measure(work: str, cells: list[Any]) -> list[float]:
    """Calls and CPU seconds, once anything that compiles has done so; or the ravines certified;
    or the mean logarithm of each last ellipsoid's semi-axes."""
    if work == "ravines":
        return [trials.tally("ravine", RAVINES)["certified"]]
    if work == "ellipsoids":
        runs = _runs("the twelve problems", cells)
        return [float(np.log(emshor.minimize(**run).ellipsoid.semi_axes).mean()) for run in runs]
    runs = _runs(work, cells)
    for _ in range(2):
        emshor.minimize(**runs[0], maxiter=50)
    started = time.process_time()
    results = [emshor.minimize(**run) for run in runs]
    assert all(result.success for result in results)
    return [sum(result.nfev for result in results), time.process_time() - started]


def _python(folder: Path, code: str, cache: str) -> tuple[float, str]:
    started, settings = time.perf_counter(), {"PYTHONPATH": "", "NUMBA_CACHE_DIR": cache}
    command = [sys.executable, "-c", code]
    printed = subprocess.check_output(command, cwd=folder, env=os.environ | settings, text=True)
    return time.perf_counter() - started, printed


@contextmanager
def released() -> Iterator[Path]:
    """A folder with the files of the release."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
        subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
        yield Path(folder)


def beside_the_release(cells: list[Any]) -> list[list[str]]:
    """Rows of the work, the release's figure and today's."""
    with released() as old, tempfile.TemporaryDirectory() as cache:
        folders = old, ROOT

        def both(work: str) -> list[list[float]]:
            code = (
                f"import emshor, sys; sys.path.insert(0, {str(ROOT)!r}); "
                f"from benchmarks.versions import measure; print(measure({work!r}, {cells!r}))"
            )
            return [json.loads(_python(folder, code, cache)[1]) for folder in folders]

        rows = []
        for work in (
            "the 32 cells",
            "the 32 cells, Numba function",
            "the twelve problems",
            "an L1 fit, 400 × 100",
            "a quadratic, n = 100",
        ):
            best = np.min([both(work) for _ in range(ROUNDS)], axis=0)
            rows.append([work, *(f"{calls:,.0f} calls, {s:.2f} s" for calls, s in best)])
        shares = [f"{count / RAVINES:.1%}" for [count] in both("ravines")]
        rows.append([f"certified, of {RAVINES:,} ravines", *shares])
        low, middle, high = np.exp(np.percentile(np.diff(both("ellipsoids"), axis=0), [0, 50, 100]))
        name = "mean semi-axis of the last ellipsoid, twelve problems"
        rows.append([name, "1", f"{low:.2g} to {high:.2g}, median {middle:.2g}"])
        starts = [(ROOT, "import scipy.optimize"), *((folder, FIRST_ANSWER) for folder in folders)]
        rounds = [[_python(*start, f"{cache}/{k}")[0] for start in starts] for k in range(ROUNDS)]
        scipy, *firsts = np.min(rounds, axis=0)
        name = "first answer with no cache ÷ `import scipy.optimize`"
        return [*rows, [name, *(f"{seconds / scipy:.2f}" for seconds in firsts)]]
