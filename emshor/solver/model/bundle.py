"""The stored planes, laid out as tables so that a step can use them all at once.

Row i of each column belongs to `planes[i]`. When the tables are full, a new plane takes the row of
the one that has been idle longest, so memory does not grow with the calls.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from emshor.arrays import Array
from emshor.solver.problem.plane import FUN, Plane

# A proof needs up to n + 1 planes. Spares save calls, but each costs time and memory.
SPARES_PER_VARIABLE = 2
LEAST_SPARES = 50
MOST_SPARES = 600
FIRST_ROWS = 64


class Columns(NamedTuple):
    """A plane may be too high by its `error`, and `height` is its value at the anchor."""

    source: Any
    row: Any
    of_fun: Any
    last_used: Any
    value: Array
    size: Array
    steepness: Array
    error: Array
    height: Array
    point: Array
    slope: Array


def _empty_columns(rows: int, n: int) -> Columns:
    source, row, last_used = np.empty((3, rows), dtype=np.intp)
    of_fun = np.empty(rows, dtype=bool)
    return Columns(source, row, of_fun, last_used, *np.empty((5, rows)), *np.empty((2, rows, n)))


class Bundle:
    """`anchor` is the point from which steps start."""

    def __init__(self, anchor: Array) -> None:
        n = len(anchor)
        self._capacity = n + min(LEAST_SPARES + SPARES_PER_VARIABLE * n, MOST_SPARES)
        self._store = _empty_columns(FIRST_ROWS, n)
        self._clock = 0
        self.planes: list[Plane] = []
        self.columns = _empty_columns(0, n)
        self.anchor = anchor
        self.is_all_of_fun = True

    def by_last_use(self) -> list[Plane]:
        order = np.argsort(self._store.last_used[: len(self.planes)], kind="stable")
        return [self.planes[i] for i in order.tolist()]

    def add(self, plane: Plane, error: float, spared: Plane | None) -> None:
        """The `spared` plane is not the one to make room."""
        i = len(self.planes)
        if i == self._capacity:
            idlest, next_idlest = np.argsort(self.columns.last_used)[:2]
            i = next_idlest if self.planes[idlest] is spared else idlest
        elif i == len(self._store.value):
            self._enlarge(min(2 * i, self._capacity))
        self._clock += 1
        store = self._store
        store.source[i] = plane.source
        store.row[i] = plane.row
        store.of_fun[i] = plane.source == FUN
        store.last_used[i] = self._clock
        store.value[i] = plane.value
        store.size[i] = plane.size
        store.steepness[i] = plane.steepness
        store.error[i] = error
        store.height[i] = plane.value if plane.point is self.anchor else plane.at(self.anchor)
        store.point[i] = plane.point
        store.slope[i] = plane.slope
        self.planes[i : i + 1] = [plane]
        count = len(self.planes)
        self.columns = Columns(*[column[:count] for column in store])
        self.is_all_of_fun &= plane.source == FUN

    def _enlarge(self, rows: int) -> None:
        larger = _empty_columns(rows, len(self.anchor))
        for new, old in zip(larger, self._store, strict=True):
            new[: len(old)] = old
        self._store = larger

    def move_anchor(self, x: Array) -> None:
        columns = self.columns
        np.add(columns.value, np.vecdot(x - columns.point, columns.slope), out=columns.height)
        self.anchor = x

    def mark_used(self, rows: NDArray[np.intp]) -> None:
        self._clock += 1
        self.columns.last_used[rows] = self._clock

    def set_errors(self, rows: Any, errors: Array) -> None:
        self.columns.error[rows] = errors
