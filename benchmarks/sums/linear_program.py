"""An LP as plain arrays, which pickle, and as a HiGHS model, which does not."""

import time
from typing import Any, NamedTuple

import highspy
from scipy import sparse

from emshor.arrays import Array

Highs: Any = highspy.Highs  # Its stubs are incomplete.


class LinearProgram(NamedTuple):
    """Minimise cost·z subject to row_low ≤ matrix·z ≤ row_high and low ≤ z ≤ high."""

    cost: Array
    low: Array
    high: Array
    matrix: Any
    row_low: Array
    row_high: Array

    def model(self, **options: object) -> Any:
        highs = quiet_highs(**options)
        highs.addCols(len(self.cost), self.cost, self.low, self.high, 0, [], [], [])
        add_rows(highs, self.matrix, self.row_low, self.row_high)
        return highs


def quiet_highs(**options: object) -> Any:
    highs = Highs()
    for name, value in ({"output_flag": False, "threads": 1} | options).items():
        highs.setOptionValue(name, value)
    return highs


def add_rows(highs: Any, matrix: Any, low: Array, high: Array) -> None:
    rows = sparse.csr_array(matrix)
    rows.eliminate_zeros()
    highs.addRows(len(low), low, high, rows.nnz, rows.indptr[:-1], rows.indices, rows.data)


def minimum_of(highs: Any, seconds: float | None = None) -> float:
    """Raises a TimeoutError after these CPU `seconds`. HiGHS's own limit goes by the wall clock."""
    if seconds:
        deadline = time.process_time() + seconds
        for callback in (highs.cbSimplexInterrupt, highs.cbIpmInterrupt):
            callback.subscribe(lambda event: event.interrupt(time.process_time() > deadline))
    highs.run()
    status = highs.getModelStatus()
    if status == highspy.HighsModelStatus.kInterrupt:
        raise TimeoutError
    if status != highspy.HighsModelStatus.kOptimal:
        raise RuntimeError(f"HiGHS found no optimum: {highs.modelStatusToString(status)}")
    return float(highs.getObjectiveValue())
