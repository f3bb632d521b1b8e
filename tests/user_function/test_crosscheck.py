"""`emshor crosscheck`, on files as users have them."""

from pathlib import Path

import pytest
from project_copy import ROOT

from emshor.replication import files
from emshor.user_function.verdict import describe

EXAMPLE = ["robust_fit.m", "--x0", "-1,0,2", "--r0", "10"]
DISTANCE = (
    "function [f, g] = {} (x)\n  f = sum (abs (x - [1; -2]));\n  g = sign (x - [1; -2])';\nend\n"
)


def edit(name, old, new):
    assert old in Path(name).read_text()
    Path(name).write_text(Path(name).read_text().replace(old, new))


def test_the_example_and_its_translation_pass(crosscheck):
    result = crosscheck(*EXAMPLE, "--python", "robust_fit.py", "--json")
    assert (result["agree"], result["ist"]) == (True, 1)
    assert result["x"] == pytest.approx([0.7, -29 / 30, 13 / 15], abs=1e-4)
    assert sum(result["translation"]["points"].values()) == result["itn"] + 1


def test_a_coefficient_off_by_a_thousandth_fails_where_it_first_counts(crosscheck):
    edit("robust_fit.py", "0.2 * x", "[0.2, 0.2, 0.2002] * x")
    output = crosscheck(
        "robust_fit.m", "--x0", "0,0,0", "--r0", "10", "--python", "robust_fit.py", expect=1
    )
    assert "FAIL" in output and "in iteration 1,\n  at x = [1.767766953, " in output
    assert "where g(3) is " in output


def test_runs_that_part_at_a_kink_pass_and_say_so(crosscheck):
    Path("f1.m").write_text(DISTANCE.format("f1"))
    Path("f1.py").write_text(
        "def f1(x):\n    return abs(x - [1, -2]).sum(), 2.0 * (x >= [1, -2]) - 1"
    )
    output = crosscheck("f1.m", "--x0", "[1 0]", "--r0", "5", "--python", "f1.py")
    assert "PASS" in output and "another subgradient at a kink" in output and "part ways" in output


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("dist.m", "utf-8-sig"), ("dist.m", "utf-16"), ("dist (1).txt", "cp1251")],
)
def test_a_file_from_windows_with_a_row_as_g(crosscheck, name, encoding):
    Path(name).write_text("% Пример\n" + DISTANCE.format("dist"), encoding, newline="\r\n")
    Path("emshor.m").write_text("not the program")
    result = crosscheck(name, "--x0=-3;-1e0", "--r0", "9", "--json")
    assert result["x"] == pytest.approx([1, -2], abs=1e-6)


@pytest.mark.parametrize(
    ("arguments", "end"), [(["--x0", "1,-2"], (0, 1)), (["--x0", "0,0", "--maxitn", "5"], (5, 4))]
)
def test_a_start_at_the_minimum_and_a_stop_on_maxitn(crosscheck, arguments, end):
    Path("dist.m").write_text(DISTANCE.format("dist"))
    result = crosscheck("dist.m", "--r0", "9", "--json", *arguments)
    assert (result["itn"], result["ist"]) == end


def test_a_wrong_listing_fails_at_its_row(crosscheck):
    Path("wrong.m").write_text(files.OUR_PROGRAM.read_text().replace("- hs", "- 1.001 * hs"))
    output = crosscheck(*EXAMPLE, "--listing", "wrong.m", expect=1)
    assert "iteration 0, row 08, x: " in output and "in Octave for x(1)" in output


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("observations.m", "(-3:3)", "linspace ()", "observations.m, line 4: Invalid call"),
        ("observations.m", "(-3:3)", "mean ({})", "observations.m, line 4: mean"),
        ("observations.m", "(-3:3)", "(-3:3))", "observations.m, line 4: syntax error"),
        ("robust_fit.m", "x - y;", "x — y;", "robust_fit.m, line 6: the character '—'"),
        ("robust_fit.m", "x - y;", "x - z;", "robust_fit.m, line 6: 'z' undefined"),
        ("robust_fit.m", "[f, g] =", "f =", "[f, g] = robust_fit (x)"),
        ("robust_fit.m", "0.2 * x;", "0.2 * x';", "3 real numbers, as x is, not 3x3 double"),
        ("robust_fit.m", "0.1 *", "log (x(1)) *", "not 1x1 complex double"),
        ("robust_fit.m", "0.2 *", "NaN *", "NaN or infinity at x = [-1 0 2]"),
    ],
)
def test_a_mistake_in_the_function(crosscheck, name, old, new, message):
    edit(name, old, new)
    assert message in crosscheck(*EXAMPLE, expect=2)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["nothing.m", *EXAMPLE[1:]], "cannot read nothing.m"),
        (["robust_fit.py", *EXAMPLE[1:]], "holds no function"),
        ([*EXAMPLE, "--x0=1,,2"], "--x0 must be finite numbers"),
        ([*EXAMPLE, "--x0=1"], "two or more"),
        ([*EXAMPLE, "--r0=-1"], "--r0 must be positive"),
        ([*EXAMPLE, "--maxitn=1.5"], "--maxitn must be a whole number"),
        ([*EXAMPLE, "--python", str(ROOT / "emshor/port.py")], "no function called robust_fit"),
    ],
)
def test_a_mistake_in_the_arguments(crosscheck, arguments, message):
    assert message in crosscheck(*arguments, expect=2)


