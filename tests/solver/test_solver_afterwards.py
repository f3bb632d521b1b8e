"""Budgets, resuming, and ranges over the set of minimisers."""

import itertools
import math
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize
from scipy.optimize import LinearConstraint

from benchmarks.problems import PROBLEMS, fit_with_many_minimisers
from emshor import Status, minimize, range_of, scipy_method
from emshor.problems import f1, f2

SHOR, START, OPTIMUM, _ = PROBLEMS["Shor"]


def counted(fun):
    def counting(x, *args):
        counting.calls += 1
        return fun(x, *args)

    counting.calls = 0
    return counting


def pickled(result):
    return pickle.loads(pickle.dumps(result))


def disc(x):
    return x @ x - 4, 2 * x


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


@pytest.mark.parametrize(
    "other",
    [
        {"fun": f2},
        {"fun": lambda x: (f1(x)[0] + 1e-3, f1(x)[1])},
        {"fun": lambda x: (2 * f1(x)[0], 2 * f1(x)[1])},
        {"constraints": ()},
        {"constraints": lambda x: (x @ x - 3.5, 2 * x)},
        {"bounds": (2, 3)},
    ],
)
def test_a_result_of_another_problem_is_refused(other):
    problem = {"fun": f1, "x0": [3, 3, 3], "constraints": disc}
    with pytest.raises(ValueError, match="from another problem") as caught:
        minimize(**problem | other, resume=minimize(**problem))
    assert not hasattr(caught.value, "partial_result")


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
    assert rest.success and rest.nfev < minimize(SHOR, START).nfev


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


def test_resuming_does_not_forget_a_contradiction():
    def wrong_sign(x):
        return x @ x, -2 * x

    again = minimize(wrong_sign, [1, 2], resume=minimize(wrong_sign, [1, 2]))
    assert (again.status, again.nfev) == (Status.NONCONVEX, 0)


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


def released(name):
    return pickle.loads((Path(__file__).parent / "pickles" / f"{name}.pickle").read_bytes())


def test_a_pickle_of_the_released_version_loads_whole():
    old = released("unfinished")
    assert (old.status, old.nit, old.certificate, old.ball.radius) == (Status.MAXITER, 30, None, 10)
    assert old.lower_bound < 0 < old.fun == f1(old.x)[0] and "maxiter = 30" in str(old)
    assert old.ellipsoid.contains(np.ones(3)) and not old.ellipsoid.contains(np.zeros(3))
    with pytest.raises(ValueError, match="resume="):
        range_of(f1, old, [1, 0, 0])


@pytest.mark.parametrize("name", ["unfinished", "scipy"])
def test_a_pickle_of_the_released_version_resumes_from_its_best_point(name):
    old, seen = released(name), []
    result = minimize(lambda x: seen.append(x) or f1(x), np.zeros(3), resume=old)
    assert result.success and result.fun <= 1e-6 and seen[0].tolist() == old.x.tolist()
    with pytest.raises(ValueError, match="from another problem"):
        minimize(f2, np.zeros(3), resume=old)


@pytest.mark.parametrize("slack", [0, 0.1])
@pytest.mark.parametrize("seed", range(8))
def test_ranges_of_a_fit_are_those_of_linprog(seed, slack):
    fun, by_linprog = fit_with_many_minimisers(seed)
    result = minimize(fun, np.zeros(8))
    ranges = range_of(fun := counted(fun), result, np.eye(8), slack)
    expected = by_linprog(result.fun + slack)
    assert np.diff(expected).max() > 0.1 and fun.calls <= 550
    assert ranges == pytest.approx(expected, abs=1.1e-6)
    assert (ranges[:, 0] <= expected[:, 0] + 1e-9).all() and (
        ranges[:, 1] >= expected[:, 1] - 1e-9
    ).all()


def test_a_range_over_a_curved_set_and_up_to_the_ball():
    def trough(x, center):
        return (x[:2] - center) @ (x[:2] - center), np.r_[2 * (x[:2] - center), 0]

    result = minimize(trough, [1, 2, 0], 5, args=np.array([1.0, 2]))
    assert range_of(trough, result, [3, 4, 0], slack=4) == pytest.approx((1, 21), abs=1e-6)
    assert range_of(trough, result, [0, 0, 1], slack=4) == pytest.approx((-5, 5), abs=1e-6)


def test_a_range_keeps_to_the_constraints_also_after_a_pickle():
    def fun(x):
        return abs(x[2]), [0, 0, np.sign(x[2]), 0]

    constraints = [disc, LinearConstraint([0, 1, 0, -1], 0, 0)]
    result = minimize(
        fun, np.ones(4), bounds=[(-1, None)] + [(None, None)] * 3, constraints=constraints
    )
    expected = np.array([[-1, 2], [-math.sqrt(2), math.sqrt(2)], [0, 0]])
    assert range_of(fun, result, np.eye(4)[:3]) == pytest.approx(expected, abs=2e-6)
    with pytest.raises(ValueError, match="give constraints= again"):
        range_of(fun, pickled(result), np.eye(4))
    again = range_of(fun, pickled(result), np.eye(4)[:3], constraints=constraints)
    assert again == pytest.approx(expected, abs=2e-6)


