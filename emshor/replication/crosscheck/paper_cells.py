"""Cross-check the cells of a grid, and both of the program's exits."""

import math
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from emshor.replication import files
from emshor.replication.crosscheck.rows import (
    PortCall,
    check_trajectory,
    first_failure,
    last_iteration,
)
from emshor.replication.engines.case_run import LINE_BREAK, run_case_in_octave
from emshor.replication.engines.octave import Octave, open_octave
from emshor.replication.engines.octave_run import open_program, run_in_octave
from emshor.replication.engines.octave_setup import OctaveSetup
from emshor.replication.engines.preflight import note_of_omission
from emshor.replication.engines.scanner import with_plain_blanks
from emshor.replication.engines.trace import MAXITN_ROW, PRINT_ROW, PRINT_TEST_ROW, Values
from emshor.replication.files import Record
from emshor.replication.paper.cases import Case
from emshor.replication.paper.cells import Cell, Grid, Trajectory
from emshor.replication.paper.references import read_recorded
from emshor.replication.paper.theory import iteration_limit

COLUMNS = [
    *Cell._fields,
    *("row", "variable", "values_compared", "worst_error", "worst_share_of_bound", "mode"),
    *("failure", "program", "program_sha256", "arithmetic_supplied", "octave"),
]
SHORT_MAXITN, SHORT_INTR = 7, 3
# One stops at once. The other is out of a short run's reach, but ends a loop that ignores maxitn.
SHORT_EPS = 1e300, 1e-5
# Supplied arithmetic is four times as slow. So only runs as short as those of n = 5 are made again
# under it, and for longer ones the trace tells where they end.
LONGEST_RUN_AGAIN = 2000
_STILL_GOING: Record = {"x": [], "f": math.nan, "itn": math.inf, "ist": 0}


def _check(octave: Octave, runs: dict[Cell, Record], call: PortCall) -> list[Record]:
    read = partial(check_trajectory, runs=runs, exact=octave.exact, call=call)
    return octave.trace(next(iter(runs)).trajectory, last_iteration(runs), read)


def check_cells(octave: Octave, runs: dict[Cell, Record], maxitn: int) -> list[Record]:
    """`runs` are stored runs of the cells of one trajectory, loosest ε first."""
    *_, tightest = runs
    call = PortCall.of_paper(tightest.trajectory, maxitn)
    if all(run["reference_arithmetic"] for run in [octave.provenance, *runs.values()]):
        return _check(octave, runs, call)
    # A stored run has Octave's own arithmetic, on whichever processor made it.
    limits = {cell: iteration_limit(cell, maxitn) for cell in runs}
    if not octave.supplied or limits[tightest] <= LONGEST_RUN_AGAIN:
        runs = {cell: run_in_octave(octave, cell, limit) for cell, limit in limits.items()}
        return _check(octave, runs, call)
    # The limit is a tenth too far. A program that goes on beyond its recorded count is wrong.
    last = min(limits[tightest], read_recorded().get(tightest, {}).get("itn", maxitn))

    def read(trace: Iterator[Values]) -> list[Record]:
        ends = {cell: dict(_STILL_GOING) for cell in runs}
        noting = _noting_ends(trace, last, ends)
        return check_trajectory(noting, ends, exact=True, call=call._replace(maxitn=last))

    return octave.trace(tightest.trajectory, last, read)


def _noting_ends(trace: Iterator[Values], last: int, ends: dict[Cell, Record]) -> Iterator[Values]:
    """Pass the trace on, and fill in each cell's end where Octave's radn and dg call for it."""
    before = next(trace, {})
    yield dict(before)
    going = list(ends)
    for itn, values in enumerate(trace):
        bound = before["radn"] * values["dg"]
        while going and (bound < going[0].eps or itn == last):
            cell = going.pop(0)
            x, ist = (before["x"], 1) if bound < cell.eps else (values["x"], 4)
            ends[cell].update(x=x.tolist(), f=values["f"], itn=itn, ist=ist)
        yield dict(values)
        before = values


def _printed_difference(ours: list[str], theirs: list[str]) -> str:
    if ours == theirs:
        return ""
    ours_at, theirs_at = ([line.split()[1:2] for line in lines] for lines in (ours, theirs))
    rows = f"{PRINT_ROW}" if ours_at == theirs_at else f"{PRINT_ROW} or row {PRINT_TEST_ROW}"
    return f"row {rows}: Python prints {ours!s:.90}, Octave {theirs!s:.90}"


