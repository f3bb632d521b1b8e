"""Check the convexity of a sum block by block, since errors cancel in the total.

A recombined cut takes the highest cut of each block, so their errors do not cancel there. The noise
of a sum is therefore the sum of its blocks' noises.
"""

from typing import NamedTuple

import numpy as np

from emshor.arrays import Array
from emshor.solver import tuning
from emshor.solver.floats import ROUNDING, TINY
from emshor.solver.model.block_table import BlockTable
from emshor.solver.model.noise import Contradictions


class Allowance(NamedTuple):
    """The `stated` noise explains this much contradiction in all, and the `ignored` goes unnoticed.

    What is `harmless`, or a small share of a block's range, is noise. A flat block is allowed its
    part of the `range_of_f`. Each entry of g may be off by the share `tilt`. Two answers of
    a block may be this many of their own `roundings` apart.
    """

    stated: float
    ignored: float = 0.0
    harmless: float = 0.0
    range_of_f: float = 0.0
    tilt: float = 0.0
    roundings: float = 2.0


class BlockNoise:
    """Owns the largest contradiction in each block, and each block's range.

    The cut from the first of a block's `ends` passes above the value at the other, by its `excess`.
    """

    def __init__(self, count: int) -> None:
        self.excess = np.zeros(count)
        self.ends: dict[int, tuple[Array, Array]] = {}
        self._sizes = np.ones(count)
        self._least = np.full(count, np.inf)
        self._greatest = np.full(count, -np.inf)

    def compare(self, old: BlockTable, new: BlockTable, allowance: Allowance) -> None:
        """`new` is the answer at one point, with its blocks in order."""
        count = len(self.excess)
        self._least = np.minimum(self._least, np.where(new.value > -np.inf, new.value, np.inf))
        self._greatest = np.maximum(self._greatest, new.value)
        if not old.cuts.size:
            return
        x = new.cuts[0].point
        _, firsts, calls = np.unique(old.call, return_index=True, return_inverse=True)
        points = np.array([cut.point for cut in old.cuts[firsts]]).T
        old_at_x = old.intercept + old.slopes @ x
        new_at_points = new.intercept[old.block] + (new.slopes @ points)[old.block, calls]
        old_excess = old_at_x - new.upper[old.block]
        new_excess = new_at_points - old.upper
        excess = np.maximum(old_excess, new_excess)
        at_most = np.maximum(self.excess, old.greatest_by_block(excess, count)).sum()
        if not at_most > allowance.stated + allowance.ignored:
            return

        if allowance.tilt:
            steepness = abs(old.slopes).sum(axis=1) + abs(new.slopes).sum(axis=1)[old.block]
            excess -= allowance.tilt * steepness * np.abs(points.T - x).max(axis=1)[calls]
        old_sizes = old.size + abs(old.slopes) @ np.abs(x)
        new_sizes = new.size[old.block] + (abs(new.slopes) @ np.abs(points))[old.block, calls]
        sizes = old_sizes + new_sizes
        is_real = excess > np.maximum(
            allowance.roundings * ROUNDING * sizes, self.excess[old.block]
        )
        self.excess = np.maximum(
            self.excess, old.greatest_by_block(np.where(is_real, excess, 0), count)
        )
        is_largest = is_real & (excess == self.excess[old.block])
        self._sizes[old.block[is_largest]] = sizes[is_largest]
        for row in np.flatnonzero(is_largest).tolist():
            ends = old.cuts[row].point, x
            self.ends[int(old.block[row])] = (
                ends if old_excess[row] >= new_excess[row] else ends[::-1]
            )

    def beyond(self, allowance: Allowance) -> int | None:
        """The number of a block whose contradiction is too large for noise."""
        of_a_flat_block = tuning.NOISE_SHARE_OF_RANGE * allowance.range_of_f / len(self.excess)
        harmless = max(allowance.harmless, of_a_flat_block)
        unstated = self.excess - allowance.stated
        suspects = np.flatnonzero(unstated > harmless)
        for k in suspects[np.argsort(-unstated[suspects], kind="stable")].tolist():
            found = Contradictions(unstated[[k]], self._sizes[[k]], self._least[k])
            if not found.can_be_noise(self._greatest[k], harmless):
                return int(k)
        return None

    def unstated(self, allowance: Allowance) -> tuple[float, float]:
        """The contradictions' sum, and a size of which it is as large a share as any block's."""
        excess = float(self.excess.sum()) - allowance.stated
        if not excess > allowance.ignored:
            return 0.0, 0.0
        return excess, excess / float((self.excess / (self._sizes + TINY)).max())
