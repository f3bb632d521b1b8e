"""What `resume` costs and saves: after an interruption, and at the nodes of a tree."""

from collections import Counter
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import emshor
from benchmarks import tasks, trees
from benchmarks.problems import deviations
from benchmarks.public import checked_files

# The first steps after a branch were tuned on the seeds below 10.
UNSEEN_SEEDS = range(100, 105)
DEPTH = 4
RTOL = 1e-4
INTEGRAL = 1e-3
LARGEST_N = 100
# Where g = 0 both bounds are f(x), with the rounding of the oracle.
ROUNDING = 1e-12


def _calls_of(resumed: emshor.Result, alone: emshor.Result) -> Counter[str]:
    """Calls are compared only between two successes whose bounds overlap."""
    lower = max(resumed.lower_bound, alone.lower_bound)
    upper = min(resumed.upper_bound, alone.upper_bound)
    if not (resumed.success and alone.success and lower <= upper + ROUNDING * abs(upper)):
        raise RuntimeError(f"These runs of one problem differ:\n{resumed}\n{alone}")
    return Counter({"resumed": resumed.nfev, "from x alone": alone.nfev})


def _after_an_interruption(share: float) -> Counter[str]:
    calls: Counter[str] = Counter()
    for task in tasks.held_out().values():
        if len(task.x0) > LARGEST_N:
            continue
        options: dict[str, Any] = {"fun": task.fun, "eps": task.eps, "bounds": task.bounds}
        whole = emshor.minimize(x0=task.x0, **options)
        part = emshor.minimize(x0=task.x0, maxfev=int(share * whole.nfev), **options)
        resumed = emshor.minimize(x0=task.x0, resume=part, **options)
        calls += _calls_of(resumed, emshor.minimize(x0=part.x, **options))
        calls["with no break"] += whole.nfev - part.nfev
    return calls


def _down_a_tree(family: trees.Family) -> Counter[str]:
    """Both children of each node on a dive, which branches on the most fractional variable."""
    calls: Counter[str] = Counter()
    dual, multipliers, variables, bounds = family
    branches = np.zeros(variables)
    solve = partial(emshor.maximize, dual, args=branches, bounds=bounds, rtol=RTOL)
    parent = solve(np.zeros(multipliers))
    for _ in range(DEPTH):
        variable = np.abs(parent.primal - 0.5).argmin()
        if not INTEGRAL < parent.primal[variable] < 1 - INTEGRAL:
            break
        children = {}
        for side in (-1, 1):
            branches[variable] = side
            children[side] = solve(parent.x, resume=parent)
            calls += _calls_of(children[side], solve(parent.x))
        side = branches[variable] = min(children, key=lambda side: children[side].fun)
        parent = children[side]
    return calls


def _after_a_branch_on_x() -> Counter[str]:
    calls: Counter[str] = Counter()
    for seed in UNSEEN_SEEDS:
        random = np.random.default_rng(seed)
        fun = deviations(random.normal(size=(60, 20)), random.normal(size=60))
        parent = emshor.minimize(fun, np.zeros(20), rtol=RTOL)
        for j, cut_off in enumerate(parent.x[:DEPTH] - 0.1):
            high = np.where(np.arange(20) == j, cut_off, np.inf)
            solve = partial(emshor.minimize, fun, parent.x, bounds=(-np.inf, high), rtol=RTOL)
            calls += _calls_of(solve(resume=parent), solve())
    return calls


def _total(calls: Iterable[Counter[str]]) -> Counter[str]:
    return sum(calls, Counter())


def on_public_data(data: Path) -> pd.DataFrame:
    paths = checked_files(data, list(trees.PUBLIC))
    rows = {path.stem: _down_a_tree(trees.PUBLIC[path.name](path)) for path in paths}
    rows["**all**"] = _total(rows.values())
    return _table("a branch in", rows).drop(columns="with no break")


def resuming() -> pd.DataFrame:
    rows = {
        f"a branch in {name}": _total(
            _down_a_tree(draw(np.random.default_rng(seed))) for seed in UNSEEN_SEEDS
        )
        for name, draw in trees.DRAWN.items()
    }
    rows |= {
        "a branch on x in an L1 fit": _after_a_branch_on_x(),
        "an interruption at 50%": _after_an_interruption(0.5),
        "an interruption at 90%": _after_an_interruption(0.9),
    }
    return _table("calls after", rows)


def _table(heading: str, rows: dict[str, Counter[str]]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            heading: name,
            "resumed": f"{calls['resumed']:,}",
            "from x alone": f"{calls['from x alone']:,}",
            "ratio": f"{calls['resumed'] / calls['from x alone']:.2f}",
            "with no break": f"{calls['with no break']:,}" if calls["with no break"] else "",
        }
        for name, calls in rows.items()
    )
