"""The whole workflow from clean, against T, the time of Octave alone on the published cells."""

import re
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

from benchmarks.cells import in_octave
from emshor.replication import files
from emshor.replication.engines.octave_setup import require_octave
from emshor.replication.paper.references import read_published


def _seconds(folder: str, *targets: str) -> float:
    snakemake = [sys.executable, "-m", "snakemake", "--snakefile", str(files.ROOT / "Snakefile")]
    started = time.perf_counter()
    subprocess.run([*snakemake, *targets], cwd=folder, check=True, capture_output=True)
    return time.perf_counter() - started


def whole_workflow() -> pd.DataFrame:
    def octave_alone() -> float:
        return in_octave(require_octave(), list(read_published()))[0]

    before = octave_alone()
    with tempfile.TemporaryDirectory() as first, tempfile.TemporaryDirectory() as second:
        seconds = {
            "everything, from clean": _seconds(first),
            "again, with nothing changed": _seconds(first),
            "`tables crosscheck`, from clean": _seconds(second, "tables", "crosscheck"),
            "`diff` after those": _seconds(second, "diff"),
        }
        logs = "".join(log.read_text() for log in Path(first).glob("results/logs/**/*.log"))
    T = (before + octave_alone()) / 2
    jobs = pd.DataFrame(re.findall(r"step: \S*/(\w+)\.py\S*\nseconds: (\S+)", logs))
    steps = jobs[1].astype(float).groupby(jobs[0]).sum().sort_values(ascending=False)
    seconds = {"T": T} | seconds | {f"jobs of `{step}`": s for step, s in steps.items() if s > 1}
    largest = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024
    print(f"\nThe largest process of the workflow held {largest:.0f} MB.")
    return pd.DataFrame(
        {"run": name, "seconds": f"{s:.1f}", "÷ T": f"{s / T:.1f}"} for name, s in seconds.items()
    )
