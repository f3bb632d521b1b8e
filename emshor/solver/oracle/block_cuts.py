"""The cuts of a sum's blocks, and the arithmetic that adds them up with no loss.

Many blocks touch few variables, so a slope keeps only its nonzero entries. They are packed into
bytes, which are small, quick to join and to send, and show a repeat by their hash.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from emshor.arrays import Array
from emshor.solver.floats import Indices

ENTRY = np.dtype([("column", "<i4"), ("slope", "<f8")])
# Adding this many times Σ|terms| to each term rounds them to a grid on which their sum is
# exact (Rump, Ogita and Oishi, 2008).
GRID = 4.0


class Block(NamedTuple):
    """`row` is its place in a term that answers for several blocks, and otherwise None."""

    term: int
    row: int | None = None

    def __str__(self) -> str:
        return f"terms[{self.term}]" + ("" if self.row is None else f", block {self.row}")


def blocks_of(term: int, count: int) -> list[Block]:
    return [Block(term)] if count == 1 else [Block(term, row) for row in range(count)]


@dataclass(frozen=True, eq=False, slots=True)
class BlockCut:
    """As a `Cut`, with a packed `slope`. Its type has rounded that by the share `tilt`.

    A block with no incumbent has the value −∞ and no slope.
    """

    block: Block
    point: Array
    value: float
    upper: float
    slope: bytes
    tilt: float
    inner: Any


class Entries(NamedTuple):
    """The nonzero entries of a matrix with a slope in each row, row by row."""

    rows: Indices
    columns: Indices
    slopes: Array

    def packed(self, count: int) -> list[bytes]:
        """The slope of each of `count` rows."""
        whole = _packed(self.columns, self.slopes)
        ends = ENTRY.itemsize * np.searchsorted(self.rows, np.arange(count + 1))
        return [whole[start:end] for start, end in pairwise(ends.tolist())]

    def dense(self, count: int, n: int) -> Array:
        matrix = np.zeros((count, n))
        matrix[self.rows, self.columns] = self.slopes
        return matrix


def packed(slope: Array) -> bytes:
    columns = slope.nonzero()[0]
    return _packed(columns, slope[columns])


def _packed(columns: Indices, slopes: Array) -> bytes:
    entries = np.empty(len(columns), ENTRY)
    entries["column"] = columns
    entries["slope"] = slopes
    return entries.tobytes()


def unpacked(slopes: Sequence[bytes]) -> Entries:
    entries = np.frombuffer(b"".join(slopes), ENTRY)
    counts = np.fromiter(map(len, slopes), np.intp, len(slopes)) // ENTRY.itemsize
    rows = np.repeat(np.arange(len(slopes)), counts)
    return Entries(rows, entries["column"].astype(np.intp), entries["slope"].astype(float))


def dense(slope: bytes, n: int) -> Array:
    entries = np.frombuffer(slope, ENTRY)
    vector = np.zeros(n)
    vector[entries["column"]] = entries["slope"]
    return vector


def distinct_points(cuts: Sequence[BlockCut]) -> tuple[Array, Indices]:
    """The points of the calls that gave these cuts, and each cut's place among them."""
    calls = np.array([id(cut.point) for cut in cuts])
    _, firsts, places = np.unique(calls, return_index=True, return_inverse=True)
    return np.array([cuts[i].point for i in firsts.tolist()]), places


def picked(vectors: Array, places: Indices, entries: Entries) -> Array:
    """For each entry of a cut's slope, the same entry of the vector in that cut's place."""
    starts = vectors.shape[1] * places
    return np.asarray(vectors.take(starts[entries.rows] + entries.columns))


def column_sums(columns: Indices, terms: Array, n: int) -> Array:
    return np.asarray(np.bincount(columns, terms, n), dtype=float)


def accurate_sum(terms: Array) -> float:
    """It is rounded but once, to first order. It is NaN or infinite where a plain sum would be."""
    shift = GRID * np.abs(terms).sum()
    if not np.isfinite(shift):
        return float(terms.sum())
    leading = (shift + terms) - shift
    return float(leading.sum() + (terms - leading).sum())


def accurate_column_sums(columns: Indices, terms: Array, n: int) -> tuple[Array, Array]:
    """The sums, and those of the terms' sizes."""
    sizes = column_sums(columns, np.abs(terms), n)
    leading, rest = _split(columns, terms, sizes)
    return leading + column_sums(columns, rest, n), sizes


def exact_column_sums(columns: Indices, terms: Array, n: int) -> Iterator[Array]:
    """A few vectors that add up to the sums, with no rounding at all."""
    while terms.any():
        leading, terms = _split(columns, terms, column_sums(columns, np.abs(terms), n))
        yield leading


def _split(columns: Indices, terms: Array, sizes: Array) -> tuple[Array, Array]:
    """The exact sums of the terms' leading digits, and their other digits."""
    shift = (GRID * sizes).take(columns)
    leading = (shift + terms) - shift
    return column_sums(columns, leading, len(sizes)), terms - leading
