"""Arguments, the result, the callback and compiled functions in `minimize`."""

import inspect
import math
import pydoc
import signal
import subprocess
import sys
from collections import namedtuple

import numba
import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import emshor
from emshor import Ellipsoid, Status, minimize
from emshor.problems import f1
from emshor.solver.results.messages import MESSAGES


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"fun": 3}, TypeError, "fun must be a function"),
        ({"fun": lambda x: 1.0}, TypeError, "must return a pair"),
        ({"fun": lambda x: (x, x)}, ValueError, "must be one number"),
        ({"fun": lambda x: (1.0, [1, 2, 3])}, ValueError, r"\(3,\), but x has shape \(2,\)"),
        ({"x0": []}, ValueError, "x0 must be a vector"),
        ({"x0": np.eye(2)}, ValueError, "x0 must be a vector"),
        ({"x0": [0, math.nan]}, ValueError, "x0 must be finite"),
        ({"x0": [1j, 0]}, TypeError, "x0 must hold real numbers"),
        ({"x0": [1e200, 0]}, ValueError, "rescale"),
        ({"x0": np.zeros(100_000)}, ValueError, "the limit is 4000"),
        ({"radius": 0}, ValueError, "radius must be positive"),
        ({"radius": 1e200}, ValueError, "radius must be at most"),
        ({"eps": 0}, ValueError, "eps must be positive"),
        ({"eps": math.nan}, ValueError, "eps must be positive"),
        ({"maxiter": 2.5}, ValueError, "maxiter must be a whole number"),
        ({"maxfev": -1}, ValueError, "maxfev must be a whole number"),
        ({"maxtime": 0}, ValueError, "maxtime must be positive"),
        ({"rtol": -1}, ValueError, "rtol must be finite and 0 or more"),
        ({"noise": math.inf}, ValueError, "noise must be finite"),
        ({"constraints": lambda x: 1.0}, TypeError, r"constraints\[0\] must return a pair"),
        ({"constraints": lambda x: (x, x)}, ValueError, r"\(2,\), but \(2, 2\) is needed"),
        ({"callback": 1}, TypeError, "callback must be a function"),
        ({"bounds": [(0, 1)] * 3}, ValueError, "each of the 2 variables"),
        ({"bounds": [(0, 1), (2, 1)]}, ValueError, r"no x\[1\] lies within"),
        ({"bounds": [(0, math.nan), (0, 1)]}, ValueError, r"no x\[0\] lies within"),
        ({"bounds": [(0, 1), None]}, ValueError, "each end of the bounds"),
        ({"constraints": {"type": "ineq"}}, TypeError, "scipy_method"),
        ({"constraints": [lambda x: (1.0, [1])]}, ValueError, r"constraints\[0\] returned"),
    ],
)
def test_bad_input_is_named(change, error, message):
    with pytest.raises(error, match=message):
        minimize(**{"fun": f1, "x0": [0, 0]} | change)


@pytest.mark.parametrize("args", [(3.0,), 3.0, np.array([3.0, 3.0])])
def test_args(args):
    result = minimize(lambda x, a: (np.abs(x - a).sum(), np.sign(x - a)), [0, 0], args=args)
    assert result.x == pytest.approx(3, abs=1e-6)


def test_none_stands_for_no_noise_and_no_rtol():
    plain, result = minimize(f1, [0, 0]), minimize(f1, [0, 0], noise=None, rtol=None)
    assert (result.fun, result.lower_bound) == (plain.fun, plain.lower_bound)


def test_the_callback_sees_every_step_and_changes_nothing():
    seen = []
    result = minimize(f1, np.zeros(3), callback=seen.append)
    assert [so_far.nit for so_far in seen] == list(range(1, result.nit + 1))
    assert {so_far.status for so_far in seen} == {Status.RUNNING}
    assert (np.diff([so_far.gap for so_far in seen]) <= 0).all()
    assert (np.diff([so_far.ellipsoid.log_volume for so_far in seen]) <= 0).all()
    assert result.x.tolist() == minimize(f1, np.zeros(3)).x.tolist()


def raises_at_five(so_far):
    if so_far.nit == 5:
        raise StopIteration


