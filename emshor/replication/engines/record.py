"""Record what the authors' listing returns on the paper's grid and on the generated cases."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import cast

import pandas as pd

from emshor.replication import files
from emshor.replication.engines.case_run import run_case_in_octave
from emshor.replication.engines.listing import program_text, read_listing
from emshor.replication.engines.octave import Octave
from emshor.replication.engines.octave_run import open_program, run_in_octave
from emshor.replication.engines.octave_setup import OctaveSetup
from emshor.replication.engines.trace import Values
from emshor.replication.errors import UsageError
from emshor.replication.files import Record
from emshor.replication.paper.cases import GENERATED, Case
from emshor.replication.paper.cells import PAPER_GRID, Cell, number_text
from emshor.replication.paper.digest import Digest
from emshor.replication.paper.theory import iteration_limit

_ORIGIN = ["octave", "blas", "program_sha256"]
COLUMNS = [*Cell._fields, "itn", "ist", "f", "digest", *_ORIGIN]
CASE_COLUMNS = ["case", "itn", "ist", "f", "x", "digest", "printed", *_ORIGIN]


def digests_at(stops: list[int], trace: Iterator[Values]) -> list[str]:
    """The digest of the traced run as it stands after each of the iterations `stops`."""
    digest, texts = Digest(), {}
    x = next(trace)["x"]
    for itn, values in enumerate(trace):
        digest.add(x, values["f"])
        x = values["x"]
        if itn in stops:
            texts[itn] = digest.text
    return [texts[itn] for itn in stops]


def record_listing(setup: OctaveSetup, maxitn: int, octave_timeout: float) -> None:
    given, ours = (read_listing(path).code for path in (setup.program, files.OUR_PROGRAM))
    if program_text(given) == program_text(ours):
        raise UsageError("the record comes only from the authors' listing: --config listing=FILE")
    rows = []
    with open_program(setup, octave_timeout) as octave:
        if not octave.provenance["reference_arithmetic"]:
            raise UsageError(
                f"the record needs the reference BLAS on x86-64, not {octave.provenance['blas']}"
            )
        for trajectory in PAPER_GRID.trajectories:
            cells = map(trajectory.cell, PAPER_GRID.eps)
            runs = [run_in_octave(octave, cell, iteration_limit(cell, maxitn)) for cell in cells]
            if ends := [run["itn"] for run in runs if run["ist"] != 1]:
                raise UsageError(
                    f"{trajectory.name} had not stopped on ε by iteration {ends[0]}; "
                    "nothing is recorded"
                )
            stops = [run["itn"] for run in runs]
            digests = octave.trace(trajectory, max(stops), partial(digests_at, stops))
            rows += [run | {"digest": text} for run, text in zip(runs, digests, strict=True)]
        cases = [_recorded_case(octave, case) for case in GENERATED]
    _write(files.RECORDED, rows, COLUMNS)
    _write(files.RECORDED_CASES, cases, CASE_COLUMNS)


def _recorded_case(octave: Octave, case: Case) -> Record:
    run = run_case_in_octave(octave, case)
    if "error" in run:
        raise UsageError(f"on {case.label}, {run['error']}; nothing is recorded")
    return run | {"case": case.name, "x": " ".join(map(repr, run["x"]))} | octave.provenance


def _write(path: Path, rows: list[Record], columns: list[str]) -> None:
    table = pd.DataFrame(rows, columns=columns).to_csv(
        index=False, float_format=lambda value: number_text(cast(float, value))
    )
    # Under the working folder: that is the clone's own record, and never an installed package's.
    files.write(path.relative_to(files.ROOT), table)
