"""A two-stage stochastic LP with incomplete recourse, solved with feasibility cuts.

Capacity is built at 4 sites before the demand of 6 towns is known. In each scenario all demand must
then be shipped, and not every site reaches every town. With too little capacity a scenario has no
solution, and its term of the `Sum` says why with an `Outside`.
"""

import time
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

import emshor
from emshor.arrays import Array

SITES, TOWNS, SCENARIOS = 4, 6, 20

random = np.random.default_rng(0)
building = random.uniform(2, 5, SITES)
demands = random.uniform(1, 10, (SCENARIOS, TOWNS))
roads = [(site, town) for site in range(SITES) for town in range(TOWNS) if (site + town) % 3]
shipping = random.uniform(1, 8, len(roads))
leaves = np.eye(SITES)[:, [site for site, _ in roads]]
arrives = np.eye(TOWNS)[:, [town for _, town in roads]]


def why_infeasible(capacity: Array, demand: Array) -> emshor.Outside:
    """The least capacity that is missing is convex, and is 0 all over the domain."""
    borrowed = np.r_[np.zeros(len(roads)), np.ones(SITES)]
    supply, delivery = np.c_[leaves, -np.eye(SITES)], np.c_[arrives, np.zeros((TOWNS, SITES))]
    missing: Any = linprog(borrowed, supply, capacity, delivery, demand)
    return emshor.Outside(missing.fun, missing.ineqlin.marginals)


def building_cost(capacity: Array) -> tuple[float, Array]:
    return float(building @ capacity), building


def shipping_cost(capacity: Array, demand: Array) -> tuple[float, Array] | emshor.Outside:
    plan: Any = linprog(shipping, leaves, capacity, arrives, demand)
    if not plan.success:
        return why_infeasible(capacity, demand)
    return plan.fun / SCENARIOS, plan.ineqlin.marginals / SCENARIOS


scenarios = [partial(shipping_cost, demand=demand) for demand in demands]
expected_cost = emshor.Sum([building_cost, *scenarios])

started = time.process_time()
result = emshor.minimize(expected_cost, np.zeros(SITES), bounds=(0, None), eps=1e-5)
seconds = time.process_time() - started
print(
    f"capacities {result.x.round(3)}: cost {result.fun:.5f}, {result.nfev} calls, {seconds:.2f} s"
)

# The check: HiGHS on the whole problem, with the shipments of every scenario as variables.
each = sparse.eye_array(SCENARIOS)
uses = -np.tile(np.eye(SITES), (SCENARIOS, 1))
supply: Any = sparse.hstack([sparse.csr_array(uses), sparse.kron(each, leaves)])
delivery: Any = sparse.hstack([sparse.csr_array((demands.size, SITES)), sparse.kron(each, arrives)])
costs = np.r_[building, np.tile(shipping / SCENARIOS, SCENARIOS)]
started = time.process_time()
least = linprog(costs, supply, np.zeros(len(uses)), delivery, demands.ravel()).fun or 0.0
print(f"  HiGHS: cost {least:.5f}, {time.process_time() - started:.3f} s")

proof = result.certificate
assert proof and proof.verify(expected_cost) and "Outside" in proof.constraints.sources
assert result.lower_bound <= least <= result.fun + 1e-6