def test_a_range_keeps_to_a_constraint_as_it_was_given():
    limit = LinearConstraint([1, 0], ub=1.5)
    result = minimize(f1, [1, 1], constraints=limit)
    limit.ub, limit.A[0, 0] = 9, 2
    for kept in (result, pickled(result)):
        assert range_of(f1, kept, [1, 0], slack=1) == pytest.approx((0, 1.5), abs=2e-6)


def test_a_constraint_object_with_a_matrix_is_still_a_function():
    class Disc:
        A, lb = np.eye(2), 0

        def __call__(self, x):
            return x @ self.A @ x - 1, 2 * self.A @ x

    result = pickled(minimize(lambda x: (x[0], [1, 0]), [0, 0], constraints=Disc()))
    assert result.success and result.fun == pytest.approx(-1, abs=1e-6)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"c": [1, 2, 3]}, "2 entries or columns"),
        ({"c": [1, math.nan]}, "must be finite"),
        ({"slack": -1}, "slack must be"),
        ({"tol": 0}, "tol must be positive"),
        ({"fun": lambda x: (x @ x, 2 * x)}, "from another problem"),
        ({"result": minimize(f1, [0, 0], maxfev=0)}, "no feasible point"),
    ],
)
def test_bad_input_to_range_of_is_named(change, message):
    with pytest.raises(ValueError, match=message):
        range_of(**{"fun": f1, "result": minimize(f1, [0, 0]), "c": [1, 0]} | change)


def test_a_range_that_misses_its_tolerance_says_so():
    with pytest.warns(RuntimeWarning, match="too wide"):
        low, high = range_of(f1, minimize(f1, [0, 0]), [1, 0], slack=1, tol=1e-20)
    assert low <= 0 and high >= 2


def test_a_range_that_ends_on_an_unstated_edge_asks_for_that_edge():
    def fun(x):
        return (abs(x[0] - 1), np.sign(x - 1)) if x[0] >= 0.5 else (np.inf, x)

    with pytest.warns(RuntimeWarning, match="too wide.*edge of the domain"):
        low, high = range_of(fun, minimize(fun, [3]), [1], slack=1)
    assert low <= 0.5 and high == pytest.approx(2, abs=3e-6)
    stated = minimize(fun, [3], bounds=(0.5, None))
    assert range_of(fun, stated, [1], slack=1) == pytest.approx((0.5, 2), abs=3e-6)


def test_a_pickle_with_planes_loads_whole_and_resumes_with_them():
    old, limit = released("planes"), LinearConstraint(np.ones(8), ub=7)
    assert (old.status, old.nfev, old.primal, old.maximized) == (Status.MAXITER, 10, None, False)
    assert old.lower_bound < 1 < old.fun == old.upper_bound == f1(old.x)[0]
    assert old.certificate.verify(f1) and old.ellipsoid.contains([0, *np.ones(7)])
    problem = {"fun": f1, "x0": np.zeros(8), "bounds": (0, None), "constraints": limit}
    for stored in (old, pickled(old)):
        with_no_call = minimize(**problem, resume=stored, maxfev=0)
        assert with_no_call.fun == old.fun and len(with_no_call.certificate.weights) > 1
        result = minimize(**problem, resume=stored)
        assert result.success and abs(result.fun - 1) <= 1e-6
        assert result.nfev < minimize(**problem).nfev
    assert range_of(f1, old, np.ones(8))[1] == pytest.approx(7, abs=2e-6)


def test_a_scipy_result_with_planes_resumes():
    old = released("scipy_planes")
    result = minimize(f1, np.zeros(3), resume=old)
    assert old.certificate.verify(f1) and result.success and result.fun <= old.fun


@pytest.mark.parametrize("name", ["unfinished", "scipy", "planes", "scipy_planes"])
def test_a_pickle_opens_and_prints_before_anything_is_imported(name):
    code = "import pickle, sys; print(pickle.loads(pickle.dumps(pickle.load(sys.stdin.buffer))))"
    stored = (Path(__file__).parent / "pickles" / f"{name}.pickle").read_bytes()
    assert b"lower_bound" in subprocess.check_output([sys.executable, "-c", code], input=stored)


def test_a_pickle_names_only_public_classes():
    limit = LinearConstraint([1, 1], ub=1)
    through_scipy = optimize.minimize(f1, [0, 0], jac=True, method=scipy_method, constraints=limit)
    for result in (minimize(f1, [0, 0], constraints=[limit, disc]), through_scipy):
        assert b"emshor." not in pickle.dumps(result)


def test_a_pickle_of_a_later_format_is_refused_by_name(monkeypatch):
    monkeypatch.setattr("emshor.solver.results.result.FORMAT", 99)
    with pytest.raises(ValueError, match="format 99, which needs a newer emshor"):
        pickled(minimize(f1, [0, 0]))
