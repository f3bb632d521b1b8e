"""Run cells through the port."""

import math
import time
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from emshor.arrays import Array, Oracle
from emshor.port import emshor
from emshor.replication import files
from emshor.replication.files import Record
from emshor.replication.paper.cells import Cell, calcfg_of
from emshor.replication.paper.digest import Digest
from emshor.replication.paper.theory import iteration_limit

PORT_NAME = "emshor/port.py"
# The ist that we store for a port that raised an exception. The program's own are 1 and 4.
RAISED = 0


def run_port(
    calcfg: Oracle, x0: Array, rad: float, epsf: float, maxitn: int, intr: int | None = None
) -> Record:
    """An exception is a result too: it shows that the port is wrong, and gets a verdict."""
    digest = Digest()

    def noting_calls(x: Array) -> tuple[float, ArrayLike]:
        f, g = calcfg(x)
        digest.add(x, f)
        return f, g

    try:
        with np.errstate(all="ignore"):
            x, f, itn, ist = emshor(noting_calls, x0, rad, epsf, maxitn, intr)
        run = {"itn": itn, "ist": ist, "f": float(f), "x": x.tolist()}
    except Exception as error:
        cause = f"{type(error).__name__}: {error}"
        run = {"itn": 0, "ist": RAISED, "f": math.nan, "x": [], "error": cause}
    return run | {"digest": digest.text}


def run_in_python(cell: Cell, maxitn: int) -> Record:
    function, n, r0, eps = cell
    started = time.perf_counter()
    run = run_port(calcfg_of(function), np.zeros(n), r0, eps, iteration_limit(cell, maxitn))
    return cell._asdict() | run | {"time": time.perf_counter() - started, "program": PORT_NAME}


def store_runs(outputs: list[Path], maxitn: int) -> None:
    for output in outputs:
        files.write_json(output, run_in_python(Cell.from_name(output.stem), maxitn))
