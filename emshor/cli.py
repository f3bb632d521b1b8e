"""The `emshor` command."""

import argparse
import io
import json
import sys
from importlib.metadata import version

from emshor.replication.errors import INTERRUPTED, EmshorError, ReplicationError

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
  emshor reproduce tables                 one target: tables, crosscheck, diff, reconstruct or refit
  emshor reproduce diff --config n=30 r0=10 eps=1e-8
  emshor reproduce --config listing=emshor.m
  emshor reproduce --dry-run              what would run
"""
_CROSSCHECK_EXAMPLES = """\
  emshor crosscheck myfun.m --x0 0,0,0 --r0 5
  emshor crosscheck myfun.m --x0 -1,2 --r0 10 --python myfun.py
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
        epilog=f"examples:\n{_REPRODUCE_EXAMPLES}{_RUN_EXAMPLES}{_CROSSCHECK_EXAMPLES}\n{_EXIT_CODES}",
        formatter_class=layout,
    )
    parser.add_argument("--version", action="version", version=f"emshor {version('emshor')}")
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser(
        "reproduce",
        help="run the workflow, writing results/ in this folder",
        usage="emshor reproduce [snakemake arguments]",
        description="Run the workflow, writing results/ in this folder.\n"
        "Settings come from config.yaml in this folder, --configfile and --config.\n"
        "--verbose shows Snakemake's own output, which otherwise goes to results/logs/run.log.",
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
        ("r0", "5", "the radius of the first ball, at least sqrt(n)"),
        ("eps", "1e-5", "the accuracy"),
    ):
        run.add_argument(f"--{name}", default=default, help=f"{meaning} (default: {default})")
    run.add_argument("--maxitn", help="the last iteration")
    run.add_argument("--octave", action="store_true", help="run in Octave, and not in Python")
    run.add_argument("--listing", metavar="FILE", help="run the authors' listing, in Octave")
    run.add_argument("--json", action="store_true", help="print JSON, with full precision")
    own = commands.add_parser(
        "crosscheck",
        help="hold the port to the Octave program on a function of your own",
        description="Run the Octave program and the port on your function [f, g] = NAME (x),\n"
        "and compare every row of every iteration.",
        epilog=f"examples:\n{_CROSSCHECK_EXAMPLES}\n{_EXIT_CODES}",
        formatter_class=layout,
        allow_abbrev=False,
    )
    own.add_argument("file", metavar="FILE.m", help="your function, with any helpers beside it")
    own.add_argument("--x0", required=True, help="the start, such as 0,-1.5,2")
    own.add_argument(
        "--r0", required=True, type=float, help="a radius round x0 that holds a minimiser"
    )
    own.add_argument("--eps", type=float, default=1e-6, help="the accuracy (default: 1e-6)")
    own.add_argument("--maxitn", type=float, default=1e6, help="the last iteration (default: 1e6)")
    own.add_argument("--listing", metavar="FILE", help="run the authors' listing")
    own.add_argument("--python", metavar="FILE.py", help="your translation, under the same name")
    own.add_argument("--json", action="store_true", help="print JSON, with full precision")
    return parser


def _run(options: argparse.Namespace) -> int:
    from emshor.replication.workflow.single import check, describe, run_single

    keys = ("function", "n", "r0", "eps", "maxitn", "listing")
    config = {key: getattr(options, key) for key in keys if getattr(options, key) is not None}
    run = run_single(config, in_octave=options.octave or bool(options.listing))
    print(json.dumps(run) if options.json else describe(run))
    check(run)
    return 0


def _crosscheck(options: argparse.Namespace) -> int:
    from emshor.replication.workflow.own_run import describe, run_own_function

    result = run_own_function(options)
    print(json.dumps(result) if options.json else describe(result))
    return 0 if result["agree"] else ReplicationError.exit_code


def _with_x0_attached(arguments: list[str]) -> list[str]:
    """argparse would take a start such as -1,2 for an option."""
    if "--x0" not in arguments[:-1]:
        return arguments
    at = arguments.index("--x0")
    return [*arguments[:at], f"--x0={arguments[at + 1]}", *arguments[at + 2 :]]


def main(arguments: list[str] | None = None) -> int:
    # A file's name may hold letters that the console's code page lacks.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    arguments = _with_x0_attached(sys.argv[1:] if arguments is None else arguments)
    parser = _parser()
    options, rest = parser.parse_known_args(arguments)
    try:
        if options.command == "reproduce":
            from emshor.replication.workflow.launch import reproduce

            return reproduce(rest)
        command = _run if options.command == "run" else _crosscheck
        return command(parser.parse_args(arguments))
    except EmshorError as error:
        print(error.report, file=sys.stderr)
        return error.exit_code
    except KeyboardInterrupt:
        return INTERRUPTED
