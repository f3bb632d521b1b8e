"""What happens before and after the jobs of a Snakemake run."""

import itertools
import json
import os
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

from emshor.replication import files
from emshor.replication.errors import INTERRUPTED, EmshorError, ReplicationError, UsageError
from emshor.replication.paper.cells import Grid, reaches
from emshor.replication.report import withdrawal
from emshor.replication.workflow import from_source, job, mailbox
from emshor.replication.workflow.console import Console
from emshor.replication.workflow.earlier_results import keep_earlier_results
from emshor.replication.workflow.fingerprint import FINGERPRINT_VARIABLE, Fingerprint
from emshor.replication.workflow.receipts import Audit, note_fingerprint
from emshor.replication.workflow.request import REQUEST_VARIABLE, Request

# A rule's command has no paths in it, for Snakemake would read braces in them as its own.
JOB_COMMAND = f'"$EMSHOR_JOB_PYTHON" -P "$EMSHOR_JOB_SCRIPT" {job.__name__}'
VERDICT_STEP = "emshor/replication/workflow/closing.py::give_verdict"
VERDICT_LOG = files.RESULTS / "logs" / "verdict.log"
UNFINISHED = "A later run with other code, settings or listing has not finished."


@dataclass
class Run:
    """What this process's run shares with the launcher, if there is one."""

    console: Console = field(default_factory=Console)
    exit_code: int = 0
    has_folder: bool = False
    # Snakemake deletes the report before it makes it again, so this is noted at the start.
    found_report: bool = False
    withdrew_report_at_start: bool = False
    # Jobs get one request, however often another workflow uses ours as a module.
    module_request: Request | None = None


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


def prepare_environment(request: Request, fingerprint: Fingerprint) -> None:
    """Make jobs use this Python and this copy of the package."""
    os.environ[REQUEST_VARIABLE] = json.dumps(request)
    os.environ[FINGERPRINT_VARIABLE] = json.dumps(fingerprint)
    os.environ["EMSHOR_JOB_PYTHON"] = sys.executable
    os.environ["EMSHOR_JOB_SCRIPT"] = str(from_source.SCRIPT)
    # A job has one core, and an idle pool of BLAS threads spins for longer than a small cell runs.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def claim_folder() -> None:
    """Lock the folder and make it ready for jobs, once in a run."""
    if not run.has_folder:
        with refusing_mistakes():
            _lock_folder()
            _prepare_folder(Fingerprint.of_this_run())
        run.has_folder = True


def on_start(grid: Grid) -> None:
    claim_folder()
    run.found_report = withdrawal.REPORT.is_file()
    # A run that is killed cannot do this at its end.
    if withdrawal.holds_a_report() and _report_is_stale():
        run.withdrew_report_at_start = True
        withdrawal.withdraw_report(UNFINISHED)
    run.console.start()
    mailbox.open_empty()
    left_out = [
        f"r0 = {r0:g} for n = {n}"
        for n, r0 in itertools.product(grid.n, grid.r0)
        if not reaches(r0, n)
    ]
    if left_out:
        say(f"emshor: left out, since the ball does not reach the minimiser: {', '.join(left_out)}")


def on_success() -> None:
    results = mailbox.results_for_verdict()
    if results and _run_verdict(results) != 0:
        on_error()
        raise SystemExit(1)  # As Snakemake leaves after any failed job.
    if run.withdrew_report_at_start:
        withdrawal.undo_withdrawal()
    for exit_code, words in mailbox.messages():
        say(words, exit_code)


def on_error() -> None:
    messages = mailbox.messages()
    if full := full_disk(Path.cwd()):
        messages.append((full.exit_code, full.report))
    if not any(exit_code for exit_code, _ in messages):
        error = EmshorError("the run did not finish. Finished cells are kept: run again to resume.")
        cause = "" if run.exit_code == INTERRUPTED else run.console.cause()
        messages.append((error.exit_code, error.report + cause))
    for exit_code, words in messages:
        say(words, exit_code)
    errors = [(exit_code, words) for exit_code, words in messages if exit_code]
    if _overtakes_report({exit_code for exit_code, _ in errors}):
        with suppress(OSError):  # On a full disk the report goes, but no notice fits.
            withdrawal.withdraw_report("\n".join(words for _, words in errors))
            say(f"emshor: {withdrawal.REPORT} is withdrawn, and now says so.", run.exit_code)


def full_disk(folder: Path) -> EmshorError | None:
    """On a full disk a failed job can leave neither its words nor its log."""
    for place in (folder / files.RESULTS, folder):
        if files.is_disk_full(place):
            return EmshorError(f"the disk of {place} is full. Free some space, and run again.")
    return None


def _run_verdict(results: list[str]) -> int:
    """As a job, so that it too runs the text of the code, and reads only current results."""
    command = [sys.executable, "-P", str(from_source.SCRIPT), job.__name__]
    arguments = [VERDICT_STEP, str(VERDICT_LOG), "--inputs", *results]
    try:
        return subprocess.run([*command, *arguments]).returncode
    except KeyboardInterrupt:
        return INTERRUPTED


def _overtakes_report(exit_codes: set[int]) -> bool:
    """Whether a run that ended with these errors leaves a report that would mislead."""
    if not withdrawal.REPORT.is_file():
        return run.found_report
    if run.exit_code == INTERRUPTED:
        return False
    check_failed = ReplicationError.exit_code in exit_codes
    return _report_is_stale() or (check_failed and not withdrawal.report_shows_a_failure())


def _report_is_stale() -> bool:
    try:
        Audit(Request.of_this_run(), Fingerprint.of_this_run()).require_current([withdrawal.REPORT])
    except UsageError:
        return True
    return False


def _lock_folder() -> None:
    """Unlike Snakemake's lock files, this lock goes when its holder is killed."""
    import fcntl

    lock = os.open(files.STATE.with_suffix(".lock"), os.O_CREAT | os.O_RDWR, 0o666)
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise UsageError("another run is at work in this folder; wait for it to end") from None
    except OSError as error:
        say(f"emshor: cannot lock this folder ({error}); start no second run")


def _prepare_folder(fingerprint: Fingerprint) -> None:
    try:
        if kept := keep_earlier_results():
            say(f"emshor: the results of an earlier version are copied to {kept}")
        if changed := note_fingerprint(fingerprint):
            say(f"emshor: {changed} changed since the last run, so its results are not used")
    except OSError as error:
        raise UsageError(f"cannot write in {files.RESULTS.absolute()}: {error!s:.200}") from None
    for cache in job.NUMBA_CACHES.glob("*"):
        if cache.name != fingerprint.cache_name:
            shutil.rmtree(cache, ignore_errors=True)
