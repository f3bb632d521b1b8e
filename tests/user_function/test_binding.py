"""Which parameter of a Python function gets what."""

import shlex
from inspect import Parameter
from pathlib import Path

import pytest
from scipy.io import savemat

from emshor.replication.errors import UsageError
from emshor.user_function.answers import across_ball
from emshor.user_function.binding import POINT, Argument, Call, Setup, Start, bind
from emshor.user_function.crosscheck import load_translation
from emshor.user_function.octave_function import OctaveFunction
from emshor.user_function.source import Source
from emshor.user_function.workspace import Workspace

RIDGE = """\
function [f, g] = ridge (w, X, y, lambda = 1)
  r = X * w(:) - y;
  f = r' * r + lambda * sumsq (w(:));
  g = 2 * (X' * r + lambda * w(:));
end
"""
SPLIT = """\
X = [1 0 2 1; 1 1 0 3; 1 2 5 0; 1 3 1 1]; y = [1; 3; 2; 6]; lambda = 7; start = zeros (4, 1);
Xtrain = X(1:3, :); ytrain = y(1:3); A = X; both = {Xtrain, ytrain}; s.X = Xtrain; copy = Xtrain;
fun = @(p) ridge (p, Xtrain, ytrain, 0.123456789012);
"""
PYTHON = """\
import numpy as np
def literal(w, X, y, lambda_=1):
    r = X @ w.ravel("F") - y
    g = 2 * (X.T @ r + lambda_ * w.ravel("F"))
    return r @ r + lambda_ * (w * w).sum(), g.reshape(w.shape, order="F")
def ridge({}):
    return literal({})
"""
TRAIN = "ridge (x, Xtrain, ytrain)"


@pytest.fixture(scope="module")
def workspace(octave, tmp_path_factory):
    folder = tmp_path_factory.mktemp("ridge")
    (folder / "ridge.m").write_text(RIDGE)
    (folder / "split.m").write_text(SPLIT)
    workspace = Workspace(octave, Source(folder / "ridge.m", [folder / "split.m"]))
    workspace.run_setups()
    return workspace


@pytest.fixture
def translated(workspace, tmp_path):
    def load(call, parameters, passed=None):
        (tmp_path / "ridge.py").write_text(PYTHON.format(parameters, passed or parameters))
        workspace.source = workspace.source._replace(setups=[], call=call)
        function = OctaveFunction(workspace)
        answers = function.answers(across_ball([0.0] * 4, 5)[:3])
        translation = load_translation(function, tmp_path / "ridge.py", 5)
        translation.compare(answers, answers.at([]), answers.at([]))
        return translation.findings()

    return load


@pytest.mark.parametrize(
    ("call", "parameters", "passed", "got"),
    [
        (TRAIN, "w, X, y", None, "x; Xtrain; ytrain"),
        (TRAIN, "y, X, w", "w, X, y", "ytrain; Xtrain; x"),
        (TRAIN, "ytrain, Xtrain, z", "z, Xtrain, ytrain", "ytrain; Xtrain; x"),
        (TRAIN, "start, P, q", None, "x; Xtrain; ytrain"),
        (TRAIN, "w, X, y, lambda_=1", "w, X, y, lambda_", "x; Xtrain; ytrain; its default"),
        (TRAIN, "x, copy, ytrain", None, "x; Xtrain; ytrain"),
        (TRAIN, "x, *, A, ytrain", "x, A[:3], ytrain", "x; the setup's A; ytrain"),
        (
            "ridge (x', s.X, [1, 2, 3]', 2 * lambda)",
            "v, P, q, weight=1",
            "v, P, q, weight",
            "x; s.X; [1, 2, 3]'; 2 * lambda",
        ),
        ("ridge (x, both{:})", "w, X, y", None, "x; entry 1 of both{:}; entry 2 of both{:}"),
        ("@(p) ridge (p, Xtrain, ytrain)", "w, X, y", None, "p; Xtrain; ytrain"),
        ("fun", "w, X, y, lambda_", None, "p; Xtrain; ytrain; 0.123456789012"),
        (
            "ridge (reshape (x, 2, 2), X, y)",
            "w, X, y",
            "w[:2, :2], X, y",
            "reshape (x, 2, 2); X; y",
        ),
        ("ridge (reshape (x, 2, 2), X, y)", "x, X, y", "x[[0, 1, 2, 3]], X, y", "x; X; y"),
        ("ridge (x([2 1 4 3]), X, y)", "w, X, y", None, "x([2 1 4 3]); X; y"),
        ("ridge (x - y, X, y)", "w, X, y", None, "x - y; X; y"),
    ],
)
def test_a_translation_gets_what_octaves_function_got(translated, call, parameters, passed, got):
    found = translated(call, parameters, passed)
    assert found["difference"] is None
    assert "; ".join(found["arguments"].values()) == got


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ("w, A, y", r"A could be Xtrain, .* or the setup's A, .* \(w, X, y, lambda_\)"),
        ("y, P, w", r"No setup has set P\..* got \(x, Xtrain, ytrain\)"),
    ],
)
def test_a_datum_that_could_be_two_things_or_none(translated, parameters, message):
    with pytest.raises(UsageError, match=message):
        translated(TRAIN, parameters)


