"""Ranges over the set of minimisers."""

import math

import numpy as np
import pytest
from scipy.optimize import LinearConstraint
from solver_helpers import counted, disc, pickled

from benchmarks.problems import fit_with_many_minimisers
from emshor import Inexact, minimize, range_of
from emshor.problems import f1


@pytest.mark.parametrize("slack", [0, 0.1])
@pytest.mark.parametrize("seed", range(8))
def test_ranges_of_a_fit_are_those_of_linprog(seed, slack):
    fun, by_linprog = fit_with_many_minimisers(seed)
    result = minimize(fun, np.zeros(8))
    ranges = range_of(fun := counted(fun), result, np.eye(8), slack)
    expected = by_linprog(result.fun + slack)
    assert np.diff(expected).max() > 0.1 and fun.calls <= (550 if slack else 330)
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


def test_the_slack_is_measured_from_the_results_own_value():
    def fun(x, gap):
        return Inexact(abs(x[0]), abs(x[0]) + gap), np.sign(x)

    result = minimize(fun, [3.0], eps=0.03, args=0.01)
    ends = range_of(fun, result, [1], slack=1, args=0.0)
    assert ends == pytest.approx((-result.fun - 1, result.fun + 1), abs=2e-6)


@pytest.mark.parametrize("seed", range(4))
def test_a_point_with_no_bound_on_f_does_not_count_as_within_the_slack(seed):
    random = np.random.default_rng(seed)

    def fun(x, chance):
        f, g = f1(x)
        return (Inexact(0.0, None), 0 * g) if random.random() < chance else (f, g)

    result = minimize(fun, [1.0, 1.0], args=0, maxfev=1)
    assert range_of(fun, result, [1, 0], slack=1, args=0.3) == pytest.approx((0, 2), abs=2e-6)
