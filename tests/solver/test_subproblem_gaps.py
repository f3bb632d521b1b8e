"""Both bounds are true when a subproblem is solved with a gap."""

import itertools
import math
import re
from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize
from solver_helpers import pickled

import emshor
from benchmarks import trials
from emshor import Inexact, Status, maximize, minimize, range_of
from emshor.problems import f1


class Blocks:
    """A dual to minimise. Each block takes its first choice within `tolerance()` of its best."""

    def __init__(self, seed, tolerance, n=4):
        random = np.random.default_rng(seed)
        self.profit, self.use = random.uniform(1, 10, (30, 8)), random.uniform(0, 2, (30, 8, n))
        self.tolerance = tolerance
        rows = self.use.reshape(-1, n).T
        one_each = np.repeat(np.eye(30), 8, axis=1)
        lp = optimize.linprog(-self.profit.ravel(), rows, np.full(n, 24), one_each, np.ones(30))
        self.optimum = -lp.fun

    def __call__(self, y):
        margins = self.profit - self.use @ y
        best = margins.max(axis=1)
        chosen = np.arange(30), (margins >= best[:, None] - self.tolerance()).argmax(axis=1)
        f = Inexact(margins[chosen].sum() + 24 * y.sum(), best.sum() + 24 * y.sum())
        return f, 24 - self.use[chosen].sum(axis=0), np.eye(8)[chosen[1]]

    def solve(self, **options):
        return minimize(self, np.zeros(self.use.shape[2]), bounds=(0, None), **options)

    def assert_bracketed(self, result):
        assert result.lower_bound - 1e-9 <= self.optimum <= result.upper_bound + 1e-9
        assert result.noise == 0 and result.certificate.verify(self)


@pytest.mark.parametrize("tolerance", [0, 1e-3, 0.1, 1])
@pytest.mark.parametrize("seed", range(5))
def test_a_stated_gap_gives_true_bounds_with_no_guess_at_noise(seed, tolerance):
    problem = Blocks(seed, lambda: tolerance)
    for eps in (1e-6, 60 * tolerance + 1e-6):
        result = problem.solve(eps=eps)
        problem.assert_bracketed(result)
        assert result.fun == result.upper_bound == problem(result.x)[0].bound
        assert result.gap <= 35 * tolerance + eps and result.primal.shape == (30, 8)
    assert result.success


@pytest.mark.parametrize("seed", range(5))
def test_an_oracle_whose_gap_varies_is_asked_again_before_the_run_gives_up(seed):
    random, points = np.random.default_rng(seed), [()]
    problem = Blocks(seed, lambda: random.random() * (points[-1] != points[-2]))

    def exact_when_asked_twice(y):
        points.append(tuple(y))
        return problem(y)

    result = minimize(exact_when_asked_twice, np.zeros(4), bounds=(0, None))
    problem.assert_bracketed(result)
    assert result.success


@pytest.mark.parametrize("seed", range(5))
def test_the_message_says_which_gap_would_succeed(seed):
    problem = Blocks(seed, lambda: 1.0)
    rough = problem.solve(eps=0.01)
    assert rough.status is Status.PRECISION_LIMIT and "subproblem's gap" in rough.message
    advised = float(re.search(r"absolute gap of (\S+),", rough.message)[1])
    problem.tolerance = lambda: advised / 30
    problem.assert_bracketed(rough)
    result = problem.solve(eps=0.01, resume=pickled(rough))
    problem.assert_bracketed(result)
    assert result.success


def within(gap):
    return lambda x: (Inexact(f1(x)[0] - gap, f1(x)[0] + gap), f1(x)[1])


def test_verify_rechecks_the_bound_from_the_best_point():
    proof = minimize(within(0.1), np.zeros(3), eps=0.5).certificate
    assert proof.verify(within(0.1)) and proof.verify(f1) and proof.verify(within(1))
    assert "does not prove the bound" in replace(proof, upper_bound=proof.fun - 0.01).why_not()
    lowered = replace(proof, upper_bound=-0.01, fun=-0.01)
    assert lowered.verify() and "At x = " in lowered.why_not(f1)
    assert not proof.verify(lambda x: (Inexact(f1(x)[0] - 2, f1(x)[0] - 1), f1(x)[1]))


def test_a_gap_goes_through_scipy_and_range_of():
    result = optimize.minimize(within(0.1), [0, 0], jac=True, method=emshor.scipy_method, tol=0.5)
    assert result.success and result.lower_bound <= 0 <= result.upper_bound
    low, high = range_of(within(0.1), result, [1, 0], slack=1)
    assert -1 < low <= 0 and 2 <= high < 3


