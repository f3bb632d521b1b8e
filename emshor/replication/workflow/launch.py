"""Run the workflow that ships with the package, and tell its ways of failing apart."""

import argparse
import json
import os
import signal
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from emshor.replication import files
from emshor.replication.errors import INTERRUPTED, EmshorError, UsageError, require_posix
from emshor.replication.workflow import lifecycle
from emshor.replication.workflow.console import QuietConsole
from emshor.replication.workflow.copies import require_one_copy
from emshor.replication.workflow.settings import (
    N_ON_THE_COMMAND_LINE,
    STARTED_IN_VARIABLE,
    merge_overrides,
    parse_value,
)

TARGETS = {"all", "tables", "crosscheck", "diff", "reconstruct", "refit", "record"}


def _take(arguments: list[str], *flags: str) -> tuple[list[str], list[str]]:
    """The words after each use of an option, and the other arguments."""
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    parser.add_argument(*flags, dest="words", nargs="*", action="extend", default=[])
    taken, rest = parser.parse_known_args(arguments)
    return taken.words, rest


def with_checked_config(arguments: list[str]) -> list[str]:
    """Read --configfile and --config ourselves: Snakemake's reader has tracebacks and misreads."""
    after_configfile, rest = _take(arguments, "--configfile", "--configfiles")
    after_config, rest = _take(rest, "--config", "-C")
    paths = [Path(word) for word in after_configfile if word not in TARGETS]
    targets = [word for word in after_configfile if word in TARGETS]
    given = {}
    for word in after_config:
        key, equals, text = word.partition("=")
        if equals:
            given[key] = parse_value(key, text)
        elif word in TARGETS or word.startswith("results/"):
            targets.append(word)
        else:
            raise UsageError(f"'{word}' is not a setting or a target. Write --config key=value.")
    settings = [
        f"{N_ON_THE_COMMAND_LINE if key == 'n' else key}={json.dumps(value, ensure_ascii=False)}"
        for key, value in merge_overrides(paths, given).items()
    ]
    config = ["--config", *settings] if settings else []
    return [*config, "--snakefile", str(files.ROOT / "Snakefile"), *targets, *rest]


def _can_write(folder: Path) -> bool:
    existing = next(path for path in [folder, *folder.parents] if os.path.exists(path))  # noqa: PTH110
    return existing.is_dir() and os.access(existing, os.W_OK | os.X_OK)


def _require_writable(folder: Path) -> None:
    for top in (folder / ".snakemake", folder / files.RESULTS):
        for place in [top, *(Path(inside) for inside, _, _ in os.walk(top))]:
            if not _can_write(place):
                raise UsageError(
                    f"cannot write in {place}. Work in a folder of your own, or name one with -d."
                )


@contextmanager
def _writable_cache() -> Iterator[None]:
    """Snakemake and Matplotlib keep caches under HOME, which may be read-only."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))  # noqa: PTH111
    with ExitStack() as stack:
        if not _can_write(cache.absolute() / "snakemake"):
            spare = stack.enter_context(tempfile.TemporaryDirectory(prefix="emshor-"))
            os.environ["XDG_CACHE_HOME"] = os.environ["MPLCONFIGDIR"] = spare
        yield


def _interrupt(number: int, frame: object) -> None:
    lifecycle.run.exit_code = INTERRUPTED
    raise KeyboardInterrupt


def _snakemake(arguments: list[str]) -> int:
    """Run Snakemake, and return its own exit code."""
    require_posix("the workflow")
    from snakemake.cli import main

    verbose = "--verbose" in arguments
    if verbose:
        arguments.remove("--verbose")
    folder = Path(*_take(arguments, "--directory", "-d")[0][:1]).absolute()
    if not {"--help", "-h", "--version", "-v"} & set(arguments):
        require_one_copy(Path.cwd())
        _require_writable(folder)
    arguments = with_checked_config(arguments)
    os.environ[STARTED_IN_VARIABLE] = str(Path.cwd())
    # Snakemake swallows Ctrl-C, and leaves with 1 whatever went wrong.
    signal.signal(signal.SIGINT, _interrupt)
    with _writable_cache(), ExitStack() as stack:
        if not verbose:
            lifecycle.run.console = console = QuietConsole()
            stack.enter_context(console.capturing())
        try:
            main(arguments)
        except SystemExit as leaving:
            # Snakemake calls no hook if it cannot write files of its own.
            is_unexplained = leaving.code == 1 and not lifecycle.run.exit_code
            if is_unexplained and (full := lifecycle.full_disk(folder)):
                lifecycle.say(full.report, full.exit_code)
            return int(leaving.code or 0)
    return 0


def reproduce(arguments: list[str]) -> int:
    """`emshor reproduce`, whose exit code tells the kind of a failure."""
    code = _snakemake(arguments)
    # If no job failed, Snakemake refused the request.
    return (lifecycle.run.exit_code or UsageError.exit_code) if code == 1 else code


if __name__ == "__main__":
    # `./run snakemake`, which keeps Snakemake's help and exit codes.
    sys.argv[0] = "snakemake"
    try:
        sys.exit(_snakemake(sys.argv[1:]))
    except EmshorError as error:
        print(error.report, file=sys.stderr)
        sys.exit(error.exit_code)
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
