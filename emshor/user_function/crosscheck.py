"""Cross-check the port against the Octave program on a user's own function."""

from array import array
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from emshor.arrays import Array
from emshor.port import emshor
from emshor.replication.crosscheck.rows import PortCall, check_trajectory, first_failure
from emshor.replication.engines.octave_run import run_in_octave
from emshor.replication.engines.trace import Values
from emshor.replication.errors import UsageError
from emshor.replication.files import Record
from emshor.replication.paper.cells import Cell
from emshor.user_function import saturation
from emshor.user_function.answers import Answers, across_ball, near_answer
from emshor.user_function.doubts import Ending, doubts
from emshor.user_function.octave_call import call_of
from emshor.user_function.octave_function import OctaveFunction
from emshor.user_function.python_function import PythonFile, PythonFunction
from emshor.user_function.translation import DEFAULT_EPS, Translation

OUTPUTS = ("x", "f", "itn", "ist")
SINGLE_PRECISION = (
    "f has only single precision, as happens in Octave when some data is single. "
    "Convert that with double ()."
)

SEEDED = "{name} draws random numbers, so each run that was compared started from the same seed."


class Task(NamedTuple):
    x0: Array
    r0: float
    eps: float
    maxitn: int


class Examined(NamedTuple):
    """The result without a translation, and Octave's answers, to which one can be held."""

    result: Record
    run: Answers
    ball: Answers
    near: Answers


def crosscheck(function: OctaveFunction, task: Task, python: Path | None = None) -> Record:
    function.evaluate(task.x0)
    # Before the run, which may be long.
    translation = load_translation(function, python, task.r0, task.eps) if python else None
    result, *answers = examine(function, task)
    if translation:
        translation.compare(*answers)
        own_run = {}
        if result["agree"] and not translation.difference:
            own_run = _own_run(translation, task, function.workspace.source.sign)
        result["translation"] = translation.findings() | own_run
        result["agree"] &= not translation.difference
    return result


def load_translation(
    function: OctaveFunction, path: Path, r0: float, eps: float = DEFAULT_EPS
) -> Translation:
    workspace, source = function.workspace, function.workspace.source
    file = PythonFile(path, source.file.parent)
    if not (name := file.first_of([*function.names, path.stem])):
        raise UsageError(f"{path} has no function called {' or '.join(function.names)}")
    known, call = workspace.classes(), call_of(function, name)
    translated = PythonFunction(file, name, known, workspace.variables, call, source, function.size)
    return Translation(translated, function.answers, r0, source.sign, eps)


def examine(function: OctaveFunction, task: Task) -> Examined:
    workspace, octave = function.workspace, function.workspace.octave
    x0, r0, eps, maxitn = task
    cell = Cell("own_calcfg", len(x0), r0, eps)
    try:
        octave.call("own_seed")
        run = run_in_octave(octave, cell, maxitn, x0)
        is_random = bool(octave.call("own_seed"))
        follow = partial(_follow, run, task, octave.exact)
        rows, along = octave.trace(cell.trajectory, run["itn"], follow, x0)
    except UsageError as error:
        raise UsageError(function.explained(str(error), is_running=False)) from None
    end = Ending(x0, r0, eps, workspace.source.sign, np.array(run["x"]), run["f"], run["ist"])
    ball = function.answers(across_ball(x0, r0))
    near = function.answers(near_answer(end.x, r0))
    function.check()
    found = doubts(end, along, ball, near, function.answers)
    notes = function.notes.copy()
    if function.has_integer_answers and not any(one["kind"] == "gradient" for one in found):
        found += _saturation(function, end.x)
    if found and function.about_integers:
        notes += function.about_integers
    elif ball.finite().has_single_precision:
        notes.append(SINGLE_PRECISION)
    notes += [SEEDED.format(name=function.name)] * is_random

    failure = first_failure(rows).partition(", ")[2]
    result: Record = {"function": function.name} | {key: run[key] for key in OUTPUTS}
    result |= {"f": end.sign * end.f + 0.0} | workspace.provenance
    result |= {
        "agree": not failure,
        "mode": rows[0]["mode"],
        "arithmetic_supplied": octave.supplied,
        "values_compared": sum(row["values_compared"] for row in rows),
        "failure": failure or None,
        "translation": None,
        "maximize": workspace.source.is_maximized,
        "doubts": found,
        "notes": notes,
    }
    return Examined(result, along, ball, near)


def _saturation(function: OctaveFunction, x: Array) -> list[Record]:
    message = saturation.contradiction(function.answers, x)
    return [{"kind": "gradient", "message": message}] if message else []


def _follow(
    run: Record, task: Task, is_exact: bool, trace: Iterator[Values]
) -> tuple[list[Record], Answers]:
    """Run the port on the very f and g that Octave's function returned, and keep those."""
    current: Values = {}
    points, values, slopes = array("d"), array("d"), array("d")

    def remembering() -> Iterator[Values]:
        for variables in trace:
            if current:
                points.extend(current["x"])
                values.append(variables["f"])
                slopes.extend(variables["g1"])
            current.update(variables)
            yield variables

    call = PortCall(lambda x: (current["f"], current["g1"]), task.x0, task.maxitn)
    steps = remembering()
    rows = check_trajectory(steps, {Cell.of(run): run}, is_exact, call)
    for _ in steps:  # The port leaves off at its first difference.
        pass
    shape = len(values), len(task.x0)
    return rows, Answers(np.reshape(points, shape), np.array(values), np.reshape(slopes, shape))


def _own_run(translation: Translation, task: Task, sign: float) -> Record:
    """Where the port ends on the translation, unless that way leads out of its domain."""
    with suppress(ValueError, ZeroDivisionError), np.errstate(all="ignore"):
        own = emshor(translation.evaluate, *task)
        translation.compare_at_own_end(own.x)
        return {"own_run": own._asdict() | {"x": own.x.tolist(), "f": sign * own.f + 0.0}}
    return {}
