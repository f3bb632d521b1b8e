"""The bundle: the stored cuts, laid out as tables so that a step can use them all at once.

Row i of each column belongs to `cuts[i]`. When the tables are full, a new cut takes the row of
the one that has been inactive longest, so memory does not grow with the calls.
"""

from typing import NamedTuple

import numpy as np

from emshor.arrays import Array
from emshor.solver import tuning
from emshor.solver.floats import Indices, Mask
from emshor.solver.oracle.cut import OBJECTIVE, Cut

FIRST_ROWS = 64


class Columns(NamedTuple):
    """A cut may be too high by its `error`, and `height` is its value at the stability centre."""

    source: Indices
    row: Indices
    is_objective: Mask
    last_used: Indices
    value: Array
    upper: Array
    size: Array
    slope_norm: Array
    error: Array
    height: Array
    point: Array
    slope: Array

    def where(self, is_chosen: Mask) -> "Columns":
        return Columns._make(column[is_chosen] for column in self)


def _empty_columns(rows: int, n: int) -> Columns:
    source, row, last_used = np.empty((3, rows), dtype=np.intp)
    is_objective = np.empty(rows, dtype=bool)
    return Columns(
        source, row, is_objective, last_used, *np.empty((6, rows)), *np.empty((2, rows, n))
    )


class Bundle:
    """`stability_center` is the point from which steps start."""

    def __init__(self, stability_center: Array) -> None:
        n = len(stability_center)
        spares = tuning.LEAST_SPARES + tuning.SPARES_PER_VARIABLE * n
        self._capacity = n + min(spares, tuning.MOST_SPARES)
        self._store = _empty_columns(FIRST_ROWS, n)
        self._clock = 0
        self.cuts: list[Cut] = []
        self.columns = _empty_columns(0, n)
        self.stability_center = stability_center
        self.has_only_objective_cuts = True

    def by_last_use(self) -> list[Cut]:
        order = np.argsort(self._store.last_used[: len(self.cuts)], kind="stable")
        return [self.cuts[i] for i in order.tolist()]

    def columns_of(self, source: int) -> Columns:
        if source == OBJECTIVE and self.has_only_objective_cuts:
            return self.columns
        return self.columns.where(self.columns.source == source)

    def add(self, cut: Cut, error: float, spared: Cut | None) -> None:
        """The `spared` cut is never the one to be dropped."""
        i = len(self.cuts)
        if i == self._capacity:
            idlest, next_idlest = np.argsort(self.columns.last_used)[:2]
            i = next_idlest if self.cuts[idlest] is spared else idlest
        elif i == len(self._store.value):
            self._enlarge(min(2 * i, self._capacity))
        self._clock += 1
        store = self._store
        store.source[i] = cut.source
        store.row[i] = cut.row
        store.is_objective[i] = cut.source == OBJECTIVE
        store.last_used[i] = self._clock
        store.value[i] = cut.value
        store.upper[i] = cut.upper
        store.size[i] = cut.size
        store.slope_norm[i] = cut.slope_norm
        store.error[i] = error
        is_at_center = cut.point is self.stability_center
        store.height[i] = cut.value if is_at_center else cut.at(self.stability_center)
        store.point[i] = cut.point
        store.slope[i] = cut.slope
        self.cuts[i : i + 1] = [cut]
        count = len(self.cuts)
        self.columns = Columns._make([column[:count] for column in store])
        self.has_only_objective_cuts &= cut.source == OBJECTIVE

    def _enlarge(self, rows: int) -> None:
        larger = _empty_columns(rows, len(self.stability_center))
        for new, old in zip(larger, self._store, strict=True):
            new[: len(old)] = old
        self._store = larger

    def move_center(self, x: Array) -> None:
        columns = self.columns
        np.add(columns.value, np.vecdot(x - columns.point, columns.slope), out=columns.height)
        self.stability_center = x

    def mark_used(self, rows: Indices) -> None:
        self._clock += 1
        self.columns.last_used[rows] = self._clock

    def set_errors(self, rows: Mask, errors: Array) -> None:
        self.columns.error[rows] = errors
