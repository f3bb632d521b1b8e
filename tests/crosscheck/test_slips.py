"""A slip in any one row is named by its row, and costs no more iterations than a right run."""

import inspect

import numpy as np
import pytest

from emshor import port
from emshor.cli import main
from emshor.problems import weights
from emshor.replication import files
from emshor.replication.crosscheck.paper_cells import check_cells, check_exits
from emshor.replication.crosscheck.rows import first_failure
from emshor.replication.engines.compiled_port import run_compiled
from emshor.replication.engines.octave_run import run_in_octave
from emshor.replication.engines.preflight import preflight
from emshor.replication.engines.python_run import run_in_python
from emshor.replication.errors import ReplicationError
from emshor.replication.evidence.compare import regression
from emshor.replication.paper.cells import Cell
from emshor.replication.paper.references import read_recorded
from emshor.replication.paper.theory import iteration_bound, iteration_limit

pytestmark = pytest.mark.xdist_group("slips")
PROGRAM, SOURCE = files.OUR_PROGRAM.read_text(), inspect.getsource(port)
CELL, MAXITN = Cell("f1", 3, 5.0, 1e-5), 2_000_000
LIMIT = iteration_limit(CELL, MAXITN)
RIGHT = {key: run_in_python(CELL, MAXITN)[key] for key in ("itn", "ist", "f")}

NEVER_STOP_IN_OCTAVE = [
    (2, "(dn - 1) / (dn + 1)", "(dn + 1) / (dn - 1)"),
    (5, "norm (g)", "norm (g1)"),
    (6, "< epsf", "< 0"),
    (6, "      return;\n", ""),
    (7, "(1 / dg) * g", "dg * g"),
    (9, "(beta - 1)", "(1 - beta)"),
    (10, "/ sqrt (1 + 1 / dn)", "* sqrt (1 + 1 / dn)"),
]
OTHERS_IN_OCTAVE = [
    (3, "eye (dn)", "2 * eye (dn)"),
    (4, "0:maxitn", "1:maxitn"),
    (4, "0:maxitn", "0:Inf"),
    (8, "x - hs", "x + hs"),
    (11, "mod (itn, intr)", "mod (itn, 2 * intr)"),
    (11, "== 0)", "== 1)"),
    (15, "ist = 4;", "ist = 1;"),
    (15, "ist = 4;", "ist = '4';"),
]
BREAK_OR_FLOOD_OCTAVE = [
    (1, "function [x, f, itn, ist]", "function [f, x, itn, ist]", "not in the paper's order"),
    (2, "(dn - 1) /", "(1 - dn) /", "makes beta complex"),
    (2, "beta = ", "bet = ", "does not set beta"),
    (3, "x0(:)", "x0'", "makes x 1×3"),
    (4, "0:maxitn", "maxitn:0", "makes no iteration"),
    (4, "for itn", "for it", "does not set itn"),
    (5, "norm (g)", "abs (g)", "makes dg 3×1"),
    (6, "      ist = 1;\n", "", "does not set ist"),
    (7, "dx = B * xi", "dx = B .* xi", "makes dx 3×3"),
    (8, "hs = radn", "hs = rdn", "'rdn' undefined"),
    (9, "xi';", "xi'", "prints 'B = "),
    (11, "== 0)", "!= 0)", "prints after iteration 0"),
    (12, "itn, f);", "itn, x);", "prints 'itn 0 f "),
    (15, "  ist = 4;\n", "", "does not set ist"),
]
NEVER_STOP_IN_THE_PORT = [
    (2, "(dn - 1.0) / (dn + 1.0)", "(dn + 1.0) / (dn - 1.0)"),
    (5, "norm(g)", "norm(g1)"),
    (6, "dg < epsf", "dg < -epsf"),
    (6, "return EmshorResult(x, f, itn, ist=1)", "EmshorResult(x, f, itn, ist=1)"),
    (9, "(beta - 1.0)", "(1.0 - beta)"),
    (10, "/ sqrt(1.0 + 1.0 / dn)", "* sqrt(1.0 + 1.0 / dn)"),
]
OTHERS_IN_THE_PORT = [
    (2, "(dn - 1.0) /", "(1.0 - dn) /"),
    (3, "eye(len(x))", "eye(len(x) + 1)"),
    (4, "range(maxitn + 1)", "range(1, maxitn + 1)"),
    (7, "(1.0 / dg) * g", "dg * g"),
    (8, "hs = radn", "hs = rdn"),
    (8, "x - hs", "x + hs"),
]


