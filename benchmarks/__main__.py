"""Print the tables of docs/benchmarks.md."""

import argparse
import sys
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import fits, public, real, trials
from benchmarks.cells import published_cells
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


def soundness() -> pd.DataFrame:
    tally = partial(trials.tally, first_seed=trials.FIRST_UNSEEN_SEED)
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
    "held-out": real.held_out,
    "ranges": fits.ranges,
    "trials": soundness,
    "workflow": whole_workflow,
}
ON_PUBLIC_DATA: dict[str, Callable[[Path], pd.DataFrame]] = {
    "public": partial(real.on_public_data, sources=public.FOURTEEN),
    "large": partial(real.on_public_data, sources=public.LARGE),
    "rivals": real.rivals,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    choices = [*ON_PUBLIC_DATA, *TABLES]
    parser.add_argument("--only", choices=choices, nargs="+", help="print just these tables")
    parser.add_argument("--data", type=Path, help="the folder with the public data")
    arguments = parser.parse_args()
    if arguments.data:
        TABLES = {
            name: partial(make, arguments.data) for name, make in ON_PUBLIC_DATA.items()
        } | TABLES
    names = arguments.only or list(TABLES)
    if lacking := [name for name in names if name not in TABLES]:
        parser.error(f"{lacking[0]} needs --data FOLDER: docs/benchmarks.md says what goes in it")
    print(f"Processor: {processor()}")
    # Other solvers overflow on the way to their failures, which the tables count.
    warnings.simplefilter("ignore", RuntimeWarning)
    for name in names:
        if name == "workflow" and not find_octave():
            sys.exit("The workflow is timed against Octave, which is missing.")
        try:
            table = TABLES[name]().to_markdown(index=False, disable_numparse=True)
        except FileNotFoundError as missing:
            sys.exit(str(missing))
        print(f"\n## {name}\n\n{table}", flush=True)
