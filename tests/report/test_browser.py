"""The layout is measured by a browser that starts. These browsers are mocks."""

import pytest
from browser import layout_problems

WORKS = """echo '<pre id="found">["measured"]</pre>'"""
ABORTS = "echo 'No usable sandbox!' >&2; exit 133"


@pytest.fixture
def install(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.chdir(tmp_path)

    def install(name, body):
        (tmp_path / name).write_text(f"#!/bin/sh\n{body}\n")
        (tmp_path / name).chmod(0o755)

    return install


@pytest.mark.parametrize(
    ("broken", "working"), [("chromium", "google-chrome"), ("google-chrome", "chromium-browser")]
)
def test_one_that_aborts_is_passed_over(install, broken, working):
    install(broken, ABORTS)
    with pytest.raises(RuntimeError, match=f"{broken}: No usable sandbox"):
        layout_problems("")
    install(working, WORKS)
    assert layout_problems("") == ["measured"]
