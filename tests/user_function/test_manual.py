"""The function and the commands with which docs/crosscheck.md opens."""

import re
import shlex
from pathlib import Path

import pytest
from project_copy import ROOT

PAGE = (ROOT / "docs/crosscheck.md").read_text()


def test_both_commands_find_the_same_minimum(setup, command, own_octave):
    assert f"```octave\n{Path('hinge.m').read_text()}```" in PAGE
    lines = re.findall(r"^emshor (.*)", PAGE, re.MULTILINE)
    checked, solved = (command(*shlex.split(line), "--json") for line in lines)
    assert checked["translation"]["difference"] is None and not checked["doubts"]
    assert solved["fun"] == pytest.approx(checked["f"], abs=1e-6)
