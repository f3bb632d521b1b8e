"""The process behind every rule: it runs one function, and keeps its log, receipts and words."""

import argparse
import gc
import hashlib
import inspect
import os
import pkgutil
import sys
import time
import traceback
from pathlib import Path

from emshor.replication import files
from emshor.replication.errors import INTERRUPTED, EmshorError
from emshor.replication.workflow.receipts import Audit, describe_job, write_receipts
from emshor.replication.workflow.request import REQUEST_VARIABLE, Request
from emshor.replication.workflow.sources import sources_of

STATE = Path(".snakemake", "emshor")
# An input that is newer than any result, which makes Snakemake run the job of a stale one.
JUST_NOW = STATE / "just-now"
_MESSAGES, _COLLECTING = STATE / "messages", "EMSHOR_COLLECTS_MESSAGES"


def messages() -> list[tuple[int, str]]:
    """The exit code and the words of each job that had any, since `collect_messages`."""
    return sorted(tuple(files.read_json(path)) for path in _MESSAGES.glob("[!.]*.json"))


def collect_messages() -> None:
    """From now on jobs leave their words for the end of the run, and do not print them."""
    os.environ[_COLLECTING] = "1"
    for path in _MESSAGES.glob("*.json"):
        path.unlink(missing_ok=True)


def _leave(words: str, exit_code: int = 0) -> None:
    if words:
        name = hashlib.sha256(words.encode(errors="replace")).hexdigest()
        files.write_json(_MESSAGES / f"{name}.json", [exit_code, words])
        if _COLLECTING not in os.environ:
            print(words, file=sys.stderr if exit_code else sys.stdout)


def run_step(step: str, wildcards: dict[str, str], inputs: list[Path], outputs: list[Path]) -> str:
    """Call the step with the options that it names. What it returns is shown to the user."""
    request = Request.from_json(os.environ[REQUEST_VARIABLE])
    inputs = [path for path in inputs if path != JUST_NOW]
    Audit(request).require_current(inputs)
    function = pkgutil.resolve_name(step.replace(".py::", ":").replace("/", "."))
    offered = request.options(wildcards) | {"inputs": inputs, "outputs": outputs}
    options = {key: offered[key] for key in inspect.signature(function).parameters}
    description = describe_job([*sources_of(step), *inputs], wildcards, options)
    words = function(**options)
    write_receipts(outputs, description)
    return words or ""


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("step", help="the function to run, as file::function")
    parser.add_argument("log", type=Path)
    parser.add_argument("wildcards", type=lambda text: text.split("="), nargs="*")
    parser.add_argument("--inputs", type=Path, nargs="*")
    parser.add_argument("--outputs", type=Path, nargs="*")
    job = parser.parse_args()

    # Imports take half of a short job's time, and much of that goes to futile collections.
    gc.set_threshold(100_000)
    started, details, code = time.perf_counter(), "", 0
    try:
        _leave(run_step(job.step, dict(job.wildcards), job.inputs, job.outputs))
    except KeyboardInterrupt:
        return INTERRUPTED
    except Exception as error:
        if not isinstance(error, EmshorError):
            error = EmshorError(f"{job.step} failed: {error} (details in {job.log})")
        details, code = traceback.format_exc(), error.exit_code
        _leave(error.findings)
        _leave(error.report, code)
    seconds = time.perf_counter() - started
    files.write(job.log, f"step: {job.step}\nseconds: {seconds:.2f}\n{details}")
    gc.freeze()
    return code


if __name__ == "__main__":
    sys.exit(main())
