"""A block LP with a few coupling constraints, solved through its Lagrangian dual.

Each plant splits its one unit of capacity among 6 products, or stands idle. Only the use of 3
shared resources couples them, so the dual has 3 variables: the prices of those resources. The
certificate's weights then mix the plants' own decisions into a plan for the whole.
"""

import time
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

import emshor
from emshor.arrays import Array

PRODUCTS, RESOURCES = 6, 3


def solve(plants: int) -> emshor.Result:
    random = np.random.default_rng(0)
    profit = random.uniform(1, 10, plants * PRODUCTS)
    use = random.uniform(0, 2, (RESOURCES, plants * PRODUCTS))
    supply = np.full(RESOURCES, plants / 2)

    def decisions(prices: Array) -> Array:
        """At these prices each plant decides alone."""
        margin = (profit - prices @ use).reshape(plants, PRODUCTS)
        plan = np.zeros_like(margin)
        plan[np.arange(plants), margin.argmax(axis=1)] = margin.max(axis=1) > 0
        return plan.ravel()

    def dual(prices: Array) -> tuple[float, Array]:
        """What is left of the supply is a subgradient."""
        plan = decisions(prices)
        left = supply - use @ plan
        return profit @ plan + prices @ left, left

    started = time.process_time()
    result = emshor.minimize(dual, np.zeros(RESOURCES), bounds=(0, None))
    proof = result.certificate
    assert result.success and proof
    plan = np.average([decisions(prices) for prices in proof.points], 0, proof.weights)
    seconds = time.process_time() - started
    print(f"{plants} plants: profit {profit @ plan:.6f}, {result.nfev} calls, {seconds:.3f} s")

    # The check: the plan is feasible, and as good as what HiGHS finds for the whole LP.
    capacity = sparse.kron(sparse.eye_array(plants), np.ones((1, PRODUCTS)))
    rows: Any = sparse.vstack([sparse.csr_array(use), capacity])
    limits = np.r_[supply, np.ones(plants)]
    assert proof.verify(dual) and plan.min() >= 0 and (rows @ plan <= limits + 1e-7).all()
    started = time.process_time()
    whole = linprog(-profit, rows, limits, method="highs-ipm")  # The simplex method is slower here.
    assert whole.fun is not None and abs(profit @ plan + whole.fun) <= 1e-6
    assert result.lower_bound - 1e-8 <= -whole.fun <= result.fun + 1e-8
    print(f"  HiGHS: profit {-whole.fun:.6f}, {time.process_time() - started:.3f} s")
    return result


result = solve(40)
result = solve(10_000)
