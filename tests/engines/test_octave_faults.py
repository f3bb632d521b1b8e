"""What goes wrong with Octave or a listing gets a message, and leaves no process."""

import time

import psutil
import pytest

from emshor.replication import files
from emshor.replication.engines.octave import open_octave
from emshor.replication.engines.octave_run import run_in_octave
from emshor.replication.engines.octave_setup import OctaveSetup
from emshor.replication.errors import EmshorError, UsageError
from emshor.replication.paper.cells import Cell

CELL = Cell("f1", 5, 5.0, 1e-5)
# Our own file stands in for a pasted listing.
PROGRAM = files.OUR_PROGRAM.read_text()


@pytest.fixture(autouse=True)
def no_process_is_left():
    before = set(psutil.Process().children(recursive=True))
    yield
    started = set(psutil.Process().children(recursive=True)) - before
    assert [process for process in started if process.status() != psutil.STATUS_ZOMBIE] == []


def run_listing(setup, path, content, timeout=60):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    with open_octave(setup._replace(listing=str(path)), 60) as octave:
        octave._timeout = timeout
        return run_in_octave(octave, CELL, 1000)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "cp1251", "utf-16"])
def test_a_pasted_listing_runs_under_any_name(setup, tmp_path, encoding):
    content = ("# Пример\n" + PROGRAM).replace("\n", "\r\n").encode(encoding)
    run = run_listing(setup, tmp_path / "it's листинг (1).txt", content)
    assert (run["itn"], run["program"]) == (710, "it's листинг (1).txt")


@pytest.mark.parametrize("content", ["", "disp (1)", "function y = emshor (x)\n y = x;\nend"])
def test_a_file_that_is_not_the_program(setup, tmp_path, content):
    with pytest.raises(UsageError, match="6 arguments and 4 results"):
        run_listing(setup, tmp_path / "other.m", content)


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("while (true) end", "within 2 s"),
        ("kill (getpid (), 9);", "crashed or was killed"),
        ("misspelt (1);", "'misspelt' undefined"),
    ],
)
def test_a_hang_a_crash_and_an_error(setup, tmp_path, statement, message):
    content = PROGRAM.replace("radn = rad;", f"radn = rad; {statement}")
    with pytest.raises(EmshorError, match=message):
        run_listing(setup, tmp_path / "bad.m", content, timeout=2 if "while" in statement else 60)


def test_an_octave_that_is_killed_between_calls_gets_one_line(setup):
    others = set(psutil.Process().children(recursive=True))
    with open_octave(setup, 60) as octave:
        for process in set(psutil.Process().children(recursive=True)) - others:
            process.kill()
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.01)
        with pytest.raises(EmshorError, match=r"\A.*crashed or was killed.*\Z"):
            run_in_octave(octave, CELL, 1000)


@pytest.mark.parametrize(
    ("body", "message"), [("exit 1", "did not start"), ("sleep 99", "within 1 s")]
)
def test_a_program_that_is_not_octave(tmp_path, body, message):
    fake = tmp_path / "not octave"
    fake.write_text(f"#!/bin/sh\n{body}\n")
    fake.chmod(0o755)
    with pytest.raises(EmshorError, match=message), open_octave(OctaveSetup(str(fake)), 1):
        pass


def test_the_users_own_files_are_not_run(setup, tmp_path, monkeypatch, capfd):
    (tmp_path / ".octaverc").write_text(f'disp ("noise"); mkdir ("{tmp_path}/ran");')
    (tmp_path / "f1.m").write_text('function f1 (x)\n error ("shadowed");\nend')
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("OCTAVE_PATH", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    with open_octave(setup, 60) as octave:
        assert run_in_octave(octave, CELL, 1000)["itn"] == 710
    assert not (tmp_path / "ran").exists() and capfd.readouterr() == ("", "")
