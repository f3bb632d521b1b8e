"""One cell on its own, beside what the paper printed and the listing returned."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from emshor.replication.crosscheck.paper_cells import locate_difference
from emshor.replication.crosscheck.record_check import check_octave, check_port, name_the_row
from emshor.replication.crosscheck.rows import disagreement, first_failure
from emshor.replication.engines.octave_run import open_program, run_in_octave
from emshor.replication.engines.octave_setup import find_octave, require_octave
from emshor.replication.engines.python_run import run_in_python
from emshor.replication.evidence.compare import OUTPUTS, regression
from emshor.replication.files import Record
from emshor.replication.paper.cells import Cell
from emshor.replication.paper.references import read_published, read_recorded
from emshor.replication.paper.theory import iteration_limit
from emshor.replication.report.tables import printed
from emshor.replication.workflow.copies import require_one_copy
from emshor.replication.workflow.request import Request
from emshor.replication.workflow.settings import CONFIG_FILE, load_settings


class Checked(NamedTuple):
    run: Record
    failures: list[str]


def run_single(config: Mapping[str, Any], in_octave: bool) -> Checked:
    """The program that runs the cell is held to the record's cases too."""
    require_one_copy(Path.cwd())
    settings = load_settings(config, CONFIG_FILE)
    [cell] = settings.grid.cells
    if in_octave:
        settings = settings._replace(octave=require_octave())
        with open_program(settings.setup, settings.octave_timeout) as octave:
            run = run_in_octave(octave, cell, iteration_limit(cell, settings.maxitn))
            cases = check_octave(octave)
    else:
        run, cases = run_in_python(cell, settings.maxitn), check_port()
    run |= {"maxitn": settings.maxitn}
    run |= {"published": read_published().get(cell), "recorded": read_recorded().get(cell)}
    return Checked(run, _failures(run, cases, settings))


def describe(run: Record) -> str:
    rows = {run["program"]: printed(run)}
    if run["published"]:
        rows["the paper"] = printed(run["published"])
    note = "" if run["published"] else "\nThe paper has no figures for this cell."
    label = Cell.of(run).label.replace("ε", "eps")  # A Windows console may have no Greek.
    return f"{label}\n{pd.DataFrame(rows).T.to_string()}{note}"


def _failures(run: Record, cases: list[Record], settings: Request) -> list[str]:
    """Octave's own arithmetic may give another count than the record's, or the port's."""
    cell, recorded = Cell.of(run), run["recorded"] if run.get("reference_arithmetic", True) else {}
    failure = regression(run, recorded or {})
    if not failure and run.get("reference_arithmetic"):
        failure = disagreement(run, run_in_python(cell, run["maxitn"]), OUTPUTS, "the port")
    row = ""
    if (failure or first_failure(cases)) and (executable := find_octave()):
        setup, timeout = settings._replace(octave=executable).setup, settings.octave_timeout
        row = locate_difference(setup, timeout, cell, run["maxitn"])
        if not row:
            with open_program(setup, timeout) as octave:
                octave.prepare_crosscheck()
                name_the_row(octave, cases)
            row = "".join(case.get("row_that_differs", "") for case in cases)
    return list(filter(None, [row, failure, first_failure(cases)]))
