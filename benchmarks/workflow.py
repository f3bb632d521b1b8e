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
from benchmarks.versions import RELEASE, ROOT, ROUNDS, released
from emshor.replication.engines.octave_setup import require_octave
from emshor.replication.paper.references import read_published


def _seconds(root: Path, folder: str) -> float:
    command = [sys.executable, "-m", "snakemake", "--snakefile", str(root / "Snakefile")]
    started, settings = time.perf_counter(), os.environ | {"PYTHONPATH": str(root)}
    subprocess.run(command, cwd=folder, env=settings, check=True, capture_output=True)
    return time.perf_counter() - started


def _round(old: Path) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as theirs, tempfile.TemporaryDirectory() as ours:
        seconds = {
            f"{RELEASE}, from clean": _seconds(old, theirs),
            "T": in_octave(require_octave(), list(read_published()))[0],
            "today, from clean": _seconds(ROOT, ours),
        }
        logs = "".join(log.read_text() for log in Path(ours).glob("results/logs/**/*.log"))
        seconds["again, with nothing changed"] = _seconds(ROOT, ours)
    jobs = pd.DataFrame(re.findall(r"step: \S*/(\w+)\.py\S*\nseconds: (\S+)", logs))
    steps = jobs[1].astype(float).groupby(jobs[0]).sum().sort_values(ascending=False)
    return seconds | {f"jobs of `{step}`": total for step, total in steps.items()}


def whole_workflow() -> pd.DataFrame:
    with released() as old:
        rounds = pd.DataFrame([_round(old) for _ in range(ROUNDS)])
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
