"""Any Octave gives the recorded bits once the arithmetic is supplied, to the program alone."""

from functools import partial

import pytest

from emshor.replication import files
from emshor.replication.engines.octave import open_octave
from emshor.replication.engines.octave_run import run_in_octave
from emshor.replication.engines.python_run import run_in_python
from emshor.replication.engines.record import digests_at
from emshor.replication.errors import EmshorError
from emshor.replication.paper.cells import Cell
from emshor.replication.paper.references import read_recorded

CELL = Cell("f1", 10, 5.0, 1e-10)
PROGRAM = files.OUR_PROGRAM.read_text()


@pytest.fixture(scope="module")
def session(setup):
    with open_octave(setup._replace(blas="system"), 120) as octave:
        octave.supply()
        yield octave, octave.program


@pytest.fixture
def supplied(session):
    octave, program = session
    octave.load(program)
    return octave


def test_it_gives_the_recorded_bits_of_the_listing(supplied):
    cell = Cell("f1", 5, 500.0, 1e-10)  # The shortest whose count depends on the order of sums.
    recorded = read_recorded()[cell]
    stop = run_in_octave(supplied, cell, 9999)["itn"]
    digests = supplied.trace(cell.trajectory, stop, partial(digests_at, [stop]))
    assert (stop, digests) == (recorded["itn"], [recorded["digest"]])


def test_a_users_function_keeps_octaves_own_eye_and_norm(supplied):
    text = "function [f, g] = mine (x)\n f = norm (eye (2, 3) * 7, 1);\n g = 0 * x;\nend\n"
    files.write(supplied.folder / "mine.m", text)
    supplied.call("rehash", nout=0)
    assert run_in_octave(supplied, Cell("mine", 2, 1.0, 1.0), 9)["f"] == 7


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("(beta - 1) * B", "B * (beta - 1)"),
        ("(beta - 1) * B", "(beta - 1) .* B"),
        ("B + (((beta - 1) * B) * xi) * xi'", "B - (((1 - beta) * B) * xi) * xi'"),
        ("B + (((beta - 1) * B) * xi) * xi'", "(((1 - beta) * -B) * xi) * xi' + B"),
        ("norm (g)", "norm (g, 2)"),
        ("norm (g)", "norm (g', 'fro')"),
        ("B' * g1", "B.' * g1"),
        ("B' * g1", "(g1' * B)'"),
        ("eye (dn)", "full (eye (dn, dn))"),
    ],
)
def test_another_spelling_gives_the_same_bits(supplied, old, new):
    assert PROGRAM.count(old) == 1
    supplied.load(PROGRAM.replace(old, new))
    # Few iterations, as the last bits of x show any other order of sums.
    assert run_in_octave(supplied, CELL, 60)["x"] == run_in_python(CELL, 60)["x"]


def test_another_norm_is_not_taken_for_the_euclidean_one(supplied):
    supplied.load(PROGRAM.replace("norm (g)", "norm (g, 1)"))
    assert run_in_octave(supplied, CELL, 1)["x"] != pytest.approx(run_in_python(CELL, 1)["x"])


@pytest.mark.parametrize("other", ["B * B * g1", "B * (g1 * g1')(:, 1:2) * [1; 0]", "B .* g1"])
def test_an_operation_that_is_not_supplied_is_an_error_with_a_way_out(setup, other):
    with open_octave(setup._replace(blas="system"), 120) as octave:
        octave.supply()
        octave.load(PROGRAM.replace("B' * g1", other))
        with pytest.raises(EmshorError, match=r"(?s)only a vector or a number.*blas=system"):
            run_in_octave(octave, CELL, 9)


@pytest.mark.parametrize("blas", ["reference", "system"])
def test_it_is_supplied_only_where_it_is_needed_and_wanted(setup, foreign_setup, blas):
    for chosen in (setup, foreign_setup):
        with open_octave(chosen._replace(blas=blas), 120) as octave:
            octave.prepare_crosscheck()
            has_it = octave.provenance["reference_arithmetic"]
            assert octave.supplied == (blas == "reference" and not has_it)
            assert octave.exact == (blas == "reference" or has_it)
