"""Run cells through the Octave program."""

from pathlib import Path

import numpy as np

from emshor.arrays import Array
from emshor.replication import files
from emshor.replication.engines.octave import Octave, open_octave
from emshor.replication.engines.octave_setup import OctaveSetup
from emshor.replication.files import Record
from emshor.replication.paper.cells import Cell


def run_in_octave(
    octave: Octave, cell: Cell, maxitn: int, x0: Array | None = None, intr: int = 0
) -> Record:
    start = cell.n if x0 is None else x0
    x, f, itn, ist, seconds = octave.call(
        "run_cell", cell.function, start, cell.r0, cell.eps, maxitn, intr, nout=5
    )
    # Octave counts in doubles. A wrong program's 4.5 must not be rounded to the right answer.
    itn, ist = (int(value) if float(value).is_integer() else value for value in (itn, ist))
    run = {"itn": itn, "ist": ist, "f": f, "time": seconds, "x": np.ravel(x).tolist()}
    return cell._asdict() | run | octave.provenance


def store_runs(outputs: list[Path], setup: OctaveSetup, maxitn: int, octave_timeout: float) -> None:
    with open_octave(setup, octave_timeout) as octave:
        for output in outputs:
            files.write_json(output, run_in_octave(octave, Cell.from_name(output.stem), maxitn))
