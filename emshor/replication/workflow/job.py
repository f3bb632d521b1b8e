"""The process behind every rule: it runs one function, and keeps its log, receipts and words."""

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
from emshor.replication.workflow import mailbox
from emshor.replication.workflow.fingerprint import Fingerprint, require_nothing_left_out_is_loaded
from emshor.replication.workflow.receipts import Audit, describe_job, write_receipts
from emshor.replication.workflow.request import Request

# An input that is newer than any result, which makes Snakemake run the job of a stale one.
JUST_NOW = files.STATE / "just-now"
NUMBA_CACHES = files.STATE / "numba"


def _choose_numba_cache(fingerprint: Fingerprint) -> None:
    """Numba itself would trust its cache after an edit that keeps a file's size and time."""
    caches = Path(os.environ.get("NUMBA_CACHE_DIR") or NUMBA_CACHES)
    os.environ["NUMBA_CACHE_DIR"] = str(caches.absolute() / fingerprint.cache_name)


def run_step(step: str, wildcards: dict[str, str], inputs: list[Path], outputs: list[Path]) -> str:
    """Call the step with the options that it names. What it returns is shown to the user."""
    request, fingerprint = Request.of_this_run(), Fingerprint.of_this_run()
    _choose_numba_cache(fingerprint)
    function = pkgutil.resolve_name(step.replace(".py::", ":").replace("/", "."))
    fingerprint.require_no_save(request.listing)
    inputs = [path for path in inputs if path != JUST_NOW]
    Audit(request, fingerprint).require_current(inputs)
    offered = request.options(wildcards) | {"inputs": inputs, "outputs": outputs}
    options = {key: offered[key] for key in inspect.signature(function).parameters}
    description = describe_job(fingerprint, inputs, wildcards, options)
    words = function(**options)
    require_nothing_left_out_is_loaded()
    # `refit` and `record` have no outputs, and themselves save a committed table.
    if outputs:
        fingerprint.require_no_save(request.listing)
        write_receipts(outputs, description)
    return words or ""


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("step", help="the function to run, as file::function")
    parser.add_argument("log", type=Path)
    parser.add_argument("wildcards", type=lambda text: text.split("="), nargs="*")
    parser.add_argument("--inputs", type=Path, nargs="*", default=[])
    parser.add_argument("--outputs", type=Path, nargs="*", default=[])
    job = parser.parse_args()

    # Imports take half of a short job's time, and much of that goes to futile collections.
    gc.set_threshold(100_000)
    started, details, code = time.perf_counter(), "", 0
    try:
        mailbox.leave_words(run_step(job.step, dict(job.wildcards), job.inputs, job.outputs))
    except KeyboardInterrupt:
        return INTERRUPTED
    except Exception as error:
        if not isinstance(error, EmshorError):
            error = EmshorError(f"{job.step} failed: {error} (details in {job.log})")
        details, code = traceback.format_exc(), error.exit_code
        mailbox.leave_words(error.findings)
        mailbox.leave_words(error.report, code)
    seconds = time.perf_counter() - started
    log = f"step: {job.step}\nseconds: {seconds:.2f}\n{details}"
    files.write(job.log, log.encode(errors="backslashreplace"))
    gc.freeze()
    return code


if __name__ == "__main__":
    sys.exit(main())
