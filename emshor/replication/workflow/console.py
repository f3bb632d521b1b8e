"""What a run shows on the terminal."""

import logging
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from snakemake.logging import logger
from tqdm import tqdm

from emshor.replication import files
from emshor.replication.workflow.spelling import show

LOG = files.RESULTS / "logs" / "run.log"
MOST_LINES_OF_A_CAUSE = 10
MOST_LOGS_NAMED = 3


class Console:
    """Snakemake's own output, with our words among it."""

    def start(self) -> None:
        """The jobs are about to start."""

    def say(self, words: str, *, is_error: bool) -> None:
        show(words, sys.stderr if is_error else sys.stdout)

    def cause(self) -> str:
        """Snakemake's account of a failure, if the user has not seen it."""
        return ""


class QuietConsole(Console, logging.Handler):
    """A progress bar, and our words at the end. Snakemake's output goes to the log."""

    def __init__(self) -> None:
        logging.Handler.__init__(self)
        self._said: list[tuple[str, bool]] = []
        self._errors: list[str] = []
        self._logs_of_failed_jobs: list[str] = []
        self._log: Path | None = None
        self._quarters = 0

    @contextmanager
    def capturing(self) -> Iterator[None]:
        """Hold stderr back. If no job starts, as in a dry run, it is shown as it came."""
        with (
            os.fdopen(os.dup(2), "w", errors="replace") as self._terminal,
            tempfile.TemporaryFile() as self._early,
        ):
            os.dup2(self._early.fileno(), 2)
            try:
                yield
            finally:
                sys.stderr.flush()
                os.dup2(self._terminal.fileno(), 2)
                self._finish()

    def start(self) -> None:
        LOG.parent.mkdir(parents=True, exist_ok=True)
        self._early.seek(0)
        with LOG.open("wb") as log:
            shutil.copyfileobj(self._early, log)
            log.flush()
            os.dup2(log.fileno(), 2)
        self._log = LOG.absolute()
        print(f"Running. The log is {self._log}", file=self._terminal, flush=True)
        # A time left would mislead, for the long jobs go first.
        layout = "{percentage:3.0f}%|{bar}| {n_fmt} of {total_fmt} steps, {elapsed}"
        self._bar = tqdm(
            file=self._terminal,
            disable=None,
            leave=False,
            bar_format=layout,
            dynamic_ncols=True,
            mininterval=0,
            miniters=1,
        )
        logger.addHandler(self)

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno >= logging.ERROR:
            self._errors += [record.getMessage(), getattr(record, "rule_msg", None) or ""]
            # A cluster adds its own log, the only one that a job leaves if it is killed.
            self._logs_of_failed_jobs += filter(os.path.isfile, getattr(record, "log", []))
        if getattr(record, "event", None) != "progress":
            return
        done, total = vars(record)["done"], vars(record)["total"]
        self._bar.total = total
        self._bar.update(done - self._bar.n)
        if self._bar.disable and self._quarters < (quarters := 4 * done // total) < 4:
            self._quarters = quarters
            print(f"{done} of {total} steps done", file=self._terminal, flush=True)

    def say(self, words: str, *, is_error: bool) -> None:
        self._said.append((words, is_error))
        if self._log:
            with suppress(OSError):  # The terminal gets the words even if the disk is full.
                show(words, sys.stderr)

    def cause(self) -> str:
        lines = [line for line in "\n".join(self._errors).splitlines() if line.strip()]
        return "".join(f"\n  {line:.200}" for line in lines[:MOST_LINES_OF_A_CAUSE])

    def _finish(self) -> None:
        if self._log:
            self._bar.close()
        else:
            self._early.seek(0)
            print(self._early.read().decode(errors="replace"), end="", file=sys.stderr, flush=True)
        if self._errors and not any(is_error for _, is_error in self._said):
            self._said.append((f"Snakemake reported:{self.cause()}", True))
        for words, is_error in self._said:
            super().say(words, is_error=is_error)
        if self._log and any(is_error for _, is_error in self._said):
            for log in list(dict.fromkeys(self._logs_of_failed_jobs))[:MOST_LOGS_NAMED]:
                super().say(f"A failed job's log is {log}", is_error=True)
            super().say(f"The full log is {self._log}", is_error=True)
