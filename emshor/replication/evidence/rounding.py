"""The rounding ensemble: the same problem with its coordinates reordered.

The start and the minimiser are the same in every coordinate, so to reorder the coordinates is
to reorder the weights. Only the order of the sums changes.
"""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from emshor.problems import weights
from emshor.replication import files
from emshor.replication.engines.compiled_port import Program, run_compiled
from emshor.replication.paper.cells import Grid, Trajectory


def draw_orderings(n: int, count: int, seed: int) -> NDArray[np.int64]:
    # RandomState's stream is frozen, so no NumPy release can change a verdict.
    random = np.random.RandomState(seed)
    return np.array([random.permutation(n) for _ in range(count)])


def counts_under(
    orderings: NDArray[np.int64],
    trajectory: Trajectory,
    eps: list[float],
    maxitn: int,
    program: Program | None = None,
) -> list[list[int]]:
    """For each ε, the count under each ordering."""
    reordered = weights(trajectory.function, trajectory.n)[orderings]
    counts: list[list[int]] = run_compiled(
        reordered, trajectory.r0, eps, maxitn, program
    ).itn.T.tolist()
    return counts


def store_ensembles(
    outputs: list[Path], grid: Grid, maxitn: int, orderings: int, seed: int
) -> None:
    """`outputs` has a file for each n."""
    for output, n in zip(outputs, grid.n, strict=True):
        ensembles, drawn = {}, draw_orderings(n, orderings, seed)
        for trajectory in grid._replace(n=[n]).trajectories:
            counts = counts_under(drawn, trajectory, grid.eps, maxitn)
            for eps, ensemble in zip(grid.eps, counts, strict=True):
                ensembles[trajectory.cell(eps).name] = ensemble
        files.write_json(output, ensembles)
