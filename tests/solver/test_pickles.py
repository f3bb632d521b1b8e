"""Results that each release pickled open whole and resume."""

import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize
from scipy.optimize import LinearConstraint
from solver_helpers import disc, pickled

from emshor import Inexact, Outside, Status, maximize, minimize, range_of, scipy_method
from emshor.problems import f1, f2

PICKLES = Path(__file__).parent / "pickles"


def released(name):
    return pickle.loads((PICKLES / f"{name}.pickle").read_bytes())


def calls_at_new_points(solve, problem, earlier):
    """The others recheck the earlier result's cuts."""
    known, seen = {cut.point.tobytes() for cut in earlier.memory.cuts}, []
    fun = problem["fun"]
    solve(**problem | {"fun": lambda x: seen.append(x.tobytes()) or fun(x)}, resume=earlier)
    return sum(x not in known for x in seen)


def test_a_pickle_of_format_1_loads_whole():
    old = released("unfinished")
    assert (old.status, old.nit, old.certificate, old.ball.radius) == (Status.MAXITER, 30, None, 10)
    assert old.lower_bound < 0 < old.fun == f1(old.x)[0] and "maxiter = 30" in str(old)
    assert old.ellipsoid.contains(np.ones(3)) and not old.ellipsoid.contains(np.zeros(3))
    with pytest.raises(ValueError, match="resume="):
        range_of(f1, old, [1, 0, 0])


@pytest.mark.parametrize("name", ["unfinished", "scipy"])
def test_a_pickle_of_format_1_resumes_from_its_best_point(name):
    old, seen = released(name), []
    result = minimize(lambda x: seen.append(x) or f1(x), np.zeros(3), resume=old)
    assert result.success and result.fun <= 1e-6 and seen[0].tolist() == old.x.tolist()
    assert minimize(f2, np.zeros(3), resume=old).certificate.verify(f2)


def test_a_pickle_with_cuts_loads_whole_and_resumes_with_them():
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
        assert calls_at_new_points(minimize, problem, stored) < minimize(**problem).nfev
    assert range_of(f1, old, np.ones(8))[1] == pytest.approx(7, abs=2e-6)


@pytest.mark.parametrize("name", ["scipy_planes", "scipy_format_3", "scipy_format_4"])
def test_a_scipy_result_with_cuts_resumes(name):
    old = released(name)
    result = minimize(f1, np.zeros(3), resume=old)
    assert old.certificate.verify(f1) and result.success and result.fun <= old.fun


def tent(x):
    return 7 - f1(x)[0], -f1(x)[1], np.sign(x - 1)


def test_a_dual_of_format_3_loads_whole_and_resumes_with_its_cuts():
    old, limit = released("dual"), LinearConstraint(np.ones(8), ub=7)
    proof = old.certificate
    assert (old.status, old.nfev, old.maximized) == (Status.MAXITER, 5, True)
    assert old.lower_bound == old.fun == tent(old.x)[0] < 6 < old.upper_bound
    assert proof.verify(tent) and old.ellipsoid.contains([0, *np.ones(7)])
    assert old.primal == pytest.approx(np.average(np.sign(proof.points - 1), 0, proof.weights))
    problem = {"fun": tent, "x0": np.zeros(8), "bounds": (0, None), "constraints": limit}
    for stored in (old, pickled(old)):
        result = maximize(**problem, resume=stored)
        assert result.success and abs(result.fun - 6) <= 1e-6
        assert calls_at_new_points(maximize, problem, stored) < maximize(**problem).nfev


def test_stated_noise_of_format_3_is_kept():
    old = released("noisy")
    assert old.success and old.certificate.verify(tent) and old.lower_bound <= 7 < old.upper_bound
    again = maximize(tent, np.zeros(3), resume=old)
    assert again.status is Status.PRECISION_LIMIT and "noise of 0.001" in again.message


def tent_with_a_gap(x):
    if x[-1] > 2:
        return Outside(x[-1] - 2, np.eye(len(x))[-1])
    value = 7 - f1(x)[0]
    return Inexact(value, value - 1e-4), -f1(x)[1], {"signs": np.sign(x - 1)}


def test_a_dual_with_gaps_of_format_4_loads_whole_and_resumes_with_its_cuts():
    old, limit = released("gaps"), LinearConstraint(np.ones(8), ub=7)
    proof = old.certificate
    assert (old.status, old.nfev, old.maximized) == (Status.MAXITER, 6, True)
    assert old.lower_bound == tent_with_a_gap(old.x)[0].bound < 6 < old.upper_bound
    assert proof.verify(tent_with_a_gap) and proof.gaps == pytest.approx(1e-4)
    signs = np.average(np.sign(proof.points - 1), 0, proof.weights)
    assert old.primal["signs"] == pytest.approx(signs)
    problem = {"fun": tent_with_a_gap, "x0": np.zeros(8), "eps": 1e-3, "constraints": limit}
    for stored in (old, pickled(old)):
        result = maximize(**problem, resume=stored)
        assert result.success and abs(result.fun - 6) <= 1e-3
        assert calls_at_new_points(maximize, problem, stored) < maximize(**problem).nfev


# One file of each format.
@pytest.mark.parametrize("name", ["scipy", "planes", "dual", "gaps"])
def test_a_pickle_opens_and_prints_before_anything_is_imported(name):
    code = "import pickle, sys; print(pickle.loads(pickle.dumps(pickle.load(sys.stdin.buffer))))"
    stored = (PICKLES / f"{name}.pickle").read_bytes()
    assert b"_bound" in subprocess.check_output([sys.executable, "-c", code], input=stored)


def test_a_pickle_names_only_public_classes():
    limit = LinearConstraint([1, 1], ub=1)
    through_scipy = optimize.minimize(f1, [0, 0], jac=True, method=scipy_method, constraints=limit)
    for result in (minimize(f1, [0, 0], constraints=[limit, disc]), through_scipy):
        assert b"emshor." not in pickle.dumps(result)


def test_a_pickle_of_a_later_format_is_refused_by_name(monkeypatch):
    monkeypatch.setattr("emshor.solver.results.result.FORMAT", 99)
    with pytest.raises(ValueError, match="format 99, which needs a newer emshor"):
        pickled(minimize(f1, [0, 0]))
