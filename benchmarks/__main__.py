"""Print the tables of docs/benchmarks.md."""

import argparse
import sys
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import pandas as pd

from benchmarks import fits, trials
from benchmarks.cells import published_cells, released_and_today
from benchmarks.contest import contest, entry_for
from benchmarks.problems import PROBLEMS
from benchmarks.progress import plot_progress
from benchmarks.solvers import SOLVERS, Task
from benchmarks.workflow import whole_workflow
from emshor.replication.engines.octave_setup import find_octave
from emshor.replication.report.environment import processor


def test_problems() -> pd.DataFrame:
    tasks = [
        Task(fun, x0, 10 + 2 * float(np.linalg.norm(x0)), 1e-6, optimum, uncertainty)
        for fun, x0, optimum, uncertainty in PROBLEMS.values()
    ]
    entries = {name: entry_for(solver, tasks) for name, solver in SOLVERS.items()}
    return contest(entries, tasks, {"ellalgo": "ellalgo, deep cuts"})


def soundness(first_seed: int = 0) -> pd.DataFrame:
    tally = partial(trials.tally, first_seed=first_seed)
    with ProcessPoolExecutor() as pool:
        tallies = list(pool.map(tally, trials.COUNTS, trials.COUNTS.values()))
    return pd.DataFrame(
        {"kind": kind} | {name: f"{found[name]:,}" for name in trials.FINDINGS}
        for kind, found in zip(trials.COUNTS, tallies, strict=True)
    )


TABLES: dict[str, Callable[[], pd.DataFrame]] = {
    "cells": published_cells,
    "problems": test_problems,
    "plot": plot_progress,
    "fits": fits.large_fits,
    "qp": fits.qp_libraries,
    "ranges": fits.ranges,
    "release": released_and_today,
    "trials": soundness,
    # Seeds that no threshold of the solver was tuned on.
    "unseen": partial(soundness, first_seed=1_000_000),
    "workflow": whole_workflow,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--only", choices=TABLES, nargs="+", help="print just these tables")
    names = parser.parse_args().only or TABLES
    print(f"Processor: {processor()}")
    # Other solvers overflow on the way to their failures, which the tables count.
    warnings.simplefilter("ignore", RuntimeWarning)
    for name in names:
        if name == "workflow" and not find_octave():
            sys.exit("The workflow is timed against Octave, which is missing.")
        table = TABLES[name]().to_markdown(index=False, disable_numparse=True)
        print(f"\n## {name}\n\n{table}", flush=True)
