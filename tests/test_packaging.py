"""The files that repeat each other agree, and a clone holds the bytes that were committed."""

import ast
import os
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from importlib.metadata import packages_distributions

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from project_copy import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
EXTRAS = PROJECT["optional-dependencies"]
RUN_SETTINGS = dict(re.findall(r'^(\w+)="?([^"\n]*)', (ROOT / "run").read_text(), re.M))
PYTHONS = RUN_SETTINGS["pythons"].split()
MACHINES = [("linux", "x86_64"), ("linux", "aarch64"), ("darwin", "x86_64"), ("darwin", "arm64")]


def read_yaml(name):
    return yaml.safe_load((ROOT / name).read_text())


def applying(lines, system="linux", machine="x86_64"):
    place = {"sys_platform": system, "platform_machine": machine}
    return [r for r in map(Requirement, lines) if not r.marker or r.marker.evaluate(place)]


def pins(*place):
    locked = applying((ROOT / "requirements.lock").read_text().splitlines(), *place)
    return {pin.name: str(pin.specifier).removeprefix("==") for pin in locked}


def imported_modules(path):
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield node.module.partition(".")[0]


def test_conda_gives_python_and_octave_and_pip_the_locked_wheels():
    environment = read_yaml("environment.yml")
    *packages, from_pip = environment["dependencies"]
    # Conda 26.7 takes "nodefaults" for the name of a channel, and fails.
    assert environment["channels"] == ["conda-forge"]
    assert packages == [f"python={RUN_SETTINGS['last_with_all_wheels']}", "octave", "pip"]
    assert from_pip["pip"] == [
        "--only-binary :all:",
        f"--no-binary {RUN_SETTINGS['without_wheel']}",
        "--requirement requirements.lock",
        "--editable .",
    ]


@pytest.mark.parametrize("place", MACHINES, ids="-".join)
def test_the_lock_pins_everything_that_is_asked_for(place):
    locked = pins(*place)
    extras = EXTRAS["test"] + EXTRAS["lint"] + EXTRAS["benchmark"]
    for wanted in applying(PROJECT["dependencies"] + extras, *place):
        assert locked[canonicalize_name(wanted.name)] in wanted.specifier


@pytest.mark.parametrize(
    ("folder", "extras"),
    [("emshor", []), ("examples", []), ("benchmarks", ["benchmark"]), ("tests", ["test"])],
)
def test_all_that_is_imported_is_declared(folder, extras):
    lines = PROJECT["dependencies"] + [line for extra in extras for line in EXTRAS[extra]]
    declared = {canonicalize_name(Requirement(line).name) for line in lines}
    sources = list((ROOT / folder).rglob("*.py"))
    ours = {"emshor", "benchmarks"}
    if folder == "tests":
        ours |= {path.stem for path in sources}
    imported = {module for path in sources for module in imported_modules(path)}
    providers = packages_distributions()
    assert [
        module
        for module in sorted(imported - ours - sys.stdlib_module_names)
        if declared.isdisjoint(map(canonicalize_name, providers.get(module, [module])))
    ] == []


@pytest.mark.parametrize("name", ["daqp", "llvmlite", "numba", "oct2py", "snakemake"])
def test_a_library_whose_undocumented_parts_we_use_is_capped_at_the_locked_series(name):
    (wanted,) = [line for line in applying(PROJECT["dependencies"]) if line.name == name]
    major, minor, *_ = pins()[name].split(".")
    assert f"<{major}.{int(minor) + 1}" in map(str, wanted.specifier)


def test_github_has_the_history_a_python_that_fits_and_the_reference_blas():
    checkout, python, apt, *_ = read_yaml(".github/workflows/ci.yml")["jobs"]["check"]["steps"]
    assert checkout["with"]["fetch-depth"] == 0
    assert python["with"]["python-version"] in PYTHONS
    assert {"octave", "libblas3", "liblapack3"} <= set(apt["run"].split())


def test_github_gives_the_counts_first():
    jobs = read_yaml(".github/workflows/ci.yml")["jobs"]
    commands = [step["run"] for step in jobs.pop("counts")["steps"] if "run" in step]
    assert commands[0] == "./run snakemake diff crosscheck" and "counts.md" in commands[1]
    assert {job["needs"] for job in jobs.values()} == {"counts"}


def test_the_short_install_has_all_that_the_library_imports():
    (command,) = re.findall("^pip install ('.*)", (ROOT / "docs/install.md").read_text(), re.M)
    documented = shlex.split(command)
    sources = [*ROOT.glob("emshor/*.py"), *ROOT.glob("emshor/solver/**/*.py")]
    imported = {module for path in sources for module in imported_modules(path)}
    assert set(documented) <= set(PROJECT["dependencies"])
    names = {Requirement(line).name for line in documented}
    assert imported - sys.stdlib_module_names - names == {"emshor"}


def test_the_citation_has_the_version():
    assert read_yaml("CITATION.cff")["version"] == PROJECT["version"]


def test_the_slurm_profile_keeps_what_the_workflow_relies_on():
    default, slurm = (read_yaml(f"profiles/{name}/config.yaml") for name in ("default", "slurm"))
    for key in ("rerun-incomplete", "nolock", "rerun-triggers"):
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