@pytest.mark.parametrize(
    ("parameters", "got"),
    [("x, y, theta", "xs; ys; x"), ("theta, x, y", "x; xs; ys"), ("x, xs, ys", "x; xs; ys")],
)
def test_data_that_the_octave_function_calls_x(parameters, got):
    call = Call([POINT, Argument("xs", 1), Argument("ys", 2)], ["theta", "x", "y"])
    declared = [Parameter(name, Parameter.POSITIONAL_OR_KEYWORD) for name in parameters.split(", ")]
    given = bind(declared, call, Setup([], dict), Start())
    assert "; ".join(argument.text for argument in given.values()) == got


def test_the_verdict_says_which_parameter_got_what(crosscheck):
    for name, text in {"ridge.m": RIDGE, "split.m": SPLIT}.items():
        Path(name).write_text(text)
    Path("ridge.py").write_text(PYTHON.format("w, X, y", "w, X, y"))
    arguments = ["--setup", "split.m", "--call", TRAIN, "--x0", "start", "--r0", "5"]
    output = crosscheck("ridge.m", *arguments, "--python", "ridge.py")
    assert "PASS" in output and "ridge got: w = x, X = Xtrain, y = ytrain." in output


def write_centre(parameters, **variables):
    point, weights, centre = parameters
    Path("centre.py").write_text(
        f"def centre({', '.join(sorted(parameters, key='zxwa'.index))}):\n"
        f"    return {weights} @ ({point} - {centre}) ** 2, 2 * {weights} * ({point} - {centre})\n"
    )
    savemat("sites.mat", {weights: [2.0, 5.0], centre: [1.0, 2.0], **variables})
    return ["centre.py", "--setup", "sites.mat", "--json"]


@pytest.mark.parametrize("parameters", ["zwa", "zxa", "wza", "azw"])
def test_a_point_that_could_be_two_parameters_is_asked_for(minimize, parameters):
    point = parameters[0]
    arguments = write_centre(parameters, **{point: [0.0, 0.0]})
    message = minimize(*arguments, "--x0", "0,0", expect=2)
    assert "The point could be" in message
    for line in message.splitlines():
        if f"lambda {point}:" in line:
            assert minimize(*shlex.split(line)[2:])["x"] == pytest.approx([1, 2], abs=1e-3)
    assert f"lambda {point}:" in message


@pytest.mark.parametrize(("parameters", "start"), [("zwa", "z"), ("xwa", "0,0"), ("xza", "x")])
def test_a_start_under_the_points_name(setup, minimize, parameters, start):
    point = parameters[0]
    result = minimize(*write_centre(parameters, **{point: [0.0, 0.0]}), "--x0", start)
    assert result["x"] == pytest.approx([1, 2], abs=1e-3) and f"{point} = x" in result["notes"][0]


def test_a_forgotten_datum_is_not_taken_for_the_point(minimize):
    arguments = write_centre("xwa")
    savemat("sites.mat", {"x": [0.0, 0.0], "w": [2.0, 5.0]})
    assert "The point could be x or a." in minimize(*arguments, "--x0", "0,0", expect=2)


def test_data_called_x_in_a_call(setup, minimize):
    Path("fit.m").write_text(
        "function [f, g] = fit (theta, x)\n  f = sumsq (theta - x); g = 2 * (theta - x);\nend\n"
    )
    Path("data.m").write_text("x = [1; 2]; theta = [0; 0];")
    arguments = ["fit.m", "--setup", "data.m", "--x0", "theta", "--json"]
    message = minimize(*arguments, "--call", "fit (theta, x)", expect=2)
    assert "x could be the point or the setup's x" in message
    result = minimize(*shlex.split(message.splitlines()[-1])[2:])
    assert result["x"] == pytest.approx([1, 2], abs=1e-3)


def test_a_doubled_quote_in_a_string(setup, minimize):
    Path("tag.m").write_text(
        "function [f, g] = tag (x, s)\n  f = abs (x - numel (s)); g = sign (x - numel (s));\nend\n"
    )
    result = minimize("tag.m", "--call", "tag (x, 'Ann''s run')", "--x0", "0", "--json")
    assert result["x"] == pytest.approx([9], abs=1e-5)
