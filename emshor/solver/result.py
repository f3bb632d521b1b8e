"""What `minimize` returns."""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from emshor.arrays import Array
from emshor.solver.certificate import Certificate
from emshor.solver.ellipsoid import Ball, Ellipsoid
from emshor.solver.status import Status


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """On success, lower_bound ≤ f* ≤ fun ≤ lower_bound + eps, for the least value f* in `ball`.

    `x` is the best point seen and `fun` is f there. Until a feasible point has a finite value,
    `x` is the start and `fun` is infinite. `ellipsoid` holds every minimiser in `ball`.
    `nit` counts the points tried after the first, and `nfev` the calls of the function.
    `certificate` proves `lower_bound`. `memory` is private, and serves `resume` and `range_of`.
    Both are None in a result that an earlier version of emshor pickled.
    """

    x: Array
    fun: float
    lower_bound: float
    status: Status
    message: str
    nit: int
    nfev: int
    ball: Ball
    ellipsoid: Ellipsoid
    certificate: Certificate | None = None
    memory: Any = None

    def __post_init__(self) -> None:
        # The certificate is checked against what this result claims, also after `replace`.
        if self.certificate:
            claimed = replace(self.certificate, lower_bound=self.lower_bound, ball=self.ball)
            object.__setattr__(self, "certificate", claimed)

    @property
    def success(self) -> bool:
        return self.status is Status.SUCCESS

    @property
    def gap(self) -> float:
        return self.fun - self.lower_bound if self.fun < math.inf else math.inf

    def __repr__(self) -> str:
        vector = partial(np.array2string, precision=6, threshold=12, prefix=" " * 13)
        axes = self.ellipsoid.semi_axes
        lines = {
            "status": self.status.name,
            "message": self.message,
            "x": vector(self.x),
            "fun": self.fun,
            "lower_bound": self.lower_bound,
            "gap": f"{self.gap:.3g}",
            "nit": self.nit,
            "nfev": self.nfev,
            "ball": f"radius {self.ball.radius:.6g} round {vector(self.ball.center)}",
            "ellipsoid": f"semi-axes {axes[0]:.3g} to {axes[-1]:.3g}" if len(axes) else "a point",
        }
        return "\n".join(f"{name:>11}: {value}" for name, value in lines.items())
