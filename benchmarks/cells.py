"""The paper's 32 cells, and the time of a step as n grows."""

import itertools
from functools import partial
from typing import Any

import numba
import numpy as np
import pandas as pd

import emshor
from benchmarks import solvers
from benchmarks.contest import Entry, Outcome, contest, entry_for, fastest, timed
from benchmarks.solvers import MOST_ITERATIONS, SOLVERS, Task
from emshor.arrays import Array
from emshor.problems import weights
from emshor.replication.engines.octave import open_octave
from emshor.replication.engines.octave_run import run_in_octave
from emshor.replication.engines.octave_setup import OctaveSetup, find_octave
from emshor.replication.engines.twin import run_twin
from emshor.replication.paper.cells import Cell
from emshor.replication.paper.references import read_published
from emshor.replication.workflow.settings import load_settings

# Fewer than the smallest size needs.
STEPS = 1000


def _task(cell: Cell) -> Task:
    w = weights(cell.function, cell.n)

    def fun(x: Array) -> tuple[Any, Array]:
        offset = x - 1
        return w @ np.abs(offset), w * np.sign(offset)

    return Task(fun, np.zeros(cell.n), cell.r0, cell.eps)


def _distance(x: Array, w: Array) -> tuple[float, Array]:
    f = 0.0
    for i in range(len(x)):
        f += w[i] * abs(x[i] - 1)
        x[i] = w[i] * np.sign(x[i] - 1)
    return f, x


_compiled_oracle = numba.njit(_distance)


def _compiled(cell: Cell, steps: int | None = None) -> Outcome:
    args = (weights(cell.function, cell.n),)
    result = emshor.minimize(
        _compiled_oracle, np.zeros(cell.n), cell.r0, eps=cell.eps, args=args, maxiter=steps
    )
    return Outcome(result.fun, result.success, result.nfev)


def _twin(groups: list[list[Cell]]) -> list[Outcome]:
    outcomes = []
    for cells in groups:
        w = np.array([weights(cell.function, cell.n) for cell in cells])
        stops = run_twin(w, [c.r0 for c in cells], [[c.eps] for c in cells], MOST_ITERATIONS)
        outcomes += [Outcome(f, True, itn + 1) for [itn], [f] in zip(*stops, strict=True)]
    return outcomes


def in_octave(executable: str, cells: list[Cell]) -> tuple[float, list[Outcome]]:
    """By Octave's own clock, without its start or oct2py."""
    settings = load_settings({})
    with open_octave(OctaveSetup(executable, settings.listing), settings.octave_timeout) as octave:
        runs = [run_in_octave(octave, cell, MOST_ITERATIONS) for cell in cells]
    outcomes = [Outcome(run["f"], run["ist"] == 1, run["itn"] + 1) for run in runs]
    return sum(run["time"] for run in runs), outcomes


def published_cells() -> pd.DataFrame:
    cells = sorted(read_published(), key=lambda cell: cell.n)
    tasks = [_task(cell) for cell in cells]
    alike = [list(group) for _, group in itertools.groupby(cells, lambda cell: cell.n)]
    entries: dict[str, Entry] = {}
    if executable := find_octave():
        entries["Octave"] = partial(in_octave, executable, cells)
    entries["the twin, 8 cells at a time"] = timed(lambda: _twin(alike))
    entries["the twin, 1 cell at a time"] = timed(lambda: _twin([[cell] for cell in cells]))
    entries["`minimize`, compiled oracle"] = timed(lambda: [_compiled(cell) for cell in cells])
    entries |= {name: entry_for(solver, tasks) for name, solver in SOLVERS.items()}
    return contest(entries, tasks, {"Octave": "Octave", "ellalgo": "ellalgo, deep cuts"})


def _steps(n: int) -> dict[str, str]:
    cell = Cell("f1", n, 500, 1e-10)
    task = _task(cell)
    results = fastest(
        {
            "`minimize`, compiled oracle": timed(lambda: [_compiled(cell, STEPS)]),
            "`minimize`": entry_for(partial(solvers.minimize, steps=STEPS), [task]),
            "ellalgo": entry_for(partial(solvers.ellalgo, steps=STEPS), [task]),
            "the port": entry_for(partial(solvers.port, steps=STEPS), [task]),
        }
    )
    assert not any(outcome.claimed for _, [outcome] in results.values())
    microseconds = {name: 1e6 * seconds / STEPS for name, (seconds, _) in results.items()}
    per_entry = 1e3 * next(iter(microseconds.values())) / n**2
    figures = microseconds | {"compiled, ns ÷ n²": per_entry}
    return {"n": str(n)} | {name: f"{value:.3g}" for name, value in figures.items()}


def time_per_step() -> pd.DataFrame:
    return pd.DataFrame([_steps(n) for n in (5, 10, 20, 50, 100, 200)])
