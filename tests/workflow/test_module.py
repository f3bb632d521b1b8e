"""Our workflow as a Snakemake module of another."""

import fcntl

import pytest
from project_copy import ROOT, words

CELL = {"function": "f2", "n": 5, "r0": 5, "eps": 1e-6}


def with_modules(folder, **statements):
    """The arguments for another workflow, whose config means nothing to ours."""
    (folder / "config.yaml").write_text("samples: [a, b]\n")
    text = 'configfile: "config.yaml"\n' + "".join(
        f"module {name}:\n    snakefile: {str(ROOT / 'Snakefile')!r}\n    {statement}\n"
        f"use rule * from {name} as {name}_*\n"
        for name, statement in statements.items()
    )
    (folder / "outer.smk").write_text(text)
    options = "--snakefile", "outer.smk", "--workflow-profile", "none", "--cores", "1"
    return *options, "--scheduler", "greedy", "--config", "genome=x"


def test_it_runs_the_config_that_it_is_given(project, no_octave):
    outer = with_modules(project.folder, paper=f"config: {CELL}")
    output = project.run("paper_tables", *outer, bare=True, **no_octave)
    assert "Is the port the authors' program? Yes." in words(output)
    runs = project.folder.glob("results/python/*")
    assert [run.stem for run in runs] == ["f2_n5_r5_eps1e-06"]


@pytest.mark.parametrize(
    ("statements", "message"),
    [
        ({"paper": "config: {'n': 1}"}, "n must be"),
        ({"paper": f"config: {CELL}\n    prefix: 'paper'"}, "takes no prefix"),
        ({"a": f"config: {CELL}", "b": "config: {'n': 10}"}, "used twice with different configs"),
    ],
    ids=["a wrong value", "a prefix", "two configs"],
)
def test_what_it_cannot_honour_is_refused(without_jobs, tmp_path, statements, message):
    assert message in without_jobs(*with_modules(tmp_path, **statements), bare=True, expect=2)


def test_it_respects_the_lock(without_jobs, tmp_path):
    outer = with_modules(tmp_path, paper=f"config: {CELL}")
    (tmp_path / ".snakemake").mkdir()
    with (tmp_path / ".snakemake/emshor.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        assert "another run is at work" in without_jobs("paper_diff", *outer, bare=True, expect=2)
