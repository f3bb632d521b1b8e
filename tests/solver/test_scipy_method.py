import math

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import (
    Bounds,
    LinearConstraint,
    NonlinearConstraint,
    OptimizeResult,
    OptimizeWarning,
    minimize,
)

from emshor import Status, scipy_method
from emshor.problems import f1


def solve(**given):
    return minimize(**{"fun": f1, "x0": np.zeros(2), "jac": True, "method": scipy_method} | given)


def test_the_result_is_scipys_with_the_certificate(capsys):
    x0 = np.zeros(2)
    result = solve(x0=x0, tol=1e-9, options={"radius": 7, "disp": True})
    assert isinstance(result, OptimizeResult)
    assert (result.success, result.status, result.ball.radius) == (True, 0, 7)
    assert result.lower_bound <= 0 <= result.fun <= result.gap <= 1e-9
    assert result.nfev == result.njev > 0 and result.ellipsoid.contains([1, 1])
    assert "SUCCESS" in capsys.readouterr().out and "lower_bound" in str(result)
    assert x0.tolist() == [0, 0]


def test_args_reach_a_separate_jac_even_if_fun_spoils_x():
    def fun(x, a):
        x -= a
        return np.abs(x).sum()

    result = solve(fun=fun, jac=lambda x, a: np.sign(x - a), args=(4,))
    assert result.x == pytest.approx(4, abs=1e-6)


def test_jac_true_calls_the_function_once_a_point():
    calls = []
    assert solve(fun=lambda x: calls.append(1) or f1(x)).nfev == len(calls)


DISC = 3 - math.sqrt(5) / 2


@pytest.mark.parametrize(
    ("given", "optimum"),
    [
        ({"bounds": [(2, None), (None, 0)]}, 3),
        ({"bounds": Bounds(2, 3, keep_feasible=True)}, 3),
        ({"constraints": None}, 0),
        (
            {
                "constraints": {
                    "type": "ineq",
                    "fun": lambda x, r: r - x @ x,
                    "jac": lambda x, r: -2 * x,
                    "args": (0.25,),
                }
            },
            DISC,
        ),
        (
            {"constraints": [{"type": "ineq", "fun": lambda x: x - 2, "jac": lambda x: np.eye(2)}]},
            3,
        ),
        ({"constraints": NonlinearConstraint(lambda x: x @ x, 0, 0.25, jac=lambda x: 2 * x)}, DISC),
        ({"constraints": LinearConstraint([[1, 1], [1, -1]], [3, -np.inf], [4, 0])}, 1.5),
        ({"constraints": LinearConstraint(sparse.eye_array(2), ub=0)}, 3),
        ({"constraints": LinearConstraint([1, 1], 5, 5)}, 3),
        ({"constraints": LinearConstraint([1, 1], 5, 5), "bounds": [(0, 0), (None, None)]}, 9),
        ({"constraints": LinearConstraint([1, 1], 5, 5), "bounds": [(2, 2), (3, 3)]}, 5),
        (
            {"constraints": LinearConstraint([[1, 1], [1, -1]], 0.3, 0.3), "bounds": Bounds(0, 9)},
            2.7,
        ),
    ],
)
def test_every_form_of_bound_and_constraint(given, optimum):
    result = solve(**given)
    assert result.success, result.message
    assert result.lower_bound - 1e-12 <= optimum <= result.fun + 1e-12 <= optimum + 1.1e-6


@pytest.mark.parametrize(
    "given",
    [
        {"constraints": LinearConstraint([[1, 1], [2, 2]], [1, 3], [1, 3])},
        {"constraints": LinearConstraint([1, 1], 5, 5), "bounds": Bounds(0, 1)},
        {"constraints": LinearConstraint([1, 1], 5, 5), "bounds": Bounds(1, 1)},
    ],
)
def test_equalities_that_cannot_hold(given):
    assert solve(**given).status is Status.INFEASIBLE


@pytest.mark.parametrize(
    ("given", "reason"),
    [
        ({"jac": None}, "needs a subgradient"),
        ({"jac": "2-point"}, "needs a subgradient"),
        ({"constraints": {"type": "eq", "fun": lambda x: x @ x - 1}}, "nonlinear equality"),
        ({"constraints": NonlinearConstraint(np.prod, 1, 1, jac=np.flip)}, "nonlinear equality"),
        ({"constraints": {"type": "ineq", "fun": sum}}, "needs a function as its jac"),
        ({"constraints": NonlinearConstraint(sum, 0, 1)}, "needs a function as its jac"),
        ({"constraints": {"type": "ineq", "fun": sum, "jacobian": np.ones_like}}, "must have"),
        ({"constraints": LinearConstraint([1, 1, 1], 0, 1)}, r"\(1, 2\) is needed"),
        ({"constraints": LinearConstraint([1, 1], 2, 1)}, "no value lies within"),
        ({"constraints": [f1]}, "must be a dict"),
        ({"tol": 1e-3, "options": {"eps": 1e-5}}, "give one"),
        ({"tol": math.nan}, "tol must be positive"),
    ],
)
def test_what_cannot_be_honoured_is_refused(given, reason):
    with pytest.raises((TypeError, ValueError), match=reason):
        solve(**given)


def test_nothing_is_ignored_silently():
    with pytest.warns(RuntimeWarning, match="hess"):
        solve(hess=lambda x: np.eye(2))
    with pytest.warns(OptimizeWarning, match="gtol"):
        solve(options={"gtol": 1e-3})
    assert solve(options={"maxiter": 3}).status is Status.MAXITER


def test_both_forms_of_callback():
    points = []
    assert solve(callback=lambda xk: points.append(xk) or True).nit == len(points)
    assert points[-1] == pytest.approx(1, abs=1e-5)

    def stop_below_one(intermediate_result):
        assert isinstance(intermediate_result, OptimizeResult)
        if intermediate_result.fun < 1:
            raise StopIteration

    result = solve(callback=stop_below_one)
    assert (result.status, result.success) == (99, False) and 1e-6 < result.fun < 1


def test_inequalities_that_the_equalities_make_tight():
    cost = np.array([1.0, 2, 3, 1])
    supply = LinearConstraint([[1, 1, 0, 0], [0, 0, 1, 1]], ub=[3, 4])
    demand = LinearConstraint([[1, 0, 1, 0], [0, 1, 0, 1]], [2, 5], [2, 5])
    result = solve(
        fun=lambda x: (cost @ x, cost),
        x0=np.zeros(4),
        bounds=Bounds(0),
        constraints=[supply, demand],
    )
    assert result.success and result.fun == pytest.approx(8, abs=1e-6)
    assert result.ellipsoid.contains([2, 1, 0, 4])


def test_a_variable_that_the_equalities_pin_to_its_bound():
    A, vertex = (
        np.array([[2, 1, 1, -2], [-2, -2, 1, 1], [0, -2, 2, -1]]),
        np.array([0.7, 0, 0.7, 0.7]),
    )
    equalities = LinearConstraint(A, A @ vertex, A @ vertex)
    result = solve(
        fun=lambda x: (-x[3], [0, 0, 0, -1]), x0=vertex, bounds=Bounds(0, 3), constraints=equalities
    )
    assert result.success and result.fun == pytest.approx(-3, abs=1e-6)
