"""Whether a change to the solver keeps its bits: the results of two checkouts, run by run.

The bits depend on the processor, so both records are made in the same run.
"""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import emshor
from benchmarks import tasks, trials
from benchmarks.checkouts import new_process
from benchmarks.tasks import Task

TRIALS = 500
# x, f, both bounds, the status and the calls.
Entry = tuple[bytes, str, int]


def _entry(result: emshor.Result) -> Entry:
    numbers = np.r_[result.x, result.fun, result.lower_bound, result.upper_bound]
    return numbers.tobytes(), result.status.name, result.nfev


def _of_tasks(build: Callable[[], dict[str, Task]]) -> list[Entry]:
    return [
        _entry(emshor.minimize(task.fun, task.x0, task.radius, eps=task.eps, bounds=task.bounds))
        for task in build().values()
    ]


def _of_trials() -> list[Entry]:
    """The kinds take turns."""
    kinds = list(trials.KINDS)
    return [_entry(trials.solved(kinds[seed % len(kinds)], seed)[1]) for seed in range(TRIALS)]


RECORDS: dict[str, Callable[[], list[Entry]]] = {
    "the paper's cells": partial(_of_tasks, tasks.published_cells),
    "the problems": partial(_of_tasks, tasks.standard_problems),
    "held out": partial(_of_tasks, tasks.held_out),
    "trials": _of_trials,
}


def _row(ours: list[Entry], theirs: list[Entry]) -> dict[str, str]:
    same = sum(our == their for our, their in zip(ours, theirs, strict=True))
    calls = [f"{sum(calls for *_, calls in record):,}" for record in (ours, theirs)]
    return {"same to the bit": f"{same} of {len(ours)}", "calls": " / ".join(calls)}


def same_bits(against: Path) -> pd.DataFrame:
    with new_process() as here, new_process(against) as there:
        made = {name: (here.submit(make), there.submit(make)) for name, make in RECORDS.items()}
    return pd.DataFrame(
        {"this checkout / the other": name} | _row(ours.result(), theirs.result())
        for name, (ours, theirs) in made.items()
    )
