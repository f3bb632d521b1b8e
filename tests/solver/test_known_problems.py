"""Known problems, and the inputs that break other solvers."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import Bounds, linprog

from benchmarks import problems
from emshor import Status, minimize
from emshor.problems import f1, f2, weights
from emshor.replication.paper.references import read_published


def assert_certified(result, optimum, eps=1e-6, slack=1e-13):
    assert result.success, result
    assert result.lower_bound - slack <= optimum <= result.fun + slack
    assert result.fun <= result.lower_bound + eps
    assert result.ball.contains(result.x)


def distance_to(target, scale=1.0):
    return lambda x: (scale * np.abs(x - target).sum(), scale * np.sign(x - target))


def linear(slope, constant=0.0):
    return lambda x: (np.dot(slope, x) + constant, slope)


@pytest.mark.parametrize("radius", [None, 0.5, 100])
@pytest.mark.parametrize("name", problems.PROBLEMS)
def test_published_problem(name, radius):
    fun, x0, optimum, uncertainty = problems.PROBLEMS[name]
    result = minimize(fun, x0, radius)
    assert_certified(result, optimum, slack=uncertainty)
    assert result.fun == fun(result.x)[0]


@pytest.mark.parametrize("x0", [np.zeros(4), np.full(4, 9.0)])
def test_constrained_rosen_suzuki_calls_fun_only_where_feasible(x0):
    def fun(x):
        assert all(c(x)[0] <= 0 for c in problems.ROSEN_SUZUKI_CONSTRAINTS)
        return problems.ROSEN_SUZUKI_OBJECTIVE(x)

    assert_certified(minimize(fun, x0, constraints=problems.ROSEN_SUZUKI_CONSTRAINTS), -44)


def test_the_papers_cells_within_the_budget_of_calls():
    calls = 0
    for cell in read_published():
        fun = {"f1": f1, "f2": f2}[cell.function]
        result = minimize(fun, np.zeros(cell.n), cell.r0, eps=cell.eps)
        assert_certified(result, 0, cell.eps, slack=0)
        assert result.ball.radius == cell.r0
        calls += result.nfev
    assert calls <= 1_500


def test_a_smooth_bowl_takes_few_calls():
    w = np.arange(1.0, 51)
    result = minimize(lambda x: (w @ (x - 1) ** 2, 2 * w * (x - 1)), np.zeros(50))
    assert_certified(result, 0)
    assert result.nfev <= 160


def test_one_variable_with_a_scalar_gradient():
    result = minimize(lambda x: (abs(x), np.sign(x[0])), 1.1)
    assert_certified(result, 0)
    assert result.x.shape == (1,)


@pytest.mark.parametrize("weight", [1e8, 1e10])
def test_a_steep_slanted_valley(weight):
    across, along = np.array([0.6, 0.8]), np.array([0.8, -0.6])

    def valley(x):
        u, v = across @ (x - [0.3, 0.7]), along @ (x - [0.3, 0.7])
        return weight * abs(u) + abs(v), weight * np.sign(u) * across + np.sign(v) * along

    assert_certified(minimize(valley, [0, 0], 5, eps=1e-4), 0, 1e-4)


def test_a_start_at_the_minimiser_ends_after_the_audit():
    result = minimize(f1, np.ones(5))
    assert (result.success, result.nit, result.nfev, result.gap) == (True, 2, 3, 0)
    assert minimize(f1, np.ones(5), maxfev=1).success


@pytest.mark.parametrize(
    "x0",
    [
        np.array([2, 0, 3]),
        np.array([2, 0, 3], dtype=np.float32),
        [2, 0, 3],
        np.array([[2.0], [0], [3]]),
        pd.Series([2.0, 0, 3], index=list("abc")),
        np.array([2.0, 0, 3]),
    ],
)
def test_forms_of_x0(x0):
    before = np.array(x0)
    assert minimize(f1, x0).x.tolist() == minimize(f1, (2.0, 0.0, 3.0)).x.tolist()
    assert np.array_equal(x0, before)


@pytest.mark.parametrize("form", [lambda g: g[None], lambda g: g[:, None], list, np.float32])
def test_forms_of_g(form):
    result = minimize(lambda x: (f1(x)[0], form(f1(x)[1])), np.zeros(3))
    assert result.x.tolist() == minimize(f1, np.zeros(3)).x.tolist()


def test_an_unruly_oracle_changes_nothing():
    kept, copies, reused = [], [], np.zeros(4)

    def spoils_x(x):
        f, reused[:] = f1(x)
        x[:] = math.nan
        return f, reused

    def keeps_x(x):
        kept.append(x)
        copies.append(x.copy())
        return f1(x)

    expected = minimize(f1, np.zeros(4)).x.tolist()
    assert minimize(spoils_x, np.zeros(4)).x.tolist() == expected
    assert minimize(keeps_x, np.zeros(4)).x.tolist() == expected
    assert np.array_equal(kept, copies)


@pytest.mark.parametrize("bad", [math.nan, math.inf, -math.inf])
@pytest.mark.parametrize("where", ["f", "g"])
def test_a_non_finite_answer_keeps_the_best_point(bad, where):
    seen = []

    def fun(x):
        f, g = f1(x)
        if len(seen) == 3:
            return (bad, g) if where == "f" else (f, np.r_[g[1:], bad])
        seen.append(f)
        return f, g

    result = minimize(fun, np.zeros(3))
    assert result.status is Status.NONFINITE
    assert f"fun returned NaN or infinity at iteration {result.nit}" in result.message
    assert result.fun == min(seen) == f1(result.x)[0]


@pytest.mark.parametrize("bad", [math.nan, math.inf, -math.inf])
def test_a_non_finite_constraint_is_named(bad):
    result = minimize(f1, [0, 0], constraints=[linear([1, 0], -5), lambda x: (bad, x)])
    assert (result.status, result.nfev, result.gap) == (Status.NONFINITE, 0, math.inf)
    assert "constraints[1]" in result.message


@pytest.mark.parametrize("maxiter", [0, 3])
def test_maxiter_returns_the_best_point_seen(maxiter):
    seen = []
    result = minimize(lambda x: seen.append(f2(x)[0]) or f2(x), np.zeros(5), maxiter=maxiter)
    assert (result.status, result.nit, result.nfev) == (Status.MAXITER, maxiter, len(seen))
    assert result.fun == min(seen) == f2(result.x)[0]


@pytest.mark.parametrize("radius", [1, 1e-9, 1e-300])
def test_the_ball_grows_to_reach_the_minimiser(radius):
    result = minimize(f1, np.zeros(5), radius)
    assert_certified(result, 0)
    assert result.ball.contains(np.ones(5))


def test_a_distant_minimiser_needs_no_radius():
    assert_certified(minimize(distance_to(np.array([3e6, -2e5])), [0, 0]), 0)


def test_an_infimum_at_infinity_stops_the_growth_when_the_gain_does():
    result = minimize(lambda x: (1 / x[0], -1 / x**2), 1, bounds=[(0.5, None)])
    assert_certified(result, 1 / (1 + result.ball.radius))
    assert result.fun < 3e-6


@pytest.mark.parametrize(
    "fun",
    [
        lambda x: (x[0] + abs(x[1]), [1, np.sign(x[1])]),
        linear([1e-5, -2e-5]),
        lambda x: (x.sum() + (x[0] - x[1]) ** 2, 1 + 2 * (x - x[::-1])),
    ],
)
def test_unbounded(fun):
    result = minimize(fun, [0, 0])
    assert (result.status, result.success) == (Status.UNBOUNDED, False)


def test_a_fit_with_a_dependent_column_does_not_drift():
    random = np.random.default_rng(0)
    A, b = random.normal(size=(30, 3)), random.normal(size=30)
    A = np.column_stack([A, A[:, 0] + A[:, 1]])
    dual = linprog(b, A_eq=A.T, b_eq=np.zeros(4), bounds=(-1, 1))
    result = minimize(lambda x: (np.abs(A @ x - b).sum(), np.sign(A @ x - b) @ A), np.zeros(4))
    assert_certified(result, -dual.fun, slack=1e-10)
    assert np.abs(result.x).max() < 2


def test_an_eps_below_the_doubles_gives_the_gap_reached():
    def ravine(offset_of):
        w = weights("f2", 20)
        return lambda x: (w @ np.abs(offset_of(x)), w * np.sign(offset_of(x)))

    # This centre is a double, which a run may hit. The next lies between two doubles.
    result = minimize(ravine(lambda x: x - (1e6 + 0.1)), np.full(20, 1e6), 5, eps=1e-12)
    assert result.fun == 0 if result.success else result.status is Status.PRECISION_LIMIT
    result = minimize(ravine(lambda x: x - 1e6 - 0.1), np.full(20, 1e6), 5, eps=1e-12)
    assert result.status is Status.PRECISION_LIMIT
    assert result.lower_bound <= 0 <= result.fun < result.gap < 0.1
    assert f"{result.gap:.2g}" in result.message


def test_cancellation_in_the_function_is_not_taken_for_nonconvexity():
    result = minimize(lambda x: (x @ x - 2e3 * x.sum() + 2e6, 2 * x - 2e3), [0, 0], eps=1e-14)
    assert result.status is Status.PRECISION_LIMIT


@pytest.mark.parametrize(
    "fun",
    [
        lambda x: (x @ x, -2 * x),
        lambda x: (-x @ x, -2 * x),
        lambda x: (f1(x)[0], -f1(x)[1]),
        lambda x: (f1(x)[0], f1(x)[1] * [1, -1]),
        lambda x: (x @ x, x / 50),
        lambda x: (np.sin(3 * x).sum(), 3 * np.cos(3 * x)),
    ],
)
@pytest.mark.parametrize("bounds", [None, (-4, 4)])
def test_values_that_contradict_convexity(fun, bounds):
    result = minimize(fun, [2.0, -3.0], bounds=bounds)
    assert (result.status, result.lower_bound) == (Status.NONCONVEX, -math.inf)
    assert "contradict convexity" in result.message


def test_a_constraint_with_the_wrong_sign_is_not_called_infeasible():
    result = minimize(f1, [3, 3], constraints=lambda x: (x @ x - 1, -2 * x))
    assert result.status is Status.NONCONVEX
    assert "constraints[0]" in result.message


@pytest.mark.parametrize(
    "options",
    [
        {"constraints": [linear([1, 0], 1), linear([-1, 0], 1)]},
        {"constraints": [linear([0.6, 0.8], 1e-3), linear([-0.6, -0.8])]},
        {"constraints": [lambda x: (x @ x - 1, 2 * x), linear([-1, -1], 3)]},
        {"constraints": [lambda x: (x @ x + 1, 2 * x)]},
        {"constraints": [linear([-1, -1], 3)], "bounds": (0, 1)},
        {"constraints": [linear([-1, -1], 3)], "bounds": (1, 1)},
    ],
)
def test_infeasible(options):
    result = minimize(f1, [0, 0], **options)
    assert (result.status, result.nfev, result.fun) == (Status.INFEASIBLE, 0, math.inf)


def test_a_feasible_set_beyond_the_ball_is_found():
    assert_certified(minimize(f1, [0, 0], 1, constraints=[linear([-1, 0], 1e4)]), 1e4 - 1)


@pytest.mark.parametrize("constant", [-9, 0, 9])
def test_a_constraint_that_the_first_steps_do_not_meet(constant):
    disc = [lambda x: (x @ x - 4, 2 * x)]
    result = minimize(linear([-3, -4], constant), [1, 1], 0.01, constraints=disc)
    assert_certified(result, constant - 10)


def test_an_equality_as_two_constraints_is_solved():
    plane = np.array([math.pi, math.e])
    result = minimize(f1, [0, 0], constraints=[linear(plane, -100), linear(-plane, 100)])
    assert_certified(result, (100 - math.e) / math.pi - 1, slack=1e-10)


@pytest.mark.parametrize(
    ("bounds", "optimum"),
    [
        ([(2, None), (None, -1), (None, None)], 5),
        (Bounds([2, -np.inf, 0], [np.inf, -1, 3]), 5),
        (Bounds(2, 3), 6),
        (zip([2, 2, 2], [3, 3, 3], strict=True), 6),
        (np.array([[4, 4], [-5, 5], [0.1, 0.1]]), 5.7),
        ([(0, 0)], 6),
        ([(2, 2 + 1e-15), (-1e20, 1e20), (0, 1e-300)], 4),
    ],
)
def test_bounds(bounds, optimum):
    assert_certified(minimize(f1, [9, 9, 9], bounds=bounds), optimum)


def test_fun_never_leaves_the_bounds():
    def entropy(x):
        assert x[0] >= 1e-9 and x[1] >= 0.5 and x[2] == 0.3
        return x @ np.log(x), np.log(x) + 1

    result = minimize(entropy, [-1, -1, -1], bounds=[(1e-9, None), (0.5, 9), (0.3, 0.3)])
    assert_certified(result, -1 / math.e + 0.5 * math.log(0.5) + 0.3 * math.log(0.3))


@pytest.mark.parametrize(
    ("scale", "target", "radius", "eps"),
    [(1e200, 0, 9, 1e-6), (1e-200, 0, 9, 1e-210), (1, 0, 9, 1e-250), (1, 1e90, 1e91, 1e80)],
)
def test_extreme_scales_neither_overflow_nor_underflow(scale, target, radius, eps):
    result = minimize(distance_to(target, scale), [1, 2, 3], radius, eps=eps)
    assert_certified(result, 0, eps, slack=0)
    assert result.ellipsoid.contains(np.full(3, target))
    assert math.isfinite(result.ellipsoid.log_volume)


def test_the_smallest_eps_ends_at_the_precision_limit():
    result = minimize(distance_to(0), [1, 2], eps=5e-324)
    assert result.status is Status.PRECISION_LIMIT
    assert result.lower_bound <= 0 <= result.fun < 1e-280


@pytest.mark.parametrize(
    "options",
    [
        {"bounds": (0.3, 1.7)},
        {"bounds": [(np.array([0.3]), None)]},
        {"constraints": [linear([-1], 0.3)]},
        {"constraints": [linear([-1], 0.3), linear([1], -0.3)]},
    ],
)
def test_a_start_at_a_minimiser_on_the_edge(options):
    result = minimize(linear([2]), 0.3, **options)
    assert_certified(result, 0.6)
    assert result.ellipsoid.contains(0.3)


def test_a_concave_constraint_is_exposed_by_its_feasible_values():
    root = [lambda x: (np.sqrt(x[0]) - 1, 0.5 / np.sqrt(x))]
    result = minimize(linear([-1]), 2, bounds=(0.01, 10), constraints=root)
    assert result.status is Status.NONCONVEX and "constraints[0]" in result.message


def test_a_failure_in_a_larger_ball_keeps_the_bound_of_the_one_before():
    def gentle(x):
        return (-1e-8 * x[0] if abs(x[0]) <= 10 else -math.inf), [-1e-8, 0]

    result = minimize(gentle, [0, 0], 10)
    assert (result.status, result.ball.radius) == (Status.NONFINITE, 10)
    assert result.lower_bound <= -1e-7 and result.gap <= 1e-6
