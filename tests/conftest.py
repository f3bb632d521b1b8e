import os

import pytest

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
