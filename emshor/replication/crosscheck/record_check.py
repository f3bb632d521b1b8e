"""Hold each program to what the authors' listing returned on the cases of paper/cases.py.

Nothing here depends on the grid or on `maxitn`, and only naming a row needs the tracer.
"""

import re
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import Any

import numpy as np

from emshor.replication import files
from emshor.replication.crosscheck.paper_cells import locate_in_case
from emshor.replication.crosscheck.rows import disagreement
from emshor.replication.engines.case_run import run_case_in_octave, run_case_in_python
from emshor.replication.engines.listing import program_text
from emshor.replication.engines.octave import Octave
from emshor.replication.engines.octave_run import open_program
from emshor.replication.engines.octave_setup import OctaveSetup
from emshor.replication.engines.python_run import PORT_NAME
from emshor.replication.errors import EmshorError
from emshor.replication.files import Record
from emshor.replication.paper.cases import CASES, Case
from emshor.replication.paper.references import RECORD_NAME, read_recorded_cases

COLUMNS = ["case", "program", "mode", "itn", "ist", "failure", "row_that_differs"]
# For x and f in an Octave's own arithmetic. Rounding moves them by under 1e-8 in these short runs.
RELATIVE_TOLERANCE = 1e-6


def difference_from_record(run: Record, recorded: Record, exact: bool = True) -> str:
    if "error" in run:
        return f"it fails: {run['error']}"
    keys = [key for key in recorded if exact or not _may_be_rounding(key, run[key], recorded[key])]
    return disagreement(run, recorded, keys, RECORD_NAME)


def _may_be_rounding(key: str, ours: Any, theirs: Any) -> bool:
    if key not in ("x", "f") or np.shape(ours) != np.shape(theirs):
        return key == "digest"
    return np.allclose(ours, theirs, rtol=RELATIVE_TOLERANCE, atol=0)


def _result(case: Case, program: str, run: Record, recorded: Record, exact: bool) -> Record:
    difference = difference_from_record(run, recorded, exact)
    return (
        {"case": case.name, "program": program, "mode": "exact" if exact else "bounded"}
        | {"itn": run["itn"], "ist": run["ist"]}
        | {"failure": difference and f"{program} on {case.label}: {difference}"}
    )


def check_port() -> list[Record]:
    record = read_recorded_cases()
    return [
        _result(case, PORT_NAME, run_case_in_python(case), record[case.name], exact=True)
        for case in CASES
    ]


def check_octave(octave: Octave) -> list[Record]:
    """Bit for bit, unless neither Octave nor we can give this program the port's arithmetic."""
    record, program = read_recorded_cases(), octave.provenance["program"]

    def check(runs: list[Record]) -> list[Record]:
        return [
            _result(case, program, run, record[case.name], octave.exact)
            for case, run in zip(CASES, runs, strict=True)
        ]

    def run_cases() -> list[Record]:
        return [run_case_in_octave(octave, case) for case in CASES]

    results = check(run_cases())
    # It is `eye` that gives B its order of sums.
    if not octave.exact and octave.needs_supplying and _calls_eye(octave.program):
        octave.supply()
        runs = run_cases()
        # An error that only now appears is that of an operation which we do not supply.
        if not any("error" in run for run in runs):
            return check(runs)
    return results


def _calls_eye(program: str) -> bool:
    return bool(re.search(r"\beye\b", program_text(program)))


def name_the_row(octave: Octave, results: list[Record]) -> None:
    """Trace the failed cases until the two programs differ. A slip made in both has no row."""
    cases = {case.name: case for case in CASES}
    # A program that cannot be traced has failed all the same.
    with suppress(EmshorError):
        for result in results:
            if result["failure"] and (row := locate_in_case(octave, cases[result["case"]])):
                result["row_that_differs"] = row
                return


def check_programs(octave: Octave | None) -> list[Record]:
    results = check_port()
    if octave:
        results += check_octave(octave)
        name_the_row(octave, results)
    return results


def store_record_check(
    outputs: list[Path], with_octave: bool, setup: OctaveSetup, octave_timeout: float
) -> None:
    with open_program(setup, octave_timeout) if with_octave else nullcontext() as octave:
        files.write_csv(outputs[0], check_programs(octave), COLUMNS)
