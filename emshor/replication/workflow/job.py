"""The process behind every rule: it runs one step, and keeps its log and its failure."""

import argparse
import gc
import inspect
import os
import pkgutil
import sys
import time
import traceback
from pathlib import Path

from emshor.replication import files
from emshor.replication.errors import INTERRUPTED, EmshorError
from emshor.replication.workflow.request import REQUEST_VARIABLE, Request

FAILURES = Path(".snakemake", "emshor-failures")


def failures() -> list[tuple[int, str]]:
    """The exit code and message of each job that failed since `forget_failures`."""
    return sorted({tuple(files.read_json(path)) for path in FAILURES.glob("[!.]*.json")})


def forget_failures() -> None:
    for path in FAILURES.glob("*.json"):
        path.unlink(missing_ok=True)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("step", help="the function to run, as file::function")
    parser.add_argument("log", type=Path)
    parser.add_argument("wildcards", type=lambda text: text.split("="), nargs="*")
    parser.add_argument("--inputs", type=Path, nargs="*")
    parser.add_argument("--outputs", type=Path, nargs="*")
    job = parser.parse_args()
    options = Request.from_json(os.environ[REQUEST_VARIABLE]).options(dict(job.wildcards))
    options |= {"inputs": job.inputs, "outputs": job.outputs}

    # Imports take half of a short job's time, and much of that goes to futile collections.
    gc.set_threshold(100_000)
    started, details, code = time.perf_counter(), "", 0
    try:
        step = pkgutil.resolve_name(job.step.replace(".py::", ":").replace("/", "."))
        options = {key: options[key] for key in inspect.signature(step).parameters}
        step(**options)
    except KeyboardInterrupt:
        return INTERRUPTED
    except Exception as error:
        if not isinstance(error, EmshorError):
            error = EmshorError(f"the step {job.step} failed: {error} (details in {job.log})")
        files.write_json(FAILURES / f"{os.getpid()}.json", [error.exit_code, str(error)])
        details, code = traceback.format_exc(), error.exit_code
    seconds = time.perf_counter() - started
    files.write(job.log, f"step: {job.step}\noptions: {options}\nseconds: {seconds:.2f}\n{details}")
    gc.freeze()
    return code


if __name__ == "__main__":
    sys.exit(main())
