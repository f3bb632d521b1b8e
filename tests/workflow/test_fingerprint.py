"""What the fingerprint covers, and what counts as a save of a source during a run."""

import re
import tomllib

import numpy as np
import pytest
from project_copy import ROOT

from emshor.replication import files
from emshor.replication.errors import EmshorError
from emshor.replication.workflow import closing, lifecycle
from emshor.replication.workflow.fingerprint import Fingerprint, differences
from emshor.replication.workflow.receipts import RECEIPTS
from emshor.replication.workflow.settings import load_settings
from emshor.replication.workflow.versions import installed_versions

# These serve the solver, or read the config and start the jobs.
NO_PART_IN_A_RESULT = {
    *("cloudpickle", "daqp"),
    *("jsonschema", "psutil", "pyyaml", "snakemake", "tqdm"),
}
OTHER_VERSION = "function text = version (varargin) text = '99.1.0'; end"


def of_the_sources():
    return Fingerprint.take({}, listing="")


@pytest.mark.parametrize(
    "name",
    ["Snakefile", "rules/runs.smk", "paper_results/controls.csv", "octave/f2.m", "emshor/port.py"],
)
def test_it_changes_with_an_edit_that_keeps_size_and_time(running_copy, name):
    before = of_the_sources()
    running_copy.edit(name, "e", "o", keep_time=True)
    assert differences(before.parts, of_the_sources().parts) == name


@pytest.mark.parametrize("name", ["octave/sign.m", "octave/private/helper.m", "emshor/helper.py"])
def test_it_changes_with_a_file_that_comes_or_goes(running_copy, name):
    before = of_the_sources()
    files.write(running_copy.folder / name, "new")
    after = of_the_sources()
    assert differences(before.parts, after.parts) == differences(after.parts, before.parts) == name
    assert before.digest != after.digest


def test_it_leaves_out_the_solver_and_litter(running_copy):
    before = of_the_sources()
    for name in ("emshor/solver/__init__.py", "emshor/cli.py", "emshor/user_function/more.py"):
        files.write(running_copy.folder / name, "new")
    for litter in ("octave/.DS_Store", "emshor/port.py~", "paper_results/~$published.csv"):
        files.write(running_copy.folder / litter, "litter")
    (running_copy.folder / "emshor/port.py").touch()
    assert of_the_sources().digest == before.digest


@pytest.fixture
def behind_a_wrapper(setup, tmp_path):
    """A request for the Octave that a script starts, with tmp_path first on its path."""
    wrapper = tmp_path / "octave"
    wrapper.write_text(f'#!/bin/sh\nexec {setup.executable} --path "{tmp_path}" "$@"\n')
    wrapper.chmod(0o755)
    return load_settings({})._replace(octave=str(wrapper))


def test_it_tells_each_octave_behind_one_path_from_the_others(behind_a_wrapper, tmp_path):
    def octave():
        return installed_versions(behind_a_wrapper)["Octave"]

    seen = [installed_versions(behind_a_wrapper._replace(octave=""))["Octave"], octave()]
    assert octave() == seen[-1]
    with (tmp_path / "octave").open("a") as wrapper:
        wrapper.write("# edited\n")
    seen.append(octave())
    (tmp_path / "version.m").write_text(OTHER_VERSION)
    assert len({*seen, octave()}) == 4


def test_an_octave_that_is_replaced_during_the_run_gets_no_verdict(
    running_copy, behind_a_wrapper, tmp_path
):
    request, receipt = behind_a_wrapper, RECEIPTS / "crosscheck.csv.json"
    fingerprint = Fingerprint.take(installed_versions(request), request.listing)
    lifecycle.prepare_environment(request, fingerprint)
    files.write_json(receipt, {})
    (tmp_path / "version.m").write_text(OTHER_VERSION)
    with pytest.raises(EmshorError, match="Octave changed during the run"):
        closing.give_verdict([])
    assert not receipt.exists()


def test_it_sees_another_numpy_whether_installed_or_only_imported(tmp_path, monkeypatch):
    def numpy():
        return installed_versions(load_settings({}))["numpy"]

    seen = [numpy()]
    metadata = "Metadata-Version: 2.1\nName: numpy\nVersion: 2.99\n"
    files.write(tmp_path / "numpy-2.99.dist-info/METADATA", metadata)
    monkeypatch.syspath_prepend(tmp_path)
    seen.append(numpy())
    monkeypatch.setattr(np, "__version__", "2.98.0")
    assert len({*seen, numpy()}) == 3


def test_it_has_the_version_of_every_dependency_that_shapes_a_result():
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    names = {re.match(r"[\w-]+", requirement)[0] for requirement in declared}
    versions = installed_versions(load_settings({}))
    assert names - versions.keys() == NO_PART_IN_A_RESULT
    assert "not installed" not in versions.values()


def test_a_table_that_is_recorded_again_is_saved_only_if_it_differs(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "PACKAGE", tmp_path / "emshor")
    table = tmp_path / "paper_results" / "alignments.csv"
    files.write_csv(table, [{"fits": 1}])
    fingerprint = Fingerprint.take({}, listing="")
    files.write_csv(table, [{"fits": 1}])
    fingerprint.require_no_save(listing="")
    files.write_csv(table, [{"fits": 10}])
    with pytest.raises(EmshorError, match=r"paper_results/alignments\.csv changed during the run"):
        fingerprint.require_no_save(listing="")
