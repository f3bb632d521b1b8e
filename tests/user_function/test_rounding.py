"""What passes as rounding beside a large term, and at the edge of a domain."""

from pathlib import Path

import pytest

GUARDED = """\
function [f, g] = cost (x)
  f = sumsq (x - 2); g = 2 * (x - 2);
  if (x(1) < -1), f = {}; end
end
"""
START = ["--x0", "2,1", "--r0", "4", "--python", "cost.py"]


def test_a_large_constant_hides_no_other_minimum(crosscheck):
    Path("cost.m").write_text(GUARDED.format("f").replace("f = sumsq", "f = 1e8 + sumsq"))
    text = "def cost(x):\n    return {} + ((x - 2) ** 2).sum(), 2 * (x - 2)\n"
    Path("cost.py").write_text(text.format("1e8 + 1e-5"))
    assert "where f is" in crosscheck("cost.m", *START, expect=1)
    Path("cost.py").write_text(text.format("1e8 + 3e-8"))
    assert "passed as rounding is 3e-08 in f" in crosscheck("cost.m", *START)


@pytest.mark.parametrize(
    ("outside", "code"), [("pass", 1), ("return float('inf'), None", 0), ("raise ValueError", 0)]
)
def test_infinity_against_a_number_is_a_difference(crosscheck, outside, code):
    Path("cost.m").write_text(GUARDED.format("Inf"))
    Path("cost.py").write_text(
        f"def cost(x):\n    if x[0] < -1: {outside}\n    return ((x - 2) ** 2).sum(), 2 * (x - 2)\n"
    )
    output = crosscheck("cost.m", *START, expect=code)
    assert ("f is inf in Octave" if code else "neither f is finite") in output


def test_outside_the_domain_g_may_stay_unset(setup, minimize):
    Path("barrier.m").write_text(
        "function [f, g] = barrier (x)\n  if (any (x <= 0)), f = Inf; return; end\n"
        "  f = sum ([1; 5] .* x - log (x)); g = [1; 5] - 1 ./ x;\nend\n"
    )
    assert minimize("barrier.m", "--x0", "3,3", "--json")["x"] == pytest.approx([1, 0.2], abs=1e-2)
