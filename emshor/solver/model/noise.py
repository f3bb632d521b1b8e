"""The errors of a function beyond rounding: those that the user stated, and those seen.

A convex function lies above its cuts. So the old cuts must pass below a new value, and the
new cuts below the old values. What is left over beyond rounding is a contradiction, and a small
one is taken for noise.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from emshor.arrays import Array
from emshor.solver import tuning
from emshor.solver.floats import ROUNDING, TINY
from emshor.solver.model.bundle import Bundle, Columns
from emshor.solver.oracle.cut import OBJECTIVE, OUTSIDE, Answer, Cut

# A contradiction counts as noise up to this share of the size of the values, by their precision.
SHARE_IN_SINGLES = 1e-5
SHARE_IN_DOUBLES = 1e-12
# An LP solver takes a point for feasible that is outside by up to about 1e-7 of its size.
LP_TOLERANCE = 1e-5


class Noise(NamedTuple):
    """Three errors of the values, and the share `tilt` by which each entry of g may be off."""

    stated: float = 0.0
    absolute: float = 0.0
    relative: float = 0.0
    tilt: float = 0.0

    def at(self, sizes: Any) -> Any:
        """What is seen may be an absolute or a relative error, so the smaller one applies."""
        if not self.absolute:
            return self.stated
        return self.stated + tuning.NOISE_SAFETY * np.minimum(self.absolute, self.relative * sizes)

    def having_seen(self, errors: Array, sizes: Array) -> "Noise":
        absolute = float(errors.max(initial=self.absolute))
        relative = float((errors / (sizes + TINY)).max(initial=self.relative))
        return self._replace(absolute=absolute, relative=relative)


# The noise of each source that has some.
Noises = Mapping[int, Noise]
NO_NOISE = Noise()


def errors_of(cuts: Sequence[Cut], noises: Noises) -> Array:
    """By how much each cut may be too high, for rounding and noise."""
    sizes = np.array([cut.size for cut in cuts])
    errors: Array = ROUNDING * sizes
    for source, noise in noises.items():
        errors += noise.at(sizes) * np.array([cut.source == source for cut in cuts])
    return errors


def tilts_of(cuts: Sequence[Cut], noises: Noises) -> Array:
    """The share by which each cut's slope may be off, beyond the rounding of doubles."""
    return np.array([noises.get(cut.source, NO_NOISE).tilt for cut in cuts])


def slope_errors_of(cuts: Sequence[Cut], noises: Noises) -> Array | None:
    """By how much each entry of each slope may be off, beyond its own rounding, if any may."""
    is_tilted = cuts and any(noise.tilt for noise in noises.values())
    if not (is_tilted or any(cut.parts for cut in cuts)):
        return None
    errors: Array = tilts_of(cuts, noises)[:, None] * np.abs([cut.slope for cut in cuts])
    for row, cut in enumerate(cuts):
        if cut.slope_error is not None:
            errors[row] = cut.slope_error
    return errors


class Contradictions(NamedTuple):
    """By how much each cut passed above a value, and the sizes of the numbers behind that."""

    excess: Array
    sizes: Array
    least_value: float

    def can_be_noise(self, greatest_value: float, harmless: float) -> bool:
        ends = np.array([self.least_value, greatest_value])
        are_singles = (ends.astype(np.float32) == ends).all()
        share = SHARE_IN_SINGLES if are_singles else SHARE_IN_DOUBLES
        allowed = np.maximum(tuning.NOISE_SHARE_OF_RANGE * np.ptp(ends), share * self.sizes)
        return bool((self.excess <= np.maximum(allowed, harmless)).all())


def contradictions(
    own: Columns, answer: Answer, ignored: float, tilt: float
) -> Contradictions | None:
    """Between an answer and these cuts of its own source."""
    if answer.values is None:
        return None
    rows = own.row
    slopes = own.slope
    offsets = answer.point - own.point
    old_values = own.value
    old_uppers = own.upper
    new_values = answer.values[rows]

    excess = old_values + np.vecdot(offsets, slopes) - new_values
    for cut in answer.cuts:
        above = cut.value - offsets.dot(cut.slope) - old_uppers
        excess = np.maximum(
            excess, above if answer.source == OBJECTIVE else above * (rows == cut.row)
        )
    if not np.maximum.reduce(excess, initial=0) > ignored:
        return None

    new_slopes = np.abs([cut.slope for cut in answer.cuts]).max(axis=0, initial=0)
    terms = np.vecdot(np.abs(slopes) + new_slopes, np.abs(answer.point) + np.abs(offsets))
    sizes = np.abs(old_values) + np.abs(np.nan_to_num(new_values, posinf=0, neginf=-np.inf)) + terms
    if tilt:
        excess -= tilt * np.vecdot(np.abs(slopes) + new_slopes, np.abs(offsets))
    if answer.cuts and (slope_error := answer.cuts[0].slope_error) is not None:
        sizes += own.size + answer.cuts[0].size + 2 * np.abs(offsets).dot(slope_error) / ROUNDING
    is_real = excess > 2 * ROUNDING * sizes + ignored
    if not is_real.any():
        return None
    least_value = min(old_values.min(), new_values.min())
    return Contradictions(excess[is_real], sizes[is_real], least_value)


def excess_of_feasibility_cuts(bundle: Bundle, cut: Cut) -> tuple[float, int]:
    """By how much an `Outside` excludes a point at which f had a value, or else 0; and its row."""
    may_meet_one = cut.source == OBJECTIVE and not bundle.has_only_objective_cuts
    if not (cut.source == OUTSIDE or may_meet_one):
        return 0.0, 0
    if cut.source == OUTSIDE:
        points = bundle.columns_of(OBJECTIVE).point
        heights = cut.value + (points - cut.point) @ cut.slope
        slope_norm: float | Array = cut.slope_norm
        rows = np.full(len(points), cut.row)
    else:
        outside = bundle.columns_of(OUTSIDE)
        points = outside.point
        heights = outside.value + np.vecdot(cut.point - points, outside.slope)
        slope_norm = outside.slope_norm
        rows = outside.row
    extents = np.abs(points).max(axis=1, initial=max(1.0, np.abs(cut.point).max()))
    is_real = heights > LP_TOLERANCE * slope_norm * extents
    return max(
        zip(heights[is_real].tolist(), rows[is_real].tolist(), strict=True), default=(0.0, 0)
    )
