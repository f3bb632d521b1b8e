"""A plane is all that the solver ever learns of a function.

A plane of f lies below f. Any other plane is ≤ 0 wherever x is feasible.
"""

from dataclasses import dataclass
from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np

from emshor.arrays import Array
from emshor.solver.problem.numbers import TINY, norm

# Where a plane comes from. The constraints are the sources 1, 2, 3 and so on.
FUN = 0
CUT = -1  # An `Outside` that the function returned.
BOUND = -2
EQUALITY = -3

# A source, and one of its rows.
RowOfSource = tuple[int, int]


@dataclass(frozen=True, eq=False, slots=True)
class Plane:
    """value + slope·(x − point). Its rounding error grows with `size`."""

    source: int
    row: int
    point: Array
    value: float
    slope: Array
    inner: Any
    size: float
    steepness: float

    @property
    def is_from_a_call(self) -> bool:
        return self.source not in (BOUND, EQUALITY)

    def at(self, x: Array) -> float:
        return self.value + float(self.slope.dot(x - self.point))


def plane_through(
    source: int, row: int, point: Array, value: float, slope: Array, inner: Any = None
) -> Plane:
    size = abs(value) + float(np.abs(slope).dot(np.abs(point)))
    return Plane(source, row, point, value, slope, inner, size, norm(slope) + TINY)


class Outcome(Enum):
    """What one function said of a point."""

    SATISFIED = auto()  # A constraint lets the point pass.
    VIOLATED = auto()  # A constraint or a cut does not, and gives planes that say why.
    VALUE = auto()  # f has a value and a plane.
    NO_VALUE = auto()  # The point is outside the function's domain, and nothing is learnt.


class Reading(NamedTuple):
    """One function's answer at one point.

    `values` has an entry for each of its rows, if they can be held against its planes.
    `roundoff` is that of the values' type, if it is coarser than a double's.
    """

    source: int
    point: Array
    outcome: Outcome
    planes: tuple[Plane, ...] = ()
    values: Array | None = None
    roundoff: float = 0.0
