"""What the volume argument predicts."""

import math
import sys

import numpy as np

from emshor.problems import weights
from emshor.replication.paper.cells import Cell

# The iteration bound assumes that B and r are updated exactly.
ROOM_FOR_ROUNDING = 1.1


def log_volume_ratio(n: int) -> float:
    """ln qₙ, from the paper's formula (6)."""
    return -((n + 1) * math.log1p(1 / n) + (n - 1) * math.log1p(-1 / n)) / 2


def predicted_iterations(cell: Cell) -> float:
    """The steps that shrink the ball to the semi-axes ε/(wᵢ√n), at which row 06 stops."""
    semi_axes = cell.eps / (weights(cell.function, cell.n) * math.sqrt(cell.n))
    return float(np.log(semi_axes / cell.r0).sum()) / log_volume_ratio(cell.n)


def iteration_bound(cell: Cell) -> float:
    """No right program takes more steps than Σ ln max(1, r₀wᵢ√(2n + 2)/ε) / ln(1/qₙ).

    Let M = (r²BBᵀ)⁻¹. A step with the subgradient g gives

        M₊ = (1 − 1/n²)·(M + 2ggᵀ / ((n − 1)·r²‖Bᵀg‖²)).

    Until row 06 stops, r‖Bᵀg‖ ≥ ε, and |gᵢ| ≤ wᵢ, so Mᵢᵢ ≤ max(1/r₀², (2n + 2)·wᵢ²/ε²). Each step
    divides det M by qₙ², and det M ≤ Π Mᵢᵢ. This holds for any sequence of such g, so it does not
    depend on which side of a kink rounding puts x.
    """
    shrinkage = cell.r0 * weights(cell.function, cell.n) * math.sqrt(2 * cell.n + 2) / cell.eps
    return float(np.log(np.maximum(shrinkage, 1)).sum()) / -log_volume_ratio(cell.n)


def iteration_limit(cell: Cell, maxitn: int = sys.maxsize) -> int:
    """The `maxitn` that a program is given, so that a wrong one cannot run on for minutes."""
    return min(maxitn, math.ceil(ROOM_FOR_ROUNDING * iteration_bound(cell)) + cell.n)
