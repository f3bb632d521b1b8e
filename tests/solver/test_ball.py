"""The ball grows to a far minimiser, and does not along a flat direction."""

import math

import numpy as np
import pytest
from scipy.optimize import linprog

from emshor import Status, maximize, minimize
from emshor.problems import f1


@pytest.mark.parametrize("seed", range(15))
def test_a_dual_with_a_ray_of_maximisers(seed):
    """The first row needs every item, so its multiplier may rise without end."""
    random = np.random.default_rng(seed)
    A, c = random.random((4, 10)), random.random(10)
    b = A.sum(axis=1) * [1, 0.5, 0.5, 0.5]

    def dual(multipliers):
        z = multipliers @ A > c
        return c @ z + multipliers @ (b - A @ z), b - A @ z

    result = maximize(dual, np.zeros(4), bounds=(0, None))
    assert result.success and abs(result.fun - c.sum()) <= 1e-6
    assert np.abs(result.x).max() <= 1e3 * (c / A[0]).max()


@pytest.mark.parametrize("seed", range(10))
def test_a_dual_with_a_line_of_maximisers(seed):
    """Supply and demand balance, up to rounding, so shifting all multipliers does nothing."""
    random, m = np.random.default_rng(seed), 8
    costs = random.integers(1, 100, (m, m))
    supply, demand = (1e3 * random.dirichlet(np.ones(m)) for _ in range(2))

    def dual(multipliers):
        reduced = costs + multipliers[:, None]
        sent = np.bincount(reduced.argmin(axis=0), demand, m)
        return demand @ reduced.min(axis=0) - supply @ multipliers, sent - supply

    margins = np.vstack([np.repeat(np.eye(m), m, axis=1), np.tile(np.eye(m), m)])
    least = linprog(costs.ravel(), A_eq=margins, b_eq=np.r_[supply, demand]).fun
    result = maximize(dual, np.zeros(m))
    assert result.success and abs(result.fun - least) <= 1e-6 and np.abs(result.x).max() < 1e3


@pytest.mark.parametrize("seed", range(10))
def test_a_fit_with_an_intercept_and_every_dummy(seed):
    random = np.random.default_rng(seed)
    group, z = random.integers(3, size=100), random.normal(10, size=100)
    X, y = np.c_[np.ones(100), z, np.eye(3)[group]], z + group + random.normal(size=100)

    def quantile_loss(beta):
        weights = np.where(X @ beta > y, 0.9, -0.1)
        return weights @ (X @ beta - y), weights @ X

    result = minimize(quantile_loss, np.zeros(5))
    assert result.success and np.abs(result.x).max() < 20


@pytest.mark.parametrize("far", np.geomspace(11, 300, 12))
@pytest.mark.parametrize("height", [1.1, 1.8])
def test_x_is_the_best_point_seen_also_beyond_the_first_ball(far, height):
    seen = []

    def fun(x):
        seen.append(height * abs(x[0] / far - 1))
        return seen[-1], height * np.sign(x - far) / far

    result = minimize(fun, [0], eps=1)
    assert result.success and result.fun == min(seen) <= 1 and result.certificate.verify(fun)


def test_an_early_stop_says_how_far_its_gap_holds():
    def far(x):
        return f1(x / 1e3)[0], f1(x / 1e3)[1] / 1e3

    result = minimize(far, np.zeros(3), maxfev=2)
    assert result.lower_bound > 0 and "holds only within 10 of the start" in result.message
    assert "all that the bounds allow" in minimize(f1, [0, 0], bounds=(0, 2), maxfev=2).message


def test_unbounded_gives_the_distance_that_was_reached():
    result = minimize(lambda x: (-x[0], [-1]), [0])
    assert result.status is Status.UNBOUNDED and f"at {result.x[0]:.3g} from" in result.message


def test_a_start_high_on_a_wall_does_not_hide_a_distant_minimiser():
    def fun(x):
        return math.exp(-x[0]) + abs(x[0] - 5e3), [np.sign(x[0] - 5e3) - math.exp(-x[0])]

    result = minimize(fun, [-80])
    assert result.success and result.fun <= 1e-6


def transport_dual(count, dtype=float, m=5):
    """Adding a constant to u changes nothing, if the supplies and the masses balance."""
    random = np.random.default_rng(count)
    costs = ((random.random((m, 1, 2)) - random.random((count, 2))) ** 2).sum(axis=2)
    supplies, masses = np.full(m, 1 / m, dtype), np.full(count, 1 / count, dtype)

    def dual(u):
        reduced = costs - u[:, None]
        served = np.bincount(reduced.argmin(axis=0), masses, m)
        return supplies @ u + masses @ reduced.min(axis=0), supplies - served

    return dual, maximize(dual, np.zeros(m), bounds=[(0, 0)] + [(None, None)] * (m - 1)).fun


@pytest.mark.parametrize("eps", [1e-8, 1e-6, 1e-4, 1e-2])
@pytest.mark.parametrize("count", [1_000, 30_000])
def test_a_slope_from_summing_many_terms_costs_no_answer(count, eps):
    dual, best = transport_dual(count)
    result = maximize(dual, np.zeros(5), eps=eps)
    assert result.success and abs(result.fun - best) <= eps + 1e-6 and np.abs(result.x).max() < 10
    assert result.certificate.verify(dual) and result.ellipsoid.contains(result.x)
    assert maximize(dual, np.zeros(5), eps=eps, resume=result).success


def test_a_budget_that_ends_the_search_beyond_a_success_costs_no_answer():
    dual, best = transport_dual(30_000)
    calls = maximize(dual, np.zeros(5), eps=1e-3).nfev
    for maxfev in range(calls - 1, 20, -4):
        result = maximize(dual, np.zeros(5), eps=1e-3, maxfev=maxfev)
        assert abs(result.fun - best) <= 1e-3 and np.abs(result.x).max() < 10


def test_data_in_single_precision_that_do_not_balance_are_unbounded_with_the_answer_kept():
    dual, best = transport_dual(1_000, np.float32)
    result = maximize(dual, np.zeros(5), eps=1e-4)
    assert result.status is Status.UNBOUNDED and result.certificate.verify(dual)
    assert abs(result.fun - best) <= 1e-4 and result.gap <= 1e-4 and np.abs(result.x).max() < 10
    assert "with a slope of" in result.message and "fix one variable" in result.message


@pytest.mark.parametrize("slope", [1e-7, 1e-9, 1e-11])
def test_a_gentle_slope_is_followed_to_a_far_minimum(slope):
    across, along = np.array([1.0, -1]), np.array([1.0, 1])

    def valley(x):
        u, v = across @ x - 1, along @ x - 1e-3 / slope
        return abs(u) + slope * abs(v), np.sign(u) * across + slope * np.sign(v) * along

    result = minimize(valley, [0, 0])
    assert result.success and result.fun <= 1e-6
