"""What happens before and after the jobs of a Snakemake run."""

import fcntl
import itertools
import json
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from emshor.replication import files
from emshor.replication.errors import EmshorError, UsageError
from emshor.replication.paper.cells import Grid, reaches
from emshor.replication.workflow import job
from emshor.replication.workflow.request import REQUEST_VARIABLE, Request

STATE = Path(".snakemake")
# Those of this run's failures, for `emshor reproduce`.
exit_codes: list[int] = []


@contextmanager
def refusing_mistakes() -> Iterator[None]:
    """Leave with the message alone, where Snakemake would add a traceback."""
    try:
        yield
    except EmshorError as error:
        print(f"emshor: {error}", file=sys.stderr)
        raise SystemExit(error.exit_code) from None


def prepare_environment(request: Request) -> None:
    """Make jobs use this Python and this copy of the package, and write nothing inside it."""
    os.environ[REQUEST_VARIABLE] = json.dumps(request)
    os.environ["EMSHOR_PYTHON"] = sys.executable
    paths = [str(files.PACKAGE.parent), os.environ.get("PYTHONPATH", "")]
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, paths))
    # A job has one core, and an idle pool of BLAS threads spins for longer than a small cell runs.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.setdefault("NUMBA_CACHE_DIR", str(STATE.absolute() / "numba"))


def on_start(grid: Grid) -> None:
    """Claim the folder. Unlike Snakemake's lock files, this lock goes when its holder is killed."""
    lock = os.open(STATE / "emshor.lock", os.O_CREAT | os.O_RDWR, 0o666)
    with refusing_mistakes():
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise UsageError("another run is at work in this folder; wait for it to end") from None
        except OSError as error:
            print(
                f"emshor: cannot lock this folder ({error}); start no second run", file=sys.stderr
            )
    job.forget_failures()
    for n, r0 in itertools.product(grid.n, grid.r0):
        if not reaches(r0, n):
            note = f"r0 = {r0:g} does not reach the minimiser for n = {n}, so that pair is left out"
            print(f"emshor: {note}", file=sys.stderr)


def on_error() -> None:
    unfinished = "the run did not finish. Finished cells are kept: run again to resume."
    for code, message in job.failures() or [(EmshorError.exit_code, unfinished)]:
        exit_codes.append(code)
        print(f"emshor: {message}", file=sys.stderr)
