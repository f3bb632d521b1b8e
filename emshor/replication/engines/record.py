"""Record what the authors' listing returns on the paper's grid, from a real run of it."""

from collections.abc import Iterator
from functools import partial
from typing import cast

import pandas as pd

from emshor.replication import files
from emshor.replication.engines.octave import open_octave
from emshor.replication.engines.octave_run import run_in_octave
from emshor.replication.engines.octave_setup import OctaveSetup
from emshor.replication.engines.trace import Values
from emshor.replication.errors import UsageError
from emshor.replication.paper.cells import PAPER_GRID, number_text
from emshor.replication.paper.digest import Digest

COLUMNS = "function n r0 eps itn ist f digest octave blas program_sha256".split()  # noqa: SIM905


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
    if files.read_text(setup.program) == files.read_text(files.OUR_PROGRAM):
        raise UsageError("the record comes only from the authors' listing: --config listing=FILE")
    rows = []
    with open_octave(setup, octave_timeout) as octave:
        if not octave.provenance["reference_arithmetic"]:
            raise UsageError(
                f"the record needs the reference BLAS on x86-64, not {octave.provenance['blas']}"
            )
        for trajectory in PAPER_GRID.trajectories:
            runs = [run_in_octave(octave, trajectory.cell(eps), maxitn) for eps in PAPER_GRID.eps]
            if any(run["ist"] != 1 for run in runs):
                raise UsageError(
                    f"{trajectory.name} ended at maxitn = {maxitn}; nothing is recorded"
                )
            stops = [run["itn"] for run in runs]
            digests = octave.trace(trajectory, max(stops), partial(digests_at, stops))
            rows += [run | {"digest": text} for run, text in zip(runs, digests, strict=True)]
    table = pd.DataFrame(rows, columns=COLUMNS).to_csv(
        index=False, float_format=lambda value: number_text(cast(float, value))
    )
    # Under the working folder: that is the clone's own record, and never an installed package's.
    files.write(files.RECORDED.relative_to(files.ROOT), table)
