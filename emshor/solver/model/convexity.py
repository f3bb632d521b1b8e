"""Hold a new reading against the stored planes.

A convex function lies above its planes. So the old planes must pass below the new value, and the
new planes below the old values. What is left over beyond rounding is a contradiction.
"""

from typing import Any, NamedTuple

import numpy as np

from emshor.arrays import Array
from emshor.solver.model.bundle import Bundle
from emshor.solver.problem.numbers import ROUNDING
from emshor.solver.problem.plane import CUT, FUN, Reading

# A contradiction counts as noise up to this share of the range of the values...
SHARE_OF_RANGE = 0.05
# ...or up to a share of their size, which depends on their precision.
SHARE_IN_SINGLES = 1e-5
SHARE_IN_DOUBLES = 1e-12
# An LP solver takes a point for feasible that is outside by up to about 1e-7 of its size.
CUT_TOLERANCE = 1e-5


class Contradictions(NamedTuple):
    """By how much each plane passed above a value, and the sizes of the numbers behind that."""

    excess: Array
    sizes: Array
    least_value: float

    def can_be_noise(self, greatest_value: float) -> bool:
        ends = np.array([self.least_value, greatest_value])
        are_singles = (ends.astype(np.float32) == ends).all()
        share = SHARE_IN_SINGLES if are_singles else SHARE_IN_DOUBLES
        allowed = np.maximum(SHARE_OF_RANGE * np.ptp(ends), share * self.sizes)
        return bool((self.excess <= allowed).all())


def contradictions(bundle: Bundle, reading: Reading, unnoticed: float) -> Contradictions | None:
    if reading.values is None:
        return None
    is_everything = bundle.is_all_of_fun and reading.source == FUN
    own: Any = slice(None) if is_everything else bundle.columns.source == reading.source
    rows = bundle.columns.row[own]
    slopes = bundle.columns.slope[own]
    offsets = reading.point - bundle.columns.point[own]
    old_values = bundle.columns.value[own]
    new_values = reading.values[rows]

    excess = old_values + np.vecdot(offsets, slopes) - new_values
    for plane in reading.planes:
        above = plane.value - offsets.dot(plane.slope) - old_values
        excess = np.maximum(excess, above if reading.source == FUN else above * (rows == plane.row))
    if not np.maximum.reduce(excess, initial=0) > unnoticed:
        return None

    new_slopes = np.abs([plane.slope for plane in reading.planes]).max(axis=0, initial=0)
    terms = np.vecdot(np.abs(slopes) + new_slopes, np.abs(reading.point) + np.abs(offsets))
    sizes = np.abs(old_values) + np.abs(new_values) + terms
    is_real = excess > 2 * ROUNDING * sizes + unnoticed
    if not is_real.any():
        return None
    return Contradictions(excess[is_real], sizes[is_real], min(old_values.min(), new_values.min()))


def excess_of_cuts(bundle: Bundle, reading: Reading) -> float:
    """By how much a cut excludes a point at which f had a value, or 0 if none does."""
    if bundle.is_all_of_fun or reading.source not in (FUN, CUT) or not reading.planes:
        return 0.0
    [plane] = reading.planes
    sources = bundle.columns.source
    if plane.source == CUT:
        points = bundle.columns.point[sources == FUN]
        heights = plane.value + (points - plane.point) @ plane.slope
        steepness = plane.steepness
    else:
        cuts = sources == CUT
        points = bundle.columns.point[cuts]
        offsets = plane.point - points
        heights = bundle.columns.value[cuts] + np.vecdot(offsets, bundle.columns.slope[cuts])
        steepness = bundle.columns.steepness[cuts]
    extents = np.abs(points).max(axis=1, initial=max(1.0, np.abs(plane.point).max()))
    return float(heights[heights > CUT_TOLERANCE * steepness * extents].max(initial=0))
