"""Lagrangian duals: maximize, the primal solution, feasibility cuts and the recheck at a kink."""

import itertools
import math
import weakref

import numpy as np
import pytest
from scipy import optimize, sparse
from scipy.optimize import LinearConstraint, linprog
from solver_helpers import holds, pickled

import emshor
from emshor import Outside, Status, maximize, minimize, range_of
from emshor.problems import f1


def tent(x):
    return 7 - f1(x)[0], -f1(x)[1]


class Covering:
    """Least c·z with A·z ≥ b and z ≥ 0. All but the last `unbounded` entries of z are at most 1."""

    def __init__(self, seed, unbounded=0):
        random = np.random.default_rng(seed)
        self.A, self.c = random.random((3 + seed % 5, 30)), 1 + random.random(30)
        self.b = self.A.sum(axis=1) / (1.3 if unbounded else 3)
        self.is_boxed = np.arange(30) < 30 - unbounded
        bounds = [(0, 1 if is_boxed else None) for is_boxed in self.is_boxed]
        self.least = linprog(self.c, -self.A, -self.b, bounds=bounds).fun

    def __call__(self, multipliers):
        reduced = self.c - multipliers @ self.A
        worst = np.where(self.is_boxed, 0, reduced).argmin()
        if not self.is_boxed[worst] and reduced[worst] < 0:
            return Outside(-reduced[worst], self.A[:, worst], np.eye(30)[worst])
        z = reduced < 0
        return multipliers @ self.b + reduced @ z, self.b - self.A @ z, z

    def solve(self, start=0.0, **options):
        return maximize(self, np.full(len(self.b), start), bounds=(0, None), **options)

    def assert_recovered(self, result):
        z = result.primal
        assert result.success and result.fun - 1e-9 <= self.least <= result.upper_bound + 1e-9
        assert abs(self.c @ z - self.least) <= 2e-6 and (self.A @ z >= self.b - 1e-7).all()
        assert z.min() >= 0 and z[self.is_boxed].max() <= 1 + 1e-12


def test_maximize_reports_in_the_users_sign(capsys):
    seen = []
    result = maximize(tent, np.zeros(3), callback=seen.append, progress=True)
    assert result.success and result.fun == tent(result.x)[0] == result.lower_bound
    assert result.fun <= 7 <= result.upper_bound == result.fun + result.gap <= result.fun + 1e-6
    assert "greatest value" in result.message and "upper_bound" in str(result)
    assert all(a.fun <= b.fun <= 7 for a, b in itertools.pairwise(seen))
    assert f"fun {result.fun:.9g}" in capsys.readouterr().err
    proof = result.certificate
    assert proof.values.tolist() == [tent(x)[0] for x in proof.points]
    assert proof.verify(tent) and not proof.verify(f1) and result.ellipsoid.contains(np.ones(3))


def test_maximize_takes_the_steps_of_minimize():
    options = {"bounds": (None, 0.8), "constraints": lambda x: (x @ x - 1, 2 * x)}
    up = maximize(lambda x: (-f1(x)[0], -f1(x)[1]), [0, 0, 0], **options)
    down = minimize(f1, [0, 0, 0], **options)
    assert (up.x.tolist(), up.fun, up.upper_bound) == (
        down.x.tolist(),
        -down.fun,
        -down.lower_bound,
    )
    assert down.upper_bound == down.fun and up.certificate.verify()


@pytest.mark.parametrize(
    ("fun", "status", "words"),
    [
        (lambda x: (x.sum(), np.ones(2)), Status.UNBOUNDED, "still rises"),
        (lambda x: (x @ x, 2 * x), Status.NONCONVEX, "contradict concavity"),
        (lambda x: (-math.inf, x), Status.NONFINITE, "maximum is on the edge"),
    ],
)
def test_the_failures_of_maximize_speak_of_a_maximum(fun, status, words):
    result = maximize(fun, [1, 2])
    assert result.status is status and words in result.message


