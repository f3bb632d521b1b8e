"""The files that repeat each other agree."""

import tomllib

import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from project_copy import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
EXTRAS = ["test", "lint", "benchmark"]


def read_yaml(name):
    return yaml.safe_load((ROOT / name).read_text())


def test_conda_gets_the_same_packages_and_octave():
    *packages, from_pip = read_yaml("environment.yml")["dependencies"]
    expected = [f"python{PROJECT['requires-python']}", "octave", *PROJECT["dependencies"], "pip"]
    assert packages == expected
    assert from_pip == {"pip": [f"--editable .[{','.join(EXTRAS)}]"]}


def test_the_lock_pins_everything_that_is_asked_for():
    pins = dict(line.split("==") for line in (ROOT / "requirements.lock").read_text().splitlines())
    extras = [line for extra in EXTRAS for line in PROJECT["optional-dependencies"][extra]]
    for wanted in map(Requirement, PROJECT["dependencies"] + extras):
        assert pins[canonicalize_name(wanted.name)] in wanted.specifier


def test_the_citation_has_the_version():
    assert read_yaml("CITATION.cff")["version"] == PROJECT["version"]


def test_the_slurm_profile_keeps_what_the_workflow_relies_on():
    default, slurm = (read_yaml(f"profiles/{name}/config.yaml") for name in ("default", "slurm"))
    for key in ("rerun-incomplete", "nolock", "default-resources"):
        assert slurm[key] == default[key]
