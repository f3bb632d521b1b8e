"""What a result keeps of its run, so that no call is paid for twice."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from emshor.solver.constraints import Constraint
from emshor.solver.noise import Noise
from emshor.solver.region import Region


@dataclass(frozen=True, repr=False)
class Memory:
    """`answers` holds the sources, rows, points, values and subgradients of the planes."""

    answers: tuple[Any, ...]
    noises: list[Noise]
    thin: set[tuple[int, int]]
    region: Region
    constraints: tuple[Constraint | None, ...]
    args: tuple[Any, ...] | None

    def __getstate__(self) -> dict[str, Any]:
        """Functions and their arguments need not pickle, so None takes their place."""
        kept = (c if c and isinstance(c.fun, np.ndarray) else None for c in self.constraints)
        return vars(self) | {"constraints": tuple(kept), "args": () if self.args == () else None}

    def __repr__(self) -> str:
        return f"<Memory: {len(self.answers[0])} planes>"