def test_relative_paths_printing_and_another_projects_config(crosscheck):
    Path("config.yaml").write_text("model: x\nr0: 1\n")
    Path("sub/lib").mkdir(parents=True)
    Path("sub/centre.txt").write_text("1\n-2\n")
    Path("sub/lib/centre.m").write_text('function c = centre ()\n c = load ("./centre.txt");\nend')
    text = DISTANCE.format("dist").replace("[1; -2]", "centre ()")
    Path("sub/dist.m").write_text(
        text.replace("\n", '\n if (! any (x)) addpath ("lib"); disp ("hello"); end\n', 1)
    )
    Path("dist.m").write_text("another function of that name")
    Path("dist.py").write_text(
        "import numpy as np\nc = np.loadtxt('centre.txt')\n"
        "def dist(x):\n    return abs(x - c).sum(), np.sign(x - c)"
    )
    output = crosscheck(
        "sub/dist.m", "--x0", "0,0", "--r0", "5", "--eps", "0.1", "--python", "dist.py"
    )
    assert "PASS" in output and "sub/dist.m printed:\n  hello" in output


@pytest.mark.parametrize(
    "body",
    [
        "c = [0; 3]; f = sumsq (c - x); g = -2 * (c - x);",
        "[f, k] = max (abs (x - [3; 1])); g = sign (x(k) - [3; 1](k)) * ((1:2)' == k);",
        "f = merge (x(1) > 1.5, NaN, merge (any (x), sumsq (x - 1), Inf)); g = 2 * (x - 1);",
    ],
    ids=["a negative zero at the start", "negative zeros throughout", "NaN and infinity in f"],
)
def test_values_that_the_program_takes_pass(crosscheck, body):
    Path("odd.m").write_text(f"function [f, g] = odd (x)\n  {body}\nend\n")
    result = crosscheck("odd.m", "--x0", "0,0", "--r0", "5", "--json")
    assert (result["mode"], result["ist"], result["doubts"]) == ("exact", 1, [])


def test_in_a_clone_that_differs_from_the_running_copy(crosscheck):
    Path("emshor/replication").mkdir(parents=True)
    Path("Snakefile").touch()
    assert "two copies of emshor differ" in crosscheck(*EXAMPLE, expect=2)


def test_a_doubt_stands_beside_the_pass(crosscheck):
    output = crosscheck("robust_fit.m", "--x0", "5,5,5", "--r0", "1")
    assert "PASS\nThat says only that the programs agree" in output and "ball's edge" in output


def test_on_another_blas_the_arithmetic_is_supplied(crosscheck, foreign_setup, monkeypatch):
    monkeypatch.setenv("OCTAVE_EXECUTABLE", foreign_setup.executable)
    Path("data.m").write_text("clear all\n")
    result = crosscheck(*EXAMPLE, "--setup", "data.m", "--json")
    assert (result["mode"], result["arithmetic_supplied"]) == ("exact", True)
    assert "the order of the sums was supplied to the unedited program." in describe(result)
    Path("config.yaml").write_text("blas: system\n")
    result = crosscheck(*EXAMPLE, "--json")
    assert (result["mode"], result["arithmetic_supplied"]) == ("bounded", False)
    assert "supplied" not in describe(result)
