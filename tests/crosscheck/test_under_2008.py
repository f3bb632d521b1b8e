"""The unedited program prints the paper's counts under the 2008 arithmetic, and only under it."""

import pytest

from emshor.replication.crosscheck import under_2008
from emshor.replication.paper.arithmetic_2008 import columns
from emshor.replication.paper.cells import Cell
from emshor.replication.paper.references import read_alignments

pytestmark = pytest.mark.xdist_group("under 2008")
CELL = Cell("f1", 5, 500.0, 1e-10)


@pytest.fixture(scope="module")
def check(octave):
    recorded = read_alignments()[CELL]["alignment"]
    return lambda pattern=recorded, order=None: under_2008.check_cell(
        octave, CELL, pattern, order or columns(5), 5000
    )


def test_octave_prints_the_papers_count_with_pythons_bits(check):
    result = check()
    assert (result["octave_itn"], f"{result['octave_f']:.1e}") == (1530, "3.6e-12")
    assert result["failure"] == "" and result["values_compared"] > 1530 * 50


@pytest.mark.parametrize("change", [{"pattern": (0, 0, 0, 0, 1)}, {"order": [0, 1, 2, 3, 4]}])
def test_another_digit_or_order_gives_another_count(check, change):
    result = check(**change)
    assert result["octave_itn"] != 1530 and result["failure"] == ""


def test_a_python_norm_that_is_not_octaves_is_caught(check, monkeypatch):
    right = under_2008.rotating_norm
    monkeypatch.setattr(under_2008, "rotating_norm", lambda pattern: right(pattern[::-1]))
    assert "row 05, dg: " in check()["failure"]
