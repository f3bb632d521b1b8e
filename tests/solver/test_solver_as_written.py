"""Functions as people write them: bad scales, inexact values, domains, and any constraint."""

import math

import numpy as np
import pytest
from scipy import optimize, sparse
from scipy.optimize import LinearConstraint, NonlinearConstraint

import emshor
from emshor import Status
from emshor.problems import f1

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning:test_solver_as_written")


@pytest.fixture(params=["minimize", "scipy"])
def solve(request):
    def through_scipy(fun, x0, bounds=None, constraints=(), **options):
        given = {"bounds": bounds, "constraints": constraints, "options": options}
        return optimize.minimize(fun, x0, jac=True, method=emshor.scipy_method, **given)

    return emshor.minimize if request.param == "minimize" else through_scipy


def assert_solved(result, optimum, eps=1e-6):
    assert result.success, result.message
    assert result.lower_bound - 1e-11 <= optimum <= result.fun + 1e-10
    assert result.gap <= eps and result.certificate.verify()


def distance(target, weights=1.0):
    return lambda x: (np.sum(weights * np.abs(x - target)), weights * np.sign(x - target))


def linear(slope):
    return lambda x: (np.dot(slope, x), np.array(slope, dtype=float))


SCALE = {
    "gentle slope in a box": (linear([-1e-8]), [0], {"bounds": [(0, 1e8)]}, -1),
    "gentle slope, no box": (distance(1e8, 1e-8), [0], {}, 0),
    "one gentle among steep": (distance([1, -3e11, 2], np.array([5, 1e-12, 1])), [0] * 3, {}, 0),
    "wide bowl": (lambda x: (((x / 1e7 - 1) ** 2).sum(), 2e-7 * (x / 1e7 - 1)), [0] * 6, {}, 0),
    "huge box": (f1, [0] * 4, {"bounds": [(-1e18, 1e18)] * 4}, 0),
    "gentle up to a constraint": (
        linear([-1e-9, -2e-9]),
        [0, 0],
        {"bounds": [(0, None)] * 2, "constraints": LinearConstraint([1, 1], ub=1e9)},
        -2,
    ),
}


@pytest.mark.parametrize("name", SCALE)
def test_scale(solve, name):
    fun, x0, options, optimum = SCALE[name]
    result = solve(fun, x0, **options)
    assert_solved(result, optimum)
    if np.isfinite(corners := np.array(options.get("bounds", math.inf), dtype=float)).all():
        assert all(map(result.ball.contains, corners.T))


def test_a_gentle_slope_without_end_is_unbounded(solve):
    assert solve(linear([-1e-8]), [0]).status is Status.UNBOUNDED


def test_rtol_is_suggested_and_works(solve):
    def large(x):
        return 1e12 + f1(x + 0.1)[0], f1(x + 0.1)[1]

    result = solve(large, [0, 0])
    assert result.status is Status.PRECISION_LIMIT and "rtol=" in result.message
    assert_solved(solve(large, [0, 0], rtol=1e-12), 1e12, eps=1.01)


@pytest.mark.parametrize("cast", [float, np.float32])
@pytest.mark.parametrize("n", [1, 3, 10])
@pytest.mark.parametrize("target", [3, 1000])
def test_single_precision(solve, target, n, cast):
    def fun(x):
        offset = x.astype(np.float32) - np.float32(target)
        return cast(np.abs(offset).sum()), np.sign(offset)

    result = solve(fun, np.zeros(n))
    resolution = n * float(np.spacing(np.float32(target)))
    assert result.status in (Status.SUCCESS, Status.PRECISION_LIMIT)
    assert np.abs(result.x - target).sum() <= max(2 * resolution, 1e-6)
    assert result.lower_bound <= 0 and result.gap <= max(10 * resolution, 1e-6)
    assert result.success or ("noise" in result.message and f"{result.gap:.2g}" in result.message)


