"""Solve a generalized assignment problem by branch and bound on its Lagrangian dual.

Each job goes to one machine, within the machines' capacities, at the least cost. Relaxing "to one
machine" leaves a knapsack for each machine. Each node resumes from its parent's result.
"""

import heapq
import itertools
import math

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import Bounds, LinearConstraint, milp

import emshor

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]

MACHINES, JOBS = 4, 16
random = np.random.default_rng(3)
weights = random.integers(1, 101, (MACHINES, JOBS))
costs = 111.0 - weights + random.integers(-10, 11, weights.shape)
capacity = int(0.8 * weights.mean() * JOBS / MACHINES)
# Costs are whole numbers, so a node must promise a gain of 1. Its bound need not be much finer.
EPS = 0.01
ALL = np.ones(costs.shape, dtype=bool)


def knapsack(profits: Array, sizes: NDArray[np.int64]) -> Array:
    best = np.zeros(capacity + 1)
    is_taken = np.zeros((JOBS, capacity + 1), dtype=bool)
    for job in np.flatnonzero(profits > 0).tolist():
        with_it = best[: -sizes[job]] + profits[job]
        is_taken[job, sizes[job] :] = with_it > best[sizes[job] :]
        best[sizes[job] :] = np.maximum(best[sizes[job] :], with_it)
    z = np.zeros(JOBS)
    room = capacity
    for job in reversed(range(JOBS)):
        z[job] = is_taken[job, room]
        room -= int(z[job] * sizes[job])
    return z


def dual(y: Array, is_allowed: Mask) -> tuple[float, Array, Array]:
    z = np.array(list(map(knapsack, (y - costs) * is_allowed, weights)))
    return y.sum() + ((costs - y) * z).sum(), 1 - z.sum(axis=0), z


def cost_if_feasible(z: Array) -> float:
    is_feasible = (z.sum(axis=0) == 1).all() and ((weights * z).sum(axis=1) <= capacity).all()
    return float((costs * z).sum()) if is_feasible else math.inf


def children_of(is_allowed: Mask, primal: Array) -> list[Mask]:
    """Branch on the most fractional choice that is still open: the job goes there, or elsewhere."""
    is_open = is_allowed & (is_allowed.sum(axis=0) > 1)
    if not is_open.any():
        return []
    nearness = np.where(is_open, np.abs(primal - 0.5), np.inf)
    machine, job = np.unravel_index(nearness.argmin(), primal.shape)
    there, elsewhere = is_allowed.copy(), is_allowed.copy()
    there[:, job] = np.arange(MACHINES) == machine
    elsewhere[machine, job] = False
    return [there, elsewhere]


def branch_and_bound(root: emshor.Result) -> float:
    incumbent = cost_if_feasible(root.primal.round())
    numbers = itertools.count()
    nodes = [(root.lower_bound, next(numbers), one, root) for one in children_of(ALL, root.primal)]
    solved = calls = 0

    def can_be_pruned(bound: float) -> bool:
        return bound > min(incumbent - 1, costs.max(axis=0).sum()) + EPS

    while nodes and not can_be_pruned(nodes[0][0]):
        _, _, is_allowed, parent = heapq.heappop(nodes)
        # lower_bound is a value of the dual, so it is safe to prune with at any moment.
        result = emshor.maximize(
            dual,
            parent.x,
            args=(is_allowed,),
            eps=EPS,
            resume=parent,
            callback=lambda so_far: can_be_pruned(so_far.lower_bound),
        )
        solved += 1
        calls += result.nfev
        if can_be_pruned(result.lower_bound):
            continue
        incumbent = min(incumbent, cost_if_feasible(result.primal.round()))
        for child in children_of(is_allowed, result.primal):
            heapq.heappush(nodes, (result.lower_bound, next(numbers), child, result))
    print(f"Branch and bound: {incumbent:g}, after {solved} nodes and {calls} calls")
    return incumbent


def by_milp() -> float:
    one_machine = LinearConstraint(np.tile(np.eye(JOBS), MACHINES), 1, 1)
    loads = LinearConstraint(
        np.kron(np.eye(MACHINES), np.ones(JOBS)) * weights.ravel(), ub=capacity
    )
    solution = milp(
        costs.ravel(),
        integrality=np.ones(costs.size, dtype=int),
        bounds=Bounds(0, 1),
        constraints=[one_machine, loads],
        options={"mip_rel_gap": 0},
    )
    assert solution.fun is not None
    print(f"milp: {solution.fun:g}")
    return float(solution.fun)


result = emshor.maximize(dual, costs.min(axis=0), args=(ALL,), eps=EPS)
print(f"The root's bound: {result.lower_bound:.2f}")
assert math.isclose(branch_and_bound(result), by_milp())
