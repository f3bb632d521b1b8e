"""Budgets, interruptions and resuming."""

import itertools
import math
import sys

import numpy as np
import pytest
from scipy import optimize
from scipy.optimize import LinearConstraint
from solver_helpers import counted, disc, pickled

from benchmarks import trial_problems
from benchmarks.problems import PROBLEMS, fit_with_many_minimisers
from emshor import Status, minimize, range_of, scipy_method
from emshor.problems import f1

SHOR, START, OPTIMUM, _ = PROBLEMS["Shor"]


@pytest.mark.parametrize("maxfev", [0, 1, 7])
def test_maxfev(maxfev):
    result = minimize(fun := counted(SHOR), START, maxfev=maxfev)
    assert (result.status, result.nfev, fun.calls) == (Status.MAXITER, maxfev, maxfev)
    assert result.lower_bound <= OPTIMUM <= result.fun and result.certificate.verify()
    assert "maxfev" in result.message and math.isfinite(result.gap) == (maxfev > 0)


def test_maxtime(monkeypatch):
    fun = counted(SHOR)
    monkeypatch.setattr("time.monotonic", lambda: 60.0 * fun.calls)
    result = minimize(fun, START, maxtime=590)
    assert (result.status, result.nfev) == (Status.MAXITER, 10) and "maxtime" in result.message
    assert -math.inf < result.lower_bound <= OPTIMUM <= result.fun


@pytest.mark.parametrize(
    "limits", [{}, {"constraints": [disc, LinearConstraint(np.ones(5), 4, 4)], "bounds": (0, 1)}]
)
@pytest.mark.parametrize("first", [{"eps": 1e-2}, {"maxfev": 12}, {"maxiter": 0}, {"eps": 1e-8}])
def test_resuming_repeats_almost_no_calls(first, limits):
    whole = minimize(SHOR, START, eps=1e-8, **limits)
    part = minimize(SHOR, START, **first, **limits)
    rest = minimize(fun := counted(SHOR), START, eps=1e-8, resume=pickled(part), **limits)
    assert rest.success and rest.certificate.verify(SHOR) and abs(rest.fun - whole.fun) <= 1e-8
    assert rest.nfev == fun.calls and part.nfev + rest.nfev <= whole.nfev + 12


def test_resuming_through_scipy():
    def solve(**options):
        return optimize.minimize(SHOR, START, jac=True, method=scipy_method, options=options)

    rest = solve(resume=pickled(solve(maxfev=30)))
    assert rest.success and 30 + rest.nfev <= solve().nfev + 8


def test_what_is_no_result_is_refused():
    with pytest.raises(TypeError, match="a result of emshor"):
        minimize(f1, [0, 0], resume=[1, 1])
    with pytest.raises(ValueError, match="has 3 variables, but x0 has 2"):
        minimize(f1, [0, 0], resume=minimize(f1, [0, 0, 0]))


@pytest.mark.parametrize("kind", [KeyboardInterrupt, ZeroDivisionError, StopIteration])
@pytest.mark.parametrize("resumed", [False, True])
def test_an_exception_passes_through_with_the_result_so_far(kind, resumed):
    seen = []

    def failing(x):
        if len(seen) == (1 if resumed else 20):
            raise kind
        seen.append(SHOR(x)[0])
        return SHOR(x)

    with pytest.raises(kind) as caught:
        minimize(failing, START, resume=minimize(SHOR, START, maxfev=20) if resumed else None)
    so_far = caught.value.partial_result
    assert (so_far.status, so_far.fun) == (
        Status.STOPPED,
        min(seen),
    ) and so_far.certificate.verify()
    rest = minimize(SHOR, START, resume=so_far)
    assert rest.success and rest.nfev <= minimize(SHOR, START).nfev - 15


@pytest.mark.parametrize("line", range(1500, 20_000, 371))
def test_ctrl_c_inside_the_solver_leaves_a_true_result(line):
    def fun(x):
        return SHOR(x / 30)[0], SHOR(x / 30)[1] / 30

    def trace(frame, event, _):
        if frame.f_globals["__name__"].startswith("emshor") and next(lines) == line:
            raise KeyboardInterrupt
        return trace

    lines, before = itertools.count(), sys.gettrace()
    with pytest.raises(KeyboardInterrupt) as caught:
        sys.settrace(trace)
        try:
            minimize(
                fun,
                START,
                0.1,
                eps=1e-11,
                bounds=(0, None),
                constraints=lambda x: (x @ x - 1e5, 2 * x),
            )
        finally:
            sys.settrace(before)
    so_far = caught.value.partial_result
    assert so_far.certificate.verify(fun) and so_far.fun == fun(so_far.x)[0]


def test_resuming_keeps_equalities_that_were_found():
    plane = np.array([math.pi, math.e, 1, 1, 1])
    pair = [lambda x: (plane @ x - 7, plane), lambda x: (7 - plane @ x, -plane)]
    part = minimize(SHOR, START, constraints=pair, eps=1e-2)
    rest = minimize(SHOR, START, constraints=pair, resume=pickled(part))
    assert rest.success and rest.fun <= part.fun and abs(plane @ rest.x - 7) < 1e-10


def test_a_wrong_subgradient_is_found_again_and_a_mended_one_succeeds():
    def wrong_sign(x):
        return x @ x, -2 * x

    wrong = minimize(wrong_sign, [1, 2])
    assert minimize(wrong_sign, [1, 2], resume=wrong).status is Status.NONCONVEX
    assert minimize(lambda x: (x @ x, 2 * x), [1, 2], resume=wrong).success


def test_resuming_and_ranges_in_a_huge_box():
    fun, by_linprog = fit_with_many_minimisers(0)
    part = minimize(fun, np.zeros(8), bounds=(-1e20, 1e20), eps=1e-2)
    rest = minimize(fun, np.zeros(8), bounds=(-1e20, 1e20), resume=part)
    assert rest.success and rest.ball.radius > 1e20 and rest.nfev <= 20
    assert range_of(fun, rest, np.eye(8)) == pytest.approx(by_linprog(rest.fun), abs=1.1e-6)


def test_a_budget_spent_on_resuming_loses_nothing():
    part = minimize(SHOR, START, maxfev=20)
    for maxfev in (0, 1, 2):
        again = minimize(SHOR, START, resume=part, maxfev=maxfev)
        assert again.nfev <= maxfev and again.fun == part.fun and again.gap <= part.gap * 1.01


def test_a_run_in_parts_that_are_shorter_than_its_proof_still_ends():
    result = minimize(f1, np.zeros(12), maxfev=4)
    for _ in range(40):
        result = minimize(f1, np.zeros(12), maxfev=4, resume=pickled(result))
        if result.success:
            break
    assert result.success and result.certificate.verify(f1)


@pytest.mark.parametrize("seed", [132, 283, 402, 495, 656])
def test_noise_that_grows_after_an_interruption_is_not_taken_for_nonconvexity(seed):
    trial = trial_problems.noisy(np.random.default_rng(seed))
    part = minimize(trial.fun, trial.x0, maxfev=5 + seed % 40, **trial.options)
    rest = minimize(trial.fun, trial.x0, resume=part, **trial.options)
    assert rest.status is Status.PRECISION_LIMIT and rest.lower_bound <= trial.optimum
