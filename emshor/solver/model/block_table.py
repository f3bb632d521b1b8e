"""Cuts of a sum's blocks as one sparse table, so that a step can use them all at once."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from emshor.arrays import Array
from emshor.solver.floats import ROUNDING, Indices, Mask
from emshor.solver.oracle.block_cuts import (
    Block,
    BlockCut,
    column_sums,
    distinct_points,
    picked,
    unpacked,
)


class BlockTable(NamedTuple):
    """Row i is `cuts[i]`: intercept + slopes·x. `block` numbers the blocks in their order.

    Rows from one point share their `call`, and rows of one block with one slope their `kind`.
    """

    cuts: NDArray[np.object_]
    block: Indices
    call: Indices
    kind: Indices
    value: Array
    upper: Array
    size: Array
    intercept: Array
    last_used: Indices
    is_inherited: Mask
    slopes: Any

    def rows(self, is_kept: Mask) -> "BlockTable":
        return BlockTable._make(column[is_kept] for column in self)

    def followed_by(self, other: "BlockTable") -> "BlockTable":
        from scipy import sparse

        columns: list[Any] = list(map(np.concatenate, zip(self[:-1], other[:-1], strict=True)))
        return BlockTable._make([*columns, sparse.vstack([self.slopes, other.slopes], "csr")])

    def lowered_intercepts(self) -> Array:
        return self.intercept - ROUNDING * self.size

    def greatest_by_block(self, numbers: Array, count: int) -> Array:
        greatest = np.full(count, -np.inf)
        np.maximum.at(greatest, self.block, numbers)
        return greatest


def table_of(cuts: Sequence[BlockCut], number_of: Mapping[Block, int], now: int) -> BlockTable:
    from scipy import sparse

    count = len(cuts)
    entries = unpacked([cut.slope for cut in cuts])
    products = entries.slopes * picked(*distinct_points(cuts), entries)
    values = np.array([cut.value for cut in cuts])
    starts = np.searchsorted(entries.rows, np.arange(count + 1))
    shape = count, len(cuts[0].point)
    return BlockTable(
        cuts=np.fromiter(cuts, object, count),
        block=np.array([number_of[cut.block] for cut in cuts]),
        call=np.array([id(cut.point) for cut in cuts]),
        kind=np.array([hash((cut.block, cut.slope)) for cut in cuts]),
        value=values,
        upper=np.array([cut.upper for cut in cuts]),
        size=np.nan_to_num(np.abs(values), posinf=0)
        + column_sums(entries.rows, np.abs(products), count),
        intercept=values - column_sums(entries.rows, products, count),
        last_used=np.full(count, now),
        is_inherited=np.zeros(count, dtype=bool),
        slopes=sparse.csr_array(
            (entries.slopes, entries.columns.astype(np.intc), starts.astype(np.intc)), shape
        ),
    )
