"""The port, held to the recorded runs of the listing. Nothing here needs Octave."""

import math

import numpy as np
import pytest

from emshor import emshor
from emshor.arithmetic import norm, product, total
from emshor.problems import f1, f2
from emshor.replication.engines.python_run import run_in_python
from emshor.replication.paper.cells import PAPER_GRID
from emshor.replication.paper.references import read_recorded

RECORDED = read_recorded()
# The run to the tightest ε passes through every iterate of the others, whose stops small n shows.
CELLS = [cell for cell in PAPER_GRID.cells if cell.eps == PAPER_GRID.eps[-1] or cell.n <= 10]


@pytest.mark.parametrize("cell", CELLS, ids=lambda cell: cell.name)
def test_the_port_has_the_listings_bits(cell):
    run = run_in_python(cell, 100_000)
    assert {key: run[key] for key in RECORDED[cell]} == RECORDED[cell]


def test_the_defaults_are_silent_and_x0_is_untouched(capsys):
    x0 = np.zeros(5)
    result = emshor(f2, x0, 5)
    assert result._fields == ("x", "f", "itn", "ist")
    assert (result.itn, result.ist, result.f) == (873, 1, f2(result.x)[0])
    assert not x0.any() and capsys.readouterr().out == ""


def test_at_maxitn_f_belongs_to_the_point_before():
    before, result = (emshor(f1, np.zeros(5), 5, maxitn=maxitn) for maxitn in (6, 7))
    assert (result.itn, result.ist) == (7, 4)
    assert result.f == f1(before.x)[0] != f1(result.x)[0]


@pytest.mark.parametrize(("f", "text"), [(math.nan, "NaN"), (math.inf, "Inf"), (-math.inf, "-Inf")])
def test_f_may_be_anything(capsys, f, text):
    result = emshor(lambda x: (f, f1(x)[1]), np.zeros(5), 5, 1e-5, intr=0)
    assert (result.itn, repr(result.f)) == (710, repr(f))
    assert capsys.readouterr().out == f"itn    0 f {text:>14}\n"


def test_the_first_step_keeps_the_sign_of_a_zero_as_octaves_eye_does():
    result = emshor(lambda x: (0.0, [-0.0, 0.0, 1.0]), [-0.0, -0.0, 0.0], 4, maxitn=0)
    assert repr(result.x.tolist()) == "[0.0, -0.0, -1.0]"


def test_row_06_does_not_stop_on_a_tie():
    assert emshor(lambda x: (x[0], [1, 0]), [0, 0], 2, epsf=2).itn == 1


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"x0": [0]}, "at least 2 entries"),
        ({"x0": [0, math.nan]}, "x0 must be finite"),
        ({"rad": 0}, "radius rad must be positive"),
        ({"rad": math.nan}, "radius rad must be positive"),
        ({"epsf": -1}, "epsf must be positive"),
        ({"maxitn": -1}, "maxitn must be a whole number"),
        ({"calcfg": lambda x: (0.0, x + math.nan)}, "NaN or infinity at iteration 0"),
        ({"calcfg": lambda x: (0.0, [1, 2, 3])}, r"\(3,\), but x has shape \(2,\)"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(ValueError, match=message):
        emshor(**{"calcfg": f1, "x0": [0, 0], "rad": 5} | change)


def test_sums_go_left_to_right_and_the_norm_is_scaled():
    terms = np.array([2.0**53, *[1.0] * 40, -(2.0**53)])
    assert total(terms) == 0
    assert product(np.array([terms, terms[::-1]]), np.ones(42)).tolist() == [0, 40]
    assert norm(np.array([3e200, -4e200])) == pytest.approx(5e200)
