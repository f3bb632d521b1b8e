"""Join the cross-check's parts into one table, which is empty if there was no Octave."""

from pathlib import Path

import pandas as pd

from emshor.replication import files
from emshor.replication.paper.cells import Cell

COLUMNS = [
    *Cell._fields,
    *("row", "variable", "values_compared", "worst_error", "worst_share_of_bound", "mode"),
    *("failure", "program", "program_sha256"),
]


def step(outputs: list[Path], parts: list[str]) -> None:
    rows = [row for part in parts for row in files.read_json(Path(part))]
    files.write(outputs[0], pd.DataFrame(rows, columns=COLUMNS).to_csv(index=False))
