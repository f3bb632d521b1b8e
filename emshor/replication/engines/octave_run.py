"""Run cells through the Octave program."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from emshor.arrays import Array
from emshor.replication import files
from emshor.replication.engines.listing import read_listing
from emshor.replication.engines.octave import Octave, open_octave
from emshor.replication.engines.octave_setup import OctaveSetup
from emshor.replication.engines.preflight import preflight
from emshor.replication.files import Record
from emshor.replication.paper.cells import Cell
from emshor.replication.paper.theory import iteration_limit


@contextmanager
def open_program(setup: OctaveSetup, timeout: float) -> Iterator[Octave]:
    """An Octave whose program has passed the preflight."""
    with open_octave(setup, timeout) as octave:
        preflight(octave, read_listing(setup.program).code)
        yield octave


def run_in_octave(
    octave: Octave, cell: Cell, maxitn: int, x0: Array | None = None, intr: int = 0
) -> Record:
    start = cell.n if x0 is None else x0
    *outputs, seconds = octave.call(
        "run_cell", cell.function, start, cell.r0, cell.eps, maxitn, intr, nout=5
    )
    return cell._asdict() | as_outputs(*outputs) | {"time": seconds} | octave.provenance


def as_outputs(x: Any, f: Any, itn: Any, ist: Any) -> Record:
    # A wrong program may return anything. The cross-check then finds the row.
    f, itn, ist = (value if isinstance(value, float) else math.nan for value in (f, itn, ist))
    x = np.where(np.isreal(x), np.real(x), math.nan)
    # Octave counts in doubles. A wrong program's 4.5 must not be rounded to the right answer.
    itn, ist = (int(value) if float(value).is_integer() else value for value in (itn, ist))
    return {"itn": itn, "ist": ist, "f": f, "x": np.ravel(x).tolist()}


def store_runs(outputs: list[Path], setup: OctaveSetup, maxitn: int, octave_timeout: float) -> None:
    with open_program(setup, octave_timeout) as octave:
        for output in outputs:
            cell = Cell.from_name(output.stem)
            files.write_json(output, run_in_octave(octave, cell, iteration_limit(cell, maxitn)))
