"""The row-by-row check passes on the port, and fails at the right row on anything else."""

import inspect
import re
from functools import partial

import numpy as np
import pytest

from emshor import emshor, port
from emshor.problems import f1
from emshor.replication import files
from emshor.replication.crosscheck.rows import PortCall, check_trajectory, last_iteration
from emshor.replication.engines import record
from emshor.replication.engines.octave import open_octave
from emshor.replication.engines.octave_run import run_in_octave
from emshor.replication.errors import UsageError
from emshor.replication.paper.cells import PAPER_GRID, Trajectory
from emshor.replication.paper.references import read_recorded

pytestmark = pytest.mark.xdist_group("crosscheck")
SOURCE = inspect.getsource(port)
ROWS = [
    *[(2, "dn"), (2, "beta"), (3, "x"), (3, "radn"), (3, "B"), (4, "itn")],
    *[(5, "f"), (5, "g1"), (5, "g"), (5, "dg"), (6, "stop"), (7, "xi"), (7, "dx")],
    *[(8, "hs"), (8, "x"), (9, "B"), (10, "radn")],
]
OUTPUTS = [(16, "x"), (16, "f"), (16, "itn"), (16, "ist")]


def checker(octave, trajectory, maxitn=100_000):
    runs = {
        cell: run_in_octave(octave, cell, maxitn) for cell in map(trajectory.cell, PAPER_GRID.eps)
    }
    trace = octave.trace(trajectory, last_iteration(runs), list)
    call = PortCall.of_paper(trajectory, maxitn)
    return lambda exact, source="": check_trajectory(
        map(dict, trace), runs, exact, call._replace(source=source)
    )


def failures(results):
    return list(dict.fromkeys(result["failure"] for result in results if result["failure"]))


@pytest.fixture(scope="module")
def octave(octave):
    octave.prepare_crosscheck()
    return octave


@pytest.fixture(scope="module")
def check(octave):
    return checker(octave, Trajectory("f1", 5, 5.0))


@pytest.fixture(params=[True, False], ids=["exact", "bounded"])
def exact(request):
    return request.param


def mutated(row, variable, exact):
    """The port with one value off by its last bit, or for the bounded mode by 1e-12 of itself."""
    nudge = (
        "np.nextafter({}, np.inf)"
        if exact
        else "(lambda v: v + 1e-12 * (np.abs(v) + np.equal(v, 0)))({})"
    )
    if variable == "stop":
        return SOURCE.replace("if radn * dg < epsf", "if radn * dg < 1.1 * epsf")
    if variable == "itn":
        return SOURCE.replace("range(maxitn + 1)", "range(1, maxitn + 1)")
    if variable in ("f", "g1"):
        pair = [nudge.format(name) if name == variable else name for name in ("f", "g1")]
        return SOURCE.replace("return f, g1", f"return {', '.join(pair)}")
    pattern = rf"^( +{variable} = )(.+)  # row {row:02d}"
    source, count = re.subn(pattern, lambda m: f"{m[1]}{nudge.format(m[2])}  #", SOURCE, flags=re.M)
    assert count == 1
    return source


def test_every_value_of_every_row_is_compared(check, exact):
    results = [result for result in check(exact) if result["eps"] == 1e-5]
    counts = {(result["row"], result["variable"]): result["values_compared"] for result in results}
    assert not failures(results) and list(counts) == ROWS + OUTPUTS
    assert (counts[6, "stop"], counts[5, "g"], counts[9, "B"]) == (711, 711 * 5, 710 * 25)


@pytest.mark.parametrize(("row", "variable"), ROWS)
def test_a_mutation_is_caught_at_its_row(check, exact, row, variable):
    first = failures(check(exact, mutated(row, variable, exact)))[0]
    iteration = r"\d+" if variable == "stop" else "0"
    assert re.match(
        rf"f1_n5_r5_eps1e-05, iteration {iteration}, row {row:02d}, {variable}: ", first
    )


@pytest.mark.parametrize(
    ("row", "old", "new"),
    [
        ("07", "(1.0 / dg) * g", "g / dg"),
        ("09", "product((beta - 1.0) * B, xi)", "((beta - 1.0) * dx)"),
        ("10", "/ sqrt(1.0 - 1.0 / dn) / sqrt(1.0 + 1.0 / dn)", "* (dn / sqrt(dn * dn - 1))"),
    ],
)
def test_a_regrouping_changes_the_bits_but_keeps_the_bound(check, row, old, new):
    source = SOURCE.replace(old, new)
    assert f"row {row}" in failures(check(True, source))[0]
    assert not failures(check(False, source))


