"""Lagrangian duals that put a price on each job or customer. A block is an agent or a site."""

from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from benchmarks.sums.linear_program import LinearProgram
from benchmarks.sums.problem import BlockProblem, Term, linear, unbounded
from emshor.arrays import Array


def assignment(costs: Array, sizes: Array, capacities: Array) -> BlockProblem:
    """Generalized assignment, with a row for each agent. Its blocks have no compact LP."""
    jobs = costs.shape[1]
    agents = zip(costs, sizes.astype(int).tolist(), map(int, capacities), strict=True)
    terms: list[Term] = [linear(np.ones(jobs)), *(partial(_agent, *agent) for agent in agents)]
    return BlockProblem(terms, True, *unbounded(jobs))


def _agent(costs: Array, sizes: list[int], capacity: int, prices: Array) -> tuple[Array, ...]:
    reduced = costs - prices
    taken = knapsack(reduced, sizes, capacity)
    return reduced @ taken, -taken, taken


def knapsack(reduced: Array, sizes: list[int], capacity: int) -> Array:
    """The jobs with the least sum of `reduced` costs that fit, as zeros and ones."""
    candidates = [j for j in np.flatnonzero(reduced < 0).tolist() if sizes[j] <= capacity]
    # least[i][c] is the least reduced cost of the first i candidates, within the capacity c.
    least = [np.zeros(capacity + 1)]
    for j in candidates:
        before, after = least[-1], least[-1].copy()
        np.minimum(before[sizes[j] :], before[: -sizes[j]] + reduced[j], out=after[sizes[j] :])
        least.append(after)
    taken = np.zeros(len(reduced))
    for i, j in reversed(list(enumerate(candidates))):
        if least[i + 1][capacity] < least[i][capacity]:
            taken[j] = 1
            capacity -= sizes[j]
    return taken


def facilities(fixed_costs: Array, capacities: Array, demands: Array, costs: Array) -> BlockProblem:
    """Capacitated facility location. costs[i, j] is that of serving all of customer j from i."""
    sites = zip(fixed_costs, capacities, costs, strict=True)
    terms: list[Term] = [
        linear(np.ones(len(demands))),
        *(partial(_site, demands, *site) for site in sites),
    ]
    whole = partial(_strong_relaxation, fixed_costs, capacities, demands, costs)
    return BlockProblem(terms, True, *unbounded(len(demands)), whole=whole)


def _site(
    demands: Array, fixed_cost: float, capacity: float, costs: Array, prices: Array
) -> tuple[float, Array, Array]:
    """A continuous knapsack: the customers that pay most for a unit come first."""
    reduced = costs - prices
    paying = np.flatnonzero(reduced < 0)
    in_turn = paying[(reduced[paying] / demands[paying]).argsort()]
    wanted = demands[in_turn]
    left = capacity - (wanted.cumsum() - wanted)
    served = np.zeros(len(prices))
    served[in_turn] = np.clip(left / wanted, 0, 1)
    if (value := fixed_cost + float(reduced @ served)) >= 0:
        value, served = 0.0, np.zeros(len(prices))
    return value, -served, served


def _strong_relaxation(
    fixed_costs: Array, capacities: Array, demands: Array, costs: Array
) -> LinearProgram:
    """The variables are the shares served, site by site, and then how far each site is open."""
    sites, customers = costs.shape
    blocks: Any = [
        [sparse.hstack([sparse.eye_array(customers)] * sites), None],
        [sparse.block_diag([demands[None]] * sites), -sparse.diags_array(capacities)],
        [sparse.eye_array(costs.size), -sparse.block_diag([np.ones((customers, 1))] * sites)],
    ]
    matrix = sparse.block_array(blocks)
    is_demand = np.arange(matrix.shape[0]) < customers
    cost = np.append(costs, fixed_costs)
    limits = np.where(is_demand, 1.0, -np.inf), np.where(is_demand, 1.0, 0.0)
    return LinearProgram(cost, np.zeros_like(cost), np.ones_like(cost), matrix, *limits)