@pytest.mark.parametrize("callback", [raises_at_five, lambda so_far: so_far.nit == 5])
def test_a_callback_stops_the_run_and_gets_the_result(callback):
    result = minimize(f1, np.zeros(3), callback=callback)
    assert (result.status, result.nit, result.success) == (Status.STOPPED, 5, False)
    assert result.lower_bound <= 0 <= result.fun == f1(result.x)[0]


def test_a_callback_that_returns_a_count_does_not_stop_it():
    assert minimize(f1, [0, 0], callback=lambda so_far: 1).success


def test_the_bar_fills_only_when_asked_for(capsys):
    minimize(f1, np.zeros(3))
    assert capsys.readouterr() == ("", "")
    result = minimize(f1, np.zeros(3), progress=True)
    last = capsys.readouterr().err.split("\r")[-1]
    assert "100%" in last and f"gap {result.gap:.1e}" in last
    minimize(f1, np.zeros(3), progress=True, maxiter=2)
    assert "100%" not in capsys.readouterr().err


def test_the_result_prints_its_fields():
    text = str(minimize(f1, np.zeros(30), maxiter=5))
    assert "status: MAXITER" in text and "Raise maxiter" in text and "ball: radius 10" in text
    assert "ellipsoid: a point" in str(minimize(f1, [0, 0], bounds=(2, 2)))


def test_the_ellipsoid_holds_all_of_many_minimisers():
    def to_rectangle(x):
        beyond = x - x.clip([-1, 2, 1], [3, 2.5, 1])
        return np.abs(beyond).sum() + abs(x[2] - 1), np.sign(beyond) * [1, 1, 2]

    result = minimize(to_rectangle, [5, 5, 5], 20)
    corners = [[a, b, 1] for a in (-1, 3) for b in (2, 2.5)]
    assert all(map(result.ellipsoid.contains, corners))
    assert not result.ellipsoid.contains([1, 2.2, 1.001])
    low, high = result.ellipsoid.linear_range([1, 1, 0])
    assert low <= 1 and high >= 5.5
    assert result.ellipsoid.linear_range([0, 0, 1]) == pytest.approx((1, 1), abs=1e-5)


def test_the_ellipsoid_is_closed_on_every_side_of_a_sharp_minimum():
    """Two cuts prove this bound, and leave the ellipsoid as long as the ball."""
    result = minimize(lambda x: (np.abs(x - 3).sum(), np.sign(x - 3)), [0, 0])
    assert result.ellipsoid.contains([3, 3]) and result.ellipsoid.semi_axes[0] < 1e-4


def test_the_geometry_of_a_known_ellipsoid():
    flat = Ellipsoid(np.array([1.0, 2, 7]), np.array([[0.0, 3], [0.5, 0], [0, 0]]))
    assert flat.semi_axes.tolist() == [3, 0.5]
    assert flat.log_volume == pytest.approx(math.log(1.5 * math.pi))
    assert flat.linear_range([1, 8, 1]) == pytest.approx((19, 29))
    assert flat.contains([4, 2, 7]) and not flat.contains([4.001, 2, 7])
    assert not flat.contains([1, 2, 7.000001])
    with pytest.raises(ValueError, match=r"shape \(2,\), but the centre has \(3,\)"):
        flat.contains([1, 2])


def test_a_compiled_problem_gives_the_same_answer():
    @numba.njit
    def fun(x, weight):
        x -= 1
        return weight * (abs(x[0]) + abs(x[1])), weight * np.sign(x)

    @numba.njit
    def disc(x):
        return x[0] * x[0] + x[1] * x[1] - 1, 2 * x

    expected = minimize(fun.py_func, [0, 0], args=(2,), constraints=[disc.py_func])
    result = minimize(fun, [0, 0], args=(2,), constraints=[disc])
    assert (result.x.tolist(), result.nit) == (expected.x.tolist(), expected.nit)
    assert result.fun == pytest.approx(4 - 2 * math.sqrt(2), abs=1e-6)


def test_compiled_functions_of_other_forms():
    assert minimize(numba.njit(lambda x: (abs(x[0]), np.sign(x[0]))), 1.1).success
    inlined = numba.njit(lambda x, a: (abs(x[0] - a), np.sign(x - a)), inline="always")
    assert minimize(inlined, 0, args=namedtuple("Arguments", "a")(1.1)).success
    shrinking = numba.njit(lambda x: (x[0] ** 2 + x[1] ** 2, 2 * x[: 1 + (abs(x[0]) > 1e-2)]))
    with pytest.raises(ValueError, match=r"shape \(1,\), but x has shape \(2,\)"):
        minimize(shrinking, [3, 1])


