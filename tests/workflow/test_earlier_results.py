"""The config and the results that each release really wrote still open, and lose nothing."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from finished_run import ON_ITS_WORKER
from project_copy import words

from emshor.replication.paper.cells import PAPER_GRID, Cell
from emshor.replication.report.verdict import judge
from emshor.replication.workflow.earlier_results import keep_earlier_results
from emshor.replication.workflow.receipts import LAST_FINGERPRINT
from emshor.replication.workflow.settings import load_settings

CELL = {"function": "f1", "n": 5, "r0": 5, "eps": 1e-5}
RUN = Path("python/f1_n5_r5_eps1e-05.json")
WITHOUT_FINGERPRINT, WITH_FINGERPRINT = [1, 2], [3, 4]
FORMATS = WITHOUT_FINGERPRINT + WITH_FINGERPRINT


def stored(version):
    return Path(__file__).with_name(f"version_{version}") / "stored"


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*.*")}


def fields(path):
    """A table's columns, or the keys of a record or of the first of several."""
    if path.suffix == ".csv":
        return set(path.read_text().splitlines()[0].split(","))
    content = json.loads(path.read_text())
    return set(content[0] if isinstance(content, list) else content)


def run_a_cell_again(project, version):
    results = project.folder / "results"
    shutil.copy(stored(version).with_name("config.yaml"), project.folder)
    shutil.copytree(stored(version), results, copy_function=shutil.copyfile)
    output = project.run(f"results/{RUN}", "--config", *(f"{k}={v}" for k, v in CELL.items()))
    old, new = (json.loads((home / RUN).read_text()) for home in (stored(version), results))
    assert new.pop("time") != old.pop("time") and old.items() <= new.items()
    return output


@pytest.mark.parametrize("version", FORMATS)
def test_the_config_means_what_it_did(version):
    request = load_settings({}, stored(version).with_name("config.yaml"))
    assert request == load_settings({}) and request.grid == PAPER_GRID


@pytest.mark.parametrize("version", WITHOUT_FINGERPRINT)
def test_those_without_a_fingerprint_are_kept_once_and_made_again(project, monkeypatch, version):
    assert f"copied to results/version-{version}" in run_a_cell_again(project, version)
    monkeypatch.chdir(project.folder)
    assert keep_earlier_results() is None
    [kept] = Path("results").glob("version-*")
    assert contents(kept) == contents(stored(version))


@pytest.mark.parametrize("version", WITH_FINGERPRINT)
def test_the_later_ones_are_made_again_in_place_and_only_if_asked_for(project, version):
    output = run_a_cell_again(project, version)
    assert "changed since the last run" in output and "copied" not in output
    now = contents(project.folder / "results")
    changed = {name for name, data in contents(stored(version)).items() if now[name] != data}
    assert changed == {RUN, Path(f"receipts/{RUN}.json"), LAST_FINGERPRINT.relative_to("results")}


@pytest.mark.parametrize("version", WITH_FINGERPRINT)
def test_the_later_ones_get_their_verdict_as_they_are(tmp_path, monkeypatch, version):
    monkeypatch.chdir(tmp_path)
    results, request = shutil.copytree(stored(version), Path("results")), load_settings(CELL)
    verdict = words(judge(list(results.glob("*.csv")), request.grid, request.maxitn, None))
    for answer in ("Yes. In 1 of 1 cells", "Yes. The port gives 1 of the paper's 32", "9 of 11 do"):
        assert answer in verdict


@ON_ITS_WORKER
@pytest.mark.parametrize("version", FORMATS)
def test_todays_results_have_every_file_field_and_figure_of_theirs(finished, version):
    for name in contents(stored(version)):
        if name.parts[0] not in ("receipts", "tables"):
            assert fields(stored(version) / name) <= fields(Path("results", name)), name
        assert Path("results", name).exists()
    old, new = pd.read_csv(stored(version) / "comparison.csv"), finished.table("comparison")
    assert list(new)[: len(list(old))] == list(old)
    same = [*Cell._fields, "verdict", "python_f", *old.filter(regex="_itn$|^ensemble_")]
    assert new[same].iloc[0].tolist() == old[same].iloc[0].tolist()


def test_a_folder_that_both_releases_have_used(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(stored(2), "results")
    shutil.copytree(stored(1), "results/version-1")
    assert keep_earlier_results() == Path("results/version-2")
    for version in WITHOUT_FINGERPRINT:
        assert contents(Path(f"results/version-{version}")) == contents(stored(version))
