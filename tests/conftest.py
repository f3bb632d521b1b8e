import os

import pytest
from finished_run import finish_a_run, restore

from emshor.replication.engines.octave import open_octave
from emshor.replication.engines.octave_setup import OctaveSetup, find_octave
from emshor.replication.workflow.settings import load_settings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture(scope="session")
def setup():
    """Octave, with the listing if EMSHOR_LISTING names one. Under CI=true none is an error."""
    if not (executable := find_octave()):
        pytest.skip("Octave is missing")
    return OctaveSetup(executable, load_settings({}).listing)


@pytest.fixture(scope="module")
def octave(setup):
    with open_octave(setup, 120) as session:
        yield session


@pytest.fixture(scope="session")
def foreign_setup(setup, tmp_path_factory):
    """An Octave whose arithmetic is not the port's, and which cannot be given another BLAS."""
    wrapper = tmp_path_factory.mktemp("foreign") / "octave"
    wrapper.write_text(f'#!/bin/sh\nunset LD_LIBRARY_PATH\nexec {setup.command} "$@"\n')
    wrapper.chmod(0o755)
    foreign = setup._replace(executable=str(wrapper))
    with open_octave(foreign, 120) as session:
        if session.provenance["reference_arithmetic"]:
            pytest.skip("no other BLAS is installed, such as Debian's libopenblas0-pthread")
    return foreign


@pytest.fixture(scope="session")
def _finished_once(tmp_path_factory, setup):
    return finish_a_run(tmp_path_factory.mktemp("finished"))


@pytest.fixture
def finished(_finished_once, monkeypatch):
    """A project with the results of a whole run, as the current folder. A test may change it."""
    restore(_finished_once)
    monkeypatch.chdir(_finished_once.folder)
    return _finished_once
