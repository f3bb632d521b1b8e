"""Read what octave/trace_emshor.m writes."""

from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np

# The listing's row for each variable, in the tracer's order.
START_ROWS = {"dn": 2, "beta": 2, "x": 3, "radn": 3, "B": 3}
STEP_ROWS = {
    "f": 5,
    "g1": 5,
    "g": 5,
    "dg": 5,
    "xi": 7,
    "dx": 7,
    "hs": 8,
    "x": 8,
    "B": 9,
    "radn": 10,
}
LOOP_ROW, STOP_ROW, PRINT_ROW, MAXITN_ROW, RETURN_ROW = 4, 6, 12, 15, 16

Values = dict[str, Any]


def read_trace(stream: BinaryIO, n: int) -> Iterator[Values]:
    """Yield the variables before the loop, then those of each iteration."""
    shapes = dict.fromkeys(["x", "g1", "g", "xi", "dx"], (n,)) | {"B": (n, n)}
    start, step = (
        np.dtype([(name, np.float64, shapes.get(name, ())) for name in rows])
        for rows in (START_ROWS, STEP_ROWS)
    )
    layout = start
    while len(data := stream.read(layout.itemsize)) == layout.itemsize:
        yield dict(zip(layout.names or (), np.frombuffer(data, layout).item(), strict=True))
        layout = step
