"""Run a case through the port or the Octave program, and keep all that its caller can see."""

import io
import math
from contextlib import redirect_stdout

import numpy as np

from emshor.arrays import Array
from emshor.replication.engines.octave import Octave
from emshor.replication.engines.octave_run import as_outputs
from emshor.replication.engines.python_run import run_port
from emshor.replication.engines.scanner import with_plain_blanks
from emshor.replication.files import Record
from emshor.replication.paper.cases import Case
from emshor.replication.paper.digest import Digest

# The record keeps what is printed on one line of its file.
LINE_BREAK = "/"


def run_case_in_python(case: Case) -> Record:
    with redirect_stdout(io.StringIO()) as printed:
        run = run_port(case.calcfg, case.x0, case.rad, case.epsf, case.maxitn, case.intr)
    return run | {"printed": printed.getvalue().replace("\n", LINE_BREAK)}


def run_case_in_octave(octave: Octave, case: Case) -> Record:
    arguments = case.octave_calcfg, case.x0, case.rad, case.epsf, case.maxitn, case.intr
    *outputs, calls, printed, problem = octave.call("run_case", *arguments, nout=7)
    run = as_outputs(*outputs) | {"digest": _digest(np.atleast_2d(calls))}
    run["printed"] = with_plain_blanks(_text(printed)).replace("\n", LINE_BREAK)
    return run | ({"error": _text(problem)} if _text(problem) else {})


def _text(value: object) -> str:
    """oct2py gives Octave's empty text as an empty list."""
    return value if isinstance(value, str) else ""


def _digest(calls: Array) -> str:
    digest = Digest()
    for column in np.where(np.isreal(calls), np.real(calls), math.nan).T if calls.size else []:
        digest.add(column[:-1], column[-1])
    return digest.text
