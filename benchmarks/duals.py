"""Families of nonsmooth problems, each as a convex function to minimise from x = 0.

A Lagrangian bound is negated. The instances come from `public.py` and `generated.py`.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.csgraph import minimum_spanning_tree

from benchmarks.problems import Function
from emshor.arrays import Array


class Instance(NamedTuple):
    fun: Function
    n: int
    is_nonnegative: bool = False

    @property
    def bounds(self) -> tuple[float, None] | None:
        return (0.0, None) if self.is_nonnegative else None


def minimum_one_tree(lengths: Array) -> Any:
    """The two ends of its edges, as two rows."""
    # SciPy reads a length of 0 as no edge, and a common shift changes no tree.
    tree = minimum_spanning_tree(np.triu(lengths[1:, 1:] + (1 - lengths.min()), 1))
    one_end, other_end = tree.nonzero()
    closest = np.argpartition(lengths[0, 1:], 1)[:2]
    return np.array([[*one_end + 1, 0, 0], [*other_end + 1, *closest + 1]])


def held_karp(distances: Array) -> Instance:
    """The minimum 1-tree, with the constraints that each city has degree 2 relaxed."""
    n = len(distances)

    def fun(multipliers: Array) -> tuple[float, Array]:
        edges = minimum_one_tree(distances + np.add.outer(multipliers, multipliers))
        missing: Any = 2.0 - np.bincount(edges.ravel(), minlength=n)
        return multipliers @ missing - distances[edges[0], edges[1]].sum(), missing

    return Instance(fun, n)


def set_covering(costs: Array, members: Any) -> Instance:
    """members[i, j] is 1 if set j holds element i. The covering constraints are relaxed."""
    members = sparse.csc_array(members, dtype=float)

    def fun(multipliers: Array) -> tuple[float, Array]:
        is_taken = members.T @ multipliers > costs
        surplus = members @ is_taken - 1
        return multipliers @ surplus - costs[is_taken].sum(), surplus

    return Instance(fun, members.shape[0], is_nonnegative=True)


def facility_location(
    fixed_costs: Array, capacity: float, demands: Array, costs: Array
) -> Instance:
    """costs[i, j] is the cost of serving all of customer j from site i.

    The demand constraints are relaxed, which leaves a continuous knapsack for each site.
    """

    def fun(multipliers: Array) -> tuple[float, Array]:
        profits = multipliers - costs
        ranking = np.argsort(-profits / demands, axis=1)
        sizes = demands[ranking]
        fitting = (1 - (sizes.cumsum(axis=1) - capacity) / sizes).clip(0, 1)
        shares = np.empty_like(costs)
        np.put_along_axis(shares, ranking, fitting, axis=1)
        shares *= profits > 0
        earnings = (profits * shares).sum(axis=1) - fixed_costs
        is_open = earnings > 0
        return earnings[is_open].sum() - multipliers.sum(), shares[is_open].sum(axis=0) - 1

    return Instance(fun, len(demands))


def p_median(distances: Array, p: int) -> Instance:
    """The assignment constraints are relaxed, and the p most profitable sites open."""

    def fun(multipliers: Array) -> tuple[float, Array]:
        earnings = (multipliers - distances).clip(min=0)
        best = earnings[np.argpartition(-earnings.sum(axis=1), p)[:p]]
        return best.sum() - multipliers.sum(), np.count_nonzero(best, axis=0) - 1.0

    return Instance(fun, len(distances))


def _largest_eigenvalue(matrix: Array) -> tuple[float, Array]:
    last = len(matrix) - 1
    values, vectors = linalg.eigh(matrix, subset_by_index=(last, last))
    if len(values) == 0:
        # LAPACK's search by index can come back empty when the eigenvalue is multiple.
        values, vectors = linalg.eigh(matrix)
    return values[-1], vectors[:, -1]


def max_cut(quarter_laplacian: Array) -> Instance:
    """The eigenvalue bound of Delorme and Poljak."""
    n = len(quarter_laplacian)

    def fun(diagonal: Array) -> tuple[float, Array]:
        value, v = _largest_eigenvalue(quarter_laplacian - np.diag(diagonal))
        return n * value + diagonal.sum(), 1 - n * v * v

    return Instance(fun, n)


def lovasz_number(nodes: int, edges: Any) -> Instance:
    """The least largest eigenvalue of a matrix of ones whose entries on the edges are free."""
    one_end, other_end = np.transpose(edges)

    def fun(changes: Array) -> tuple[float, Array]:
        half = sparse.coo_array((changes, (one_end, other_end)), shape=(nodes, nodes)).toarray()
        value, v = _largest_eigenvalue(1 + half + half.T)
        return value, 2 * v[one_end] * v[other_end]

    return Instance(fun, len(edges))


def median_regression(features: Array, targets: Array) -> Instance:
    """Half the sum of the absolute errors, with an intercept."""
    X = np.insert(features, 0, 1, axis=1)

    def fun(beta: Array) -> tuple[float, Array]:
        errors = X @ beta - targets
        return np.abs(errors).sum() / 2, np.where(errors > 0, 0.5, -0.5) @ X

    return Instance(fun, X.shape[1])


def hinge_loss(features: Array, labels: Array) -> Instance:
    """With labels of ±1, and the 1-norm of all weights but the intercept as a penalty."""
    X = labels[:, None] * np.insert(features, 0, 1, axis=1)
    is_penalised = np.arange(X.shape[1]) > 0

    def fun(w: Array) -> tuple[float, Array]:
        margins = X @ w
        is_inside = margins < 1
        loss = (1 - margins[is_inside]).sum() + np.abs(w) @ is_penalised
        return loss, is_penalised * np.sign(w) - X[is_inside].sum(axis=0)

    return Instance(fun, X.shape[1])
