"""Functions that take data, and what is said of those that go without."""

import shlex
from pathlib import Path

import pytest
from scipy.io import savemat

START = ["--x0", "0,0", "--r0", "5", "--eps", "1e-4"]
DISTANCE = "  f = sum (abs (x - {0}));\n  g = sign (x - {0});\n"


def write_function(name, parameters, centre, first=""):
    body = first + DISTANCE.format(centre)
    Path(f"{name}.m").write_text(f"function [f, g] = {name} ({parameters})\n{body}end\n")


def suggested(message):
    """The arguments of the command with which a message ends."""
    return shlex.split(message.splitlines()[-1])[2:]


def is_at(result, x):
    return result["x"] == pytest.approx(x, abs=1e-3)


@pytest.mark.parametrize("data", ["centre", "e"])
def test_a_missing_argument_is_named_and_the_command_shown_works(crosscheck, data):
    write_function("cost", f"{data}, x", data)
    message = crosscheck("cost.m", *START, expect=2)
    assert f"cost takes two arguments ({data}, x), but was called without" in message
    savemat("data.mat", {data: [[1.0], [-2.0]]})
    assert is_at(crosscheck(*suggested(message), "--json"), [1, -2])


def test_eulers_number_does_not_stand_in_for_data(crosscheck):
    write_function("cost", "x, e", "e")
    assert "was called without e." in crosscheck("cost.m", *START, expect=2)
    message = crosscheck("cost.m", *START, "--call", "cost (x, e)", expect=2)
    assert "--call uses e, which nothing has set" in message


@pytest.mark.parametrize("file", ["cost (1).txt", "private/cost.m"])
def test_nor_in_a_file_that_is_not_on_octaves_path(crosscheck, file):
    write_function("cost", "x, e", "e")
    Path("private").mkdir()
    Path("cost.m").rename(file)
    Path("outer.m").write_text("function [f, g] = outer (x)\n  [f, g] = cost (x);\nend\n")
    named = "outer.m" if file.startswith("private") else file
    assert "was called without e." in crosscheck(named, *START, expect=2)


@pytest.mark.parametrize("kind", ["single", "int32"])
def test_data_that_costs_f_its_digits_is_pointed_out(crosscheck, kind):
    write_function("cost", "x", f"{kind} ([1; 2])")
    assert "Convert that with double ()" in crosscheck("cost.m", *START)


def test_nor_inside_an_anonymous_function(crosscheck):
    write_function("cost", "x, e", "centre ()", first="  centre = @() e;\n")
    assert "without e." in crosscheck("cost.m", *START, "--call", "cost (x)", expect=2)


def test_data_that_was_to_come_in_varargin(crosscheck):
    write_function("cost", "x, varargin", "varargin{1}")
    message = crosscheck("cost.m", *START, expect=2)
    assert "got nothing in varargin" in message and "--call" in suggested(message)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("n = input ('n? ');", "data.m, line 2: input waits for an answer"),
        ("exit (0);", "data.m, line 2: exit would end Octave"),
        ("later (1);\nfunction later (x)\nend", "Move later to the top"),
    ],
)
def test_a_script_that_cannot_run_unattended(crosscheck, line, message):
    Path("data.m").write_text(f"clear all; pause; pause (600);\n{line}\n")
    assert message in crosscheck("robust_fit.m", *START, "--setup", "data.m", expect=2)


def test_an_optional_argument_may_be_left_out_but_not_in_silence(crosscheck):
    write_function("cost", "x, c", "c", first="  if nargin < 2, c = 1; end\n")
    output = crosscheck("cost.m", *START)
    assert "PASS" in output and "ran without c" in output


def test_an_unset_global_is_named_and_the_command_shown_works(crosscheck):
    first = "  global shift unused\n  c = 0;\n  if (shift > 0), c = shift; end\n"
    write_function("cost", "x", "c", first)
    message = crosscheck("cost.m", *START, expect=2)
    assert "reads the global shift, which nothing has set" in message
    Path("globals.m").write_text("clear all; close all; clc\nglobal shift\nshift = 2;\n")
    assert is_at(crosscheck(*suggested(message), "--json"), [2, 2])


