"""What `resume` costs and saves: after an interruption, and at the nodes of a tree."""

from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import emshor
from benchmarks import tasks, trees
from benchmarks.problems import deviations

# The first steps after a branch were tuned on the seeds below 10.
FIRST_UNSEEN_SEED = 100
TREES = 5
DEPTH = 4
RTOL = 1e-4
INTEGRAL = 1e-3
LARGEST_N = 100


def _after_an_interruption(share: float) -> Counter[str]:
    calls: Counter[str] = Counter()
    for task in tasks.held_out().values():
        if len(task.x0) > LARGEST_N:
            continue
        options: dict[str, Any] = {"fun": task.fun, "eps": task.eps, "bounds": task.bounds}
        whole = emshor.minimize(x0=task.x0, **options)
        part = emshor.minimize(x0=task.x0, maxfev=int(share * whole.nfev), **options)
        calls["resumed"] += emshor.minimize(x0=task.x0, resume=part, **options).nfev
        calls["from x alone"] += emshor.minimize(x0=part.x, **options).nfev
        calls["with no break"] += whole.nfev - part.nfev
    return calls


def _down_a_tree(family: Callable[[np.random.Generator], trees.Family]) -> Counter[str]:
    """Both children of each node on a dive, which branches on the most fractional variable."""
    calls: Counter[str] = Counter()
    for seed in range(FIRST_UNSEEN_SEED, FIRST_UNSEEN_SEED + TREES):
        dual, multipliers, variables, bounds = family(np.random.default_rng(seed))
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
                calls["resumed"] += children[side].nfev
                calls["from x alone"] += solve(parent.x).nfev
            side = branches[variable] = min(children, key=lambda side: children[side].fun)
            parent = children[side]
    return calls


def _after_a_branch_on_x() -> Counter[str]:
    calls: Counter[str] = Counter()
    for seed in range(FIRST_UNSEEN_SEED, FIRST_UNSEEN_SEED + TREES):
        random = np.random.default_rng(seed)
        fun = deviations(random.normal(size=(60, 20)), random.normal(size=60))
        parent = emshor.minimize(fun, np.zeros(20), rtol=RTOL)
        for j, cut_off in enumerate(parent.x[:DEPTH] - 0.1):
            high = np.where(np.arange(20) == j, cut_off, np.inf)
            solve = partial(emshor.minimize, fun, parent.x, bounds=(-np.inf, high), rtol=RTOL)
            calls["resumed"] += solve(resume=parent).nfev
            calls["from x alone"] += solve().nfev
    return calls


def resuming() -> pd.DataFrame:
    rows = {
        f"a branch in {one.__name__.replace('_', ' ')}": _down_a_tree(one) for one in trees.FAMILIES
    }
    rows |= {
        "a branch on x in an L1 fit": _after_a_branch_on_x(),
        "an interruption at 50%": _after_an_interruption(0.5),
        "an interruption at 90%": _after_an_interruption(0.9),
    }
    return pd.DataFrame(
        {
            "calls after": name,
            "resumed": f"{calls['resumed']:,}",
            "from x alone": f"{calls['from x alone']:,}",
            "ratio": f"{calls['resumed'] / calls['from x alone']:.2f}",
            "with no break": f"{calls['with no break']:,}" if calls["with no break"] else "",
        }
        for name, calls in rows.items()
    )
