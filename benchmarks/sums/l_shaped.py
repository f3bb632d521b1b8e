"""The rival: the multi-cut L-shaped method, in the trust region of Linderoth and Wright (2003).

Its master problem is an LP with a θₖ for each block, which HiGHS solves from the last basis:

    minimise Σθₖ   subject to  θₖ ≥ each cut of block k,  ‖x − x̂‖∞ ≤ Δ,  and the constraints on x.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from benchmarks.sums.linear_program import LinearProgram, add_rows, minimum_of
from benchmarks.sums.problem import BlockProblem
from emshor.arrays import Array

# The centre moves on this share of the predicted decrease, and Δ may double on the next.
ACCEPTED = 1e-4
GOOD = 0.5
# Δ shrinks once f has risen by this many predicted decreases, or this often by one.
PATIENCE = 3
MOST_SHRINKAGE = 4.0
# A cut joins if it is above its θ by this share of its value.
VIOLATED = 1e-10


def values(problem: BlockProblem, radius: float) -> Iterator[float]:
    """The value of each call, for as long as the model predicts a decrease."""
    sign = -1.0 if problem.is_maximized else 1.0
    n = len(problem.low)
    master = _first_master(problem)
    minimum_of(master)
    center = x = np.array(master.getSolution().col_value)
    f, slopes = _blocks_at(problem, x, sign)
    master.addCols(
        len(f), np.ones(len(f)), *np.outer([-1, 1], np.full(len(f), np.inf)), 0, [], [], []
    )
    thetas, best, rises = np.full(len(f), -np.inf), f.sum(), 0
    while True:
        yield sign * f.sum()
        new = f - thetas > VIOLATED * np.abs(f)
        cuts = sparse.hstack([sparse.csr_array(-slopes), sparse.eye_array(len(f))], format="csr")
        add_rows(master, cuts[new], (f - slopes @ x)[new], np.full(new.sum(), np.inf))
        box = np.clip([center - radius, center + radius], problem.low, problem.high)
        master.changeColsBounds(n, np.arange(n, dtype=np.int32), *box)
        if (predicted := best - minimum_of(master)) <= 0:
            return
        x, thetas = np.split(np.array(master.getSolution().col_value), [n])
        f, slopes = _blocks_at(problem, x, sign)
        ratio = (best - f.sum()) / predicted
        if ratio >= GOOD and np.isclose(np.abs(x - center).max(), radius):
            radius *= 2
        if ratio >= ACCEPTED:
            center, best, rises = x, f.sum(), 0
            continue
        rise = -min(1.0, radius) * ratio
        rises += rise > 0
        if rise > PATIENCE or (rises >= PATIENCE and rise > 1):
            radius, rises = radius / min(rise, MOST_SHRINKAGE), 0


def _first_master(problem: BlockProblem) -> Any:
    n = len(problem.low)
    rows: Any = problem.rows
    constraints = (rows.A, rows.lb, rows.ub) if rows else (np.zeros((0, n)), [], [])
    return LinearProgram(np.zeros(n), problem.low, problem.high, *constraints).model()


def _blocks_at(problem: BlockProblem, x: Array, sign: float) -> tuple[Array, Array]:
    answers = [term(x) for term in problem.terms]
    f = np.hstack([answer[0] for answer in answers])
    return sign * f, sign * np.vstack([answer[1] for answer in answers])
