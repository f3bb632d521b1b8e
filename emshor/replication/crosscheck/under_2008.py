"""Run the unedited Octave program under the 2008 arithmetic, and hold the port to it row by row.

The port gets the products and the norm of 2008. Octave's products cannot be replaced, so it gets
that norm and the coordinates in another order, which comes to the same sums.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from emshor.replication import files
from emshor.replication.crosscheck.rows import PortCall, check_trajectory, first_failure
from emshor.replication.engines.octave import Octave, open_octave
from emshor.replication.engines.octave_run import run_in_octave
from emshor.replication.engines.octave_setup import OctaveSetup
from emshor.replication.engines.trace import Values
from emshor.replication.errors import UsageError
from emshor.replication.files import Record
from emshor.replication.paper.arithmetic_2008 import (
    Pattern,
    columns,
    ordered_product,
    pattern_text,
    rotating_norm,
)
from emshor.replication.paper.cells import Cell, Grid
from emshor.replication.paper.references import read_alignments, read_published


def switch_to_2008(octave: Octave) -> None:
    if not octave.provenance["reference_arithmetic"]:
        raise UsageError(
            f"reconstruct needs the reference BLAS on x86-64, not {octave.provenance['blas']}. "
            "The target diff gives the same counts from Python, on any machine."
        )
    octave.call("addpath", octave.link_to(files.OCTAVE / "2008"), nout=0)


def check_cell(
    octave: Octave, cell: Cell, pattern: Pattern, order: list[int], maxitn: int
) -> Record:
    place, reordered = np.argsort(order), cell._replace(function="calcfg_2008")

    def start_afresh() -> None:
        octave.call("use_2008", cell.function, np.add(order, 1.0), np.array(pattern, float), nout=0)

    def in_original_order(values: Values) -> Values:
        for name, value in values.items():
            if isinstance(value, np.ndarray):
                values[name] = value[place] if value.ndim == 1 else value[place][:, place]
        return values

    def follow(trace: Iterator[Values]) -> list[Record]:
        arithmetic = {"product": ordered_product(order), "norm": rotating_norm(pattern)}
        call = PortCall.of_paper(cell.trajectory, maxitn)._replace(replacing=arithmetic)
        return check_trajectory(map(in_original_order, trace), {cell: run}, True, call)

    start_afresh()
    run = run_in_octave(octave, reordered, maxitn)
    run["x"] = [run["x"][index] for index in place]
    start_afresh()
    rows = octave.trace(reordered.trajectory, run["itn"], follow)
    return (
        cell._asdict()
        | {"alignment": pattern_text(pattern), "octave_itn": run["itn"], "octave_f": run["f"]}
        | {"values_compared": sum(row["values_compared"] for row in rows)}
        | {"failure": first_failure(rows)}
        | {key: run[key] for key in ("program", "program_sha256", "octave")}
    )


def store_checks(
    outputs: list[Path], grid: Grid, setup: OctaveSetup, octave_timeout: float
) -> None:
    published, recorded = read_published(), read_alignments()
    with open_octave(setup, octave_timeout) as octave:
        switch_to_2008(octave)
        checks = [
            check_cell(octave, cell, recorded[cell]["alignment"], columns(cell.n), 2 * row["itn"])
            for cell, row in published.items()
            if cell in grid.cells
        ]
    files.write_json(outputs[0], checks)
