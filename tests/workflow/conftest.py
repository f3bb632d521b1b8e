import os
import shutil
import signal
import sys
from unittest import mock

import pytest
import snakemake.cli
from project_copy import ProjectCopy
from snakemake.logging import logger

from emshor.cli import main
from emshor.replication import files
from emshor.replication.workflow import lifecycle


@pytest.fixture
def project(tmp_path):
    return ProjectCopy(tmp_path)


@pytest.fixture
def running_copy(project, monkeypatch):
    """A copy whose files this process takes for its own, and in which it works."""
    monkeypatch.setattr(files, "PACKAGE", project.folder / "emshor")
    monkeypatch.chdir(project.folder)
    with mock.patch.dict(os.environ, EMSHOR_LISTING=""):
        yield project


@pytest.fixture
def no_octave(tmp_path):
    (tmp_path / "bin").mkdir()
    for program in ("bash", "sh"):
        (tmp_path / "bin" / program).symlink_to(shutil.which(program))
    return {"PATH": str(tmp_path / "bin"), "OCTAVE_EXECUTABLE": "", "CI": ""}


@pytest.fixture
def without_jobs(tmp_path, monkeypatch, capfd):
    """A dry run or a refused one, in an empty folder and in this process, which saves its start."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(signal, "signal", lambda *arguments: None)
    monkeypatch.setattr(sys, "path", list(sys.path))

    def run(*arguments, expect=0, bare=False, **environment):
        monkeypatch.setattr(lifecycle, "run", lifecycle.Run())
        monkeypatch.setattr(logger, "handlers", [])
        with mock.patch.dict(os.environ, environment):
            try:
                code = snakemake.cli.main(arguments) if bare else main(["reproduce", *arguments])
            except SystemExit as leaving:
                code = leaving.code
        os.chdir(tmp_path)
        output = "".join(capfd.readouterr())
        assert code == expect and "Traceback" not in output, output
        assert not (tmp_path / "results").exists()
        return output

    return run
