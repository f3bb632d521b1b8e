"""Flat directions, good starts, loose tolerances and early stops lose nothing."""

import math

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, brentq, linprog
from scipy.special import xlogy

from benchmarks import generated, trials
from emshor import Status, maximize, minimize
from emshor.problems import f1


@pytest.mark.parametrize("seed", range(15))
def test_a_dual_with_a_ray_of_maximisers(seed):
    """The first row needs every item, so its price may rise without end."""
    random = np.random.default_rng(seed)
    A, c = random.random((4, 10)), random.random(10)
    b = A.sum(axis=1) * [1, 0.5, 0.5, 0.5]

    def dual(prices):
        z = prices @ A > c
        return c @ z + prices @ (b - A @ z), b - A @ z

    result = maximize(dual, np.zeros(4), bounds=(0, None))
    assert result.success and abs(result.fun - c.sum()) <= 1e-6
    assert np.abs(result.x).max() <= 1e3 * (c / A[0]).max()


@pytest.mark.parametrize("seed", range(10))
def test_a_dual_with_a_line_of_maximisers(seed):
    """Supply and demand balance, up to rounding, so a common shift of the prices does nothing."""
    random, m = np.random.default_rng(seed), 8
    costs = random.integers(1, 100, (m, m))
    supply, demand = (1e3 * random.dirichlet(np.ones(m)) for _ in range(2))

    def dual(prices):
        priced = costs + prices[:, None]
        sent = np.bincount(priced.argmin(axis=0), demand, m)
        return demand @ priced.min(axis=0) - supply @ prices, sent - supply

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


@pytest.mark.filterwarnings("ignore:divide by zero")
@pytest.mark.parametrize("low", [0, 1e-12])
@pytest.mark.parametrize(("n", "mean"), [(6, 0.9), (10, 0.8), (30, 0.85)])
def test_an_entropy_whose_start_is_moved_onto_the_edge(n, mean, low):
    y = np.linspace(0, 1, n)
    law = np.exp(y * brentq(lambda t: np.exp(t * y) @ (y - mean), 0, 99))
    law /= law.sum()
    moments = LinearConstraint([np.ones(n), y], [1, mean], [1, mean])

    def fun(p):
        return xlogy(p, p).sum(), np.log(p) + 1

    result = minimize(fun, np.full(n, 1 / n), bounds=(low, 1), constraints=moments)
    assert result.success and abs(result.fun - fun(law)[0]) <= 1e-6


@pytest.mark.parametrize("family", [generated.tour, generated.covering, generated.medians])
def test_good_starts_and_loose_tolerances_cost_fewer_calls(family):
    """Rounding moves the count of any one run, so these are sums."""
    calls = np.zeros(4)
    for seed in range(4):
        random = np.random.default_rng(seed)
        problem = family(random, 60)
        cold = minimize(problem.fun, np.zeros(60), bounds=problem.bounds)
        near = cold.x * random.normal(1, 1e-4, 60)
        others = [(cold.x, 0), (near, 0), (np.zeros(60), 0.01)]
        runs = [minimize(problem.fun, x, bounds=problem.bounds, rtol=rtol) for x, rtol in others]
        assert all(run.success for run in [cold, *runs])
        calls += [run.nfev for run in [cold, *runs]]
    assert (calls[1:] < calls[0]).all()


@pytest.mark.parametrize("family", generated.SIZES)
def test_each_family_is_certified(family):
    problem = family(np.random.default_rng(0), 24)
    result = minimize(problem.fun, np.zeros(problem.n), bounds=problem.bounds)
    assert result.success and result.certificate.verify(problem.fun)


def test_two_thousand_variables():
    targets = np.linspace(-1, 1, 2000)
    result = minimize(
        lambda x: ((x - targets) @ (x - targets), 2 * (x - targets)), 0 * targets, eps=1e-3
    )
    assert result.success and result.fun <= 1e-3 and result.certificate.verify()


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


@pytest.mark.parametrize("seed", [11_132, 11_663, 2_000_524, 4_000_257, 4_000_732])
def test_a_start_many_decades_up_a_wall_comes_down(seed):
    assert trials.judged("domain", seed) == ["trials", "certified"]