def test_maximize_resumes_and_gives_ranges():
    part = pickled(maximize(tent, np.zeros(4), maxfev=3))
    result = maximize(tent, np.zeros(4), resume=part)
    assert result.success and part.fun < result.fun <= 7 <= result.upper_bound
    assert range_of(tent, result, [1, 0, 0, 0], slack=1) == pytest.approx((0, 2), abs=3e-6)
    with pytest.raises(ValueError, match="one is to be minimised, and the other maximised"):
        minimize(f1, np.zeros(4), resume=part)


@pytest.mark.parametrize("seed", range(20))
def test_the_primal_solution_is_that_of_linprog(seed):
    problem = Covering(seed)
    result = problem.solve()
    problem.assert_recovered(result)
    assert result.certificate.verify(problem)


def test_the_primal_solution_outlasts_a_stop_a_pickle_and_a_resume():
    problem = Covering(4)
    part = problem.solve(maxfev=9)
    proof = part.certificate
    mean = np.average([problem(x)[2] for x in proof.points], axis=0, weights=proof.weights)
    assert part.status is Status.MAXITER and part.primal == pytest.approx(mean)
    assert pickled(part).primal == pytest.approx(mean)
    result = problem.solve(resume=pickled(part))
    problem.assert_recovered(result)
    problem.assert_recovered(pickled(result))
    problem.assert_recovered(problem.solve(resume=pickled(result)))


def test_subproblem_solutions_of_every_form_are_copied_and_averaged():
    problem, reused = Covering(1), np.zeros(30)

    def fun(multipliers):
        f, g, reused[:] = problem(multipliers)
        return f, g, {"z": reused, "parts": (sparse.csr_array(reused[None]), reused.sum())}

    primal = maximize(fun, np.zeros(4), bounds=(0, None)).primal
    row, total = primal["parts"]
    assert primal["z"] == pytest.approx(problem.solve().primal)
    assert sparse.issparse(row) and row.toarray()[0] == pytest.approx(primal["z"])
    assert total == pytest.approx(primal["z"].sum())


def test_with_no_subproblem_solution_there_is_no_primal_one():
    assert minimize(f1, [0, 0]).primal is None and Covering(0).solve(maxfev=0).primal is None
    assert optimize.minimize(f1, [0, 0], jac=True, method=emshor.scipy_method).primal is None


def test_subproblem_solutions_leave_with_their_cuts():
    copies = []

    class Watched(sparse.csr_array):
        def copy(self):
            copies.append(weakref.ref(copy := super().copy()))
            return copy

    def powers(x):
        return (x**8).sum(), 8 * x**7, Watched(x[None])

    result = minimize(powers, [1, 2], eps=1e-250, maxfev=200)
    assert len(copies) == result.nfev > 120 and sum(one() is not None for one in copies) < 70


@pytest.mark.parametrize("start", [0.0, 50.0])
@pytest.mark.parametrize("seed", range(12))
def test_cuts_find_a_maximum_on_the_edge_of_the_domain(seed, start):
    problem = Covering(seed, unbounded=10)
    result = problem.solve(start)
    problem.assert_recovered(result)
    assert "Outside" in result.certificate.constraints.sources
    assert result.certificate.verify(problem)
    problem.assert_recovered(problem.solve(start, resume=pickled(problem.solve(start, maxfev=5))))


def in_a_polytope(A, b):
    def fun(x):
        worst = (A @ x - b).argmax()
        return Outside((A @ x - b)[worst], A[worst]) if (A @ x > b).any() else f1(x)

    return fun


@pytest.mark.parametrize("seed", range(30))
def test_certificates_with_cuts_hold_exactly(seed):
    random = np.random.default_rng(seed)
    A, b = random.normal(size=(7, 3)), random.normal(size=7)
    fun = in_a_polytope(A, b)
    result = minimize(fun, random.normal(size=3))
    if linprog(np.zeros(3), A, b, bounds=(None, None)).success:
        stated = minimize(f1, np.zeros(3), constraints=LinearConstraint(A, ub=b))
        assert result.success and holds(result) and abs(result.fun - stated.fun) <= 1e-6
    else:
        assert result.status is Status.INFEASIBLE and result.certificate.infeasible
    assert result.certificate.verify(fun)


def test_a_range_ends_at_a_cut():
    fun = in_a_polytope(np.array([[1.0, 0]]), np.array([1.25]))
    ends = range_of(fun, minimize(fun, [5, 5]), [1, 0], slack=1)
    assert ends == pytest.approx((0, 1.25), abs=3e-6)


