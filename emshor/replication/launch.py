"""Run the workflow that ships with the package, and tell its ways of failing apart."""

import signal

from snakemake.cli import main as snakemake

from emshor.replication import files, lifecycle
from emshor.replication.errors import INTERRUPTED, UsageError


def _interrupt(number: int, frame: object) -> None:
    lifecycle.exit_codes.append(INTERRUPTED)
    raise KeyboardInterrupt


def reproduce(arguments: list[str]) -> int:
    # Snakemake swallows Ctrl-C, and leaves with 1 whatever went wrong.
    signal.signal(signal.SIGINT, _interrupt)
    try:
        snakemake(["--snakefile", str(files.ROOT / "Snakefile"), *arguments])
    except SystemExit as leaving:
        if leaving.code != 1:
            return int(leaving.code or 0)
    # If no job failed, Snakemake refused the request.
    return max(lifecycle.exit_codes, default=UsageError.exit_code)
