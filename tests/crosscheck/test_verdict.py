"""A wrong program gets "No" whatever the grid or the Octave, and a right one does not."""

import inspect
import re
import shutil
from pathlib import Path

import pytest
from project_copy import ONE_CELL, ProjectCopy, words

from emshor import port, problems
from emshor.cli import main
from emshor.replication import files
from emshor.replication.crosscheck import record_check
from emshor.replication.engines.octave import open_octave
from emshor.replication.engines.python_run import run_in_python
from emshor.replication.errors import ReplicationError
from emshor.replication.evidence.compare import compare_cell
from emshor.replication.paper.cells import PAPER_GRID
from emshor.replication.paper.references import read_published, read_recorded
from emshor.replication.report.verdict import judge

pytestmark = pytest.mark.xdist_group("verdict")
PROGRAM, SOURCE = files.OUR_PROGRAM.read_text(), inspect.getsource(port)
CASES, COMPARISON = Path("results/record_check.csv"), Path("results/comparison.csv")
GRID = PAPER_GRID._replace(n=[5])
WRONG_STEP_IN_OCTAVE = "radn / (dn + 1)", "radn / dn"
WRONG_STEP_IN_THE_PORT = "radn / (dn + 1.0)", "radn / dn"


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def changed(text, old, new):
    assert text.count(old) == 1
    return text.replace(old, new)


def verdict(octave=None, grid=None, maxitn=9999):
    """Whether the recorded cases pass, with the port's cells if a grid is given, and the words."""
    files.write_csv(CASES, record_check.check_programs(octave), record_check.COLUMNS)
    if grid:
        files.write_csv(COMPARISON, [compared(cell, maxitn) for cell in grid.cells])
    try:
        return True, words(judge([CASES, *[COMPARISON] * bool(grid)], grid or GRID, maxitn, None))
    except ReplicationError as error:
        assert "program?\n  No. Of 13 recorded test cases" in error.findings
        return False, words(str(error))


def compared(cell, maxitn):
    """The run stands in for its orderings, and the paper for its reconstruction."""
    run, published = (
        run_in_python(cell, maxitn) | {"maxitn": maxitn},
        read_published().get(cell, {}),
    )
    reconstructed = published and published | {"alignment": "h00000"}
    recorded = read_recorded().get(cell, {})
    return compare_cell(run, {}, published, recorded, [run["itn"]], [run], reconstructed)


def wrong_f2(tmp_path, monkeypatch):
    """Its weights are doubled."""
    source = shutil.copytree(files.OCTAVE, tmp_path / "octave") / "f2.m"
    source.write_text(changed(source.read_text(), "w = 2 .^", "w = 2 * 2 .^"))
    monkeypatch.setattr(files, "OCTAVE", source.parent)


def test_the_right_programs_pass(octave):
    octave.load(PROGRAM)
    passed, said = verdict(octave)
    assert passed and "Yes. Of 13 recorded test cases, the port matches 13 bit for bit" in said
    assert said.count("matches 13 bit for bit") == 2


@pytest.mark.parametrize(
    ("row", "in_the_port", "in_octave"),
    [
        ("06", ("dg < epsf", "dg <= epsf"), ("dg < epsf", "dg <= epsf")),
        ("03", ("x = x0  #", "x = np.zeros(len(x0))  #"), ("x = x0(:)", "x = zeros (dn, 1)")),
    ],
)
def test_a_slip_that_no_cell_shows_is_named(octave, put_in_the_port, row, in_the_port, in_octave):
    octave.load(changed(PROGRAM, *in_octave))
    passed, said = verdict(octave)
    assert not passed and f"row {row}" in said
    octave.load(PROGRAM)
    put_in_the_port(changed(SOURCE, *in_the_port))
    passed, said = verdict(octave)
    assert not passed and f"row {row}" in said


def test_the_same_slip_in_both_programs_fails_against_the_record(octave, put_in_the_port):
    octave.load(changed(PROGRAM, *WRONG_STEP_IN_OCTAVE))
    put_in_the_port(changed(SOURCE, *WRONG_STEP_IN_THE_PORT))
    passed, said = verdict(octave)
    assert not passed and "in the recorded listing" in said and "row " not in said