@pytest.mark.parametrize(
    ("bad", "error", "words"),
    [
        (lambda x: (*f1(x), np.zeros(3)), ValueError, r"shape \(2,\).*call 4.*shape \(3,\)"),
        (f1, ValueError, "must keep its shape"),
        (lambda x: (*f1(x), "text"), TypeError, "inner solution from fun must hold real numbers"),
        (lambda x: (*f1(x), 1, 2), TypeError, "a triple"),
        (lambda x: Outside(0.0, x), ValueError, "does not cut off x"),
        (lambda x: Outside(math.nan, x), ValueError, "a cut must be finite"),
        (lambda x: Outside(1.0, [1, 2]), ValueError, r"shape \(2,\), but x has shape \(5,\)"),
    ],
)
def test_a_bad_return_is_named_and_the_result_so_far_is_kept(bad, error, words):
    calls = itertools.count(1)
    with pytest.raises(error, match=words) as caught:
        minimize(lambda x: (*f1(x), x[:2]) if next(calls) < 4 else bad(x), np.zeros(5))
    so_far = caught.value.partial_result
    assert so_far.fun == f1(so_far.x)[0] and so_far.primal.shape == (2,)


def test_cuts_are_dropped_if_the_subproblem_solution_has_another_shape():
    part = minimize(lambda x: (*f1(x), x), np.zeros(3), maxfev=3)
    for maxfev in (2, None):
        result = minimize(lambda x: (*f1(x), x[:1]), np.zeros(3), resume=part, maxfev=maxfev)
        assert result.primal.shape == (1,) and "has changed" in result.message


def test_a_cut_with_the_wrong_sign_is_found_out():
    result = minimize(lambda x: Outside(x[0] - 0.5, [-1]) if x[0] > 0.5 else f1(x), [0])
    assert result.status is Status.NONCONVEX and "Outside cuts off a point" in result.message


def kinked(choice):
    """|x₀| + |x₁ − 1|, which gives `choice` for the sign of 0."""

    def fun(x):
        offsets = x - [0, 1]
        return np.abs(offsets).sum(), np.where(offsets == 0, choice, np.sign(offsets))

    return fun


def test_the_recheck_takes_another_valid_subgradient_and_no_other():
    proof = minimize(kinked(0), [0, 1]).certificate
    assert proof.verify(kinked(1)) and proof.why_not(kinked(-0.5)) is None
    assert "At points[0] = [0. 1.]" in proof.why_not(kinked(2))
    assert "the new one is not valid" in proof.why_not(kinked(2))
    assert "the stored one is not valid" in proof.why_not(lambda x: (x[0], [1, 0]))
    assert "gave 0.0, and now 1.0" in proof.why_not(lambda x: (1.0, x))
    assert "no finite value" in proof.why_not(lambda x: Outside(1, [1, 0]))


def test_the_recheck_wants_a_cut_where_there_was_one():
    result = minimize(in_a_polytope(np.array([[1.0]]), np.array([0.5])), [3])
    assert "constraints.points[0]" in result.certificate.why_not(f1)


@pytest.mark.parametrize("bounds", [None, (0, None)])
def test_the_violation_of_the_relaxed_rows_is_shown(bounds):
    random = np.random.default_rng(24)
    A, c = random.integers(0, 2, (20, 60)), random.integers(10, 100, 60)
    b = np.round(0.3 * A.sum(axis=1))

    def dual(y):
        z = y @ A > c
        return 2e4 + c @ z + y @ (b - A @ z), b - A @ z, z

    for options in ({"rtol": 2e-2}, {"maxfev": 5}, {}):
        result = pickled(maximize(dual, np.zeros(20), bounds=bounds, **options))
        residuals = b - A @ result.primal
        violation = (residuals.clip(min=0) if bounds else abs(residuals)).max()
        assert result.primal_violation == pytest.approx(violation, abs=1e-9)
        is_named = "violates the relaxed rows" in result.message
        assert is_named == (result.success and violation > 1e-4)
    assert minimize(f1, [0]).primal_violation is None
