"""The whole workflow from clean, against T, the time of Octave alone on the published cells."""

import math
import os
import re
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from benchmarks.cells import in_octave
from emshor.replication.engines.octave import open_octave
from emshor.replication.engines.octave_setup import OctaveSetup, require_octave
from emshor.replication.files import ROOT
from emshor.replication.paper.references import read_published

ROUNDS = 3
LONGEST_PROBE = 60


class Duration(NamedTuple):
    """Other work on the machine stretches `seconds` far more than `cpu_seconds`."""

    seconds: float
    cpu_seconds: float = math.nan


def _cpu_seconds_of_children() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def _workflow(folder: str, octave: str) -> Duration:
    command = [sys.executable, "-m", "snakemake", "--snakefile", str(ROOT / "Snakefile")]
    settings = os.environ | {"OCTAVE_EXECUTABLE": octave}
    started, used = time.perf_counter(), _cpu_seconds_of_children()
    subprocess.run(command, cwd=folder, env=settings, check=True, capture_output=True)
    return Duration(time.perf_counter() - started, _cpu_seconds_of_children() - used)


def _on_another_blas(octave: str) -> str | None:
    """The same Octave kept from the reference BLAS, if only then its arithmetic is supplied."""
    other = f"env -u LD_LIBRARY_PATH {OctaveSetup(octave).command}"
    supplied = []
    for executable in (octave, other):
        with open_octave(OctaveSetup(executable), LONGEST_PROBE) as session:
            session.prepare_crosscheck()
            supplied.append(session.supplied)
    return other if supplied == [False, True] else None


def _round(octave: str, other: str | None) -> pd.DataFrame:
    runs = {"T": Duration(in_octave(octave, list(read_published()))[0])}
    with tempfile.TemporaryDirectory() as folder:
        runs["from clean"] = _workflow(folder, octave)
        logs = "".join(log.read_text() for log in Path(folder).glob("results/logs/**/*.log"))
        runs["again, with nothing changed"] = _workflow(folder, octave)
    if other:
        with tempfile.TemporaryDirectory() as folder:
            runs["from clean, with supplied arithmetic"] = _workflow(folder, other)
    jobs = pd.DataFrame(re.findall(r"step: \S*/(\w+)\.py\S*\nseconds: (\S+)", logs))
    steps = jobs[1].astype(float).groupby(jobs[0]).sum().sort_values(ascending=False)
    runs |= {f"jobs of `{step}`": Duration(total) for step, total in steps.items()}
    return pd.DataFrame(list(runs.values()), index=list(runs))


def whole_workflow() -> pd.DataFrame:
    octave = require_octave()
    other = _on_another_blas(octave)
    rounds = pd.concat([_round(octave, other) for _ in range(ROUNDS)])
    largest = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024
    print(f"\nThe largest process of the workflow held {largest:.0f} MB.")
    octave_alone = rounds.seconds[rounds.index == "T"].median()
    return pd.DataFrame(
        {
            "run": name,
            "seconds": f"{run.seconds.median():.1f}",
            "range": f"{run.seconds.min():.0f} to {run.seconds.max():.0f}",
            "÷ T": f"{run.seconds.median() / octave_alone:.1f}",
            "CPU seconds": f"{run.cpu_seconds.median():.1f}" if run.cpu_seconds.count() else "",
        }
        for name, run in rounds.groupby(level=0, sort=False)
        if run.seconds.median() > 2
    )
