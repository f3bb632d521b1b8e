"""Files as people paste them, and scripts as they write them."""

import re
from pathlib import Path

import pytest

from emshor.replication import files

START = ["--x0", "0,0"]
SPREAD = "f = sum (abs (P - x)(:)); g = sum (sign (x - P), 2);"
P = "[0 1 5; 2 3 7]"  # The least spread is 10, at their median.
PLOTS = f"""\
close all; figure (1); clf; P = {P};
for k = 1:3, h(k) = plot (P(1, k), P(2, k), 'o'); hold on; end
set (gca, 'xticklabel', {{'a'}}); limits = xlim (); text (limits(2), 0, 'b'); delete (h(1));
subplot (2, 1, 1); hist (P(:)); bar (P); surf (peaks (3)); colormap (gray); print -dpng data.png
% These compute, and draw nothing.
[~, steps] = stairs (P(2, :)); set (0, 'userdata', sum (hist (P(:))));
P = P * grid () * steps(end) * get (0, 'userdata') / 42;
"""


def pasted(text):
    return text.translate(str.maketrans("'- ", "’−\u00a0"))


def write(texts):
    for name, text in texts.items():
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text(text, "utf-8")


def test_a_pasted_function_its_helper_and_its_setup(setup, minimize):
    texts = {
        "cost.m": pasted("function [f, g] = cost (x, P)\n  [f, g] = spread (x', P);\nend\n"),
        "spread.m": pasted(f"function [f, g] = spread (x, P)\n  x = turned (x); {SPREAD}\nend\n"),
        "private/turned.m": "function x = turned (x)\n  x = x';\nend\n",
        "unused.m": pasted("function y = unused (x)\n  y = -x;\nend\n"),
        "data/P−1.txt": "0 1 5\n2 3 7\n",
        "data/start.m": pasted("clear all; here = fileparts (mfilename ('fullpath'));\n")
        + "P = load ([here, '/P−1.txt']);\u00a0fun = @(x) cost (x, P); fun ([0; 0]);",
    }
    write(texts)
    result = minimize("cost.m", "--setup", "data/start.m", "--call", "fun", *START, "--json")
    assert result["fun"] == pytest.approx(10, abs=1e-6)
    assert result["notes"] == [
        f"Typographic characters in {name} were read as ASCII."
        for name in ("cost.m", "spread.m", "data/start.m")
    ]
    assert {name: Path(name).read_text("utf-8") for name in texts} == texts


def test_a_pasted_function_is_held_to_its_arguments_too(crosscheck):
    write({"cost.m": pasted(f"function [f, g] = cost (x, e)\n  P = e; {SPREAD}\nend\n")})
    assert "was called without e." in crosscheck("cost.m", *START, "--r0", "5", expect=2)


@pytest.mark.parametrize(
    ("file", "numbers"),
    [("cost.m", "24"), ("cost.txt", "24"), ("helper.m", "24"), ("lib/helper.m", "234")],
)
def test_all_lines_that_cannot_be_read_are_listed(setup, minimize, file, numbers):
    """A file in another folder is not replaced, so there the minus sign counts too."""
    body = "  f = 2 × x;\n  f = −f;\n  g = (x));\n"
    write({"cost.m": "function [f, g] = cost (x)\n  [f, g] = helper (x);\nend\n"})
    write({"start.m": "addpath lib", "lib/notes.txt": ""})
    write({file: f"function [f, g] = {Path(file).stem} (x)\n{body}end\n"})
    named = file if "cost" in file else "cost.m"
    message = minimize(named, "--setup", "start.m", *START, expect=2)
    assert re.findall(rf"{file}, line (\d): ", message) == list(numbers)
    assert "'×' (multiplication sign) is not Octave" in message


@pytest.mark.parametrize(
    ("line", "cause"), [("b = −c;", "'c' undefined"), ("b = −);", "syntax error")]
)
def test_a_mistake_in_a_pasted_setup(setup, minimize, line, cause):
    write({"data.m": f"a = −1;\n{line}\n"})
    message = minimize("robust_fit.m", "--setup", "data.m", *START, expect=2)
    assert f"data.m, line 2: {cause}" in message and "line 1" not in message


def test_a_heading_in_the_listing(crosscheck):
    write({"paper.m": files.OUR_PROGRAM.read_text().replace("  xi =", "Page 17\n  xi =", 1)})
    message = crosscheck("robust_fit.m", *START, "--r0", "5", "--listing", "paper.m", expect=2)
    assert "this is no part of the program" in message and "\n    Page 17" in message


def test_a_setup_that_plots(setup, minimize):
    write({"plots.m": PLOTS, "grid.m": "function one = grid ()\n  one = 1;\nend\n"})
    write({"spread.m": f"function [f, g] = spread (x, P)\n  {SPREAD}\nend\n"})
    result = minimize("spread.m", "--setup", "plots.m", "--call", "spread (x, P)", *START, "--json")
    assert result["fun"] == pytest.approx(10, abs=1e-6)


@pytest.mark.parametrize("end", ["end\n", ""])
def test_a_local_function(setup, minimize, end):
    write(
        {
            "fit.m": "%{\n%{\n%}\nfunction y = gone (q)\n%}\n"
            f"function c = fit (P)\n  c = fminunc (@(c) distance (c, P), [0; 0]);\n{end}"
            f"function [f, g] = distance (x, P)\n  P = same (P); {SPREAD}\n{end}"
            f"function P = same (P)\n{end}"
        }
    )
    result = minimize("fit.m", "--call", f"distance (x, {P})", *START, "--json")
    assert result["fun"] == pytest.approx(10, abs=1e-6)
    if end:
        assert "add: --call 'distance (x)'" in minimize("fit.m", *START, expect=2)
        message = minimize("fit.m", "--call", "distance (x)", *START, expect=2)
        assert "distance takes two arguments (x, P), but was called without P" in message


@pytest.mark.parametrize(
    ("offset", "code"),
    [("(rand () + randn () + rande () + randg (1) + randp (9)) / 1e9", 0), ("++calls / 1e9", 1)],
    ids=["random numbers", "state"],
)
def test_both_runs_get_the_same_seed_but_not_the_same_state(crosscheck, offset, code):
    body = f"persistent calls = 0; x += {offset}; f = sumsq (x - 1); g = 2 * (x - 1);"
    write({"cost.m": f"function [f, g] = cost (x)\n  {body}\nend\n"})
    output = crosscheck("cost.m", *START, "--r0", "5", "--eps", "0.01", expect=code)
    assert ("started from the same seed" in output) == (code == 0)


def test_eigs_draws_its_start(crosscheck):
    matrix = "toeplitz ([0, 1, zeros(1, 28)]) + diag (sin (1:30) + x' * D)"
    body = f"D = cos ([1; 2] * (1:30)); [v, f] = eigs ({matrix}, 1, 'la'); g = D * v .^ 2;"
    write({"top.m": f"function [f, g] = top (x)\n  {body}\nend\n"})
    assert "top draws random numbers" in crosscheck("top.m", *START, "--r0", "5", "--eps", "0.1")