def block_dual(tolerance, seed=0, n=4):
    """Each block takes its first choice that is within the tolerance of its best."""
    random = np.random.default_rng(seed)
    profit, use = random.uniform(1, 10, (30, 8)), random.uniform(0, 2, (30, 8, n))

    def dual(prices):
        margin = profit - use @ prices
        choice = (margin >= margin.max(axis=1, keepdims=True) - tolerance).argmax(axis=1)
        chosen = np.arange(30), choice
        return margin[chosen].sum() + 22 * prices.sum(), 22 - use[chosen].sum(axis=0)

    return dual


@pytest.mark.parametrize("tolerance", [1e-4, 1e-2, 0.1])
def test_an_inner_problem_solved_to_a_tolerance(solve, tolerance):
    exact = solve(block_dual(0), np.zeros(4), bounds=[(0, None)] * 4, eps=1e-9)
    result = solve(block_dual(tolerance), np.zeros(4), bounds=[(0, None)] * 4)
    assert result.status is Status.PRECISION_LIMIT and "noise" in result.message
    assert result.lower_bound <= exact.fun
    assert block_dual(0)(result.x)[0] - exact.fun <= min(result.gap, 10 * tolerance)


@pytest.mark.parametrize("n", [1, 2])
def test_an_inner_tolerance_is_found_even_if_no_step_meets_it(n):
    for seed in range(40):
        result = emshor.minimize(block_dual(0.01, seed, n), np.full(n, 2), bounds=(0, None))
        assert result.status is Status.PRECISION_LIMIT and "noise" in result.message


def noisy(fun, size):
    random = np.random.default_rng(0)
    return lambda x: (fun(x)[0] + random.uniform(-size, size), fun(x)[1])


@pytest.mark.parametrize("stated", [0, 1e-4])
@pytest.mark.parametrize("fun", [f1, lambda x: ((x - 1) @ (x - 1), 2 * (x - 1))])
def test_noise_allows_a_wide_gap_and_no_narrow_one(solve, fun, stated):
    limits = {"bounds": [(0, 5)] * 5, "constraints": LinearConstraint(np.ones(5), ub=6)}
    narrow = solve(noisy(fun, 1e-4), np.zeros(5), noise=stated, **limits)
    assert narrow.status is Status.PRECISION_LIMIT and "noise" in narrow.message
    assert narrow.lower_bound <= 0 <= fun(narrow.x)[0] <= narrow.gap <= 2e-3
    wide = solve(noisy(fun, 1e-4), np.zeros(5), noise=stated, eps=5e-3, **limits)
    assert wide.success and fun(wide.x)[0] <= 5e-3 and wide.certificate.verify()


def test_values_rounded_for_print(solve):
    result = solve(lambda x: (round(f1(x + 0.123456)[0], 3), f1(x + 0.123456)[1]), np.zeros(4))
    assert result.status is Status.PRECISION_LIMIT
    assert f1(result.x + 0.123456)[0] <= result.gap <= 1e-2


def test_stated_noise_admits_what_would_look_nonconvex(solve):
    assert solve(noisy(f1, 1), [0, 0], bounds=[(0, 2)] * 2).status is Status.NONCONVEX
    result = solve(noisy(f1, 1), [0, 0], bounds=[(0, 2)] * 2, noise=1, eps=3)
    assert result.success and result.lower_bound <= 0


@pytest.mark.parametrize("offset", [1e3, 1e9])
def test_a_large_constant_does_not_pass_a_wrong_sign_off_as_noise(solve, offset):
    result = solve(lambda x: (offset + f1(x)[0], -f1(x)[1]), [0.1, 0.2])
    assert result.status is Status.NONCONVEX


@pytest.mark.parametrize("wrong", [[0], [1], [0, 2]])
def test_a_wrong_sign_in_small_entries_is_named_and_not_taken_for_noise(solve, wrong):
    def fun(x):
        f, g = distance(np.linspace(1, 2, 6), np.array([1, 2, 3, 1e3, 2e3, 3e3]))(x)
        g[wrong] *= -1
        return f, g

    result = solve(fun, np.zeros(6))
    assert result.status is Status.NONCONVEX and f"g{wrong} may have the wrong" in result.message


