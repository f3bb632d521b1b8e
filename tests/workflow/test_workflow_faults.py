"""Runs that lack Octave, are cut short or are asked wrongly."""

import os
import shutil
import signal
import time

import psutil
import pytest
from project_copy import ONE_CELL, words

from emshor.replication import files

LANGUAGES = "python", "octave"


def wait_until(condition):
    deadline = time.monotonic() + 90
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_whole_run_without_octave_and_with_a_cell_that_ends_at_maxitn(project, no_octave):
    # The claims' largest problems need no Octave, and would take a quarter of the time.
    project.edit("emshor/replication/evidence/claims.py", "(30, 40, 50)", "(5,)")
    two_cells = "function=f1", "n=5", "r0=5", "eps=[1e-5,1e-10]", "maxitn=1000"
    output = words(project.run("--config", *two_cells, **no_octave))
    assert "Yes. The port gives 1 of the paper's 32 counts exactly" in output
    assert "cross-check did not run" in output
    assert "cross-check did not run" in project.result("report.html")
    assert project.table("comparison").octave_itn.isna().all()
    assert "Stopped at maxitn, so not judged: f1, n = 5, r0 = 5, ε = 1e-10" in output
    assert "1000 (maxitn)" in project.result("tables/python/table1.md")


@pytest.mark.parametrize("targets", [["crosscheck"], ["diff", "crosscheck"], ["reconstruct"]])
def test_a_target_that_needs_octave_is_refused_without_it(without_jobs, no_octave, targets):
    output = without_jobs(*targets, "--config", *ONE_CELL, expect=2, **no_octave)
    assert "needs Octave, which is missing" in output


def test_in_ci_a_missing_octave_is_a_failure(without_jobs, no_octave):
    assert "CI=true demands" in without_jobs(expect=2, **no_octave | {"CI": "true"})


def test_a_missing_octave_function_is_named(without_jobs, setup, tmp_path, monkeypatch):
    monkeypatch.setattr(files, "OCTAVE", tmp_path)
    assert f"{tmp_path}/f1.m: No such file" in without_jobs("crosscheck", expect=2)


@pytest.mark.parametrize(
    ("arguments", "environment", "message"),
    [
        (["--config", "n=1"], {}, "n must be"),
        (["--config", "n"], {}, "--config key=value"),
        (["tabels"], {}, "No rule to produce tabels"),
        (["results/python/f1_n70_r5_eps1.json"], {}, "does not reach the minimiser"),
        ([], {"OCTAVE_EXECUTABLE": "/no/such/octave"}, "OCTAVE_EXECUTABLE is '/no/such/octave'"),
    ],
)
def test_a_mistake_is_refused_before_any_job(without_jobs, arguments, environment, message):
    assert message in without_jobs(*arguments, expect=2, **environment)


@pytest.mark.parametrize(
    ("how", "code", "first", "second"),
    [(signal.SIGINT, 130, [], ["--no-hooks"]), (signal.SIGKILL, -9, ["--no-hooks"], [])],
    ids=["interrupted", "killed"],
)
def test_a_run_that_is_ended_inside_octave_resumes(
    project, setup, tmp_path, how, code, first, second
):
    if how == signal.SIGKILL and not shutil.which("setpriv"):
        pytest.skip("only setpriv lets the kernel end a busy Octave with its parent")
    stall = 'f = getenv ("STALL"); if (f) p = getpid (); save (f, "p"); while (true) end; end;'
    listing, note = tmp_path / "stalling.m", tmp_path / "pid"
    listing.write_text(files.OUR_PROGRAM.read_text().replace("radn = rad;", f"radn = rad; {stall}"))
    in_python, in_octave = (f"results/{name}/f1_n5_r5_eps1e-05.json" for name in LANGUAGES)
    arguments = [in_python, in_octave, "--cores", "1", "--config", *ONE_CELL, f"listing={listing}"]
    files.write(project.folder / "results/report.html", "Yes, of another listing.")
    # The port's run must finish before Octave's stalls, whatever the rules' priorities are.
    port_first = [*first, *arguments, "--prioritize", in_python]
    with project.start(*port_first, STALL=str(note), TMPDIR=str(tmp_path)) as process:
        try:
            wait_until(lambda: note.exists() and note.read_text().endswith("\n\n"))
            assert "another run is at work" in project.run(*second, *arguments, expect=2)
            if not first:  # A kill at this moment would leave no passing report.
                assert "This report is withdrawn" in project.result("report.html")
        finally:
            os.killpg(process.pid, how)
        assert "Traceback" not in process.communicate(timeout=60)[0]
    assert process.returncode == code
    wait_until(lambda: is_gone(int(note.read_text().split()[-1])))
    before = (project.folder / in_python).read_text()
    assert not list(project.folder.glob("results/octave/*"))

    project.run(*arguments)
    assert (project.folder / in_python).read_text() == before
    assert files.read_json(project.folder / in_octave)["itn"] == 710
