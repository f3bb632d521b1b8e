import inspect

import pytest

from emshor.replication.engines import python_run


@pytest.fixture
def put_in_the_port(monkeypatch):
    """Runs and cross-checks then take this text for that of port.py."""

    def put(source):
        exec(source, names := {"__name__": "wrong_port"})
        monkeypatch.setattr(python_run, "emshor", names["emshor"])
        monkeypatch.setattr(inspect, "getsource", lambda _: source)

    return put