def test_a_constraint_in_single_precision():
    def disc(x):
        return np.float32(x @ x) - np.float32(1), np.float32(2 * x)

    result = emshor.minimize(linear([3, 4]), [2, 2], constraints=disc, eps=1e-4)
    assert result.success and result.lower_bound <= -5 <= result.fun + 1e-6


def log_barrier(x):
    return ((x - np.log(x)).sum(), 1 - 1 / x) if x.min() > 0 else (math.inf, None)


def entropy(x):
    return x @ np.log(x), np.log(x) + 1


def log_determinant(x):
    matrix, sample = x[[[0, 1], [1, 2]]], np.array([[2, 1.5], [1.5, 2]])
    if np.linalg.eigvalsh(matrix)[0] <= 0:
        return math.inf, x
    slope = sample - np.linalg.inv(matrix)
    value = (sample * matrix).sum() - np.linalg.slogdet(matrix)[1]
    return value, [slope[0, 0], 2 * slope[0, 1], slope[1, 1]]


def wall(exp):
    return lambda x: (exp(300 * x[0]) - 600 * x[0], [300 * exp(300 * x[0]) - 600])


SIMPLEX = {"bounds": [(0, None)] * 6, "constraints": LinearConstraint(np.ones(6), 1, 1)}
DOMAINS = {
    "+inf outside": (log_barrier, [2], {}, 1),
    "+inf outside, n = 8": (log_barrier, np.geomspace(0.01, 50, 8), {}, 8),
    "+inf in singles": (
        lambda x: log_barrier(x) if x[0] > 0 else (np.float32("inf"), None),
        [2],
        {},
        1,
    ),
    "overflow": (wall(np.exp), [0], {}, 2 - 2 * math.log(2)),
    "OverflowError": (wall(math.exp), [0], {}, 2 - 2 * math.log(2)),
    "start on the edge": (entropy, [0], {"bounds": [(0, None)]}, -1 / math.e),
    "start on the edge, no bounds": (entropy, [0] * 5, {}, -5 / math.e),
    "start outside, in a box": (log_barrier, [-4, 1] * 4, {"bounds": (-5, 5)}, 8),
    "start at a corner of the simplex": (entropy, np.eye(6)[0], SIMPLEX, -math.log(6)),
    "NaN outside": (lambda x: ((x - 2 * np.sqrt(x)).sum(), 1 - 1 / np.sqrt(x)), [9, 0.1], {}, -2),
    "positive definite": (log_determinant, [1, 0, 1], {}, 2 + math.log(1.75)),
    "a constraint with a domain": (
        linear([1, 1]),
        [5, 0.1],
        {"constraints": NonlinearConstraint(lambda x: np.log(x).sum(), 0, np.inf, lambda x: 1 / x)},
        2,
    ),
}


@pytest.mark.parametrize("name", DOMAINS)
def test_domains(solve, name):
    fun, x0, options, optimum = DOMAINS[name]
    result = solve(fun, x0, **options)
    assert_solved(result, optimum)
    assert result.nfev <= 60 * len(x0)


def test_a_function_with_no_value_anywhere(solve):
    result = solve(lambda x: (math.inf, x), [1, 2])
    assert (result.status, result.fun, result.x.tolist()) == (Status.NONFINITE, math.inf, [1, 2])


def test_a_budget_spent_on_looking_for_the_domain_is_named(solve):
    result = solve(lambda x: (math.inf, x), [1, 2], maxfev=3)
    assert (result.status, result.nfev) == (Status.MAXITER, 3)


def test_a_minimum_on_an_unstated_edge_is_approached_but_not_certified(solve):
    result = solve(lambda x: (x[0] if x[0] >= 1 else math.inf, [1]), [3])
    assert result.status is Status.NONFINITE and "bound or a constraint" in result.message
    assert result.lower_bound <= 1 <= result.fun <= 1 + 1e-6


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
