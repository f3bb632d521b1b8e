"""What a scheduler is asked for, and what a user is told. `.ci/slurm` tries a real Slurm."""

import os
import re

import pytest
import yte
from project_copy import ONE_CELL, ROOT

RUN = "results/python/f1_n5_r5_eps1e-05.json"
# Summed over its processes, a job on Slurm has held about 500 MB at n = 5.
LEAST_MB = 1000


def pretend_sacct(folder, monkeypatch, exit_code):
    (folder / "sacct").write_text(f"#!/bin/sh\nexit {exit_code}\n")
    (folder / "sacct").chmod(0o755)
    monkeypatch.setenv("PATH", str(folder), prepend=os.pathsep)


@pytest.mark.parametrize("profile", ["default", "slurm"])
def test_each_job_has_the_users_account_and_our_memory_and_time(
    without_jobs, setup, tmp_path, monkeypatch, profile
):
    pretend_sacct(tmp_path, monkeypatch, exit_code=0)
    (tmp_path / "own").mkdir()
    (tmp_path / "own/config.yaml").write_text(
        "default-resources: {slurm_account: mine, slurm_partition: short, mem_mb: 1}"
    )
    output = without_jobs(
        *("all", "reconstruct", "refit", "--dry-run", "--quiet", "host"),
        *("--profile", "own", "--workflow-profile", str(ROOT / "profiles" / profile)),
        *("--executor", "cluster-generic", "--cluster-generic-submit-cmd", "true"),
        *("--jobs", "1", "--config", *ONE_CELL),
    )
    jobs = dict(re.findall(r"^rule (\w+):$.*?resources: (.*?)$", output, re.M | re.S))
    submitted = jobs.keys() - {"all", "reconstruct", "refit"}
    assert {"python_cells", "reconstruct_rows", "search", "report_page"} <= submitted
    for rule in submitted:
        resources = dict(re.findall(r"(\w+)=([^,]+)", jobs[rule]))
        assert (resources["slurm_account"], resources["slurm_partition"]) == ("mine", "short")
        assert int(resources["mem_mb"]) >= LEAST_MB and int(resources["runtime"]) > 0, rule


@pytest.mark.parametrize(("exit_code", "command"), [(0, None), (1, "squeue")])
def test_squeue_is_asked_only_where_sacct_fails(tmp_path, monkeypatch, exit_code, command):
    pretend_sacct(tmp_path, monkeypatch, exit_code)
    with (ROOT / "profiles/slurm/config.yaml").open() as file:
        profile = yte.process_yaml(file, require_use_yte=True)
    assert profile["executor"] == "slurm" and profile.get("slurm-status-command") == command


KILLING_EXECUTOR = """
from pathlib import Path
from snakemake_executor_plugin_cluster_generic import Executor as Generic
from snakemake_executor_plugin_cluster_generic import ExecutorSettings, common_settings
from snakemake_interface_executor_plugins.executors.base import SubmittedJobInfo

class Executor(Generic):
    def run_job(self, job):
        log = Path({log!r})
        log.write_text("out of memory")
        self.report_job_error(SubmittedJobInfo(job), msg="It was killed.", aux_logs=[str(log)])
"""


def test_the_schedulers_log_of_a_killed_job_is_named_in_full(project, tmp_path):
    """The executor reports the job as Slurm's does."""
    log = tmp_path / f"{'long' * 50}.log"
    plugin = tmp_path / "plugins/snakemake_executor_plugin_killing/__init__.py"
    plugin.parent.mkdir(parents=True)
    plugin.write_text(KILLING_EXECUTOR.format(log=str(log)))
    output = project.run(
        *(RUN, "--executor", "killing", "--killing-submit-cmd", "true", "--jobs", "1"),
        *("--seconds-between-status-checks", "1", "--config", *ONE_CELL),
        expect=3,
        PYTHONPATH=str(plugin.parents[1]),
    )
    assert "It was killed." in output
    assert re.findall("A failed job's log is (.*)", output) == [str(log)]
