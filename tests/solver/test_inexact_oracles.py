"""Single precision, noise, and subproblems that are solved to a tolerance."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint
from solver_helpers import distance, linear

import emshor
from emshor import Status
from emshor.problems import f1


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

    def dual(multipliers):
        margin = profit - use @ multipliers
        choice = (margin >= margin.max(axis=1, keepdims=True) - tolerance).argmax(axis=1)
        chosen = np.arange(30), choice
        return margin[chosen].sum() + 22 * multipliers.sum(), 22 - use[chosen].sum(axis=0)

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


def test_noise_is_found_where_curvature_hides_it_from_the_steps():
    """Only a call right beside the answer has a cut that noise lifts above another value."""

    def is_noise_seen(seed):
        target = np.random.default_rng(seed).normal(size=2)
        bowl = noisy(lambda x: ((x - target) @ (x - target), 2 * (x - target)), 1e-5)
        return emshor.minimize(bowl, [0, 0], eps=1e-3).noise > 0

    assert sum(map(is_noise_seen, range(20))) >= 18
