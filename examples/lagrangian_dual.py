"""A block LP with a few coupling constraints, solved through its Lagrangian dual.

Each plant splits its one unit of capacity among 6 products, or stands idle. Only 3 shared demands
couple the plants, so the dual has 3 variables: the multipliers of those demands. A plant is so
quick to solve that a model for each would cost more than it saves, so the blocks are 40 regions.
"""

import time
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

import emshor
from emshor.arrays import Array

PRODUCTS, DEMANDS, REGIONS = 6, 3, 40


def solve(plants: int) -> emshor.Result:
    random = np.random.default_rng(0)
    cost = random.uniform(1, 10, plants * PRODUCTS)
    output = random.uniform(0, 2, (DEMANDS, plants * PRODUCTS))
    demand = np.full(DEMANDS, plants * 0.9)

    def revenue(multipliers: Array) -> tuple[float, Array]:
        return float(multipliers @ demand), demand

    def regions(multipliers: Array) -> tuple[Array, Array, Array]:
        """At these multipliers each plant decides alone. Each region is a block, and has a row."""
        loss = (cost - multipliers @ output).reshape(plants, PRODUCTS)
        plans = (np.eye(PRODUCTS)[loss.argmin(axis=1)] * (loss < 0)).reshape(REGIONS, -1)
        supplied = np.vecdot(output.reshape(DEMANDS, REGIONS, -1), plans)
        return np.vecdot(loss.reshape(REGIONS, -1), plans), -supplied.T, plans

    started = time.process_time()
    result = emshor.maximize(emshor.Sum([revenue, regions]), np.zeros(DEMANDS), bounds=(0, None))
    _, plans = result.primal
    plan, seconds = plans.ravel(), time.process_time() - started
    print(f"{plants} plants: cost {cost @ plan:.6f}, {result.nfev} calls, {seconds:.3f} s")

    # The check: the plan is feasible, and as good as what HiGHS finds for the whole LP.
    capacity = sparse.kron(sparse.eye_array(plants), np.ones((1, PRODUCTS)))
    rows: Any = sparse.vstack([sparse.csr_array(-output), capacity])
    limits = np.r_[-demand, np.ones(plants)]
    started = time.process_time()
    least = linprog(cost, rows, limits, method="highs-ipm").fun or 0.0  # Simplex is slower here.
    print(f"  HiGHS: cost {least:.6f}, {time.process_time() - started:.3f} s")
    assert plan.min() >= 0 and (rows @ plan <= limits + 1e-7).all()
    assert (
        abs(cost @ plan - least) <= 2e-6 and result.fun - 1e-8 <= least <= result.upper_bound + 1e-8
    )
    return result


result = solve(40)
result = solve(10_000)