def test_cuts_with_gaps_are_dropped_for_another_function():
    def higher(x):
        return Inexact(f1(x)[0] + 1, f1(x)[0] + 1.2), f1(x)[1]

    result = minimize(higher, [0, 0], eps=0.5, resume=minimize(within(0.1), [0, 0], eps=0.5))
    assert result.success and "has changed" in result.message
    assert result.lower_bound <= 1 <= result.upper_bound


@pytest.mark.parametrize(
    ("solve", "f", "error", "words"),
    [
        (minimize, Inexact(2.0, 1.0), ValueError, "value <= bound must hold"),
        (maximize, Inexact(1.0, 2.0), ValueError, "bound <= value must hold"),
        (minimize, Inexact(1.0, math.inf), ValueError, "bound is not finite"),
        (minimize, Inexact(1.0, None), (TypeError, ValueError), "bound"),
    ],
)
def test_a_bad_gap_is_named(solve, f, error, words):
    with pytest.raises(error, match=words):
        solve(lambda x: (f, x), [1.0])


def test_a_bound_that_passes_its_incumbent_by_a_solvers_tolerance_is_taken_as_a_gap():
    result = minimize(within(-1e-8), [0, 0])
    assert result.success and result.lower_bound <= 0 < result.upper_bound


@pytest.mark.parametrize("sign", [1, -1])
def test_stated_noise_widens_the_side_that_the_value_gives(sign):
    solve = minimize if sign > 0 else maximize
    result = solve(
        lambda x: (sign * (f1(x)[0] - 0.1), sign * f1(x)[1]), [1, 0], noise=0.1, eps=0.21
    )
    assert result.success and sign * result.fun < 0 and result.noise == 0.1
    for kept in (result, pickled(result)):
        assert kept.lower_bound <= 0 <= kept.upper_bound and kept.gap <= 0.21


def test_a_contradiction_well_inside_the_tolerance_is_noise():
    errors = itertools.cycle([0, -40.0])
    result = minimize(lambda x: (1e6 + f1(x)[0] + next(errors), f1(x)[1]), [0, 0], rtol=1e-3)
    assert result.success and result.noise >= 40
    assert result.lower_bound <= 1e6 <= result.upper_bound


@pytest.mark.parametrize("seed", [5_000_093, 5_000_144, 5_001_098, 5_001_635])
def test_no_success_on_a_small_ball_when_the_gap_ends_the_search_beyond_it(seed):
    assert set(trials.judged("mip_gap", seed)) <= {"trials", "certified"}


def knapsack_dual(y):
    z = y[0] * np.array([2.0, 3, 4, 1]) > [3.0, 5, 9, 4]
    g = 6 - z @ [2.0, 3, 4, 1]
    return z @ [3.0, 5, 9, 4] + y[0] * g, [g], z


@pytest.mark.parametrize("missing", [None, math.nan, math.inf, 1e20, 1e100])
@pytest.mark.parametrize("lacks", ["bound", "incumbent", "both"])
@pytest.mark.parametrize("call", [1, 3])
def test_one_subproblem_that_runs_out_of_time_does_not_end_the_run(call, lacks, missing):
    calls = itertools.count(1)

    def dual(y):
        f, g, z = knapsack_dual(y)
        if next(calls) != call:
            return Inexact(f, f), g, z
        no_bound = missing and -missing
        if lacks == "bound":
            return Inexact(f, no_bound), g, z
        if lacks == "incumbent":
            return Inexact(missing, f - 1), None
        return Inexact(None if missing is math.nan else missing, no_bound), None

    result = maximize(dual, [0], bounds=(0, None))
    assert result.success and result.lower_bound <= 10.25 <= result.upper_bound
    calls = itertools.count(1)
    assert result.certificate.verify(dual) and result.primal_violation < 1e-6


def test_a_bound_with_no_incumbent_is_one_to_prune_with():
    def dual(y):
        f, g, z = knapsack_dual(y)
        return (Inexact(None, f), None) if y[0] > 0.1 else (f, g, z)

    result = maximize(dual, [0], bounds=(0, None))
    assert result.lower_bound == knapsack_dual(result.x)[0] > 1 and result.upper_bound >= 10.25
    assert not result.success and "more time" in result.message
    assert result.certificate.verify(dual)
