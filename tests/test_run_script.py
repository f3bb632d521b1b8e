"""The `run` script, as a ZIP download leaves it, with mocks of Python, pip and apt-get."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest
from project_copy import AWKWARD, ROOT

FILES = ["run", "pyproject.toml", "requirements.lock", "requirements-benchmark.lock"]
TOOLS = "cat chmod cksum cp cut dirname env flock grep mkdir rm tail true"
NOBODY = 65534
CHATTER = 'for line in 1 2 3 4 5 6 7 8 9; do echo "chatter $line"; done'
PYTHON = f"""
case $* in
    *abiflags*) echo "$build" ;;
    *ensurepip*) exit "$lacks_venv" ;;
    *"import pip") [ -z "$PYTHON_REPLACED" ] ;;
    *"-m venv"*)
        echo "venv $build" >>"$CALLS"
        for venv do :; done
        rm -rf "$venv" && mkdir -p "$venv/bin" && cp "$0" "$venv/bin/python" ;;
    *workflow.launch*) shift 3 && printf "[%s]" launch "$@" ;;
    *"-m pip"*)
        echo "pip $*" >>"$CALLS"
        {CHATTER}
        [ -z "$PIP_ERROR" ] || {{ echo "$PIP_ERROR" >&2; exit 1; }} ;;
