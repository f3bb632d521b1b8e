"""The whole workflow from clean, against T, the time of Octave alone on the published cells."""

import os
import re
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

from benchmarks.cells import in_octave
from emshor.replication.engines.octave import open_octave
from emshor.replication.engines.octave_setup import OctaveSetup, require_octave
from emshor.replication.files import ROOT
from emshor.replication.paper.references import read_published

ROUNDS = 3
LONGEST_PROBE = 60


def _seconds(folder: str, octave: str) -> float:
    command = [sys.executable, "-m", "snakemake", "--snakefile", str(ROOT / "Snakefile")]
    settings = os.environ | {"OCTAVE_EXECUTABLE": octave}
    started = time.perf_counter()
    subprocess.run(command, cwd=folder, env=settings, check=True, capture_output=True)
    return time.perf_counter() - started


def _on_another_blas(octave: str) -> str | None:
    """The same Octave kept from the reference BLAS, if only then its arithmetic is supplied."""
    other = f"env -u LD_LIBRARY_PATH {OctaveSetup(octave).command}"
    supplied = []
    for executable in (octave, other):
        with open_octave(OctaveSetup(executable), LONGEST_PROBE) as session:
            session.prepare_crosscheck()
            supplied.append(session.supplied)
    return other if supplied == [False, True] else None


def _round(octave: str, other: str | None) -> dict[str, float]:
    seconds = {"T": in_octave(octave, list(read_published()))[0]}
    with tempfile.TemporaryDirectory() as folder:
        seconds["from clean"] = _seconds(folder, octave)
        logs = "".join(log.read_text() for log in Path(folder).glob("results/logs/**/*.log"))
        seconds["again, with nothing changed"] = _seconds(folder, octave)
    if other:
        with tempfile.TemporaryDirectory() as folder:
            seconds["from clean, with supplied arithmetic"] = _seconds(folder, other)
    jobs = pd.DataFrame(re.findall(r"step: \S*/(\w+)\.py\S*\nseconds: (\S+)", logs))
    steps = jobs[1].astype(float).groupby(jobs[0]).sum().sort_values(ascending=False)
    return seconds | {f"jobs of `{step}`": total for step, total in steps.items()}


def whole_workflow() -> pd.DataFrame:
    octave = require_octave()
    other = _on_another_blas(octave)
    rounds = pd.DataFrame([_round(octave, other) for _ in range(ROUNDS)])
    largest = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024
    print(f"\nThe largest process of the workflow held {largest:.0f} MB.")
    return pd.DataFrame(
        {
            "run": name,
            "seconds": f"{seconds.median():.1f}",
            "range": f"{seconds.min():.0f} to {seconds.max():.0f}",
            "÷ T": f"{seconds.median() / rounds['T'].median():.1f}",
        }
        for name, seconds in rounds.items()
        if seconds.median() > 2
    )
