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
  1    a result disagrees with what it is held to, or minimize did not succeed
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
  emshor crosscheck cost.m --setup data.mat --call 'cost (A, b, x)' --x0 'zeros (20, 1)' --r0 5 \\
      --python cost.py
"""
_MINIMIZE_EXAMPLES = """\
  emshor minimize myfun.py --x0 0,0,0
  emshor minimize dual.m --setup data.mat --call 'dual (x, A, b)' --x0 '0 * b' --low 0 --maximize
"""
# Their values may start with a minus, which argparse would take for an option.
_SIGNED_OPTIONS = ("--x0", "--low", "--high", "--call")
_RUN_EXAMPLES = """\
  emshor run --function f2 --n 20 --r0 500 --eps 1e-6
  emshor run --n 30 --r0 10 --octave --json
"""


def _parser() -> argparse.ArgumentParser:
    layout = argparse.RawDescriptionHelpFormatter
    parser = argparse.ArgumentParser(
        prog="emshor",
        description="Replicate Izmailov, Stetsyuk and Fischer (2019) on Shor's ellipsoid method.",
        epilog=f"examples:\n{_REPRODUCE_EXAMPLES}{_RUN_EXAMPLES}{_CROSSCHECK_EXAMPLES}"
        f"{_MINIMIZE_EXAMPLES}\n{_EXIT_CODES}",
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
    _add_function_arguments(own, "FILE.m")
    own.add_argument(
        "--r0", required=True, type=float, help="a radius round x0 that holds a minimiser"
    )
    own.add_argument("--maxitn", type=float, default=1e6, help="the last iteration (default: 1e6)")
    own.add_argument("--listing", metavar="FILE", help="run the authors' listing")
    own.add_argument("--python", metavar="FILE.py", help="your translation, under the same name")
    solve = commands.add_parser(
        "minimize",
        help="minimise a convex function of your own, in Octave or Python",
        description="Run the solver emshor.minimize on your function, which returns f and g.\n"
        "Ctrl-C prints the best point so far.",
        epilog=f"examples:\n{_MINIMIZE_EXAMPLES}\n{_EXIT_CODES}",
        formatter_class=layout,
        allow_abbrev=False,
    )
    _add_function_arguments(solve, "FILE.m|FILE.py")
    solve.add_argument("--low", help="lower bounds, written as --x0 is, or one for all")
    solve.add_argument("--high", help="upper bounds")
    solve.add_argument("--r0", type=float, help="a first guess at the distance to a minimiser")
    solve.add_argument("--rtol", type=float, default=0.0, help="a gap of rtol * |f| is enough too")
    solve.add_argument("--noise", type=float, default=0.0, help="the most by which f may be off")
    return parser


def _add_function_arguments(command: argparse.ArgumentParser, file: str) -> None:
    add = command.add_argument
    add("file", metavar=file, help="your function, or a script that defines it")
    add("--x0", required=True, help="the start, such as 0,-1.5,2 or 'zeros (20, 1)'")
    add(
        "--setup",
        action="append",
        default=[],
        metavar="FILE",
        help="a script to run or a .mat file to load first; may be repeated",
    )
    add("--call", metavar="EXPRESSION", help="how to get f and g at x, such as 'cost (A, b, x)'")
    add("--maximize", action="store_true", help="the function is concave: find its greatest value")
    add("--eps", type=float, default=1e-6, help="the accuracy (default: 1e-6)")
    add("--json", action="store_true", help="print JSON, with full precision")


def _run(options: argparse.Namespace) -> int:
    from emshor.replication.workflow.single import describe, run_single

    keys = ("function", "n", "r0", "eps", "maxitn", "listing")
    config = {key: getattr(options, key) for key in keys if getattr(options, key) is not None}
    run, failures = run_single(config, in_octave=options.octave or bool(options.listing))
    print(json.dumps(run) if options.json else describe(run))
    if failures:
        raise ReplicationError("\n  ".join(failures))
    return 0


def _with_values_attached(arguments: list[str]) -> list[str]:
    attached: list[str] = []
    for word in arguments:
        if attached and attached[-1] in _SIGNED_OPTIONS:
            attached[-1] += f"={word}"
        else:
            attached.append(word)
    return attached


def main(arguments: list[str] | None = None) -> int:
    # A file's name may hold letters that the console's code page lacks.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    typed = sys.argv[1:] if arguments is None else arguments
    arguments = _with_values_attached(typed)
    parser = _parser()
    options, rest = parser.parse_known_args(arguments)
    try:
        if options.command == "reproduce":
            from emshor.replication.workflow.launch import reproduce

            return reproduce(rest)
        options = parser.parse_args(arguments)
        if options.command == "run":
            return _run(options)
        from emshor.user_function.commands import run_crosscheck, run_minimize

        command = run_crosscheck if options.command == "crosscheck" else run_minimize
        return command(options, typed)
    except EmshorError as error:
        print(error.report, file=sys.stderr)
        return error.exit_code
    except KeyboardInterrupt:
        return INTERRUPTED
