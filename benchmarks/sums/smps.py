"""Read a two-stage program in SMPS (Birge et al., 1987). Only right-hand sides may be random."""

import itertools
import math
import shutil
import tempfile
from collections import defaultdict
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from benchmarks.sums.linear_program import LinearProgram, quiet_highs
from emshor.arrays import Array


class Outcome(NamedTuple):
    probability: float
    sides: dict[str, float]


class TwoStages(NamedTuple):
    """A scenario has the rows of `second` with technology·x added, and sides of its own.

    `random_rows` are the rows of `second` that have the scenario's `sides`.
    """

    first: LinearProgram
    second: LinearProgram
    technology: Any
    integrality: list[Any]
    random_rows: list[int]
    sides: Array
    probabilities: Array

    def row_limits(self) -> tuple[Array, Array]:
        """The low and the high ends of the second stage's rows, with a row for each scenario."""
        limits = np.tile([self.second.row_low, self.second.row_high], (len(self.sides), 1, 1))
        random = limits[:, :, self.random_rows]
        limits[:, :, self.random_rows] = np.where(np.isinf(random), random, self.sides[:, None])
        return limits[:, 0], limits[:, 1]


def read(
    core: Path, time: Path, stoch: Path, sample: int | None = None, seed: int = 0
) -> TwoStages:
    """With all the scenarios, or with a `sample` of them."""
    lp = _core(core)
    row_names = list(lp.row_names_)
    _, (column, row, *_) = _data_lines(time)
    n, m = list(lp.col_names_).index(column), row_names.index(row)
    stored = lp.a_matrix_
    shape = lp.num_row_, lp.num_col_
    matrix = sparse.csc_array((stored.value_, stored.index_, stored.start_), shape).tocsr()
    columns = np.array([lp.col_cost_, lp.col_lower_, lp.col_upper_])
    rows = np.array([lp.row_lower_, lp.row_upper_])

    def stage(these_rows: slice, these_columns: slice) -> LinearProgram:
        cost, low, high = columns[:, these_columns]
        return LinearProgram(
            cost, low, high, matrix[these_rows, these_columns], *rows[:, these_rows]
        )

    scenarios = _scenarios(_independent_factors(stoch), sample, seed)
    names = list(scenarios[0].sides)
    return TwoStages(
        first=stage(slice(m), slice(n)),
        second=stage(slice(m, None), slice(n, None)),
        technology=matrix[m:, :n],
        integrality=list(lp.integrality_)[n:],
        random_rows=[row_names.index(name) - m for name in names],
        sides=np.array([[one.sides[name] for name in names] for one in scenarios]),
        probabilities=np.array([one.probability for one in scenarios]),
    )


def _core(path: Path) -> Any:
    highs = quiet_highs()
    with tempfile.TemporaryDirectory() as folder:  # HiGHS goes by the suffix.
        highs.readModel(str(shutil.copy(path, Path(folder) / "core.mps")))
    return highs.getLp()


def _data_lines(path: Path) -> list[list[str]]:
    """Headings and comments start in the first column."""
    lines = path.read_text("latin-1").splitlines()
    return [line.split() for line in lines if line[:1].isspace() and line.strip()]


def _independent_factors(path: Path) -> list[list[Outcome]]:
    """A factor is one row in an INDEP section, one of BLOCKS, or the whole of SCENARIOS."""
    factors: dict[str, list[Outcome]] = defaultdict(list)
    opened = None
    for kind, name, *rest in _data_lines(path):
        if kind in ("BL", "SC"):
            opened = Outcome(float(rest[1]), {})
            factors[name if kind == "BL" else kind].append(opened)
        elif opened:
            opened.sides[name] = float(rest[0])
        else:
            factors[name].append(Outcome(float(rest[-1]), {name: float(rest[0])}))
    return list(factors.values())


def _scenarios(factors: list[list[Outcome]], sample: int | None, seed: int) -> list[Outcome]:
    if sample is None:
        every = itertools.product(*factors)
        return [_joint(one, math.prod(part.probability for part in one)) for one in every]
    random = np.random.RandomState(seed)  # NumPy keeps this one's stream the same.
    drawn = []
    for factor in factors:
        weights = np.array([outcome.probability for outcome in factor])
        drawn.append(
            [factor[i] for i in random.choice(len(factor), sample, p=weights / weights.sum())]
        )
    return [_joint(one, 1 / sample) for one in zip(*drawn, strict=True)]


def _joint(parts: tuple[Outcome, ...], probability: float) -> Outcome:
    return Outcome(probability, {row: side for part in parts for row, side in part.sides.items()})
