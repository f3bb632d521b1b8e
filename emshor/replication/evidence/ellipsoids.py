"""Measure the ellipsoids of real runs, at every iteration."""

import itertools
from collections.abc import Iterator

import numpy as np
import pandas as pd

from emshor.arrays import Array
from emshor.problems import weights
from emshor.replication.engines.compiled_port import Batch
from emshor.replication.engines.simd import LANES
from emshor.replication.paper.cells import Grid, Trajectory
from emshor.replication.paper.theory import log_volume_ratio

_ENTRIES_AT_ONCE = 200_000


def measure_ellipsoids(grid: Grid, maxitn: int) -> pd.DataFrame:
    """For each cell: the largest ‖B⁻¹(x − x*)‖/r, when it first passes 1, and qₙ's worst error."""
    rows: list[dict[str, object]] = []
    for n in grid.n:
        alike = iter(grid._replace(n=[n]).trajectories)
        while group := list(itertools.islice(alike, LANES)):
            rows += _measure(group, grid.eps, maxitn)
    return pd.DataFrame(rows).astype({"first_outside": "Int64"})


def _measure(group: list[Trajectory], eps: list[float], maxitn: int) -> Iterator[dict[str, object]]:
    n, runs = group[0].n, len(group)
    w = np.array([weights(trajectory.function, n) for trajectory in group])
    batch = Batch(w, [trajectory.r0 for trajectory in group], eps)
    views = [np.moveaxis(state, -1, 0)[:runs] for state in (batch.x, batch.B, batch.radn)]
    reaches, log_volumes, finished = [], [], False
    while not finished:
        states: list[list[Array]] = []
        while not finished and len(states) * n * n < _ENTRIES_AT_ONCE:
            states.append([state.copy() for state in views])
            finished = batch.advance(1) or batch.made > maxitn
        x, B, radn = (np.array(state).swapaxes(0, 1) for state in zip(*states, strict=True))
        with np.errstate(all="ignore"):
            # Rows of B differ in size as the weights do; evening them out keeps the solve accurate.
            scale = np.einsum("...j->...", np.abs(B))[..., None]
            B /= scale
            log_determinant = np.linalg.slogdet(B).logabsdet + np.log(scale).sum(axis=(-2, -1))
            # A run that has stopped goes on in its lane, and may degenerate there.
            B[~np.isfinite(log_determinant)] = np.eye(n)
            y = np.linalg.solve(B, (x[..., None] - 1) / scale)
            reaches.append(np.linalg.norm(y[..., 0], axis=-1) / radn)
            log_volumes.append(log_determinant + n * np.log(radn))
    for trajectory, reach, log_volume, stops in zip(
        group, np.hstack(reaches), np.hstack(log_volumes), batch.stops.itn, strict=True
    ):
        for tolerance, itn in zip(eps, stops, strict=True):
            outside = np.flatnonzero(~(reach[: itn + 1] <= 1))
            ratio_errors = np.expm1(np.diff(log_volume[: itn + 1]) - log_volume_ratio(n))
            yield {
                "cell": trajectory.cell(tolerance).name,
                "itn": itn,
                "largest_reach": reach[: itn + 1].max(),
                "first_outside": outside[0] if len(outside) else None,
                "volume_ratio_error": np.abs(ratio_errors).max(initial=0),
            }
