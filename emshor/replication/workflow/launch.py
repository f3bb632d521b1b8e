"""Run the workflow that ships with the package, and tell its ways of failing apart."""

import argparse
import re
import signal

from snakemake.cli import main as snakemake
from snakemake.cli import parse_config

from emshor.replication import files
from emshor.replication.errors import INTERRUPTED, UsageError
from emshor.replication.workflow import lifecycle
from emshor.replication.workflow.settings import N_ON_THE_COMMAND_LINE


def _interrupt(number: int, frame: object) -> None:
    lifecycle.outcome.exit_code = INTERRUPTED
    raise KeyboardInterrupt


def _check_config(arguments: list[str]) -> None:
    """Snakemake answers a malformed --config with a traceback."""
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    parser.add_argument("--config", "-C", nargs="*")
    try:
        parse_config(parser.parse_known_args(arguments)[0].config)
    except ValueError as error:
        raise UsageError(f"{error} Write --config key=value, after any targets.") from None


def reproduce(arguments: list[str]) -> int:
    arguments = [re.sub("^n=", f"{N_ON_THE_COMMAND_LINE}=", word) for word in arguments]
    _check_config(arguments)
    # Snakemake swallows Ctrl-C, and leaves with 1 whatever went wrong.
    signal.signal(signal.SIGINT, _interrupt)
    try:
        snakemake(["--snakefile", str(files.ROOT / "Snakefile"), *arguments])
    except SystemExit as leaving:
        if leaving.code != 1:
            return int(leaving.code or 0)
    # If no job failed, Snakemake refused the request.
    return lifecycle.outcome.exit_code or UsageError.exit_code
