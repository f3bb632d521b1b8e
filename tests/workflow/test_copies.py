"""No verdict is given on one copy of the project where the user has another in mind."""

import pytest
from project_copy import ROOT

from emshor.cli import main
from emshor.replication.workflow.copies import require_one_copy

WRONG_STEP = "emshor/port.py", "radn / (dn + 1.0)", "radn / (dn + 1.1)"


@pytest.mark.parametrize("command", [["reproduce", "crosscheck"], ["run"]])
def test_an_edited_clone_is_refused_when_another_copy_runs(project, monkeypatch, capsys, command):
    monkeypatch.chdir(project.folder)
    require_one_copy(project.folder)
    project.edit(*WRONG_STEP)
    assert main(command) == 2
    message = capsys.readouterr().err
    assert "differ in emshor/port.py:" in message
    assert f"{ROOT}/emshor is running" in message and f"{project.folder}/emshor is not" in message


def test_the_run_script_refuses_another_copy_on_the_path(project):
    project.edit(*WRONG_STEP)
    output = project.run_script("crosscheck", expect=2, PYTHONPATH=str(ROOT))
    assert f"{project.folder}/emshor is running" in output and f"{ROOT}/emshor is not" in output
