"""Run cells through the Octave program."""

from pathlib import Path

from emshor.replication import files
from emshor.replication.engines.octave import Octave, open_octave
from emshor.replication.engines.octave_setup import OctaveSetup
from emshor.replication.files import Record
from emshor.replication.paper.cells import Cell


def run_in_octave(octave: Octave, cell: Cell, maxitn: int) -> Record:
    x, f, itn, ist, seconds = octave.call("run_cell", *cell, maxitn, nout=5)
    run = {"itn": int(itn), "ist": int(ist), "f": f, "time": seconds, "x": x.ravel().tolist()}
    return cell._asdict() | run | octave.provenance


def store_runs(outputs: list[Path], setup: OctaveSetup, maxitn: int, octave_timeout: float) -> None:
    with open_octave(setup, octave_timeout) as octave:
        for output in outputs:
            files.write_json(output, run_in_octave(octave, Cell.from_name(output.stem), maxitn))
