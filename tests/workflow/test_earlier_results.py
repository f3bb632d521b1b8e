"""The config and the results that each release really wrote still open, and lose nothing."""

import json
import shutil
from pathlib import Path

import pytest
from project_copy import ONE_CELL, ProjectCopy

from emshor.replication.workflow.earlier_results import keep_earlier_results

RUN = "octave/f1_n5_r5_eps1e-05.json"


def release(version):
    return Path(__file__).with_name(f"version_{version}")


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*.*")}


@pytest.mark.parametrize("version", [1, 2])
def test_they_are_kept_and_made_again(tmp_path, setup, version):
    project, stored = ProjectCopy(tmp_path), release(version) / "stored"
    results = project.folder / "results"
    shutil.copy(release(version) / "config.yaml", project.folder)
    shutil.copytree(stored, results, copy_function=shutil.copyfile)
    old_table = project.table("comparison")

    arguments = "diff", "crosscheck", "--config", *ONE_CELL
    assert f"copied to results/version-{version}" in project.run(*arguments)
    old, new = (json.loads((home / RUN).read_text()) for home in (stored, results))
    assert old.keys() <= new.keys() and new["itn"] == old["itn"] and new["time"] != old["time"]
    table = project.table("comparison")
    assert list(table)[: len(list(old_table))] == list(old_table)
    assert (table.verdict[0], table.reconstructed_itn[0]) == (old_table.verdict[0], 710)

    assert "copied" not in project.run(*arguments)
    assert [path.name for path in results.glob("version-*")] == [f"version-{version}"]
    assert contents(results / f"version-{version}") == contents(stored)


def test_a_folder_that_both_releases_have_used(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(release(2) / "stored", "results")
    shutil.copytree(release(1) / "stored", "results/version-1")
    assert keep_earlier_results() == Path("results/version-2")
    for version in (1, 2):
        assert contents(Path(f"results/version-{version}")) == contents(release(version) / "stored")
