"""Wrong programs are caught on every BLAS, by both exits, and right ones are not."""

from contextlib import contextmanager
from pathlib import Path

import pytest

from emshor.replication import files
from emshor.replication.crosscheck.paper_cells import check_cells, check_exits
from emshor.replication.crosscheck.rows import first_failure
from emshor.replication.engines.octave import open_octave
from emshor.replication.engines.octave_run import run_in_octave
from emshor.replication.errors import UsageError
from emshor.replication.paper.cells import Trajectory

PROGRAM = files.OUR_PROGRAM.read_text()
TRAJECTORY = Trajectory("f1", 5, 500.0)
NEEDS = {"Prescott": "pni", "Nehalem": "sse4_2", "Sandybridge": "avx", "Haswell": "avx2"}
WRONG = {
    "row 02, beta": ("(dn + 1));", "(dn + 1.0000001));"),
    "row 05, g": ("B' * g1", "B' * g1 * (1 + 1e-12)"),
    "row 06, stop": ("< epsf", "< 1.1 * epsf"),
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


def stored_runs(octave, trajectory):
    return {cell: run_in_octave(octave, cell, 9999) for cell in map(trajectory.cell, [1e-5, 1e-10])}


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
    trajectory, ends = Trajectory("f1", 10, 5.0), set()
    with on_kernel(setup, "Prescott") as octave:
        stored = stored_runs(octave, trajectory)
    for kernel in ("", "Nehalem", "Sandybridge", "Haswell"):
        with on_kernel(setup, kernel) as octave:
            rows = check_cells(octave, stored, 9999)
        assert first_failure(rows) == ""
        ends.add(max(row["values_compared"] for row in rows))
    assert len(ends) > 1, "the kernels should go different ways"


@pytest.mark.parametrize(("name", "other"), [("dg", "size_of_g"), ("beta", "b"), ("hs", "h")])
def test_a_renamed_variable_is_named(setup, tmp_path, name, other):
    (tmp_path / "renamed.m").write_text(PROGRAM.replace(name, other))
    with (
        open_octave(setup._replace(listing=str(tmp_path / "renamed.m")), 120) as octave,
        pytest.raises(UsageError, match=rf"renamed\.m has no variable called {name}\. "),
    ):
        failure(octave)