def changed(text, old, new):
    assert text.count(old) == 1
    return text.replace(old, new)


@pytest.fixture(scope="module")
def octave(octave):
    octave.prepare_crosscheck()
    return octave


def run_and_check(octave, program):
    preflight(octave, program)
    octave.load(program)
    run = run_in_octave(octave, CELL, LIMIT)
    failure = first_failure(check_cells(octave, {CELL: run}, MAXITN))
    return run, failure or first_failure(check_exits(octave, CELL.trajectory))


def test_the_limit_is_above_every_recorded_count_and_near_it():
    for cell, run in read_recorded().items():
        assert run["itn"] < iteration_bound(cell) < iteration_limit(cell, MAXITN) < 1.2 * run["itn"]


@pytest.mark.parametrize("function", ["f1", "f2"])
@pytest.mark.parametrize("n", [2, 3, 8, 30])
def test_a_right_run_stops_within_the_limit_at_the_extremes_of_the_config(function, n):
    radii, tolerances = [1.001 * n**0.5, 500, 1e9], [1, 1e-8, 1e-15]
    stops = run_compiled(np.tile(weights(function, n), (3, 1)), radii, tolerances, MAXITN)
    limits = [[iteration_limit(Cell(function, n, r, e), MAXITN) for e in tolerances] for r in radii]
    assert (stops.itn < limits).all()


@pytest.mark.parametrize(("row", "old", "new"), NEVER_STOP_IN_OCTAVE)
def test_an_octave_program_that_never_stops(octave, row, old, new):
    run, failure = run_and_check(octave, changed(PROGRAM, old, new))
    assert run["ist"] == 4 and run["itn"] == LIMIT and f"row {row:02d}" in failure
    assert "is still going" in regression(run | {"maxitn": MAXITN}, {})


@pytest.mark.parametrize(("row", "old", "new"), OTHERS_IN_OCTAVE)
def test_another_slip_in_octave(octave, row, old, new):
    assert f"row {row:02d}" in run_and_check(octave, changed(PROGRAM, old, new))[1]


@pytest.mark.parametrize(("row", "old", "new", "cause"), BREAK_OR_FLOOD_OCTAVE)
def test_a_slip_that_breaks_or_floods_a_run_is_named_before_it(octave, row, old, new, cause):
    with pytest.raises(ReplicationError, match=f"row {row:02d}: .*{cause}"):
        preflight(octave, changed(PROGRAM, old, new))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("norm (g);", "norm (g);"),
        ("norm (g);", "norm (... the length\n g); % of g"),
        ("ist = 1;\n      return;\n    end", "ist = 1; return, endif"),
        ("x = x - hs * dx;", "switch (1)\n case 1\n x -= hs * dx;\n end"),
        ("  ist = 4;\nend", "  ist = four ();\nend\nfunction y = four ()\n y = 4;\nend"),
        ("  ist = 4;\nend", "  ist = 4;"),
    ],
)
def test_another_way_to_write_the_program_is_no_slip(octave, old, new):
    run, failure = run_and_check(octave, changed(PROGRAM, old, new))
    assert (run["itn"], failure) == (RIGHT["itn"], "")


@pytest.fixture
def with_slip(put_in_the_port):
    def run(old, new):
        put_in_the_port(changed(SOURCE, old, new))
        return run_in_python(CELL, MAXITN) | {"maxitn": MAXITN}

    return run


@pytest.mark.parametrize(("row", "old", "new"), NEVER_STOP_IN_THE_PORT)
def test_a_port_that_never_stops_fails_without_octave(with_slip, row, old, new):
    run = with_slip(old, new)
    assert run["itn"] == LIMIT and "is still going" in regression(run, {})


@pytest.mark.parametrize(("row", "old", "new"), NEVER_STOP_IN_THE_PORT + OTHERS_IN_THE_PORT)
def test_octave_names_the_row_of_a_slip_in_the_port(octave, with_slip, row, old, new):
    assert regression(with_slip(old, new), RIGHT)
    assert f"row {row:02d}" in run_and_check(octave, PROGRAM)[1]


def test_a_single_run_names_the_row_too(setup, tmp_path, capsys):
    listing = tmp_path / "wrong.m"
    listing.write_text(changed(PROGRAM, "(beta - 1)", "(1 - beta)"))
    assert main(["run", "--listing", str(listing)]) == 1
    assert "iteration 0, row 09, B: " in capsys.readouterr().err
