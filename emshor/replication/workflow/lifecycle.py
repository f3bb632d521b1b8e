"""What happens before and after the jobs of a Snakemake run."""

import itertools
import json
import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from emshor.replication import files
from emshor.replication.errors import INTERRUPTED, EmshorError, UsageError
from emshor.replication.paper.cells import Grid, reaches
from emshor.replication.workflow import job
from emshor.replication.workflow.console import Console
from emshor.replication.workflow.receipts import RECEIPTS
from emshor.replication.workflow.request import REQUEST_VARIABLE, Request

RESULTS_WITHOUT_RECEIPTS = files.RESULTS / "version-1"


@dataclass
class Run:
    """What this process's run shares with the launcher, if there is one."""

    console: Console = field(default_factory=Console)
    exit_code: int = 0


run = Run()


def say(words: str, exit_code: int = 0) -> None:
    run.exit_code = max(run.exit_code, exit_code)
    run.console.say(words, is_error=bool(exit_code))


@contextmanager
def refusing_mistakes() -> Iterator[None]:
    """Leave with the message alone, where Snakemake would add a traceback."""
    try:
        yield
    except EmshorError as error:
        say(error.report, error.exit_code)
        raise SystemExit(error.exit_code) from None


def prepare_environment(request: Request) -> None:
    """Make jobs use this Python and this copy of the package, and write nothing inside it."""
    os.environ[REQUEST_VARIABLE] = json.dumps(request)
    os.environ["EMSHOR_JOB_PYTHON"] = sys.executable
    paths = [str(files.PACKAGE.parent), os.environ.get("PYTHONPATH", "")]
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, paths))
    # A job has one core, and an idle pool of BLAS threads spins for longer than a small cell runs.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.setdefault("NUMBA_CACHE_DIR", str(job.STATE.absolute() / "numba"))


def on_start(grid: Grid) -> None:
    with refusing_mistakes():
        _claim_folder()
        _keep_results_without_receipts()
    run.console.start()
    job.collect_messages()
    left_out = [
        f"r0 = {r0:g} for n = {n}"
        for n, r0 in itertools.product(grid.n, grid.r0)
        if not reaches(r0, n)
    ]
    if left_out:
        say(f"emshor: left out, since the ball does not reach the minimiser: {', '.join(left_out)}")


def on_success() -> None:
    for exit_code, words in job.messages():
        say(words, exit_code)


def on_error() -> None:
    on_success()
    if not any(exit_code for exit_code, _ in job.messages()):
        error = EmshorError("the run did not finish. Finished cells are kept: run again to resume.")
        cause = "" if run.exit_code == INTERRUPTED else run.console.cause()
        say(error.report + cause, error.exit_code)


def _claim_folder() -> None:
    """Unlike Snakemake's lock files, this lock goes when its holder is killed."""
    import fcntl

    lock = os.open(job.STATE.with_suffix(".lock"), os.O_CREAT | os.O_RDWR, 0o666)
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise UsageError("another run is at work in this folder; wait for it to end") from None
    except OSError as error:
        say(f"emshor: cannot lock this folder ({error}); start no second run")


def _keep_results_without_receipts() -> None:
    """Those of version 0.1 are made again, and Snakemake deletes a result before its job starts."""
    kept = RESULTS_WITHOUT_RECEIPTS
    try:
        if not RECEIPTS.exists() and not kept.exists() and any(files.RESULTS.rglob("*.json")):
            draft = kept.with_name(f".{kept.name}")
            ignore = shutil.ignore_patterns(draft.name)
            shutil.copytree(files.RESULTS, draft, ignore=ignore, dirs_exist_ok=True)
            draft.rename(kept)
            say(f"emshor: results that do not record what made them are copied to {kept}")
        RECEIPTS.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise UsageError(f"cannot write in {files.RESULTS.absolute()}: {error!s:.200}") from None
