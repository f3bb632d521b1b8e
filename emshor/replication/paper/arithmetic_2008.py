"""The arithmetic of the authors' machine, as we reconstruct it. See docs/reconstruction.md.

Octave 3.0.0 for Windows ran on ATLAS 3.6.0. The order of its sums comes from those sources. Its
norm also depends on where the vector lay in memory, and those alignments are fitted.
"""

import itertools
import math
from collections.abc import Callable, Sequence

import numpy as np

from emshor.arithmetic import Matrix, product, total
from emshor.arrays import Array

# Products add their columns in this order. It is known only for the paper's four sizes.
COLUMN_ORDER = (0, 4, 8, 1, 5, 9, 2, 6, 10, 3, 7, 11, 12, 16, 13, 17, 14, 18, 15, 19)
# A vector starts 0 to 3 doubles before a 32-byte boundary, in one of five blocks that take turns.
ALIGNMENTS, PERIOD = 4, 5

Pattern = tuple[int, ...]
ALIGNED: Pattern = (0,) * PERIOD


def pattern_text(pattern: Pattern) -> str:
    """The letter makes a spreadsheet keep the leading zeros."""
    return "h" + "".join(map(str, pattern))


def columns(n: int, order: Sequence[int] = COLUMN_ORDER) -> list[int]:
    return [column for column in order if column < n]


def ordered_product(order: list[int]) -> Callable[[Matrix, Array], Array]:
    return lambda matrix, vector: product(np.asarray(matrix)[:, order], vector[order])


def aligned_norm(vector: Array, head: int) -> float:
    """No scaling. After `head` squares, four sums take a square each in turn."""
    squares = vector * vector
    tail = len(vector) - (len(vector) - head) % 4
    sums = [0.0] * 4
    for index, square in enumerate(squares[:tail].tolist()):
        sums[max(index - head, 0) % 4] += square
    squares[tail - 1] = (sums[0] + sums[1]) + (sums[2] + sums[3])
    return math.sqrt(total(squares[tail - 1 :]))


def rotating_norm(pattern: Pattern) -> Callable[[Array], float]:
    """The norm for one run: iteration k has the alignment `pattern[k % len(pattern)]`."""
    heads = itertools.cycle(pattern)
    return lambda vector: aligned_norm(vector, next(heads))
