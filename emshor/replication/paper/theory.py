"""What the volume argument predicts."""

import math

import numpy as np

from emshor.problems import weights
from emshor.replication.paper.cells import Cell


def log_volume_ratio(n: int) -> float:
    """ln qₙ, from the paper's formula (6)."""
    return -((n + 1) * math.log1p(1 / n) + (n - 1) * math.log1p(-1 / n)) / 2


def predicted_iterations(cell: Cell) -> float:
    """The steps that shrink the ball to the semi-axes ε/(wᵢ√n), at which row 06 stops."""
    semi_axes = cell.eps / (weights(cell.function, cell.n) * math.sqrt(cell.n))
    return float(np.log(semi_axes / cell.r0).sum()) / log_volume_ratio(cell.n)
