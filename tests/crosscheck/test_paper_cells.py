"""Wrong programs are caught on every BLAS, by both exits, and right ones are not."""

from contextlib import contextmanager
from pathlib import Path

import pandas as pd
import pytest

from emshor.replication import files
from emshor.replication.crosscheck import paper_cells
from emshor.replication.crosscheck.paper_cells import check_cells, check_exits
from emshor.replication.crosscheck.record_check import check_octave
from emshor.replication.crosscheck.rows import first_failure
from emshor.replication.engines.octave import open_octave
from emshor.replication.engines.octave_run import run_in_octave
from emshor.replication.errors import UsageError
from emshor.replication.paper.cells import Trajectory
from emshor.replication.report.line_by_line import each_value_once

PROGRAM = files.OUR_PROGRAM.read_text()
TRAJECTORY, EPS = Trajectory("f1", 3, 5.0), [1e-1, 1e-2]
CELLS = [TRAJECTORY.cell(eps) for eps in EPS]
NEEDS = {"Prescott": "pni", "Nehalem": "sse4_2", "Sandybridge": "avx", "Haswell": "avx2"}
WRONG = {
    "row 02, beta": ("(dn + 1));", "(dn + 1.0000001));"),
    "row 05, g": ("B' * g1", "B' * g1 * (1 + 1e-12)"),
    "row 06, stop": ("< epsf", "< 1.5 * epsf"),
    "row 08, x": ("x - hs * dx", "x - hs * dx * (1 + 1e-12)"),
    "row 09, B": ("(beta - 1)", "(beta - 1 + 1e-12)"),
    "row 16, x": ("ist = 1;", "ist = 1; x(1) += eps (x(1));"),
    "row 16, f": ("ist = 1;", "ist = 1; f = 0;"),
    "only Python stops": ("ist = 1;", "ist = 2;"),
    "row 16, ist: Python returns 4, Octave 3": ("ist = 4;", "ist = 3;"),
    "row 16, ist: Python returns 4, Octave 4.5": ("ist = 4;", "ist = 4.5;"),
    "7, row 16, f": ("ist = 4;", "ist = 4; f = 0;"),
    "7, row 16, x": ("ist = 4;", "ist = 4; x += hs * dx;"),
    "7, row 16, itn": ("ist = 4;", "ist = 4; itn += 1;"),
    "Octave has left the loop": ("0:maxitn", "0:maxitn - 1"),
    "row 12": ("%14.6e", "%14.5e"),
}


@contextmanager
def on_kernel(setup, kernel):
    processor = Path("/proc/cpuinfo")
    flags = processor.read_text().split() if processor.exists() else []
    if kernel and NEEDS[kernel] not in flags:
        pytest.skip(f"this processor may lack {NEEDS[kernel]}, and the kernel would then crash")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("OPENBLAS_CORETYPE", kernel)
        with open_octave(setup._replace(blas="system" if kernel else "reference"), 120) as octave:
            if kernel and kernel not in octave.provenance["blas"]:
                pytest.skip(f"OpenBLAS's {kernel} kernel is not available")
            yield octave


def stored_runs(octave, trajectory, eps=EPS):
    return {cell: run_in_octave(octave, cell, 9999) for cell in map(trajectory.cell, eps)}


def failure(octave):
    rows = check_cells(octave, stored_runs(octave, TRAJECTORY), 9999)
    return first_failure(rows + check_exits(octave, TRAJECTORY))


@pytest.mark.parametrize(
    ("kernel", "supplied"),
    [("", False), ("Nehalem", False), ("", True)],
    ids=["reference", "Nehalem", "supplied"],
)
def test_every_wrong_program_is_caught(setup, kernel, supplied):
    with on_kernel(setup, kernel) as octave:
        if supplied:
            octave.supply()
        assert failure(octave) == ""
        for expected, (old, new) in WRONG.items():
            assert PROGRAM.count(old) == 1, old
            octave.load(PROGRAM.replace(old, new))
            assert expected in failure(octave)


def test_runs_stored_under_one_kernel_pass_under_the_others(setup):
    trajectory, ends = Trajectory("f1", 5, 500.0), set()
    with on_kernel(setup, "Prescott") as octave:
        stored = stored_runs(octave, trajectory, [1e-10])
    for kernel in ("", "Nehalem", "Sandybridge", "Haswell"):
        with on_kernel(setup, kernel) as octave:
            rows = check_cells(octave, stored, 9999)
            assert first_failure(rows + check_octave(octave)) == ""
        ends.add(max(row["values_compared"] for row in rows))
    assert len(ends) > 1, "the kernels should go different ways"


def test_the_ends_that_the_trace_gives_are_those_of_real_runs(setup, monkeypatch):
    def rows(maxitn, longest_run_again, cells=CELLS):
        monkeypatch.setattr(paper_cells, "LONGEST_RUN_AGAIN", longest_run_again)
        stored = {cell: {"reference_arithmetic": False} for cell in cells}
        return check_cells(octave, stored, maxitn)

    with open_octave(setup, 120) as octave:
        octave.supply()
        looser_stop = run_in_octave(octave, CELLS[0], 9999)["itn"]
        for maxitn in (9999, looser_stop + 1, looser_stop, 5):
            assert rows(maxitn, 0) == rows(maxitn, 9999) and not first_failure(rows(maxitn, 0))
        recorded = [Trajectory("f1", 5, 5.0).cell(1e-5)]
        assert rows(9999, 0, recorded) == rows(9999, 9999, recorded)
        octave.load(PROGRAM.replace(*WRONG["row 09, B"]))
        assert "row 09, B" in first_failure(rows(9999, 0))
        octave.load(PROGRAM.replace("0:maxitn", "0:30"))
        assert "Octave has left the loop" in first_failure(rows(9999, 0))


def test_values_that_cells_share_are_counted_once(octave):
    octave.prepare_crosscheck()
    runs = stored_runs(octave, TRAJECTORY)
    table = each_value_once(pd.DataFrame(check_cells(octave, runs, 9999)))
    counts = table.groupby(["row", "variable"]).values_compared.sum()
    assert counts[9, "B"] == max(run["itn"] for run in runs.values()) * TRAJECTORY.n**2
    assert counts[16, "itn"] == len(runs)


@pytest.mark.parametrize(("name", "other"), [("dg", "size_of_g"), ("beta", "b"), ("hs", "h")])
def test_a_renamed_variable_is_named(setup, tmp_path, name, other):
    (tmp_path / "renamed.m").write_text(PROGRAM.replace(name, other))
    with (
        open_octave(setup._replace(listing=str(tmp_path / "renamed.m")), 120) as octave,
        pytest.raises(UsageError, match=rf"renamed\.m has no variable called {name}\. "),
    ):
        failure(octave)
