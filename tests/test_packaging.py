"""The files that repeat each other agree, and a clone holds the bytes that were committed."""

import os
import re
import shutil
import subprocess
import tomllib

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from project_copy import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
EXTRAS = ["test", "lint"]
PYTHONS = re.search(r'^pythons="(.*)"', (ROOT / "run").read_text(), re.M)[1].split()
MACHINES = [("linux", "x86_64"), ("linux", "aarch64"), ("darwin", "x86_64"), ("darwin", "arm64")]


def read_yaml(name):
    return yaml.safe_load((ROOT / name).read_text())


def applying(lines, system="linux", machine="x86_64"):
    place = {"sys_platform": system, "platform_machine": machine}
    return [r for r in map(Requirement, lines) if not r.marker or r.marker.evaluate(place)]


def pins(lock, *place):
    locked = applying((ROOT / lock).read_text().splitlines(), *place)
    return {pin.name: str(pin.specifier).removeprefix("==") for pin in locked}


def test_conda_gets_the_same_packages_and_octave():
    *packages, from_pip = read_yaml("environment.yml")["dependencies"]
    # Markers concern wheels, and conda does not read them.
    from_conda = [line for line in PROJECT["dependencies"] if not re.search("^daqp|;", line)]
    assert packages == [f"python{PROJECT['requires-python']}", "octave", *from_conda, "pip"]
    assert from_pip == {"pip": [f"--editable .[{','.join(EXTRAS)}]"]}


@pytest.mark.parametrize("place", MACHINES, ids="-".join)
def test_the_lock_pins_everything_that_is_asked_for(place):
    locked = pins("requirements.lock", *place)
    extras = [line for extra in EXTRAS for line in PROJECT["optional-dependencies"][extra]]
    for wanted in applying(PROJECT["dependencies"] + extras, *place):
        assert locked[canonicalize_name(wanted.name)] in wanted.specifier


def test_the_benchmark_extra_has_a_lock_of_its_own():
    main, added = pins("requirements.lock"), pins("requirements-benchmark.lock")
    assert set(PROJECT["optional-dependencies"]["benchmark"]) <= added.keys()
    assert not main.keys() & added.keys()


def test_github_has_the_history_a_python_that_fits_and_the_reference_blas():
    checkout, python, apt, _ = read_yaml(".github/workflows/ci.yml")["jobs"]["check"]["steps"]
    assert checkout["with"]["fetch-depth"] == 0
    assert python["with"]["python-version"] in PYTHONS
    assert {"octave", "libblas3", "liblapack3"} <= set(apt["run"].split())


def test_the_citation_has_the_version():
    assert read_yaml("CITATION.cff")["version"] == PROJECT["version"]


def test_the_slurm_profile_keeps_what_the_workflow_relies_on():
    default, slurm = (read_yaml(f"profiles/{name}/config.yaml") for name in ("default", "slurm"))
    for key in ("rerun-incomplete", "nolock", "default-resources"):
        assert slurm[key] == default[key]


@pytest.mark.skipif(not shutil.which("git"), reason="git is missing")
def test_a_checkout_with_autocrlf_changes_no_byte(tmp_path):
    def git(*arguments):
        own = {name: value for name, value in os.environ.items() if not name.startswith("GIT_")}
        command = ["git", "-c", "core.autocrlf=true", f"--git-dir={tmp_path / 'git'}", *arguments]
        subprocess.run(command, cwd=ROOT, env=own, check=True, capture_output=True)

    names = [
        "run",
        ".ci/run",
        "octave/emshor.m",
        "paper_results/published.csv",
        "docs/ensemble.png",
    ]
    git("--work-tree=.", "init")
    git("add", ".gitattributes", *names)
    git("checkout-index", "--all", f"--prefix={tmp_path}/")
    for name in names:
        assert (tmp_path / name).read_bytes() == (ROOT / name).read_bytes(), name
