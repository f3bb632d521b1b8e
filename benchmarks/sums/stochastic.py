"""Two-stage stochastic programs, with a block for each scenario."""

import itertools
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import LinearConstraint

from benchmarks.sums.linear_program import LinearProgram, minimum_of
from benchmarks.sums.problem import BlockProblem, Term, linear, unbounded
from benchmarks.sums.smps import TwoStages
from emshor.arrays import Array

# A HiGHS model takes up to a megabyte, so beyond this many the scenarios share them.
MOST_MODELS = 500


class Recourse:
    """A term for some scenarios. Its HiGHS model keeps its basis from call to call."""

    def __init__(self, stages: TwoStages, lows: Array, highs: Array, probabilities: Array) -> None:
        self._second = stages.second
        self._technology = stages.technology
        self._transposed = stages.technology.T
        self._limits = list(zip(lows, highs, strict=True))
        self._probabilities = probabilities

    @cached_property
    def _model(self) -> Any:
        return self._second.model(presolve="off")

    def __call__(self, x: Array) -> tuple[Array, Array, Array]:
        taken = self._technology @ x
        rows = np.arange(len(taken), dtype=np.int32)
        costs, slopes, plans = [], [], []
        for low, high in self._limits:
            self._model.changeRowsBounds(len(rows), rows, low - taken, high - taken)
            costs.append(minimum_of(self._model))
            solution = self._model.getSolution()
            slopes.append(self._transposed @ np.array(solution.row_dual))
            plans.append(solution.col_value)
        weights = self._probabilities
        return weights * costs, -weights[:, None] * np.array(slopes), np.array(plans)


def l_shaped_form(stages: TwoStages) -> BlockProblem:
    """x is the first stage, and a block is a scenario's expected cost of recourse."""
    first = stages.first
    count = min(len(stages.sides), MOST_MODELS)
    groups = [np.array_split(part, count) for part in (*stages.row_limits(), stages.probabilities)]
    terms: list[Term] = [
        linear(first.cost),
        *(Recourse(stages, *group) for group in zip(*groups, strict=True)),
    ]
    rows = LinearConstraint(first.matrix.toarray(), first.row_low, first.row_high)
    return BlockProblem(terms, False, first.low, first.high, rows, partial(_extensive, stages))


def _extensive(stages: TwoStages) -> LinearProgram:
    first, second = stages.first, stages.second
    count = len(stages.sides)
    lows, highs = stages.row_limits()
    below = [sparse.vstack([stages.technology] * count), sparse.block_diag([second.matrix] * count)]
    return LinearProgram(
        cost=np.append(first.cost, np.kron(stages.probabilities, second.cost)),
        low=np.append(first.low, [second.low] * count),
        high=np.append(first.high, [second.high] * count),
        matrix=sparse.block_array([[first.matrix, None], below]),
        row_low=np.append(first.row_low, lows),
        row_high=np.append(first.row_high, highs),
    )


def dual_decomposition(stages: TwoStages) -> BlockProblem:
    """Carøe and Schultz (1999): each scenario copies the first stage, at prices that sum to 0.

    The first stage is binary and small, so the scenarios' MIPs are solved beforehand for each
    choice of it. A call then costs next to nothing, which is the worst case for a `Sum`.
    """
    first = stages.first
    count, width = len(stages.sides), len(first.cost)
    choices = np.array(list(itertools.product((0.0, 1.0), repeat=width)))
    rows = choices @ first.matrix.T
    choices = choices[((first.row_low <= rows) & (rows <= first.row_high)).all(axis=1)]
    costs = stages.probabilities[:, None] * (choices @ first.cost + recourse_costs(stages, choices))
    own_prices = np.kron(np.eye(count), np.ones(width))

    def scenarios(prices: Array) -> tuple[Array, Array, Array]:
        totals = costs + prices.reshape(count, width) @ choices.T
        chosen = choices[totals.argmin(axis=1)]
        return totals.min(axis=1), own_prices * chosen.ravel(), chosen

    balanced = LinearConstraint(np.kron(np.ones(count), np.eye(width)), 0, 0)
    return BlockProblem([scenarios], True, *unbounded(count * width), balanced)


def recourse_costs(stages: TwoStages, choices: Array) -> Array:
    """The optimum of the second stage's MIP, for each scenario and each first stage."""
    model = stages.second.model(mip_rel_gap=0.0, mip_heuristic_run_feasibility_jump=False)
    columns = np.arange(len(stages.integrality), dtype=np.int32)
    model.changeColsIntegrality(len(columns), columns, np.array(stages.integrality))
    rows = np.arange(stages.technology.shape[0], dtype=np.int32)
    costs = []
    for low, high in zip(*stages.row_limits(), strict=True):
        for taken in choices @ stages.technology.T:
            model.changeRowsBounds(len(rows), rows, low - taken, high - taken)
            costs.append(minimum_of(model))
    return np.reshape(costs, (-1, len(choices)))
