"""The user's relative paths go on working, and their files shadow nothing of ours."""

import sys
from pathlib import Path

import pytest

TAXICAB = "function [f, g] = {} (x)\n  f = sum (abs (x - [1; 2])); g = sign (x - [1; 2]);\nend\n"
PYTHON = "import numpy as np\ndef cost(x):\n    return abs(x - [1, 2]).sum(), np.sign(x - [1, 2])\n"
UNRELATED = "function {0} ()\n  builtin ('error', 'the unrelated {0} ran');\nend\n"


def write(name, text):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(text)


@pytest.mark.parametrize(
    ("script", "line"),
    [
        ("start.m", "addpath ('lib/deep');"),
        ("start.m", "addpath (genpath ('lib'));"),
        ("start.m", "addpath ('lib/deep', '-end');"),
        ("scripts/start.m", "addpath ('../lib/deep');"),
    ],
)
def test_a_relative_addpath(setup, minimize, script, line):
    write("lib/deep/taxicab.m", TAXICAB.format("taxicab"))
    write("my/src/cost.m", "function [f, g] = cost (x)\n  [f, g] = taxicab (x);\nend\n")
    write(script, line)
    result = minimize("my/src/cost.m", "--setup", script, "--x0", "0,0", "--json")
    assert result["x"] == pytest.approx([1, 2], abs=1e-5)


def test_a_data_file_named_from_the_shells_folder(setup, minimize, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("src/cost.m", TAXICAB.format("cost").replace("(x)", "(x, c)").replace("[1; 2]", "c"))
    write("data/c.txt", "1\n2\n")
    arguments = ["--call", "cost (x, load ('data/c.txt'))", "--x0", "-load ('data/c.txt')"]
    assert minimize("src/cost.m", *arguments, "--json")["x"] == pytest.approx([1, 2], abs=1e-5)


@pytest.mark.parametrize("folder", [".", "lib"])
def test_files_named_as_octaves_functions(crosscheck, own_octave, folder):
    names = "strjoin mat2str fileparts version profile which norm eye mod columns rows merge full"
    for name in [*names.split(), "tic", "source", "who", "functions", "fwrite", "path", "deal"]:
        write(f"{folder}/{name}.m", UNRELATED.format(name))
    write("start.m", f"addpath ('{folder}');")
    write("cost.m", TAXICAB.format("cost"))
    write("cost.py", PYTHON)
    arguments = ["--setup", "start.m", "--x0", "0,0", "--r0", "5", "--python", "cost.py", "--json"]
    assert crosscheck("cost.m", *arguments)["x"] == pytest.approx([1, 2], abs=1e-5)


def test_the_users_function_still_gets_the_users_file(setup, minimize):
    write("columns.m", "function c = columns (x)\n  c = [1; 2];\nend\n")
    write("cost.m", TAXICAB.format("cost").replace("[1; 2]", "columns (x)"))
    assert minimize("cost.m", "--x0", "0,0", "--json")["x"] == pytest.approx([1, 2], abs=1e-5)


def test_a_file_that_cannot_be_worked_round_is_named(setup, minimize):
    write("load.m", UNRELATED.format("load"))
    assert "load.m would take the place" in minimize("robust_fit.m", "--x0", "0,0,0", expect=2)


def test_only_the_users_python_imports_from_its_folder(minimize):
    write("lib/centre_of_cost.py", "C = [1, 2]")
    imports = "import sys; sys.path.append('lib')\ndef cost(x):\n    from centre_of_cost import C\n"
    write("cost.py", PYTHON.replace("[1, 2]", "C").replace("def cost(x):\n", imports))
    before = list(sys.path)
    assert minimize("cost.py", "--x0", "0,0", "--json")["x"] == pytest.approx([1, 2], abs=1e-5)
    assert sys.path == before
