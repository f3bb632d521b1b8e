"""The paper's 32 cells."""

import itertools
from functools import partial

import numpy as np
import pandas as pd

from benchmarks.contest import Entry, Outcome, contest, entry_for, timed
from benchmarks.problems import weighted_distance
from benchmarks.solvers import MOST_ITERATIONS, SOLVERS, Task, bundle
from emshor.problems import weights
from emshor.replication.engines.octave import open_octave
from emshor.replication.engines.octave_run import run_in_octave
from emshor.replication.engines.octave_setup import OctaveSetup, find_octave
from emshor.replication.engines.twin import run_twin
from emshor.replication.paper.cells import Cell
from emshor.replication.paper.references import read_published
from emshor.replication.workflow.settings import load_settings


def _task(cell: Cell) -> Task:
    fun = partial(weighted_distance, w=weights(cell.function, cell.n))
    return Task(fun, np.zeros(cell.n), cell.r0, cell.eps)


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
    # The bundle method is too slow for so many runs.
    entries |= {name: entry_for(run, tasks) for name, run in SOLVERS.items() if run is not bundle}
    return contest(entries, tasks, {"Octave": "Octave", "ellalgo": "ellalgo, deep cuts"})
