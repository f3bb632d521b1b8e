"""How far the answers of one function may be off, from what is stated and what has been seen."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from emshor.arrays import UNIT_ROUNDOFF, Array

# The error of a careful function, relative to the size |f| + Σ|gᵢxᵢ| of its answer.
ROUNDING = 4 * UNIT_ROUNDOFF
# The largest error seen is seldom the largest there is.
SAFETY = 3.0
# A contradiction counts as noise up to this share of the range of the values, or else up to a
# share of their size that depends on their precision.
SHARE_OF_RANGE, IN_SINGLES, IN_DOUBLES = 0.05, 1e-5, 1e-12


@dataclass
class Noise:
    """What is seen may be an absolute or a relative error, so the smaller reading applies."""

    stated: float = 0.0
    absolute: float = 0.0
    relative: float = 0.0
    least: float = math.inf
    greatest: float = -math.inf

    def beyond_rounding(self, sizes: Any) -> Any:
        if not self.absolute:
            return self.stated
        return self.stated + SAFETY * np.minimum(self.absolute, self.relative * sizes)

    def is_plausible(self, excess: Array, sizes: Array) -> bool:
        ends = np.array([self.least, self.greatest])
        share = IN_SINGLES if (ends.astype(np.float32) == ends).all() else IN_DOUBLES
        allowed = np.maximum(SHARE_OF_RANGE * (self.greatest - self.least), share * sizes)
        return bool((excess <= allowed).all())

    def learn(self, excess: Array, sizes: Array) -> bool:
        """Take in errors seen in answers of these sizes. Returns whether they are news."""
        before = self.absolute, self.relative
        self.absolute = max(self.absolute, float(excess.max()))
        self.relative = max(self.relative, float((excess / (sizes + 1e-300)).max()))
        return before != (self.absolute, self.relative)
