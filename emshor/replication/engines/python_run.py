"""Run one cell through the port."""

import time
from pathlib import Path

import numpy as np

from emshor.arrays import Array
from emshor.port import emshor
from emshor.problems import weighted_distance, weights
from emshor.replication import files
from emshor.replication.files import Record
from emshor.replication.paper.cells import Cell
from emshor.replication.paper.digest import Digest


def run_in_python(cell: Cell, maxitn: int) -> Record:
    w = weights(cell.function, cell.n)
    digest = Digest()

    def calcfg(x: Array) -> tuple[float, Array]:
        f, g = weighted_distance(w, x)
        digest.add(x, f)
        return f, g

    started = time.perf_counter()
    x, f, itn, ist = emshor(calcfg, np.zeros(cell.n), cell.r0, cell.eps, maxitn)
    seconds = time.perf_counter() - started
    run = {"itn": itn, "ist": ist, "f": f, "time": seconds, "x": x.tolist()}
    return cell._asdict() | run | {"digest": digest.text, "program": "emshor/port.py"}


def store_runs(outputs: list[Path], maxitn: int) -> None:
    for output in outputs:
        files.write_json(output, run_in_python(Cell.from_name(output.stem), maxitn))