@pytest.mark.parametrize(
    ("old", "new", "shown"),
    [
        ("x = x0  #", "x = x0 * [1, 1, -1, 1, 1]  #", "x: -0.0 in Python, 0.0 in Octave for x(3)"),
        ("eye(len(x))", "np.tri(len(x))", "B: 1.0 in Python, 0.0 in Octave for B(2, 1)"),
        ("radn = rad  #", "radn = np.nan  #", "radn: nan in Python, 5.0 in Octave"),
    ],
)
def test_a_failure_shows_the_entry_that_differs(check, old, new, shown):
    assert failures(check(True, SOURCE.replace(old, new)))[0].endswith(shown)


def test_a_row_that_is_left_out_is_caught(check, exact):
    source = re.sub(r".*# row 10\n", "", SOURCE)
    assert "row 10, radn: the port does not compute it" in failures(check(exact, source))[0]


def test_a_run_that_ends_at_maxitn_is_checked(octave, exact):
    results = checker(octave, Trajectory("f2", 3, 2.5), maxitn=20)(exact)
    assert len(results) == 3 * len(ROWS + OUTPUTS) and not failures(results)


def test_another_blas_keeps_every_bound_but_not_the_bits(setup):
    with open_octave(setup._replace(blas="system"), 120) as octave:
        if octave.provenance["reference_arithmetic"]:
            pytest.skip("no other BLAS is installed, such as Debian's libopenblas0-pthread")
        check = checker(octave, Trajectory("f2", 10, 5.0), maxitn=200)
    results = check(False)
    assert failures(check(True)) and not failures(results)
    assert 0 < max(result["worst_share_of_bound"] for result in results) <= 1


@pytest.mark.parametrize(("maxitn", "intr"), [(25, 10), (3, 1), (5, 0), (0, 7), (2000, 350)])
def test_rows_11_to_16_print_and_end_alike(octave, capsys, maxitn, intr):
    octave.printed.clear()
    x, f, itn, ist = octave.evaluate(
        f"emshor (@f1, zeros (5, 1), 5, 1e-5, {maxitn}, {intr})", nout=4
    )
    ours = emshor(f1, np.zeros(5), 5, 1e-5, maxitn, intr)
    assert capsys.readouterr().out.splitlines() == octave.printed != []
    assert (ours.itn, ours.ist) == (itn, ist) == ((maxitn, 4) if maxitn < 710 else (710, 1))
    assert [*ours.x, ours.f] == pytest.approx([*x.ravel(), f], rel=1e-6)


def test_octave_does_not_stop_on_a_tie_either(octave):
    assert octave.evaluate("emshor (@(x) deal (x(1), [1; 0]), [0; 0], 2, 2, 9, 0)", nout=4)[2] == 1


def test_the_record_is_what_octave_computes(octave):
    trajectory, recorded = Trajectory("f2", 5, 500.0), read_recorded()
    runs = [recorded[trajectory.cell(eps)] for eps in PAPER_GRID.eps]
    stops = [run["itn"] for run in runs]
    digests = octave.trace(trajectory, max(stops), partial(record.digests_at, stops))
    assert digests == [run["digest"] for run in runs]


@pytest.mark.parametrize("listing", ["", str(files.OUR_PROGRAM)])
def test_our_own_file_is_never_recorded(setup, listing):
    with pytest.raises(UsageError, match="only from the authors' listing"):
        record.record_listing(setup._replace(listing=listing), 100_000, 60)


@pytest.mark.parametrize(
    ("wrong_exit", "place"),
    [
        ("return EmshorResult(x, f, itn + 1, ist=1)", "row 16, itn"),
        ("return EmshorResult(x, f, itn + (epsf > 5e-6), ist=1)", "row 16, itn"),
        ("f = 0.0; return EmshorResult(x, f, itn, ist=1)", "row 06, stop"),
    ],
    ids=["at every ε", "at the loosest", "before the return"],
)
def test_no_cell_agrees_unless_the_ports_own_result_does(check, exact, wrong_exit, place):
    rows = check(exact, SOURCE.replace("return EmshorResult(x, f, itn, ist=1)", wrong_exit))
    assert {row["eps"] for row in rows} == set(PAPER_GRID.eps)
    assert all(f"eps1e-05, iteration 710, {place}" in row["failure"] for row in rows)
