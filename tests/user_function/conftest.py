import json
import shutil
import sys
from functools import partial

import pytest
from octave_kernel.kernel import OctaveEngine
from project_copy import ROOT
from shared_octave import Lender

from emshor.cli import main
from emshor.replication.engines.octave import Octave
from emshor.user_function import answers


@pytest.fixture
def in_the_users_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(ROOT / "examples/own_function", tmp_path / "it's a: тест"))
    monkeypatch.setattr(sys, "path", list(sys.path))


@pytest.fixture(scope="session")
def lender():
    lender = Lender()
    with lender.cleanup:
        yield lender


@pytest.fixture(autouse=True)
def without_plot_settings(monkeypatch, request):
    """oct2py sends the same ones before each request, which doubles its cost."""
    if "own_octave" not in request.fixturenames:
        monkeypatch.setattr(OctaveEngine, "plot_settings", None)


@pytest.fixture
def own_octave():
    """A test that asks for this starts and ends Octave as the command does."""


@pytest.fixture
def command(in_the_users_folder, capsys, lender, monkeypatch, request):
    """Runs `emshor`, and returns its JSON, or all that it printed."""

    if "own_octave" not in request.fixturenames:
        monkeypatch.setattr(Octave, "_start", lambda octave, cleanup: lender.lend(octave))

    def run(*arguments, expect=0):
        with pytest.MonkeyPatch.context() as patch:
            # Without a translation these points serve only the doubts, which have their own tests.
            if "--python" not in arguments:
                patch.setattr(answers, "POINTS_IN_BALL", 60)
                patch.setattr(answers, "POINTS_NEAR_ANSWER", 20)
            code = main(list(arguments))
        out, err = capsys.readouterr()
        assert code == expect, out + err
        return json.loads(out) if "--json" in arguments and out else out + err

    return run


@pytest.fixture
def crosscheck(setup, command):
    return partial(command, "crosscheck")


@pytest.fixture
def minimize(command):
    return partial(command, "minimize")
