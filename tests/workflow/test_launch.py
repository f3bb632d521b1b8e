"""Every route to the config has one reader, and a run's output can be read."""

import os
import pty
import re
import subprocess
import sys
import termios
from contextlib import suppress
from pathlib import Path

import pytest
from project_copy import ONE_CELL, ROOT

from emshor.replication.errors import UsageError
from emshor.replication.workflow.launch import TARGETS, with_checked_config

SMALL = "function: f1\nn: 5\nr0: 5\neps: 1e-5\n"
LAUNCHER = sys.executable, "-m", "emshor.replication.workflow.launch"
OURS = "--snakefile", str(ROOT / "Snakefile")
RUN = "results/python/f1_n5_r5_eps1e-05.json"


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def passed_on(*arguments):
    words = with_checked_config(list(arguments))
    at = words.index("--snakefile")
    return words[1:at], words[at + 2 :]


@pytest.mark.parametrize(
    ("content", "settings"),
    [
        ("seed: 010\r\nn: 7\r\n".encode("utf-16"), ["seed=10", "dim=[5]"]),
        (b'{\n\t"eps": 1e-5\n}', ["eps=[1e-05]", "dim=[5]"]),
        (b"", ["dim=[5]"]),
    ],
)
def test_a_configfile_under_config(content, settings):
    Path("my.yaml").write_bytes(content)
    assert passed_on("--config", "n=5", "--configfile", "my.yaml", "diff") == (settings, ["diff"])


def test_targets_may_follow_config_and_config_may_repeat():
    assert passed_on("--config", "n=5", "diff", "-C", "listing=[a] #1: b.m", "-n") == (
        ["dim=[5]", 'listing="[a] #1: b.m"'],
        ["diff", "-n"],
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--configfile", "none.yaml"], "cannot read none.yaml"),
        (["--configfile", "twice.yaml"], "twice.yaml, line 2: the key 'n' is given twice"),
        (["--config", "n=[5,", "10]"], "--config n, line 1"),
        (["--config", "n=5", "dim=6"], "only one of them"),
        (["--config", "n=5", "dif"], "'dif' is not a setting or a target"),
    ],
)
def test_a_mistake_is_named(arguments, message):
    Path("twice.yaml").write_text("n: 5\nn: 6\n")
    with pytest.raises(UsageError, match=message):
        with_checked_config(arguments)


def test_bare_snakemake_reads_a_configfile_with_our_reader(without_jobs):
    Path("twice.yaml").write_text("n: 5\nn: 6\n")
    assert "given twice" in without_jobs(*OURS, "--configfile", "twice.yaml", bare=True, expect=2)


def test_the_launcher_knows_the_targets(without_jobs):
    listed = {line.split()[0] for line in without_jobs("--list-rules").splitlines() if "(" in line}
    assert listed == TARGETS


@pytest.mark.parametrize("bare", [False, True])
def test_another_directory_keeps_the_config_of_this_one(project, setup, bare):
    (project.folder / "config.yaml").write_text(f"{SMALL}listing: octave/emshor.m\n")
    (project.folder / "out").mkdir()
    (project.folder / "out/config.yaml").write_text("function: f2\n")
    output = project.run(
        "tables", "-d", "out", "--dry-run", "--quiet", "host", bare=bare, EMSHOR_LISTING=""
    )
    assert "results/octave/f2_n5_r5_eps1e-05.json" in output
    assert "f1_" not in output and "_n10" not in output


def test_a_clusters_jobs_get_that_config_too(tmp_path):
    (tmp_path / "config.yaml").write_text(f"{SMALL}maxitn: 9\n")
    cluster = "--executor", "cluster-generic", "--cluster-generic-submit-cmd", "sh", "--jobs", "1"
    command = [*LAUNCHER, RUN, "-d", "out", *cluster, "--seconds-between-status-checks", "1"]
    subprocess.run(command, cwd=tmp_path, check=True, timeout=120)
    assert '"itn": 9,' in (tmp_path / "out" / RUN).read_text()


def test_snakemakes_output_goes_to_the_log_and_it_needs_no_home(project):
    quiet = project.run(RUN, "--config", *ONE_CELL, HOME="/dev/null/home", XDG_CACHE_HOME="")
    log = project.folder / "results/logs/run.log"
    assert quiet == f"Running. The log is {log}\n" and "Job stats" in log.read_text()
    assert (project.folder / RUN).exists()


def test_snakemakes_output_is_shown_if_it_is_asked_for(project, without_jobs):
    assert "Job stats" in project.run(RUN, "--verbose", "--config", *ONE_CELL)
    assert "digraph snakemake_dag" in without_jobs(RUN, "--dag")


def test_a_failure_of_snakemakes_own_shows_its_cause_and_the_log(project):
    cluster = (
        "--executor",
        "cluster-generic",
        "--cluster-generic-submit-cmd",
        "false",
        "--jobs",
        "1",
    )
    lines = project.run(
        RUN, *cluster, "--seconds-between-status-checks", "1", expect=3
    ).splitlines()
    assert "Error submitting jobscript" in "".join(lines) and len(lines) < 20
    assert lines[-1].startswith("The full log is ")


def test_a_terminal_gets_one_bar():
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    command = [*LAUNCHER, RUN, "--config", *ONE_CELL]
    subprocess.run(command, stdout=terminal, stderr=terminal, check=True, timeout=120)
    os.close(terminal)
    shown = b""
    with suppress(OSError):
        while more := os.read(screen, 4096):
            shown += more
    os.close(screen)
    assert b"| 1 of 1 steps" in shown and shown.count(b"\n") == 1


def test_a_folder_that_cannot_be_written(without_jobs):
    assert "cannot write in /dev/null/x" in without_jobs("-d", "/dev/null/x", expect=2)


@pytest.mark.parametrize(
    ("arguments", "code", "text"),
    [
        (["run"], 0, "f1, n = 5, r0 = 5, eps = 1e-05"),
        (["run", "--help"], 0, "sqrt(n)"),
        (["run", "--octave"], 2, "On Windows, run it in WSL"),
        (["reproduce"], 2, "On Windows, run it in WSL"),
    ],
)
def test_without_fcntl_on_a_cp1252_console(tmp_path, arguments, code, text):
    program = (
        "import sys; sys.modules['fcntl'] = None; import emshor.cli;"
        "print(emshor.minimize(lambda x: (x @ x, 2 * x), [1, 2])); sys.exit(emshor.cli.main())"
    )
    environment = os.environ | {"PYTHONIOENCODING": "cp1252", "PYTHONPATH": str(ROOT)}
    command = [sys.executable, "-c", program, *arguments]
    done = subprocess.run(command, env=environment, cwd=tmp_path, capture_output=True)
    assert done.returncode == code and text in (done.stdout + done.stderr).decode("cp1252")


def test_every_rule_with_outputs_checks_their_receipts():
    rules = re.split(
        r"^(?:use )?rule ", "".join(map(Path.read_text, ROOT.glob("rules/*"))), flags=re.M
    )
    outputs = {rule: re.search(r"output:\n((?: {8}.*\n)+)", rule) for rule in rules}
    outputs = {rule: found[1] for rule, found in outputs.items() if found}
    assert len(outputs) > 15
    for rule, declared in outputs.items():
        checked = re.search(r"plan\.if_stale\((.*)\)", rule)[1]
        declared = re.sub(r'shown\("\w+"', "", declared)
        assert set(re.findall(r"\w+", declared)) == set(re.findall(r"\w+", checked)), rule
