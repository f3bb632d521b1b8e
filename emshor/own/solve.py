"""Run the solver on the user's function, and put its result into words."""

import re
import sys
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

import emshor
from emshor.arrays import Array, as_number, as_value_and_gradient
from emshor.own.python_function import Fetch, PythonFile, PythonFunction, python_name
from emshor.own.source import Source
from emshor.own.vectors import vector_text
from emshor.replication.errors import INTERRUPTED, EmshorError, UsageError
from emshor.replication.files import Record

Objective = Callable[[Array], tuple[float, Array]]


class Solved(NamedTuple):
    """`signal_code` is the exit code that a signal asks for, or 0."""

    result: Record
    signal_code: int = 0


def python_objective(source: Source, known: list[str], fetch: Fetch) -> Objective:
    """The function of FILE.py, with its answers checked."""
    file = PythonFile(source.file, source.file.parent)
    if source.call:
        function = _called(file, source.call, known, fetch)
    else:
        function = PythonFunction(file, _chosen(file, source), known, fetch)
    has_had_a_value = False

    def objective(x: Array) -> tuple[float, Array]:
        nonlocal has_had_a_value
        with file.running("failed", x), np.errstate(all="ignore"):
            try:
                f, g = _checked(function(x.copy()), x)
            except OverflowError:  # Python's own exp and ** raise where NumPy's give infinity.
                if not has_had_a_value:
                    raise
                return source.sign * np.inf, x
        has_had_a_value = True
        return f, g

    return objective


def _checked(answer: Any, x: Array) -> tuple[float, Array]:
    if isinstance(answer, tuple | list) and len(answer) == 2:
        f, g = answer
        # Outside the domain, what stands for the subgradient may be anything.
        is_inside = np.isfinite(as_number(f, "the value from the function"))
        answer = f, (g.toarray() if hasattr(g, "toarray") else g) if is_inside else x
    return as_value_and_gradient(answer, len(x), "the function")


def _chosen(file: PythonFile, source: Source) -> str:
    defined = file.public_functions()
    if name := file.first_of([file.path.stem, "calcfg", *(defined if len(defined) == 1 else [])]):
        return name
    if not defined:
        raise UsageError(f"{file.path} holds no function. It needs one that returns (f, g).")
    raise UsageError(
        f"{file.path} defines {', '.join(defined)}. Say which is meant, as in:\n"
        f"  {source.retyped(call=f'{defined[-1]}(x)')}"
    )


def _called(file: PythonFile, call: str, known: list[str], fetch: Fetch) -> Callable[[Array], Any]:
    """For a Python file, --call is a function's name, or a Python expression in x."""
    if name := file.first_of([call.strip()]):
        return PythonFunction(file, name, known, fetch)
    used = [variable for variable in known if python_name(variable) in re.findall(r"\w+", call)]
    data = {python_name(variable): value for variable, value in fetch(used).items()}
    with file.running(f"cannot be called as '{call}'"):
        function: Callable[[Array], Any] = eval(f"lambda x: ({call})", file.defined | data)
    return function


def solve(objective: Objective, x0: Array, source: Source, settings: dict[str, Any]) -> Solved:
    optimize = emshor.maximize if source.is_maximized else emshor.minimize
    try:
        result = optimize(objective, x0, progress=sys.stderr.isatty(), **settings)
    except (KeyboardInterrupt, SystemExit) as stop:
        # While Octave works, a signal arrives as SystemExit.
        if not (so_far := getattr(stop, "partial_result", None)):
            raise
        message = "Interrupted. This is the best point so far."
        record = _record(so_far, source) | {"message": message}
        return Solved(record, getattr(stop, "code", INTERRUPTED))
    except EmshorError as error:
        if not (so_far := getattr(error, "partial_result", None)):
            raise
        best = _record(so_far, source)
        kept = (
            f"The best point before that was {vector_text(best['x'])}, with f = {best['fun']:.10g}."
        )
        raise type(error)(f"{error}\n{kept}") from None
    except (TypeError, ValueError) as error:  # How the solver refuses its arguments.
        raise UsageError(str(error)) from None
    return Solved(_record(result, source))


def _record(result: "emshor.Result", source: Source) -> Record:
    bound = "upper_bound" if source.is_maximized else "lower_bound"
    return {
        "x": result.x.tolist(),
        "fun": result.fun,
        bound: getattr(result, bound),
        "gap": result.gap,
        "success": result.success,
        "status": result.status.name,
        "nfev": result.nfev,
        "message": result.message,
        "notes": [],
    }


def describe(result: Record) -> str:
    side = "upper" if "upper_bound" in result else "lower"
    lines = [
        f"x      {vector_text(result['x'])}",
        f"f      {result['fun']:.10g}",
        f"bound  {result[f'{side}_bound']:.10g} ({side}; the gap is {result['gap']:.2g})",
        f"calls  {result['nfev']}",
        "",
        result["message"],
    ]
    return "\n".join([*lines, *result["notes"]])
