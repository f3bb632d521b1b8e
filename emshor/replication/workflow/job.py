"""The process behind every rule: it runs one step, and keeps its log and its failure."""

import argparse
import gc
import importlib
import json
import os
import sys
import time
import traceback
from pathlib import Path

from emshor.replication import files
from emshor.replication.errors import INTERRUPTED, EmshorError

FAILURES = Path(".snakemake", "emshor-failures")


def failures() -> list[tuple[int, str]]:
    """The exit code and message of each job that failed since `forget_failures`."""
    return sorted({tuple(files.read_json(path)) for path in FAILURES.glob("[!.]*.json")})


def forget_failures() -> None:
    for path in FAILURES.glob("*.json"):
        path.unlink(missing_ok=True)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("step", help="a module beside this one, with a function `step`")
    parser.add_argument("options", type=json.loads, help="that function's options, in JSON")
    parser.add_argument("log", type=Path)
    parser.add_argument("outputs", type=Path, nargs="*")
    parser.add_argument("--timeout", type=int, help="seconds for a call of Octave")
    job = parser.parse_args()
    options = job.options | ({"timeout": job.timeout} if job.timeout else {})

    # Imports take half of a short job's time, and much of that goes to futile collections.
    gc.set_threshold(100_000)
    started, details, code = time.perf_counter(), "", 0
    try:
        importlib.import_module(f"emshor.replication.{job.step}").step(job.outputs, **options)
    except KeyboardInterrupt:
        return INTERRUPTED
    except Exception as error:
        if not isinstance(error, EmshorError):
            error = EmshorError(f"the step {job.step} failed: {error} (details in {job.log})")
        files.write_json(FAILURES / f"{job.step}-{os.getpid()}.json", [error.exit_code, str(error)])
        details, code = traceback.format_exc(), error.exit_code
    seconds = time.perf_counter() - started
    files.write(job.log, f"step: {job.step}\noptions: {options}\nseconds: {seconds:.2f}\n{details}")
    gc.freeze()
    return code


if __name__ == "__main__":
    sys.exit(main())
