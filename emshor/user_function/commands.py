"""`emshor crosscheck` and `emshor minimize`: from their arguments to their output."""

import argparse
import json
import math
import re
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, redirect_stdout
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import Bounds

from emshor import arrays
from emshor.arrays import Array
from emshor.replication import files
from emshor.replication.engines.octave_setup import find_octave, require_octave
from emshor.replication.errors import ReplicationError, UsageError
from emshor.replication.files import Record
from emshor.replication.workflow.copies import require_one_copy
from emshor.replication.workflow.settings import load_octave_settings
from emshor.user_function import saturation, solve, verdict
from emshor.user_function.crosscheck import Task, crosscheck
from emshor.user_function.octave_function import OctaveFunction
from emshor.user_function.source import Source
from emshor.user_function.variables import is_matlab_file, is_readable, read_variables
from emshor.user_function.vectors import EXAMPLE, typed_numbers
from emshor.user_function.workspace import Workspace, open_workspace

UNSOLVED = 1


def run_crosscheck(options: argparse.Namespace, typed: Sequence[str]) -> int:
    require_one_copy(Path.cwd())
    source = _source(options, typed)
    if _is_python(source.file):
        raise UsageError(
            f"{source.file} holds no function of Octave's. Name the .m file first, "
            "and its translation after --python."
        )
    with _checking_arguments():
        r0, eps = arrays.as_positive(options.r0, "--r0"), arrays.as_positive(options.eps, "--eps")
        maxitn = arrays.as_count(options.maxitn, "--maxitn")
    overrides = {"listing": options.listing} if options.listing else {}
    # What the user's function prints must not spoil the JSON.
    with (
        redirect_stdout(sys.stderr),
        _workspace(source, overrides, is_crosscheck=True) as workspace,
    ):
        function = OctaveFunction(workspace)
        if len(x0 := _start(options.x0, workspace)) < 2:
            raise UsageError(
                "--x0 must have an entry for each variable, and the program needs two or more"
            )
        python = Path(options.python) if options.python else None
        result = crosscheck(function, Task(x0, r0, eps, maxitn), python)
    _show(result, verdict.describe, options.json)
    return 0 if result["agree"] else ReplicationError.exit_code


def run_minimize(options: argparse.Namespace, typed: Sequence[str]) -> int:
    source = _source(options, typed)
    settings = {"eps": options.eps, "rtol": options.rtol, "noise": options.noise}
    with _checking_arguments():
        if options.r0 is not None:
            settings["radius"] = arrays.as_positive(options.r0, "--r0")
    with redirect_stdout(sys.stderr), ExitStack() as stack:
        workspace, function = None, None
        if _needs_octave(source, [options.x0, options.low, options.high]):
            # No bits are compared here, so the function may have the fastest BLAS.
            workspace = stack.enter_context(_workspace(source, {"blas": "system"}))
        if workspace and not _is_python(source.file):
            function = OctaveFunction(workspace)
        elif workspace:
            workspace.run_setups()
        x0 = _start(options.x0, workspace)
        settings["bounds"] = _bounds(options, len(x0), workspace)
        objective = function or _python_objective(source, workspace, len(x0))
        result, signal_code = solve.solve(objective.evaluate, x0, source, settings)
        if function and not signal_code:
            function.check()
        if function and result["success"]:
            _refuse_saturation(function, np.array(result["x"]), settings["bounds"], options.noise)
        pasted = workspace.copies.notes if workspace and not function else []
        result["notes"] = [*objective.notes, *pasted]
        if function and result["status"] == "NONCONVEX":
            result["message"] = _counting_from_one(result["message"])
            result["notes"] += function.about_integers
    _show(result, solve.describe, options.json)
    return signal_code or (0 if result["success"] else UNSOLVED)


def _counting_from_one(message: str) -> str:
    """The solver's g[0, 2] is Octave's g([1, 3])."""

    def in_octave(entries: re.Match[str]) -> str:
        return f"g({[int(index) + 1 for index in entries[1].split(',')]})"

    return re.sub(r"\bg\[(\d+(?:, \d+)*)\]", in_octave, message)


