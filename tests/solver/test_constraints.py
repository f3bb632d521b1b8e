"""Each form of constraint, and sparse input."""

import numpy as np
import pytest
from scipy import optimize, sparse
from scipy.optimize import LinearConstraint, NonlinearConstraint
from solver_helpers import assert_solved, distance, linear

import emshor
from emshor.problems import f1

BUDGET = {"type": "eq", "fun": lambda w: w.sum() - 1}
PAIR = np.array([[1.0, 1, 1], [-1, -1, -1]])
CONSTRAINTS = {
    "eq dict": (BUDGET, 2),
    "eq dict with jac": (BUDGET | {"jac": np.ones_like}, 2),
    "eq dict of two rows": ({"type": "eq", "fun": lambda x, b: x[1:] - b, "args": ([3, 0],)}, 7),
    "eq dict with a large constant": ({"type": "eq", "fun": lambda x: 0.1 * x[0] - 1e4}, 1e5 - 1),
    "LinearConstraint": (LinearConstraint([1, 1, 1], 1, 1), 2),
    "two rows": (LinearConstraint(PAIR, ub=[1, -1]), 2),
    "two scaled rows": (LinearConstraint(PAIR * [[0.3], [7]], ub=[0.3, -7]), 2),
    "three rows in a ring": (
        LinearConstraint([[1, -1, 0], [0, 1, -1], [-1, 0, 1]], ub=[1, 1, -2]),
        4,
    ),
    "an equality among limits": (
        NonlinearConstraint(
            lambda x: [x[0] - x[1], x[2] ** 2],
            [2, -np.inf],
            [2, 0.25],
            lambda x: [[1, -1, 0], [0, 0, 2 * x[2]]],
        ),
        3.5,
    ),
    "sparse jac": ({"type": "ineq", "fun": lambda x: -x, "jac": lambda x: -sparse.eye_array(3)}, 6),
}


@pytest.mark.parametrize("name", CONSTRAINTS)
def test_constraints(solve, name):
    constraints, optimum = CONSTRAINTS[name]
    assert_solved(solve(f1, np.zeros(3), constraints=constraints), optimum)


@pytest.mark.parametrize("form", [np.array, sparse.csr_array, sparse.coo_matrix])
def test_one_function_with_many_rows(form):
    random = np.random.default_rng(0)
    A, b, c = random.normal(size=(300, 6)), random.uniform(1, 2, 300), random.normal(size=6)
    result = emshor.minimize(linear(c), np.ones(6), constraints=lambda x: (A @ x - b, form(A)))
    assert_solved(result, optimize.linprog(c, A, b, bounds=(None, None)).fun)


@pytest.mark.parametrize("form", [sparse.csr_array, sparse.csr_matrix, sparse.coo_array])
def test_a_sparse_subgradient_is_the_same_as_a_dense_one(solve, form):
    def fun(x):
        return f1(x)[0], form(f1(x)[1][None])

    result = solve(fun, np.zeros(3))
    assert result.x.tolist() == solve(f1, np.zeros(3)).x.tolist()
    assert result.certificate.verify(fun)


def test_an_equality_that_bends_only_at_the_answer_is_refused(solve):
    bent = {"type": "eq", "fun": lambda x: x[0] - x[1] + max(x[0] - 50, 0)}
    with pytest.raises(ValueError, match=r"constraints\[0\] is a nonlinear equality"):
        solve(distance(100), [0, 0], constraints=bent)


def test_hundreds_of_violated_rows_do_not_end_a_run():
    n = 201
    rows = LinearConstraint(np.eye(n), ub=0.1)
    assert_solved(emshor.minimize(distance(2), np.zeros(n), constraints=rows), 1.9 * n)


def test_redundant_equalities_need_no_matrix_of_their_number_squared(monkeypatch):
    svd = np.linalg.svd

    def small_svd(matrix, *args, **options):
        factors = svd(matrix, *args, **options)
        assert np.size(factors[0]) <= max(matrix.size, 400)
        return factors

    monkeypatch.setattr(np.linalg, "svd", small_svd)
    random = np.random.default_rng(0)
    A = random.integers(-3, 4, (1000, 5)) @ random.integers(-3, 4, (5, 20))
    rows = LinearConstraint(A, A.sum(axis=1), A.sum(axis=1))
    assert emshor.minimize(distance(0), np.zeros(20), constraints=rows).success
