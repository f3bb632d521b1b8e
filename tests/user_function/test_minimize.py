"""`emshor minimize`, on Octave and Python files."""

import os
import re
import signal
import sys
from pathlib import Path

import pytest
from scipy.io import savemat

DUAL = """\
function [f, g] = dual (u, b)
  % The dual of: the least sum of squares of y, with y >= b.
  f = b' * u - u' * u / 4;
  g = b - u / 2;
end
"""
# `{}` is what the function does on its fourth call.
COUNTING = {
    "cost.m": """\
function [f, g] = cost (x)
  persistent calls = 0;
  if (++calls == 4), {}; end
  f = sum (exp (x) - 3 * x);
  g = exp (x) - 3;
end
""",
    "cost.py": """\
import itertools, os, numpy as np
def cost(x, calls=itertools.count(1)):
    if next(calls) == 4: {}
    return (np.exp(x) - 3 * x).sum(), np.exp(x) - 3
""",
}


@pytest.fixture
def file(request):
    if request.param.endswith(".m"):
        request.getfixturevalue("setup")
    return request.param


@pytest.mark.parametrize("file", ["robust_fit.m", "robust_fit.py"], indirect=True)
def test_the_example(minimize, file):
    result = minimize(file, "--x0", "-1,0,2", "--eps", "1e-8", "--json")
    assert result["x"] == pytest.approx([0.7, -29 / 30, 13 / 15], abs=1e-3)
    assert result["success"] and result["nfev"] > 1
    assert result["fun"] - result["lower_bound"] == pytest.approx(result["gap"], abs=1e-14)
    assert 0 <= result["gap"] <= 1e-8


def test_noise_widens_both_bounds(minimize):
    result = minimize("robust_fit.py", "--x0", "0,0,0", "--noise", "1e-3", "--eps", "0.1", "--json")
    assert result["lower_bound"] < result["fun"] == pytest.approx(result["upper_bound"] - 1e-3)


def test_a_dual_with_data_and_bounds_in_the_users_sign(setup, minimize):
    Path("dual.m").write_text(DUAL)
    savemat("data.mat", {"b": [[3.0], [-1.0], [2.0]]})
    call = ["--setup", "data.mat", "--call", "dual (x, b)", "--x0", "0 * b"]
    result = minimize("dual.m", *call, "--low", "0", "--maximize", "--json")
    assert result["x"] == pytest.approx([6, 0, 4], abs=1e-2)
    assert result["fun"] <= 13 + 1e-12 and 13 <= result["upper_bound"] <= result["fun"] + 1e-6


@pytest.mark.parametrize("call", [[], ["--call", "cost(x, 1.0 * c)"]])
def test_python_with_data_and_bounds_needs_no_octave(minimize, monkeypatch, call):
    monkeypatch.setenv("OCTAVE_EXECUTABLE", "no-such-program")
    Path("cost.py").write_text("def cost(x, c):\n    print('hi')\n    return c @ x, c\n")
    savemat("data.mat", {"c": [[1.0], [-1.0]]})
    bounds = ["--low", "-2", "--high", "inf,3"]
    result = minimize("cost.py", "--setup", "data.mat", "--x0", "0,0", *call, *bounds, "--json")
    assert result["fun"] == pytest.approx(-5, abs=1e-6)


def test_what_is_printed_and_progress_on_a_terminal_alone(minimize, monkeypatch):
    plain = minimize("robust_fit.py", "--x0", "0,0,0")
    assert [line.split()[0] for line in plain.splitlines()[:4]] == ["x", "f", "bound", "calls"]
    lower, upper = map(float, re.search(r"bound  (\S+) <= f\* <= (\S+)", plain).groups())
    assert 0 < upper - lower <= 1e-6
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert "\r" in minimize("robust_fit.py", "--x0", "0,0,0") and "\r" not in plain


def test_no_success_exits_with_1(minimize):
    Path("slope.py").write_text("def slope(x):\n    return x[0], [1.0]\n")
    result = minimize("slope.py", "--x0", "0", "--json", expect=1)
    assert (result["success"], result["status"]) == (False, "UNBOUNDED")


@pytest.mark.parametrize("file", COUNTING, indirect=True)
def test_an_error_has_its_line_and_keeps_the_best_point(minimize, file):
    Path(file).write_text(COUNTING[file].format("nothing(1)"))
    message = minimize(file, "--x0", "0,0", expect=2)
    assert f"{file}, line 3: " in message and "The best point before that was [" in message


@pytest.mark.parametrize("file", COUNTING, indirect=True)
def test_ctrl_c_prints_the_best_point_so_far(minimize, own_octave, file):
    kill = "os.kill" if file.endswith(".py") else "kill"
    Path(file).write_text(COUNTING[file].format(f"{kill}({os.getpid()}, {signal.SIGINT.value})"))
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        result = minimize(file, "--x0", "0,0", "--json", expect=130)
    finally:
        signal.signal(signal.SIGINT, before)
    assert result["fun"] <= 2 and len(result["x"]) == 2 and not result["success"]


def test_a_missing_argument_is_refused_as_in_crosscheck(setup, minimize):
    Path("dual.m").write_text(DUAL.replace("b", "e"))
    message = minimize("dual.m", "--x0", "0", "--maximize", expect=2)
    assert "emshor minimize dual.m --x0 0 --maximize --setup data.mat --call" in message


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--low", "0,0"], "--low has 2 entries"),
        (["--low", "2", "--high", "1"], "no x(1) lies between"),
        (["--eps", "-1"], "eps"),
        (["--x0", "nan,0,0"], "--x0 must be finite"),
        (["--x0", "0,0"], "robust_fit.py, line 11: ValueError"),
        (["--call", "nothing(x)"], "NameError"),
    ],
)
def test_a_mistake_in_the_arguments(minimize, arguments, message):
    assert message in minimize("robust_fit.py", "--x0", "0,0,0", *arguments, expect=2)