def _refuse_saturation(
    function: OctaveFunction, x: Array, bounds: Bounds | None, noise: float
) -> None:
    # Integer data are often indices, or counts. They are suspected only if the run ended on g = 0.
    is_suspect = function.has_integer_answers or (
        function.integer_data and not function.evaluate(x)[1].any()
    )
    if is_suspect and (cause := saturation.contradiction(function.answers, x, bounds, noise)):
        raise UsageError("\n  ".join([cause, *function.about_integers]))


def _source(options: argparse.Namespace, typed: Sequence[str]) -> Source:
    setups = [Path(name) for name in options.setup]
    for path in (Path(options.file), *setups):
        files.read_bytes(path)
    for path in filter(_is_python, setups):
        raise UsageError(f"--setup takes an Octave script or a .mat file, not {path}")
    call = options.call or ""
    return Source(Path(options.file), setups, call, options.maximize, typed, options.x0)


def _is_python(path: Path) -> bool:
    return path.suffix.lower() == ".py"


def _needs_octave(source: Source, vectors: list[str | None]) -> bool:
    has_expressions = any(text is not None and typed_numbers(text) is None for text in vectors)
    if has_expressions or not (_is_python(source.file) and all(map(is_matlab_file, source.setups))):
        return True
    return not all(map(is_readable, source.setups)) and bool(find_octave())


@contextmanager
def _workspace(
    source: Source, overrides: dict[str, str], is_crosscheck: bool = False
) -> Iterator[Workspace]:
    request = load_octave_settings(overrides)
    setup = request._replace(octave=require_octave()).setup
    with open_workspace(source, setup, request.octave_timeout, is_crosscheck) as workspace:
        yield workspace


def _python_objective(source: Source, workspace: Workspace | None, n: int) -> solve.PythonObjective:
    if workspace:
        return solve.PythonObjective(source, list(workspace.classes()), workspace.variables, n)
    data = {name: value for path in source.setups for name, value in read_variables(path).items()}
    return solve.PythonObjective(source, list(data), lambda names: {k: data[k] for k in names}, n)


def _vector(text: str, option: str, workspace: Workspace | None) -> Array:
    if (numbers := typed_numbers(text)) is not None:
        return numbers
    assert workspace, "an expression always starts Octave"
    return workspace.vector(text, option)


def _start(text: str, workspace: Workspace | None) -> Array:
    if not np.isfinite(x0 := _vector(text, "--x0", workspace)).all():
        raise UsageError(f"--x0 must be finite numbers, {EXAMPLE}, not '{text}'")
    return x0


def _bounds(options: argparse.Namespace, n: int, workspace: Workspace | None) -> Bounds | None:
    if options.low is None and options.high is None:
        return None
    ends = []
    for option, text, open_end in (
        ("--low", options.low, -np.inf),
        ("--high", options.high, np.inf),
    ):
        end = np.array([open_end]) if text is None else _vector(text, option, workspace)
        if len(end) not in (1, n):
            raise UsageError(
                f"{option} has {len(end)} entries: give one for all, or {n} as in --x0"
            )
        ends.append(np.broadcast_to(end, n))
    low, high = ends
    for i in np.flatnonzero(~(low <= high)):
        raise UsageError(f"no x({i + 1}) lies between --low {low[i]:g} and --high {high[i]:g}")
    return Bounds(low, high)


@contextmanager
def _checking_arguments() -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise UsageError(str(error)) from None


def _show(result: Record, describe: Callable[[Record], str], as_json: bool) -> None:
    print(json.dumps(_with_nulls(result)) if as_json else describe(result))


def _with_nulls(value: Any) -> Any:
    """JSON has no NaN or infinity."""
    if isinstance(value, dict):
        return {key: _with_nulls(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_with_nulls(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