INTERRUPTED = """
import numba, numpy as np, signal, emshor
signal.signal(signal.SIGINT, signal.default_int_handler)
fun = numba.njit(lambda x: (np.abs(x - 1).sum() + (x**4).sum(), np.sign(x - 1) + 4 * x**3))
fun(np.zeros(2))
emshor.minimize(fun, np.zeros(2))
print(flush=True)
while True:
    emshor.minimize(fun, np.linspace(2, 3, 500))
"""


def test_ctrl_c_stops_a_run_of_a_compiled_function():
    command = [sys.executable, "-c", INTERRUPTED]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        try:
            process.stdout.readline()
            with pytest.raises(subprocess.TimeoutExpired):
                process.wait(0.5)
            process.send_signal(signal.SIGINT)
            assert b"KeyboardInterrupt" in process.communicate(timeout=30)[1]
        finally:
            process.kill()


def test_help_names_the_method_and_has_a_readable_signature():
    text = pydoc.render_doc(minimize, renderer=pydoc.plaintext)
    assert "proximal bundle method" in text and len(str(inspect.signature(minimize))) < 500


@pytest.mark.parametrize("name", emshor.__all__)
def test_the_source_of_each_public_name_can_be_shown(name):
    assert name in inspect.getsource(getattr(emshor, name))


def test_every_message_suits_a_windows_console():
    assert all(MESSAGES[status].isascii() for status in Status)
    assert str(minimize(f1, [0, 0])).isascii()


def test_the_solver_loads_only_when_one_of_its_names_is_used():
    code = """
import sys, emshor.replication.workflow.job, emshor
assert "emshor.solver" not in sys.modules and set(emshor.__all__) <= set(dir(emshor))
assert not hasattr(emshor, "minimise")
from emshor import *
assert minimize is sys.modules["emshor.solver"].minimize and Status.SUCCESS == 0
"""
    subprocess.run([sys.executable, "-c", code], check=True)


def test_a_first_answer_loads_nothing_heavy():
    code = (
        "import sys, emshor; emshor.minimize(lambda x: (x @ x, 2 * x), [1, 2]); print(*sys.modules)"
    )
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert "numpy" in loaded
    assert not loaded & {"numba", "scipy", "pandas", "oct2py", "matplotlib", "tqdm", "snakemake"}


def test_eps_may_be_zero_beside_rtol():
    result = minimize(lambda x: (1e-4 + 1e-7 * f1(x)[0], 1e-7 * f1(x)[1]), [0, 0], eps=0, rtol=1e-9)
    assert result.success and result.fun / 1e-4 - 1 <= 1e-9


@pytest.mark.parametrize(
    "bounds",
    [
        (np.full(3, 2), np.full(3, 5)),
        ([2, 2, 2], [5, None, 5]),
        (2, np.full(3, 5)),
        ([2] * 3, None),
    ],
)
def test_bounds_as_lows_and_highs(bounds):
    assert minimize(f1, np.zeros(3), bounds=bounds).x.tolist() == [2, 2, 2]


def test_two_arrays_for_two_variables_say_how_they_were_read():
    with pytest.warns(UserWarning, match=r"pair for each variable: 0 <= x\[0\] <= 0") as caught:
        result = minimize(f1, [0, 0], bounds=(np.zeros(2), np.full(2, 5)))
    assert result.x.tolist() == [0, 5] and caught[0].filename == __file__
    with pytest.warns(UserWarning, match=r"read as \(lows, highs\): 3 <= x\[0\] <= 5"):
        assert minimize(f1, [0, 0], bounds=(np.array([3, 2]), np.full(2, 5))).x.tolist() == [3, 2]


def test_equalities_that_miss_each_other_give_the_size_of_the_miss():
    sides = [1, 1 + 2e-9]
    result = minimize(f1, [0, 0], constraints=LinearConstraint([[1, 1], [1, 1]], sides, sides))
    assert result.status is Status.INFEASIBLE and "off by 1e-09" in result.message