def check_exits(octave: Octave, trajectory: Trajectory) -> list[Record]:
    """Two short runs that print, and leave by each exit, whichever the grid's cells take."""
    octave.printed.clear()
    cells = map(trajectory.cell, SHORT_EPS)
    runs = {cell: run_in_octave(octave, cell, SHORT_MAXITN, intr=SHORT_INTR) for cell in cells}
    theirs = list(map(with_plain_blanks, octave.printed))
    ours: list[str] = []
    call = PortCall.of_paper(trajectory, SHORT_MAXITN)
    results = _check(octave, runs, call._replace(intr=SHORT_INTR, replacing={"print": ours.append}))
    failure = first_failure(results).partition(", ")[2] or _printed_difference(ours, theirs)
    failure = failure and f"{trajectory.name} with maxitn = {SHORT_MAXITN}, {failure}"
    return [
        {"row": row, "variable": variable, "values_compared": count, "failure": failure}
        for row, variable, count in (
            (PRINT_ROW, "printed", len(ours)),
            (MAXITN_ROW, "outputs", trajectory.n + 3),
        )
    ]


def locate_in_case(octave: Octave, case: Case) -> str:
    """The first row in which the port and Octave differ on the case, or ""."""
    run, n = run_case_in_octave(octave, case), len(case.x0)
    runs, ours = {Cell("case", n, case.rad, case.epsf): run}, list[str]()
    call = PortCall(case.calcfg, case.x0, case.maxitn, case.intr, replacing={"print": ours.append})
    read = partial(check_trajectory, runs=runs, exact=octave.exact, call=call)
    last = case.maxitn if "error" in run else min(last_iteration(runs), 2 * case.maxitn + 1)
    results = octave.trace(Trajectory(case.octave_calcfg, n, case.rad), last, read, case.x0)
    theirs = run["printed"].split(LINE_BREAK)[:-1]
    failure = first_failure(results).partition(", ")[2] or _printed_difference(ours, theirs)
    return failure and f"{case.label}, {failure}{note_of_omission(octave.program)}"


def locate_difference(setup: OctaveSetup, timeout: float, cell: Cell, maxitn: int) -> str:
    """The first row in which the port and Octave differ on a cell that failed, or ""."""
    with open_program(setup, timeout) as octave:
        octave.prepare_crosscheck()
        run = run_in_octave(octave, cell, iteration_limit(cell, maxitn))
        call = PortCall.of_paper(cell.trajectory, maxitn)
        return first_failure(_check(octave, {cell: run}, call))


def _check_size(octave: Octave, grid: Grid, maxitn: int) -> list[Record]:
    results: list[Record] = []
    for trajectory in grid.trajectories:
        cells = map(trajectory.cell, grid.eps)
        runs = {cell: files.read_json(files.stored("octave", cell.name)) for cell in cells}
        results += check_cells(octave, runs, maxitn)
    common = {key: octave.provenance[key] for key in ("program", "program_sha256", "octave")}
    common["arithmetic_supplied"] = octave.supplied
    if not first_failure(results):
        exits = check_exits(octave, grid.trajectories[0])
        results += [results[-1] | record for record in exits]
        # A wrong exit is a fault of the program, and so of every cell.
        common["failure"] = first_failure(exits)
    return [result | common for result in results]


def store_rows(
    outputs: list[Path], grid: Grid, maxitn: int, setup: OctaveSetup, octave_timeout: float
) -> None:
    """`outputs` has a file for each n."""
    with open_octave(setup, octave_timeout) as octave:
        octave.prepare_crosscheck()
        for output, n in zip(outputs, grid.n, strict=True):
            files.write_json(output, _check_size(octave, grid._replace(n=[n]), maxitn))


def gather_rows(outputs: list[Path], grid: Grid, with_octave: bool) -> None:
    """Join the parts into one table, which is empty if there was no Octave."""
    parts = [files.stored("crosscheck", name) for name in grid.size_names if with_octave]
    files.write_csv(outputs[0], [row for part in parts for row in files.read_json(part)], COLUMNS)
