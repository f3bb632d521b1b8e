"""What `minimize` and `maximize` return."""

import math
from dataclasses import dataclass, fields, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from emshor.arrays import Array
from emshor.solver.certifier.sets import Ball, Ellipsoid
from emshor.solver.results import recovery
from emshor.solver.results.certificate import Certificate, violation_under
from emshor.solver.results.memory import FORMAT, memory_of, require_known_format
from emshor.solver.status import Status

# A larger ellipsoid takes seconds to work out, which printing a result should not.
MOST_VARIABLES_FOR_PRINTING = 100


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """lower_bound ≤ f* ≤ upper_bound for the best value f* in `ball`.

    `x` is the best point seen and `fun` is f there, or the bound of an `Inexact`. One of the two
    bounds is `fun`, widened by its `noise`. Until a feasible point has a finite value, `x` is the
    start and `fun` is infinite. `ellipsoid` holds every best point in `ball`.
    `nit` counts the points tried after the first, and `nfev` the calls of the function.
    `certificate` proves the other bound. `memory` is private, and serves `resume`, `range_of` and
    `primal`. Both are None in a pickle of format 1.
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
    upper_bound: float = math.inf
    maximized: bool = False
    noise: float = 0.0

    def __post_init__(self) -> None:
        # The bounds and the certificate follow what this result claims, also after `replace`.
        if self.maximized:
            object.__setattr__(self, "lower_bound", self.fun - self.noise)
        else:
            object.__setattr__(self, "upper_bound", self.fun + self.noise)
        if self.certificate:
            bounds: Any = {"lower_bound": self.lower_bound, "upper_bound": self.upper_bound}
            claimed = replace(self.certificate, ball=self.ball, **bounds)
            object.__setattr__(self, "certificate", claimed)

    @property
    def success(self) -> bool:
        return self.status is Status.SUCCESS

    @property
    def gap(self) -> float:
        return self.upper_bound - self.lower_bound if math.isfinite(self.fun) else math.inf

    @cached_property
    def primal(self) -> Any:
        """The mean of the subproblem solutions under the certificate's weights, or None.

        For a `Sum` it is a tuple, with that of each term.
        """
        return recovery.primal(self.memory.aggregate) if self.memory else None

    @cached_property
    def solutions(self) -> Any:
        """The pairs (weight, solution) behind `primal`, the heaviest first, or None.

        For a `Sum` it is a tuple, with those of each term, or of each of a term's blocks.
        """
        return recovery.weighted_solutions(self.memory.aggregate) if self.memory else None

    @property
    def primal_violation(self) -> float | None:
        """For a Lagrangian dual, the most by which `primal` violates a linear relaxed row."""
        if not self.certificate:
            return None
        by_term = self.primal if self.certificate.block_counts else [self.primal]
        if all(one is None for one in by_term):
            return None
        return violation_under(self.certificate)

    def as_dict(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def __getstate__(self) -> dict[str, Any]:
        return {"format": FORMAT, **self.as_dict()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Earlier formats lack fields that have defaults, and the first two have no number."""
        require_known_format(state.get("format", 1))
        vars(self).update({name: value for name, value in state.items() if name != "format"})
        vars(self).update(memory=memory_of(self))
        self.__post_init__()

    def __repr__(self) -> str:
        vector = partial(np.array2string, precision=6, threshold=12, prefix=" " * 13)
        lines = {
            "status": self.status.name,
            "message": self.message,
            "x": vector(self.x),
            "fun": self.fun,
            "lower_bound": self.lower_bound,
            "upper_bound": self.upper_bound,
            "gap": f"{self.gap:.3g}",
            "nit": self.nit,
            "nfev": self.nfev,
            "ball": f"radius {self.ball.radius:.6g} round {vector(self.ball.center)}",
        }
        if len(self.x) <= MOST_VARIABLES_FOR_PRINTING:
            axes = self.ellipsoid.semi_axes
            shape = f"semi-axes {axes[0]:.3g} to {axes[-1]:.3g}" if len(axes) else "a point"
            lines["ellipsoid"] = shape
        return "\n".join(f"{name:>11}: {value}" for name, value in lines.items())
