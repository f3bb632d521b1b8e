"""A wrong subgradient is named and gives no bound. A right one is never accused."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint
from solver_helpers import counted, disc, distance

from benchmarks import trials
from emshor import Inexact, Status, maximize, minimize

TARGET = np.arange(1.0, 14)


def last_entry_never_filled(x):
    f, g = distance(TARGET[: len(x)])(x)
    return f, np.r_[g[:-1], 0]


def assert_accused(result, entries=""):
    assert result.status is Status.NONCONVEX and result.gap == np.inf
    assert "subgradient g is wrong" in result.message and "At x = [" in result.message
    assert f"g{entries}" in result.message and not len(result.certificate.weights)


def test_an_entry_that_is_never_filled_is_named():
    assert_accused(minimize(last_entry_never_filled, np.zeros(13)), [12])


def test_a_term_that_is_left_out_is_not_blamed_on_an_lp():
    result = minimize(lambda x: ((x - 3) @ (x - 3) + abs(x).sum() / 4, 2 * (x - 3)), [0, 0])
    assert_accused(result, [0, 1])


def test_a_gradient_of_zeros_is_no_success_at_the_start():
    result = maximize(lambda x: (-abs(x - 1).sum(), 0 * x), np.zeros(5))
    assert_accused(result, [0, 1, 2])
    assert result.upper_bound == np.inf and result.lower_bound == -abs(result.x - 1).sum()


@pytest.mark.parametrize(
    "limits",
    [
        {"bounds": (0, None)},
        {"bounds": [(0.5, 0.5), (0, 1e-4), (-9, 9)]},
        {"constraints": disc},
        {"constraints": LinearConstraint(np.eye(3), 0, [0.5, 0.5, 9])},
        {"constraints": LinearConstraint([1, 2, 0], 1, 1), "bounds": (0, None)},
    ],
)
def test_the_audit_works_within_bounds_and_constraints(limits):
    seen = []
    result = minimize(lambda x: seen.append(x) or last_entry_never_filled(x), np.zeros(3), **limits)
    assert_accused(result)
    for x in seen[-12:]:
        stays = minimize(distance(0), x, **limits, maxiter=0)
        assert stays.nfev == 1 and stays.x == pytest.approx(x, abs=1e-12)


def test_a_wrong_g_is_found_beside_a_stated_error():
    def with_a_gap(x):
        f, g = last_entry_never_filled(x)
        return Inexact(f, f + 1e-4), g

    assert_accused(minimize(with_a_gap, np.zeros(3), eps=1e-3), [2])
    assert_accused(minimize(last_entry_never_filled, np.zeros(3), eps=1e-3, noise=1e-4), [2])


def test_the_audit_keeps_to_the_budget():
    for maxfev in range(1, 25):
        result = minimize(fun := counted(last_entry_never_filled), np.zeros(2), maxfev=maxfev)
        assert result.nfev == fun.calls <= maxfev


def test_a_right_oracle_pays_a_few_calls_once_the_gap_has_closed():
    gaps = []
    result = minimize(distance(TARGET), np.zeros(13), callback=lambda r: gaps.append(r.gap))
    assert result.success and sum(gap <= 1e-6 for gap in gaps) <= 5


def bowl(x):
    return (x - 0.3) @ (x - 0.3), 2 * (x - 0.3)


@pytest.mark.parametrize(
    "inexact",
    [
        lambda x: (round(bowl(x)[0], 3), bowl(x)[1]),
        lambda x: (round(bowl(x)[0], 4) + abs(x).sum() / 4, bowl(x)[1] + np.sign(x) / 4),
        lambda x: (float(np.float32(99 + bowl(x)[0])) + x.sum(), bowl(x)[1] + 1),
        lambda x: (bowl(x)[0] + 1e-5 * np.sin(1e4 * x.sum()), bowl(x)[1]),
        lambda x: (bowl(x)[0], bowl(x)[1] + 1e-7),
        lambda x: (Inexact(0.99 * (1 + bowl(x)[0]), 1 + bowl(x)[0]), bowl(x)[1]),
    ],
)
@pytest.mark.parametrize("n", [1, 3])
def test_an_error_in_f_or_a_rounded_g_is_no_wrong_g(inexact, n):
    for eps in (1e-6, 1e-2):
        result = minimize(inexact, np.ones(n), eps=eps)
        assert result.status in (Status.SUCCESS, Status.PRECISION_LIMIT), result.message


def test_a_concave_function_is_not_blamed_on_its_gradient():
    result = minimize(lambda x: (-x @ x, -2 * x), [1, 2], bounds=(-5, 5))
    assert result.status is Status.NONCONVEX and "g is wrong" not in result.message


@pytest.mark.parametrize("seed", [798, 5_000_513, 5_000_634])
def test_a_slip_is_named_beside_a_bound_and_where_its_error_varies(seed):
    assert "g accused" in trials.judged("slip", seed)


def test_nearly_every_slip_is_named():
    assert trials.tally("slip", 40, first_seed=100)["g accused"] >= 36


@pytest.mark.parametrize("seed", [39, 1, 2, 3])
def test_the_rounding_of_a_g_in_single_precision_counts_in_the_bound(seed):
    random = np.random.default_rng(seed)
    n = int(random.integers(2, 10))
    A, minimiser = random.normal(size=(3 * n, n)), random.normal(size=n)

    def fun(x):
        residuals = A @ (x - minimiser)
        return abs(residuals).sum(), (np.sign(residuals) @ A).astype(np.float32)

    bounds = []
    result = minimize(fun, np.zeros(n), callback=lambda r: bounds.append(r.lower_bound))
    assert result.success and max(bounds) <= 0 and result.certificate.verify(fun)
    assert result.ellipsoid.contains(minimiser)


def test_counts_in_single_precision_are_exact():
    def fun(x, dtype):
        f, g = distance(TARGET, TARGET)(x)
        return f, g.astype(dtype)

    single, double = (minimize(fun, np.zeros(13), args=dtype) for dtype in (np.float32, float))
    assert (single.nfev, single.lower_bound) == (double.nfev, double.lower_bound)


@pytest.mark.parametrize("seed", range(5))
def test_a_rounded_term_beside_an_exact_one_is_no_wrong_g(seed):
    random = np.random.default_rng(seed)
    A, b, price = random.normal(size=(14, 3)), random.normal(size=14), random.normal(size=3) / 10

    def fun(x, rounded):
        residuals = A @ x + b
        return rounded(abs(residuals).sum()) + price @ x, np.sign(residuals) @ A + price

    for rounded in (lambda f: round(f, 4), lambda f: float(np.float32(1000 + f))):
        assert minimize(fun, random.normal(size=3), args=rounded, eps=1e-2).success


def test_a_suspicion_that_the_budget_leaves_open_is_no_success():
    for maxfev in range(3, 12):
        result = minimize(lambda x: (abs(x - 1).sum(), 0 * x), np.zeros(2), maxfev=maxfev)
        assert result.status in (Status.MAXITER, Status.NONCONVEX)


def test_a_wrong_g_beyond_a_flat_direction_voids_the_held_success():
    def fun(x):
        across, along = x[0] - x[1] - 1, x[0] + x[1]
        f = abs(across) + 1e-11 * along + max(-30 - along, 0) / 2
        return f, np.sign(across) * np.array([1, -1]) + 1e-11

    assert_accused(minimize(fun, [0, 0]))


def test_a_start_at_which_g_is_wrongly_zero_is_no_success():
    def cut_to_integers(x):
        return 10 + 100 * x @ x, np.trunc(200 * x)

    result = minimize(cut_to_integers, [0.004, -0.003])
    assert not result.success and "subgradient g is wrong" in result.message
