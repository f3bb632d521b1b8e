"""Lagrangian duals to maximise, whose subproblems take branches: bounds on 0/1 variables."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from emshor.arrays import Array

# Outweighs any multiplier, and so forces a variable to 0 or to 1.
FORCED = 1e9


class Family(NamedTuple):
    """`dual(y, branches)` takes −1, 0 or 1 for each variable z: at 0, free, or at 1."""

    dual: Callable[[Array, Array], tuple[float, Array, Array]]
    multipliers: int
    variables: int
    bounds: Any = None


def _knapsack(profits: Array, weights: Array, capacity: int) -> Array:
    best = np.zeros(capacity + 1)
    is_taken = np.zeros((len(profits), capacity + 1), dtype=bool)
    for item in np.flatnonzero(profits > 0).tolist():
        weight = int(weights[item])
        with_it = best[:-weight] + profits[item]
        is_taken[item, weight:] = with_it > best[weight:]
        best[weight:] = np.maximum(best[weight:], with_it)
    z = np.zeros(len(profits))
    for item in reversed(range(len(profits))):
        z[item] = is_taken[item, capacity]
        capacity -= int(z[item] * weights[item])
    return z


def generalized_assignment(random: Generator) -> Family:
    """Martello and Toth's type D. Each job's assignment is relaxed, which leaves knapsacks."""
    machines, jobs = 4, int(random.integers(15, 31))
    weights = random.integers(1, 101, (machines, jobs))
    costs = 111.0 - weights + random.integers(-10, 11, weights.shape)
    capacities = (0.8 * weights.mean(axis=0).sum() / machines * np.ones(machines)).astype(int)

    def dual(y: Array, branches: Array) -> tuple[float, Array, Array]:
        profits = y - costs + FORCED * branches.reshape(costs.shape)
        z = np.array(list(map(_knapsack, profits, weights, capacities)))
        return y.sum() + ((costs - y) * z).sum(), 1 - z.sum(axis=0), z.ravel()

    return Family(dual, jobs, costs.size)


def facility_location(random: Generator) -> Family:
    """Uncapacitated, with each customer's demand relaxed. The branches are on the sites."""
    sites, customers = 25, int(random.integers(25, 51))
    costs = random.uniform(1000, 2000, (sites, customers))
    fixed_costs = random.uniform(1000, 2000, sites)

    def dual(y: Array, branches: Array) -> tuple[float, Array, Array]:
        net = fixed_costs - (y - costs).clip(min=0).sum(axis=1)
        z = 1.0 * (net < FORCED * branches)
        return y.sum() + net @ z, 1 - z @ (y > costs), z

    return Family(dual, customers, sites)


def p_median(random: Generator) -> Family:
    """With random distances, and each customer's assignment relaxed."""
    n, p = int(random.integers(30, 61)), 5
    distances = random.uniform(1, 100, (n, n))

    def dual(y: Array, branches: Array) -> tuple[float, Array, Array]:
        earnings = (y - distances).clip(min=0).sum(axis=1)
        z = np.zeros(n)
        z[np.argsort(-earnings - FORCED * branches)[:p]] = 1
        return y.sum() - earnings @ z, 1 - z @ (y > distances), z

    return Family(dual, n, n)


def set_covering(random: Generator) -> Family:
    rows = int(random.integers(30, 61))
    A = 1.0 * (random.random((rows, 5 * rows)) < 0.1)
    A[np.arange(5 * rows) % rows, np.arange(5 * rows)] = 1
    costs = random.uniform(20, 100, 5 * rows)

    def dual(y: Array, branches: Array) -> tuple[float, Array, Array]:
        z = (costs - y @ A < FORCED * branches).astype(float)
        return costs @ z + y @ (1 - A @ z), 1 - A @ z, z

    return Family(dual, rows, len(costs), bounds=(0, None))


FAMILIES = (generalized_assignment, facility_location, p_median, set_covering)
