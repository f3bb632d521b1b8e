"""Lagrangian duals to maximise, whose subproblems take branches: bounds on 0/1 variables."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.spatial.distance import squareform

from benchmarks import public
from benchmarks.duals import minimum_one_tree
from benchmarks.sums.location import knapsack
from emshor.arrays import Array

# Outweighs any multiplier, and so forces a variable to 0 or to 1. More would round the costs.
FORCED = 1e7


class Family(NamedTuple):
    """`dual(y, branches)` takes −1, 0 or 1 for each variable z: at 0, free, or at 1."""

    dual: Callable[[Array, Array], tuple[float, Array, Array]]
    multipliers: int
    variables: int
    bounds: Any = None


def generalized_assignment(costs: Array, weights: Array, capacities: Array) -> Family:
    """Each job's assignment is relaxed, which leaves a knapsack for each machine."""
    sizes = weights.astype(int).tolist()

    def dual(y: Array, branches: Array) -> tuple[float, Array, Array]:
        reduced = costs - y - FORCED * branches.reshape(costs.shape)
        z = np.array(list(map(knapsack, reduced, sizes, map(int, capacities))))
        return y.sum() + ((costs - y) * z).sum(), 1 - z.sum(axis=0), z.ravel()

    return Family(dual, costs.shape[1], costs.size)


def facility_location(costs: Array, fixed_costs: Array) -> Family:
    """Uncapacitated, with each customer's demand relaxed. The branches are on the sites."""
    sites, customers = costs.shape

    def dual(y: Array, branches: Array) -> tuple[float, Array, Array]:
        net = fixed_costs - (y - costs).clip(min=0).sum(axis=1)
        z = 1.0 * (net < FORCED * branches)
        return y.sum() + net @ z, 1 - z @ (y > costs), z

    return Family(dual, customers, sites)


def p_median(distances: Array, p: int) -> Family:
    """Each customer's assignment is relaxed."""
    n = len(distances)

    def dual(y: Array, branches: Array) -> tuple[float, Array, Array]:
        earnings = (y - distances).clip(min=0).sum(axis=1)
        z = np.zeros(n)
        z[np.argsort(-earnings - FORCED * branches)[:p]] = 1
        return y.sum() - earnings @ z, 1 - z @ (y > distances), z

    return Family(dual, n, n)


def set_covering(costs: Array, members: Array) -> Family:
    def dual(y: Array, branches: Array) -> tuple[float, Array, Array]:
        z = (costs - y @ members < FORCED * branches).astype(float)
        uncovered = 1 - members @ z
        return costs @ z + y @ uncovered, uncovered, z

    return Family(dual, len(members), len(costs), bounds=(0, None))


def held_karp(distances: Array) -> Family:
    """The cities' degrees are relaxed. The branches are on the edges."""
    n = len(distances)

    def dual(y: Array, branches: Array) -> tuple[float, Array, Array]:
        lengths = distances - np.add.outer(y, y) - FORCED * squareform(branches)
        one_end, other_end = minimum_one_tree(lengths)
        z = np.zeros((n, n))
        z[one_end, other_end] = z[other_end, one_end] = 1
        missing = 2 - z.sum(axis=0)
        return distances[one_end, other_end].sum() + y @ missing, missing, squareform(z)

    return Family(dual, n, n * (n - 1) // 2)


def _drawn_assignment(random: Generator) -> Family:
    """Martello and Toth's type D."""
    machines, jobs = 4, int(random.integers(15, 31))
    weights = random.integers(1, 101, (machines, jobs)).astype(float)
    costs = 111 - weights + random.integers(-10, 11, weights.shape)
    capacities = np.full(machines, 0.8 * weights.mean(axis=0).sum() / machines)
    return generalized_assignment(costs, weights, capacities)


def _drawn_facilities(random: Generator) -> Family:
    sites, customers = 25, int(random.integers(25, 51))
    costs = random.uniform(1000, 2000, (sites, customers))
    return facility_location(costs, random.uniform(1000, 2000, sites))


def _drawn_medians(random: Generator) -> Family:
    n = int(random.integers(30, 61))
    return p_median(random.uniform(1, 100, (n, n)), p=5)


def _drawn_covering(random: Generator) -> Family:
    rows = int(random.integers(30, 61))
    members = (random.random((rows, 5 * rows)) < 0.1).astype(float)
    members[np.arange(5 * rows) % rows, np.arange(5 * rows)] = 1
    return set_covering(random.uniform(20, 100, 5 * rows), members)


DRAWN = {
    "generalized assignment": _drawn_assignment,
    "facility location": _drawn_facilities,
    "p-median": _drawn_medians,
    "set covering": _drawn_covering,
}


def _tour(path: Path) -> Family:
    return held_karp(public.distances_of_a_tour(path))


def _covering(path: Path) -> Family:
    return set_covering(*public.costs_and_members(path))


# berlin52 and pmed21 are left out, since their roots leave nothing to branch on.
PUBLIC: dict[str, Callable[[Path], Family]] = {
    "kroA100.tsp": _tour,
    "gr120.tsp": _tour,
    "d198.tsp": _tour,
    "scp41.txt": _covering,
    "scpa1.txt": _covering,
    "pmed6.txt": lambda path: p_median(*public.distances_and_p(path)),
    "d10100.txt": lambda path: generalized_assignment(*public.costs_sizes_and_capacities(path)),
}
