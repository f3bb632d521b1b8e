"""Print the tables of docs/benchmarks.md."""

import argparse
import sys
import warnings

import numpy as np
import pandas as pd
from scipy.optimize import linprog

from benchmarks.cells import published_cells, time_per_step
from benchmarks.contest import Outcome, contest, entry_for, timed
from benchmarks.problems import PROBLEMS
from benchmarks.solvers import SOLVERS, Task
from benchmarks.workflow import whole_workflow
from emshor.arrays import Array
from emshor.replication.engines.octave_setup import find_octave
from emshor.replication.report.environment import processor


def test_problems() -> pd.DataFrame:
    tasks = [
        Task(fun, x0, 10 + 2 * float(np.linalg.norm(x0)), 1e-6, optimum, uncertainty)
        for fun, x0, optimum, uncertainty in PROBLEMS.values()
    ]
    entries = {name: entry_for(solver, tasks) for name, solver in SOLVERS.items()}
    return contest(entries, tasks, {"ellalgo": "ellalgo, deep cuts"})


def linear_program() -> pd.DataFrame:
    """A least-absolute-deviations fit of 50 coefficients to 200 points."""
    random = np.random.default_rng(0)
    A, b = random.normal(size=(200, 50)), random.normal(size=200)

    def deviations(x: Array) -> tuple[float, Array]:
        residual = A @ x - b
        return np.abs(residual).sum(), np.sign(residual) @ A

    def dual() -> list[Outcome]:
        result = linprog(b, A_eq=A.T, b_eq=np.zeros(50), bounds=(-1, 1))
        return [Outcome(-(result.fun or 0.0), result.success, 0)]

    tasks = [Task(deviations, np.zeros(50), 10, 1e-6, dual()[0].f)]
    entries = {"SciPy linprog": timed(dual), "`minimize`": entry_for(SOLVERS["`minimize`"], tasks)}
    return contest(entries, tasks, {"`minimize`": "`minimize`"})


TABLES = {
    "cells": published_cells,
    "problems": test_problems,
    "steps": time_per_step,
    "lp": linear_program,
    "workflow": whole_workflow,
}

parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
parser.add_argument("--only", choices=TABLES, help="print one table")
only = parser.parse_args().only
print(f"Processor: {processor()}")
# Other solvers overflow on the way to their failures, which the tables count.
warnings.simplefilter("ignore", RuntimeWarning)
for name in [only] if only else TABLES:
    if name == "workflow" and not find_octave():
        sys.exit("The workflow is timed against Octave, which is missing.")
    table = TABLES[name]().to_markdown(index=False, disable_numparse=True)
    print(f"\n## {name}\n\n{table}", flush=True)
