"""A cut is all that the solver ever learns of a function.

A cut of f lies below f. Any other cut is ≤ 0 wherever x is feasible.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np

from emshor.arrays import UNIT_ROUNDOFF, Array
from emshor.solver.floats import ROUNDING, TINY, norm
from emshor.solver.oracle import block_cuts
from emshor.solver.oracle.block_cuts import BlockCut

# Where a cut comes from. The constraints are the sources 1, 2, 3 and so on.
OBJECTIVE = 0
OUTSIDE = -1  # An `Outside` that the function returned.
BOUND = -2
EQUALITY = -3

# A source, and one of its rows.
RowOfSource = tuple[int, int]


@dataclass(frozen=True, eq=False, slots=True)
class Cut:
    """value + slope·(x − point). Its rounding error grows with `size`.

    At `point` the function lies between `value` and `upper`, which differ if the oracle has a gap.
    With no bound, `upper` is infinite.

    A cut of a `Sum` adds up its `parts`, one for each block. If it `is_recombined`, they come from
    several calls, and it is no answer of the oracle. Their rounding gives its `slope_error`.
    """

    source: int
    row: int
    point: Array
    value: float
    slope: Array
    inner: Any
    size: float
    slope_norm: float
    upper: float
    parts: Sequence[BlockCut] = ()
    slope_error: Array | None = None
    is_recombined: bool = False

    @property
    def is_from_a_call(self) -> bool:
        return self.source not in (BOUND, EQUALITY)

    def at(self, x: Array) -> float:
        return self.value + float(self.slope.dot(x - self.point))

    def exact_slope(self) -> list[Array]:
        """Vectors that add up to it, with none of the rounding in the sum of the parts."""
        if not self.parts:
            return [self.slope]
        _, columns, slopes = block_cuts.unpacked([part.slope for part in self.parts])
        return list(block_cuts.exact_column_sums(columns, slopes, len(self.slope))) or [self.slope]


def make_cut(
    source: int,
    row: int,
    point: Array,
    value: float,
    slope: Array,
    inner: Any = None,
    upper: float | None = None,
    parts: Sequence[BlockCut] = (),
) -> Cut:
    size = abs(value) + float(np.abs(slope).dot(np.abs(point)))
    upper = value if upper is None else upper
    return Cut(source, row, point, value, slope, inner, size, norm(slope) + TINY, upper, parts)


def answer_of(parts: Sequence[BlockCut]) -> Cut:
    """The cut of f that one call gave."""
    cut = _sum_of(parts, parts[0].point)
    if all(part.upper == part.value for part in parts):
        return cut
    upper = block_cuts.accurate_sum(np.array([part.upper for part in parts]))
    return replace(cut, upper=max(upper, cut.value))


def recombined(parts: Sequence[BlockCut], x: Array, upper: float) -> Cut:
    """The cut of f that these add up to, about a point x at which f is at most `upper`."""
    return replace(_sum_of(parts, x), upper=upper, is_recombined=True)


def _sum_of(parts: Sequence[BlockCut], x: Array) -> Cut:
    """It has the errors of all its parts, however much of them cancels."""
    n = len(x)
    rows, columns, slopes = entries = block_cuts.unpacked([part.slope for part in parts])
    points, calls = block_cuts.distinct_points(parts)
    climbs = slopes * block_cuts.picked(x - points, calls, entries)
    values = np.array([part.value for part in parts])
    value = block_cuts.accurate_sum(np.concatenate([values, climbs]))
    slope, steepness = block_cuts.accurate_column_sums(columns, slopes, n)

    # The parts' own sizes are within this with one climb. Another is for the rounding of their
    # slopes, and a third for ours.
    size = np.abs(values).sum() + steepness.dot(np.abs(x)) + 3 * np.abs(climbs).sum()
    size += UNIT_ROUNDOFF * abs(value) / ROUNDING
    slope_error = ROUNDING * steepness
    if (tilts := np.array([part.tilt for part in parts])).any():
        size += tilts[rows].dot(np.abs(climbs)) / ROUNDING
        slope_error += block_cuts.column_sums(columns, tilts[rows] * np.abs(slopes), n)
    fields = OBJECTIVE, 0, x, value, slope, None, float(size), norm(slope) + TINY, value
    return Cut(*fields, parts, slope_error)


def parts_in(cuts: Iterable[Cut]) -> list[BlockCut]:
    """Each one once."""
    return list(dict.fromkeys(part for cut in cuts for part in cut.parts))


def cut_of(part: BlockCut) -> Cut:
    """One block's cut, as if that block were all of f."""
    slope = block_cuts.dense(part.slope, len(part.point))
    return make_cut(OBJECTIVE, 0, part.point, part.value, slope, upper=part.upper, parts=[part])


def distance_between(one: Cut, other: Cut) -> float:
    """By how much two answers at the same point disagree. It is ≤ 0 if their intervals overlap."""
    return max(one.value - other.upper, other.value - one.upper)


class Outcome(Enum):
    """What one function said of a point."""

    SATISFIED = auto()  # A constraint lets the point pass.
    VIOLATED = auto()  # A constraint or a cut does not, and gives cuts that say why.
    VALUE = auto()  # f has a value and a cut.
    PARTIAL = auto()  # f's subproblem stopped with no incumbent, or with no bound on its value.
    NO_VALUE = auto()  # The point is outside the function's domain, and nothing is learnt.


class Answer(NamedTuple):
    """One function's answer at one point.

    `values` has the most that each of its rows can be, if that can be checked against its cuts.
    `roundoff` is that of the values' type, if it is coarser than a double's, and `tilt` that of the
    slopes' type. `parts` has what each block of a `Sum` gave.
    """

    source: int
    point: Array
    outcome: Outcome
    cuts: tuple[Cut, ...] = ()
    values: Array | None = None
    roundoff: float = 0.0
    tilt: float = 0.0
    parts: Sequence[BlockCut] = ()


# Calls the oracle at a point, and has the run learn from the answer.
Visit = Callable[[Array], Answer]
# The same for a call that the run can do without. It returns the cuts that it got, if any.
Probe = Callable[[Array], Sequence[Cut]]
