"""The usual mistakes in a dual or a Benders oracle get a message that says what to do."""

import re

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, linprog

from emshor import Outside, Status, maximize, minimize

RANDOM = np.random.default_rng(1)
A, COSTS = RANDOM.uniform(0, 1, (3, 30)), RANDOM.uniform(1, 9, 30)


def covering_dual(b, signs=1):
    def dual(y):
        z = y @ A > COSTS
        return COSTS @ z + y @ (b - A @ z), signs * (b - A @ z), z

    return dual


@pytest.mark.parametrize("tolerance", [{}, {"eps": 0.5}, {"noise": 0.01, "eps": 0.1}])
@pytest.mark.parametrize(
    "limits",
    [{"bounds": (0, None)}, {"bounds": (0, 50)}, {"constraints": LinearConstraint(np.eye(3), 0)}],
)
def test_a_wrong_sign_is_found_from_a_start_on_the_edge(limits, tolerance):
    result = maximize(covering_dual(0.4 * A.sum(axis=1), -1), np.zeros(3), **limits, **tolerance)
    assert result.status is Status.NONCONVEX and "sign" in result.message


def test_a_wrong_sign_is_found_in_the_one_multiplier_that_never_left_its_bound():
    dual = covering_dual(A.sum(axis=1) * [0.1, 0.1, 0.8], np.array([1, 1, -1]))
    result = maximize(dual, np.zeros(3), bounds=(0, None))
    assert result.status is Status.NONCONVEX and "sign" in result.message


def test_a_start_that_is_optimal_on_its_bounds_succeeds_once_its_sign_is_tested():
    dual = covering_dual(-np.ones(3))
    result = maximize(dual, np.zeros(3), bounds=(0, None))
    assert result.success and result.x.tolist() == [0, 0, 0] and 2 <= result.nfev <= 6
    assert maximize(dual, np.zeros(3), bounds=(0, None), maxfev=1).status is Status.MAXITER


def test_an_infeasible_primal_is_named_with_and_without_a_bound_on_the_multipliers():
    dual = covering_dual(A.sum(axis=1) + np.array([-1, 0.5, -1]))
    result = maximize(dual, np.zeros(3), bounds=(0, None))
    assert result.status is Status.UNBOUNDED and "primal problem is infeasible" in result.message
    result = maximize(dual, np.zeros(3), bounds=(0, 1e5))
    assert result.success and "x[1] ends on its bound 100000" in result.message
    assert "violates its constraint by 0.5:" in result.message


def test_a_multiplier_at_zero_gets_no_warning():
    result = maximize(covering_dual(A.sum(axis=1) * [0.5, 0, 0]), np.zeros(3), bounds=(0, 1e5))
    assert result.success and result.x[1] == 0 and "its bound" not in result.message


def test_a_free_subproblem_variable_is_named_and_the_advice_works():
    column, b = np.array([0.37, -1.21, 0.83]) * np.pi, 0.4 * A.sum(axis=1)

    def dual(y, tolerance):
        reduced = 0.7 - y @ column
        if abs(reduced) > tolerance:
            return Outside(abs(reduced), -np.sign(reduced) * column)
        return covering_dual(b)(y)

    result = maximize(dual, np.zeros(3), args=0.0)
    assert result.success or "Outside cuts form an equality" in result.message
    equality = LinearConstraint(column, 0.7, 0.7)
    result = maximize(dual, np.zeros(3), args=1e-9, constraints=equality)
    bounds = [(0, 1)] * 30 + [(None, None)]
    least = linprog(np.r_[COSTS, 0.7], A_eq=np.c_[A, column], b_eq=b, bounds=bounds).fun
    assert result.success and result.fun == pytest.approx(least, abs=2e-6)


def test_outside_cuts_that_no_double_satisfies_are_called_an_equality():
    def fun(x):
        miss = 3 * x[0] - 1
        return Outside(abs(miss) + 1e-17, [3 * (np.sign(miss) or 1), 0])

    assert "Outside cuts form an equality" in minimize(fun, [0, 0]).message


def two_stage(seed):
    random = np.random.default_rng(seed)
    W = random.normal(size=(4, 6)).round(1)
    W[0] = abs(W[0]) + 0.1
    T, q, c = random.normal(size=(4, 5)).round(1), random.uniform(1, 9, 6), random.uniform(1, 9, 5)
    h = W @ random.uniform(0, 3, 6) + T @ random.uniform(1, 5, 5)

    def cost(x):
        lp = linprog(q, A_eq=W, b_eq=h - T @ x)
        if lp.success:
            return c @ x + lp.fun, c - lp.eqlin.marginals @ T
        lp = linprog(np.r_[0 * q, np.ones(8)], A_eq=np.c_[W, np.eye(4), -np.eye(4)], b_eq=h - T @ x)
        return Outside(lp.fun, -lp.eqlin.marginals @ T) if lp.fun > 0 else (np.inf, None)

    return cost, linprog(np.r_[c, q], A_eq=np.c_[T, W], b_eq=h).fun


def test_an_lp_solvers_tolerance_is_named_with_an_eps_that_succeeds():
    advised = 0
    for seed in range(8):
        cost, least = two_stage(seed)
        result = minimize(cost, np.zeros(5), bounds=(0, None), eps=1e-7)
        if not result.success:
            advised += 1
            assert "tolerance of an LP" in result.message
            assert "primal_feasibility_tolerance" in result.message
            eps = float(re.search(r"eps=(\S+),", result.message)[1])
            result = minimize(cost, np.zeros(5), bounds=(0, None), eps=eps)
        assert result.success and result.lower_bound <= least < result.fun + 1e-5
    assert advised