def test_the_same_wrong_function_in_both_languages_fails(setup, tmp_path, monkeypatch):
    right = problems.weights
    monkeypatch.setattr(problems, "weights", lambda name, n: right(name, n) * (1 + (name == "f2")))
    wrong_f2(tmp_path, monkeypatch)
    with open_octave(setup, 60) as octave:
        passed, said = verdict(octave)
    assert not passed and said.count("on the case 'f2_n5_r5_eps1e-06'") == 2


def test_the_function_that_users_import_is_the_one_that_is_checked(monkeypatch):
    monkeypatch.setattr(problems.f2, "__code__", problems.f1.__code__)
    passed, said = verdict()
    assert not passed and "itn is 821, but 873 in the recorded listing" in said


@pytest.mark.parametrize(
    ("slip", "grid", "maxitn"),
    [
        (WRONG_STEP_IN_THE_PORT, GRID._replace(r0=[50.0], eps=[1e-2]), 9999),
        (("dg < epsf", "dg < 2 * epsf"), GRID, 200),
    ],
    ids=["off the paper's grid", "no cell stops on ε"],
)
def test_a_wrong_port_fails_where_no_cell_of_the_grid_can_tell(put_in_the_port, slip, grid, maxitn):
    passed, said = verdict(grid=grid, maxitn=maxitn)
    assert passed and "out? Not tested here. The port gives 0 of the paper's 32" in said
    put_in_the_port(changed(SOURCE, *slip))
    assert not verdict(grid=grid, maxitn=maxitn)[0]


def test_the_counts_are_of_the_papers_32_and_those_without_a_fit_come_first():
    passed, said = verdict(grid=GRID._replace(r0=[5.0, 50.0]))
    first = "out? Yes. The port gives 4 of the paper's 32 counts exactly, and 0 within rounding."
    assert passed and f"{first} This run leaves 28 untested. A reconstruction" in said


@pytest.mark.parametrize("blas", ["reference", "system"])
def test_on_another_blas_a_right_program_passes_and_a_wrong_one_fails(foreign_setup, blas):
    how = "bit for bit" if blas == "reference" else "within rounding error"
    respelt = changed(
        changed(PROGRAM, "norm (g)", "norm (g, 2)"), "+ (((beta - 1)", "- (((1 - beta)"
    )
    with open_octave(foreign_setup._replace(blas=blas), 60) as octave:
        octave.load(respelt)
        passed, said = verdict(octave)
        assert passed and re.search(f", and .* matches 13 {how}", said)
        octave.load(changed(PROGRAM, *WRONG_STEP_IN_OCTAVE))
        passed, said = verdict(octave)
        assert not passed and "row 08" in said


@pytest.mark.parametrize(
    "change", [("eye (dn)", "diag (ones (dn, 1))"), ("B * xi;", "B ^ 1 * xi;")]
)
def test_a_program_that_cannot_be_supplied_is_held_within_rounding(foreign_setup, change):
    with open_octave(foreign_setup, 60) as octave:
        octave.load(changed(PROGRAM, *change))
        passed, said = verdict(octave)
    assert passed and "matches 13 within rounding error" in said


def test_a_single_run_on_another_blas_fails_too(foreign_setup, tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("OCTAVE_EXECUTABLE", foreign_setup.executable)
    wrong_f2(tmp_path, monkeypatch)
    assert main(["run", "--octave"]) == 1
    assert "on the case 'f2_n5_r5_eps1e-06'" in capsys.readouterr().err


def test_every_target_reads_the_recorded_cases(setup, tmp_path):
    targets = ["all", "tables", "crosscheck", "diff", "reconstruct"]
    output = ProjectCopy(tmp_path).run(
        *targets, "--dry-run", "--quiet", "host", "--config", *ONE_CELL
    )
    inputs = dict(re.findall(r"rule (\w+):\n +input: (.*)", output))
    assert all(str(CASES) in inputs[target] for target in targets)


def test_without_octave_a_listing_in_the_config_is_refused(tmp_path):
    project, no_octave = ProjectCopy(tmp_path), {"PATH": "", "OCTAVE_EXECUTABLE": "", "CI": ""}
    output = project.run("diff", "--config", "listing=octave/emshor.m", expect=2, **no_octave)
    assert "cannot be run, because Octave is missing" in words(output)
    assert "record_check" in project.would_run("diff", EMSHOR_LISTING="octave/f1.m", **no_octave)