def test_a_function_that_clears_the_memory(crosscheck):
    write_function("cost", "x", "1", first="  clear -all\n")
    message = crosscheck("cost.m", *START, expect=2)
    assert "cost.m, line 2: the function clears Octave's memory" in message


def test_a_script_that_sets_its_data_and_defines_the_function(crosscheck):
    Path("driver.m").write_text(
        "1;\nglobal c\nc = [1; 2];\nfunction r = helper (x)\n  r = x;\nend\n"
        f"function [f, g] = calcfg (x)\n  global c\n{DISTANCE.format('c')}end\n"
    )
    result = crosscheck("driver.m", *START, "--json")
    assert is_at(result, [1, 2]) and result["function"] == "calcfg"


def test_setups_in_turn_a_handle_and_a_start_from_their_variables(crosscheck):
    write_function("cost", "x, c", "c")
    savemat("data.mat", {"b": [[1.0], [2.0], [3.0]]})
    Path("more.m").write_text("disp ('set up');\nfun = @(p) cost (p, b / 2);\n")
    setups = ["--setup", "data.mat", "--setup", "more.m"]
    output = crosscheck("cost.m", *setups, "--call", "fun (x)", "--x0", "-b", "--r0", "9")
    assert "x    [0.5" in output or "x    [0.4999" in output
    assert output.count("set up") == 1


def test_a_translation_gets_its_variables_by_name_and_vectors_flat(crosscheck):
    write_function("cost", "x, c, options, lambda", "lambda * options.scale * c(:)")
    Path("data.m").write_text("c = [1, 2]; options.scale = 0.5; lambda = 2; n = 2; other = @sin;")
    Path("cost.py").write_text(
        "import numpy as np\n"
        "def cost(c, x, lambda_, *, options, n, unknown=0):\n"
        "    assert c.shape == (2,) and list(range(n)) == [0, 1]\n"
        "    r = x - lambda_ * options['scale'] * c\n"
        "    return abs(r).sum(), np.sign(r)\n"
    )
    call = ["--setup", "data.m", "--call", "cost (x, c, options, lambda)"]
    result = crosscheck("cost.m", *START, *call, "--python", "cost.py", "--json")
    compared = result["translation"]["compared"]
    assert is_at(result, [1, 2])
    assert compared == {"run": result["itn"] + 1, "ball": 600, "near_answer": 200}


def test_a_concave_function_is_reported_in_the_users_sign(crosscheck):
    Path("hill.m").write_text(
        "function [f, g] = hill (x)\n  f = 7 - sum (abs (x - 1));\n  g = -sign (x - 1);\nend\n"
    )
    Path("hill.py").write_text("def hill(x):\n    return 7 - abs(x - 1).sum(), 1.0 - 2 * (x > 1)")
    result = crosscheck("hill.m", *START, "--maximize", "--python", "hill.py", "--json")
    ends = [result["f"], result["translation"]["own_run"]["f"]]
    assert ends == pytest.approx([7, 7], abs=1e-4) and not result["doubts"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--setup", "broken.m"], "broken.m, line 2: 'nothing' undefined"),
        (["--setup", "robust_fit.py"], "--setup takes an Octave script or a .mat file"),
        (["--setup", "missing.mat"], "cannot read missing.mat"),
        (["--call", "robust_fit (y)"], "--call must use the point"),
        (["--x0", "eye (3)"], "reshape (x, 3, 3)"),
    ],
)
def test_a_mistake_in_the_data(crosscheck, arguments, message):
    Path("broken.m").write_text("a = 1;\nb = nothing + 1;\n")
    start = ["--x0", "0,0,0", "--r0", "5"]
    assert message in crosscheck("robust_fit.m", *start, *arguments, expect=2)
