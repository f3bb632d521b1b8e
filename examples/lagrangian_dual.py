"""A block LP with a few coupling constraints, solved through its Lagrangian dual.

Each of 40 plants splits its one unit of capacity among 6 products, or stands idle. Only the use
of 3 shared resources couples them, so the dual has 3 variables: the prices of those resources.
"""

import numpy as np
from scipy.optimize import linprog

import emshor
from emshor.arrays import Array

PLANTS, PRODUCTS, RESOURCES = 40, 6, 3
random = np.random.default_rng(0)
profit = random.uniform(1, 10, (PLANTS, PRODUCTS))
use = random.uniform(0, 2, (PLANTS, PRODUCTS, RESOURCES))
supply = np.full(RESOURCES, 20.0)


def dual(prices: Array) -> tuple[float, Array]:
    """At these prices each plant decides alone. What is left of the supply is a subgradient."""
    margin = profit - use @ prices
    working = margin.max(axis=1) > 0
    choice = margin.argmax(axis=1)[working]
    return margin[working, choice].sum() + supply @ prices, supply - use[working, choice].sum(
        axis=0
    )


result = emshor.minimize(dual, np.zeros(RESOURCES), bounds=(0, None), eps=1e-8)
print(f"prices {result.x.round(4)}, best profit in [{result.lower_bound:.8f}, {result.fun:.8f}]")

# The check: the whole LP, with all 240 variables.
rows = np.vstack([use.reshape(-1, RESOURCES).T, np.kron(np.eye(PLANTS), np.ones(PRODUCTS))])
whole = linprog(-profit.ravel(), rows, np.r_[supply, np.ones(PLANTS)])
assert result.success and whole.fun is not None
assert result.lower_bound - 1e-9 <= -whole.fun <= result.fun + 1e-9
print(f"linprog on the whole LP: {-whole.fun:.8f}")
