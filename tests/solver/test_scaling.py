"""Gentle slopes, huge boxes and large values."""

import math

import numpy as np
import pytest
from scipy.optimize import LinearConstraint
from solver_helpers import assert_solved, distance, linear

from emshor import Status, minimize
from emshor.problems import f1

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


@pytest.mark.parametrize(("seed", "offset"), [(0, 1e9), (6, 8e8)])
def test_a_gap_that_is_lost_in_the_rounding_of_f_is_given_up_soon(seed, offset):
    """A stall alone would take 300 more calls, each with several exact refinements."""
    target = np.random.default_rng(seed).normal(size=60)
    result = minimize(lambda x: (offset + abs(x - target).sum(), np.sign(x - target)), 0 * target)
    assert result.gap < 2e-6 and result.nfev < 250