esac
"""
APT = f"""
echo "apt-get $*" >>"$CALLS"
{CHATTER}
[ -z "$APT_ERROR" ] || {{ echo "$APT_ERROR" >&2; exit 100; }}
"""


class Machine:
    """The PATH holds only mocks and small tools, and the user is never root."""

    def __init__(self, folder):
        self.folder, self.bin, self.project = folder, folder / "bin", folder / AWKWARD
        self.bin.mkdir()
        self.project.mkdir()
        for name in FILES:
            shutil.copyfile(ROOT / name, self.project / name)
        for tool in filter(None, map(shutil.which, TOOLS.split())):
            (self.bin / Path(tool).name).symlink_to(tool)
        self.python("python3", "cpython 3.11")
        self.mock("uname", "echo Linux")
        self.mock("id", "echo 0")
        self.mock("apt-get", APT)
        self.mock("octave", "")
        self.user = {"user": NOBODY, "group": NOBODY} if os.geteuid() == 0 else {}
        for path in [folder, *folder.rglob("*")] if self.user else []:
            os.lchown(path, NOBODY, NOBODY)

    def mock(self, name, script):
        (self.bin / name).write_text(f"#!/bin/sh\n{script}\n")
        (self.bin / name).chmod(0o755)

    def python(self, name, build, lacks_venv=0):
        self.mock(name, f"build='{build}' lacks_venv={lacks_venv}{PYTHON}")

    def run(self, *arguments, expect=0, shell="sh", **environment):
        """Return the lines that the script printed, and keep what it called."""
        record = self.folder / "calls"
        done = subprocess.run(
            [shutil.which(shell), "run", *arguments],
            cwd=self.project,
            env={"PATH": str(self.bin), "CALLS": str(record), **environment},
            capture_output=True,
            text=True,
            **self.user,
        )
        assert done.returncode == expect, done.stderr
        self.stdout, self.calls = done.stdout, record.read_text() if record.exists() else ""
        record.unlink(missing_ok=True)
        return done.stderr.splitlines()


@pytest.fixture
def machine():
    # Only its owner may enter pytest's own temporary folder.
    with tempfile.TemporaryDirectory() as folder:
        yield Machine(Path(folder).resolve())


@pytest.mark.parametrize("shell", [name for name in ("sh", "dash", "bash") if shutil.which(name)])
def test_a_first_run_is_short_and_hands_the_arguments_over_untouched(machine, shell):
    (machine.bin / "octave").unlink()
    lines = machine.run("snakemake", "--config", "n=[5, 10]", "", "*", shell=shell)
    assert machine.stdout == "[launch][--config][n=[5, 10]][][*]"
    assert len(lines) == 2
    assert (machine.project / ".venv.log").read_text().count("chatter 9") == 4
    assert "--only-binary :all:" in machine.calls
    assert "--no-install-recommends octave libblas3 liblapack3" in machine.calls
    assert "benchmark" not in machine.calls


def test_verbose_shows_the_installers(machine):
    (machine.bin / "octave").unlink()
    assert machine.run("snakemake", "diff", "--verbose").count("chatter 9") == 4
    assert machine.stdout == "[launch][diff][--verbose]"


def test_only_a_changed_lock_installs_again(machine):
    machine.run("true")
    assert machine.run("true") == []
    assert machine.calls == ""
    (machine.project / "requirements.lock").write_text("numpy==2.4.0\n")
    machine.run("true")
    assert machine.calls.startswith("pip")


def test_a_moved_folder_or_a_replaced_python_gets_a_new_environment(machine):
    machine.run("true")
    machine.project = machine.project.rename(machine.folder / "moved")
    machine.run("true")
    assert machine.calls.startswith("venv")
    machine.run("true", PYTHON_REPLACED="yes")
    assert machine.calls.startswith("venv")


def test_the_benchmarks_get_their_packages_once(machine):
    machine.run("true")
    machine.run("python", "-m", "benchmarks")
    (call,) = machine.calls.splitlines()
    assert call.endswith("requirements-benchmark.lock")
    machine.run("python", "-m", "benchmarks", "--only", "lp")
    assert machine.calls == ""


@pytest.mark.parametrize("unfit", ["cpython 3.10", "cpython 3.14", "cpython 3.13t", "pypy 3.11"])
def test_a_python_that_fits_is_named_or_picked(machine, unfit):
    machine.python("python3", unfit)
    (line,) = machine.run("true", expect=2)
    assert "Install Python 3.13" in line
    machine.python("python3.12", "cpython 3.12")
    machine.run("true")
    assert machine.calls.startswith("venv cpython 3.12")


def test_a_python_without_venv_is_explained_or_passed_over(machine):
    machine.python("python3", "cpython 3.11", lacks_venv=1)
    (line,) = machine.run("true", expect=2)
    assert line.endswith("install python3.11-venv")
    machine.python("python3.13", "cpython 3.13")
    machine.run("true")
    assert machine.calls.startswith("venv cpython 3.13")


def test_a_chosen_python_is_kept_and_may_build_from_source(machine):
    machine.run("true")
    (line,) = machine.run("true", expect=2, EMSHOR_PYTHON="newer")
    assert "EMSHOR_PYTHON is 'newer'" in line
    machine.python("newer", "cpython 3.14")
    machine.run("true", EMSHOR_PYTHON="newer")
    assert machine.calls.startswith("venv cpython 3.14")
    assert "--only-binary" not in machine.calls
    assert machine.run("true", EMSHOR_PYTHON="newer") == machine.run("true") == []


def test_a_failed_install_shows_its_cause_and_is_tried_again(machine):
    *_, cause, last = machine.run("snakemake", expect=2, PIP_ERROR="ERROR: no wheel")
    assert cause == "ERROR: no wheel"
    assert last.endswith(str(machine.project / ".venv.log"))
    assert machine.stdout == ""
    machine.run("snakemake")
    assert machine.calls.startswith("venv")


def test_a_failed_apt_shows_its_cause_once_and_the_command_still_runs(machine):
    (machine.bin / "octave").unlink()
    _, _, cause, advice = machine.run("snakemake", APT_ERROR="E: no such package")
    assert "E: no such package" in cause
    assert cause.endswith(".venv.log")
    assert advice.endswith("octave libblas3 liblapack3")
    assert machine.stdout == "[launch]"
    assert machine.run("true") == [advice]
    assert machine.calls == ""


def test_without_sudo_the_command_for_octave_is_named(machine):
    (machine.bin / "octave").unlink()
    machine.mock("id", "echo 1000")
    assert "run: sudo apt-get install" in machine.run("true")[-1]
    assert "apt-get" not in machine.calls


@pytest.mark.parametrize("name", ["", ".venv", ".venv.lock", ".venv.log"])
def test_a_read_only_place_stops_an_install_and_nothing_else(machine, name):
    machine.run("true")
    (machine.project / name).chmod(0o555)
    assert machine.run("true") == []
    (machine.project / "requirements.lock").write_text("numpy==2.4.0\n")
    (line,) = machine.run("true", expect=2)
    assert f"may not write to {machine.project / name}." in line


def test_windows_is_sent_to_wsl(machine):
    machine.mock("uname", "echo MINGW64_NT-10.0")
    (line,) = machine.run("snakemake", expect=2)
    assert "WSL" in line
