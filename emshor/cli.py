"""The `emshor` command."""

import argparse
import json
import sys
from importlib.metadata import version

from emshor.replication.errors import INTERRUPTED, EmshorError

_EXIT_CODES = """\
exit codes:
  0    success
  1    the replication failed: a result disagrees with what it is held to
  2    a mistake in the arguments, the config or an input file
  3    a step could not be carried out, as when Octave crashes
  130  interrupted
"""
_REPRODUCE_EXAMPLES = """\
  emshor reproduce                        everything, into results/report.html
  emshor reproduce tables                 one target: tables, crosscheck or diff
  emshor reproduce diff --config n=30 r0=10 eps=1e-8
  emshor reproduce --config listing=emshor.m
  emshor reproduce --dry-run              what would run
"""
_RUN_EXAMPLES = """\
  emshor run --function f2 --n 20 --r0 500 --eps 1e-6
  emshor run --n 30 --r0 10 --octave --json
"""


def _parser() -> argparse.ArgumentParser:
    layout = argparse.RawDescriptionHelpFormatter
    parser = argparse.ArgumentParser(
        prog="emshor",
        description="Replicate Izmailov, Stetsyuk and Fischer (2019) on Shor's ellipsoid method.",
        epilog=f"examples:\n{_REPRODUCE_EXAMPLES}{_RUN_EXAMPLES}\n{_EXIT_CODES}",
        formatter_class=layout,
    )
    parser.add_argument("--version", action="version", version=f"emshor {version('emshor')}")
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser(
        "reproduce",
        help="run the workflow, writing results/ in this folder",
        usage="emshor reproduce [snakemake arguments]",
        description="Run the workflow, writing results/ in this folder.\n"
        "Settings come from config.yaml in this folder, if there is one, and from --config.",
        epilog=f"examples:\n{_REPRODUCE_EXAMPLES}\n{_EXIT_CODES}",
        formatter_class=layout,
        allow_abbrev=False,
    )
    run = commands.add_parser(
        "run",
        help="run one cell, and print it beside the paper's figures",
        description="Run one cell, on or off the paper's grid.",
        epilog=f"examples:\n{_RUN_EXAMPLES}\n{_EXIT_CODES}",
        formatter_class=layout,
        allow_abbrev=False,
    )
    for name, default, meaning in (
        ("function", "f1", "f1, or the ravine f2"),
        ("n", "5", "the number of variables"),
        ("r0", "5", "the radius of the first ball, at least √n"),
        ("eps", "1e-5", "the accuracy"),
    ):
        run.add_argument(f"--{name}", default=default, help=f"{meaning} (default: {default})")
    run.add_argument("--maxitn", help="the last iteration")
    run.add_argument("--octave", action="store_true", help="run in Octave, and not in Python")
    run.add_argument("--listing", metavar="FILE", help="run the authors' listing, in Octave")
    run.add_argument("--json", action="store_true", help="print JSON, with full precision")
    return parser


def _run(options: argparse.Namespace) -> int:
    from emshor.replication.workflow.single import check, describe, run_single

    keys = ("function", "n", "r0", "eps", "maxitn", "listing")
    config = {key: getattr(options, key) for key in keys if getattr(options, key) is not None}
    run = run_single(config, in_octave=options.octave or bool(options.listing))
    print(json.dumps(run) if options.json else describe(run))
    check(run)
    return 0


def main(arguments: list[str] | None = None) -> int:
    parser = _parser()
    options, rest = parser.parse_known_args(arguments)
    try:
        if options.command == "run":
            return _run(parser.parse_args(arguments))
        from emshor.replication.workflow.launch import reproduce

        return reproduce(rest)
    except EmshorError as error:
        print(f"emshor: {error}", file=sys.stderr)
        return error.exit_code
    except KeyboardInterrupt:
        return INTERRUPTED
