"""`emshor crosscheck`: check its arguments, and put its result into words."""

import argparse
import re
import sys
from contextlib import redirect_stdout
from pathlib import Path

import numpy as np

from emshor import arrays
from emshor.replication.crosscheck.own_function import OUTPUTS, crosscheck_function
from emshor.replication.engines.octave_setup import require_octave
from emshor.replication.errors import UsageError
from emshor.replication.files import Record
from emshor.replication.workflow.settings import load_octave_settings

EXITS = {1: "stopped on eps", 4: "stopped on maxitn"}


def _start(text: str) -> arrays.Array:
    entries = re.split(r"\s*[,;]\s*|\s+", text.strip("[]()' \t"))
    try:
        x0 = arrays.as_point([float(entry) for entry in entries], "--x0")
    except ValueError:
        raise UsageError(f"--x0 must be finite numbers, such as 0,-1.5,2, not '{text}'") from None
    if len(x0) < 2:
        raise UsageError(
            "--x0 must have an entry for each variable, and the program needs two or more"
        )
    return x0


def run_own_function(options: argparse.Namespace) -> Record:
    x0 = _start(options.x0)
    try:
        r0, eps = arrays.as_positive(options.r0, "--r0"), arrays.as_positive(options.eps, "--eps")
        maxitn = arrays.as_count(options.maxitn, "--maxitn")
    except ValueError as error:
        raise UsageError(str(error)) from None
    request = load_octave_settings({"listing": options.listing} if options.listing else {})
    setup = request._replace(octave=require_octave()).setup
    # What the user's function prints must not spoil the JSON.
    with redirect_stdout(sys.stderr):
        python = options.python and Path(options.python)
        return crosscheck_function(
            Path(options.file), x0, r0, eps, maxitn, setup, request.octave_timeout, python
        )


def _vector(x: list[float]) -> str:
    return "[" + ", ".join(f"{entry:.10g}" for entry in np.ravel(x)) + "]"


def _translation(result: Record) -> list[str]:
    name, points, difference = (
        result["translation"][key] for key in ("file", "points", "difference")
    )
    if difference:
        return [
            f"{name} first differs from Octave's function in iteration {difference['iteration']},",
            f"  at x = {_vector(difference['x'])},",
            f"  where {difference['entry']} is {difference['octave']!r} in Octave "
            f"and {difference['python']!r} in Python.",
        ]
    total = sum(points.values())
    lines = [f"{name} returns Octave's very bits at {points['identical']} of {total} points."]
    if points["rounding"]:
        lines.append(f"At {points['rounding']} it differs only by rounding.")
    if points["kink"]:
        lines.append(f"At {points['kink']} it picks another subgradient at a kink.")
    own = result["translation"].get("own_run")
    if own and any(own[key] != result[key] for key in OUTPUTS):
        lines.append(
            f"By such differences alone the two runs part ways: the port on {name} ends with "
            f"itn = {own['itn']}, ist = {own['ist']} and f = {own['f']:.10g}."
        )
    return lines


def describe(result: Record) -> str:
    how = "bit for bit" if result["mode"] == "exact" else "within rounding error"
    rows = [f"The port and {result['program']} agree {how} on every row of every iteration."]
    if result["failure"]:
        rows = [
            f"The port and {result['program']} differ in {result['failure']}",
            "A function that draws random numbers, or keeps state between calls, causes this too.",
        ]
    return "\n".join(
        [
            f"x    {_vector(result['x'])}",
            f"f    {result['f']:.10g}",
            f"itn  {result['itn']}",
            f"ist  {result['ist']} ({EXITS.get(result['ist'], 'unknown')})",
            "",
            "PASS" if result["agree"] else "FAIL",
            *rows,
            *(_translation(result) if result["translation"] else []),
        ]
    )
