"""The certificate holds when rechecked exactly, and fails when tampered with."""

import itertools
import math
import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import LinearConstraint
from solver_helpers import holds

from emshor import Status, minimize
from emshor.problems import f1


def fit(seed, n):
    random = np.random.default_rng(seed)
    A, b = random.normal(size=(4 * n, n)), random.normal(size=4 * n)
    return lambda x: (np.abs(A @ x - b).sum(), np.sign(A @ x - b) @ A)


@pytest.mark.parametrize("seed", range(64))
def test_a_certificate_holds_with_any_mix_of_constraints(seed):
    n, random = 3 + seed % 5, np.random.default_rng(seed)
    A = random.normal(size=(3, n))
    forms = [
        lambda x: (x @ x - 0.05, 2 * x),
        LinearConstraint(A[:2], ub=A[:2, 0] * 0.01 + 0.01),
        LinearConstraint(A[2], A[2, 0] * 0.01, A[2, 0] * 0.01),
    ]
    constraints = [form for bit, form in enumerate(forms) if seed >> bit & 1]
    bounds = [(0.01, 0.01)] + [(-0.1, 0.1)] * (n - 1) if seed & 8 else None
    seen, fun = [], fit(seed, n)
    result = minimize(fun, np.ones(n), bounds=bounds, constraints=constraints, callback=seen.append)
    proof = result.certificate
    assert result.success and holds(result) and proof.verify() and proof.verify(fun)
    assert len(proof.points) + len(proof.constraints.points) <= n + 2
    assert all(so_far.certificate.verify() for so_far in seen[::5])
    closer = minimize(fun, result.x, bounds=bounds, constraints=constraints, eps=1e-10)
    assert result.lower_bound <= closer.fun
    assert all(
        step.ellipsoid.contains(closer.x)
        for step in [*seen, result]
        if step.ball.contains(closer.x)
    )
    volumes = [(step.ball.radius, step.ellipsoid.log_volume) for step in [*seen, result]]
    assert all(r != s or v >= w for (r, v), (s, w) in itertools.pairwise(volumes))


@pytest.mark.parametrize(
    ("field", "change"),
    [
        ("weights", 1e-3),
        ("weights", -2),
        ("weights", math.nan),
        ("values", -1e-3),
        ("values", 1e-3),
        ("subgradients", 1e-3),
    ],
)
def test_tampering_with_any_cut_is_caught(field, change):
    fun = fit(0, 4)
    proof = minimize(fun, np.zeros(4)).certificate
    for i in range(len(proof.weights)):
        changed = getattr(proof, field).copy()
        changed[i] += change
        assert not replace(proof, **{field: changed}).verify()
        assert not replace(proof, **{field: changed}).verify(fun)


def test_tampering_with_the_claim_is_caught():
    result = minimize(f1, np.zeros(3), bounds=(2, 3))
    proof = result.certificate
    assert set(proof.constraints.sources) == {"bounds"} and proof.verify(f1)
    assert not replace(proof, lower_bound=6 + 1e-12).verify()
    assert not replace(result, lower_bound=6 + 1e-12).certificate.verify()
    assert not replace(proof, infeasible=True).verify()
    halved = replace(proof.constraints, weights=proof.constraints.weights / 2)
    assert not replace(proof, constraints=halved).verify()
    assert not proof.verify(lambda x: (f1(x)[0] - 1e-9, f1(x)[1]))
    assert not proof.verify(lambda x: (f1(x)[0], -f1(x)[1]))


@pytest.mark.parametrize(
    "options",
    [
        {"constraints": [lambda x: (x @ x - 1, 2 * x), LinearConstraint([1, 1], lb=3)]},
        {"constraints": LinearConstraint([[1, 1], [2, 2]], [1, 3], [1, 3])},
        {"constraints": LinearConstraint([1, 3], 5, 5), "bounds": (0, 1)},
        {"constraints": LinearConstraint([1, 1], 5, 5), "bounds": (1, 1)},
    ],
)
def test_infeasibility_is_proved(options):
    result = minimize(f1, [0, 0], **options)
    proof = result.certificate
    assert result.status is Status.INFEASIBLE and proof.infeasible and proof.verify(f1)
    lowered = replace(proof.constraints, values=proof.constraints.values - 100)
    assert not replace(proof, constraints=lowered).verify()


def test_weights_beyond_doubles_stay_exact():
    result = minimize(lambda x: (max(3 * x[0], -7 * x[0]), [3 if x[0] > 0 else -7]), 1, eps=1e-40)
    assert result.success and holds(result) and result.certificate.verify()


def test_a_slope_that_underflows_is_not_taken_for_zero():
    result = minimize(lambda x: (np.exp(x[0]), np.exp(x)), -740)
    assert result.success and result.lower_bound <= 0 and result.certificate.verify()


def test_a_result_pickles_whatever_its_functions():
    result = minimize(
        lambda x, _: f1(x), [0, 0], args=lambda: 0, constraints=lambda x: (x @ x - 1, 2 * x)
    )
    loaded = pickle.loads(pickle.dumps(result))
    assert str(loaded) == str(result) and loaded.certificate.verify(f1)


def test_memory_does_not_grow_with_the_calls():
    def powers(x):
        return (x**8).sum(), 8 * x**7

    short, long = (minimize(powers, [1, 2], eps=1e-250, maxfev=calls) for calls in (80, 240))
    assert long.nfev == 240 and len(pickle.dumps(long)) < 1.2 * len(pickle.dumps(short))


def test_a_success_holds_where_rounding_lowers_only_the_steep_values():
    slopes = np.array([1e6, 1.0])

    def fun(x):
        terms = slopes * np.abs(x - 1)
        g = slopes * np.sign(x - 1) * (np.arange(2) == terms.argmax())
        return terms.max() - 2.0**-52 * np.abs(g) @ np.abs(x), g

    for seed in range(200):
        random = np.random.default_rng(seed)
        eps = 10 ** random.uniform(-10, -8)
        result = minimize(fun, random.normal(size=2), eps=eps)
        assert result.success or eps < 2e-9, seed
        assert result.success == (result.gap <= eps)
        assert not result.success or (slopes * np.abs(result.x - 1)).max() <= eps, seed


def test_no_success_once_an_answer_shows_that_a_steep_term_rounded_to_nothing():
    slopes = np.array([1e6, 1.0])
    between_doubles = np.array([1e-16, 0.0])
    answers = []

    def fun(x):
        offsets = x - 1 - between_doubles
        offsets[np.abs(offsets) < 2.0**-52] = 0
        f, g = slopes @ np.abs(offsets), slopes * np.where(offsets == 0, [0, 1], np.sign(offsets))
        answers.append((x.copy(), f, g))
        return f, g

    revealed = 0
    for seed in range(20):
        x0 = np.random.default_rng(seed).normal(size=2)
        assert minimize(fun, x0, eps=1e-8).success, seed
        answers.clear()
        result = minimize(fun, x0, eps=1e-11)
        assert result.certificate.verify(), seed
        if any(f + g @ (result.x - x) > result.fun + 2e-11 for x, f, g in answers if f < 1):
            revealed += 1
            assert result.status is Status.PRECISION_LIMIT and result.gap > 1e-11, seed
    assert revealed
