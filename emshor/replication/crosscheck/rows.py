"""Compare the port with the Octave program on every row of every iteration.

The port runs in step with Octave's trace. In `exact` mode each value must have Octave's bits.
In `bounded` mode it must lie within its row's rounding-error bound, and is then replaced by
Octave's, so that the next row has Octave's inputs.
"""

import inspect
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from emshor import port
from emshor.problems import weighted_distance, weights
from emshor.replication import files
from emshor.replication.crosscheck.error_bounds import error_bound
from emshor.replication.crosscheck.instrument import with_probe
from emshor.replication.engines.octave import open_octave
from emshor.replication.engines.octave_setup import OctaveSetup
from emshor.replication.engines.trace import START_ROWS, STEP_ROWS, STOP_ROW, Values
from emshor.replication.files import Record
from emshor.replication.paper.cells import Cell, Grid

COLUMNS = [
    *Cell._fields,
    *("row", "variable", "values_compared", "worst_error", "worst_share_of_bound", "mode"),
    *("failure", "program", "program_sha256"),
]


class _Mismatch(Exception):
    pass


class _Probe:
    """Follows one trajectory. `runs` are Octave's own runs of its cells, loosest ε first."""

    def __init__(self, trace: Iterator[Values], runs: dict[Cell, Record], exact: bool) -> None:
        self.results: list[Record] = []
        self._trace, self._running, self._exact = trace, dict(runs), exact
        self._itn, self._rows = 0, START_ROWS
        self._expected = next(trace, {})
        self._inputs: Values = {}
        # For each (row, variable): values compared, worst error, worst share of the bound.
        self._tally: dict[tuple[int, str], list[float]] = {}

    def begin(self, itn: int) -> None:
        for variable in self._expected:
            self._fail(self._rows[variable], variable, "the port does not compute it")
        self._itn, self._rows = itn, STEP_ROWS
        self._expected = next(self._trace, {})

    def check(self, variable: str, value: Any) -> Any:
        row = self._rows.get(variable, 0)
        if variable not in self._expected:
            self._fail(row, variable, "Octave's trace has no such value at this point")
        expected = self._expected.pop(variable)
        ours, theirs = np.asarray(value), np.asarray(expected)
        tally = self._count(row, variable, theirs.size)
        if ours.shape != theirs.shape:
            self._fail(row, variable, f"shape {ours.shape} in Python, {theirs.shape} in Octave")
        if ours.tobytes() != theirs.tobytes():
            error = np.abs(ours - theirs)
            bound = 0.0 if self._exact else error_bound(variable, expected, self._inputs)
            with np.errstate(all="ignore"):
                share = np.where(error == 0, 0.0, error / bound)
            tally[1:] = max(tally[1], float(error.max())), max(tally[2], float(share.max()))
            if self._exact or not share.max() <= 1:
                at = np.argmax(error if self._exact else share)
                self._fail(
                    row, variable, f"{ours.item(at)!r} in Python, {theirs.item(at)!r} in Octave"
                )
            value = expected
        self._inputs[variable] = expected
        return value

    def stop(self, test: Callable[[float], bool]) -> bool:
        """Apply the port's stop test for every cell that still runs. True when none is left."""
        self._count(STOP_ROW, "stop", 1)
        for cell, run in list(self._running.items()):
            stops = run["ist"] == 1 and run["itn"] == self._itn
            if bool(test(cell.eps)) != stops:
                self._fail(STOP_ROW, "stop", f"only {'Octave' if stops else 'Python'} stops", cell)
            if stops:
                self._finish(cell)
        return not self._running

    def end(self) -> None:
        for cell in list(self._running):
            self._finish(cell)

    def _finish(self, cell: Cell) -> None:
        run = self._running[cell]
        reached = self._itn, self._inputs["x"].tolist(), self._inputs["f"]
        if reached != (run["itn"], run["x"], run["f"]):
            self._fail(STOP_ROW, "x", "Octave's own run of the cell ended elsewhere", cell)
        self._report(cell, "")
        del self._running[cell]

    def _count(self, row: int, variable: str, values: int) -> list[float]:
        tally = self._tally.setdefault((row, variable), [0, 0.0, 0.0])
        tally[0] += values
        return tally

    def _fail(self, row: int, variable: str, detail: str, first: Cell | None = None) -> NoReturn:
        self._count(row, variable, 0)
        first = first or next(iter(self._running))
        failure = f"{first.name}, iteration {self._itn}, row {row:02d}, {variable}: {detail}"
        for cell in self._running:
            self._report(cell, failure)
        raise _Mismatch

    def _report(self, cell: Cell, failure: str) -> None:
        self.results += [
            cell._asdict()
            | {"row": row, "variable": variable, "values_compared": count, "worst_error": error}
            | {"worst_share_of_bound": None if self._exact else share, "failure": failure}
            | {"mode": "exact" if self._exact else "bounded"}
            for (row, variable), (count, error, share) in self._tally.items()
        ]


def check_trajectory(
    trace: Iterator[Values], runs: dict[Cell, Record], exact: bool, source: str | None = None
) -> list[Record]:
    """One record per cell, row and variable. `source` is the text of the port's module."""
    function, n, r0, eps = list(runs)[-1]
    probe = _Probe(trace, runs, exact)
    probed = with_probe(source or inspect.getsource(port), probe)
    calcfg = partial(weighted_distance, weights(function, n))
    try:
        probed(calcfg, np.zeros(n), r0, eps, last_iteration(runs))
        probe.end()
    except _Mismatch:
        pass
    return probe.results


def last_iteration(runs: dict[Cell, Record]) -> int:
    return int(max(run["itn"] for run in runs.values()))


def store_rows(outputs: list[Path], grid: Grid, setup: OctaveSetup, octave_timeout: float) -> None:
    results: list[Record] = []
    with open_octave(setup, octave_timeout) as octave:
        exact = octave.provenance["reference_arithmetic"]
        for trajectory in grid.trajectories:
            cells = map(trajectory.cell, grid.eps)
            runs = {cell: files.read_json(files.stored("octave", cell.name)) for cell in cells}
            with_trace = partial(check_trajectory, runs=runs, exact=exact)
            results += octave.trace(trajectory, last_iteration(runs), with_trace)
        provenance = {key: octave.provenance[key] for key in ("program", "program_sha256")}
    files.write_json(outputs[0], [result | provenance for result in results])


def gather_rows(outputs: list[Path], grid: Grid, with_octave: bool) -> None:
    """Join the parts into one table, which is empty if there was no Octave."""
    parts = [files.stored("crosscheck", name) for name in grid.size_names if with_octave]
    files.write_csv(outputs[0], [row for part in parts for row in files.read_json(part)], COLUMNS)
