"""Run the solver on the user's function, and put its result into words."""

import re
import sys
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

import emshor
from emshor.arrays import Array
from emshor.replication.errors import INTERRUPTED, EmshorError, UsageError
from emshor.replication.files import Record
from emshor.user_function.binding import Fetch, python_name
from emshor.user_function.python_function import (
    PythonFile,
    PythonFunction,
    checked,
    struct_hint,
    who_got_what,
)
from emshor.user_function.rounding import ROUNDING
from emshor.user_function.source import Source
from emshor.user_function.variables import has_integers, integers_as_doubles
from emshor.user_function.vectors import vector_text

Objective = Callable[[Array], tuple[float, Array]]


class Solved(NamedTuple):
    """`signal_code` is the exit code that a signal asks for, or 0."""

    result: Record
    signal_code: int = 0


class PythonObjective:
    """The function of FILE.py, with its answers checked. `notes` say what it was given."""

    def __init__(self, source: Source, known: list[str], fetch: Fetch, size: int) -> None:
        self._source, self._known, self._size = source, known, size
        self._file = PythonFile(source.file, source.file.parent)
        self._has_had_a_value = False
        self._function, self._data, self.notes = self._bound(fetch)
        self._integer_data = [name for name, value in self._data.items() if has_integers(value)]
        if self._integer_data:
            self._on_doubles = self._bound(lambda names: integers_as_doubles(fetch(names)))[0]

    def evaluate(self, x: Array) -> tuple[float, Array]:
        try:
            with self._file.running("failed", x), np.errstate(all="ignore"):
                return self._answer(x)
        except UsageError as error:
            notes = "".join(f"\n  {note}" for note in self.notes)
            raise UsageError(f"{error}{notes}{struct_hint(self._data, error)}") from None

    def _answer(self, x: Array) -> tuple[float, Array]:
        try:
            answer = self._function(x.copy())
        except OverflowError:  # Python's own exp and ** raise where NumPy's give infinity.
            if not self._has_had_a_value:
                raise
            return self._source.sign * np.inf, x
        self._has_had_a_value = True
        f, g = checked(answer, len(x), "the function")
        if not np.isfinite(f):
            return f, x  # The solver reads no subgradient outside the domain.
        if self._integer_data and any(has_integers(np.asarray(part)) for part in answer):
            self._refuse_truncation(x, f, g)
        # The solver's bound allows for the rounding of g by its type.
        precision = getattr(answer[1], "dtype", None)
        return f, g.astype(precision) if precision in (np.float16, np.float32) else g

    def _refuse_truncation(self, x: Array, f: float, g: Array) -> None:
        """An array made by np.zeros_like from integer data drops the fractions that it is given."""
        try:
            exact_f, exact_g = checked(self._on_doubles(x.copy()), len(x), "the function")
        except (IndexError, TypeError):  # The integers are indices.
            return
        if not np.allclose([f, *g], [exact_f, *exact_g], rtol=ROUNDING, atol=0):
            raise TypeError(
                f"f or g is cut to whole numbers, because {' and '.join(self._integer_data)} is "
                "of an integer type. Convert that with .astype(float)."
            )

    def _bound(self, fetch: Fetch) -> tuple[Callable[[Array], Any], dict[str, Any], list[str]]:
        """For a Python file, --call is a function's name, an expression in x, or a lambda."""
        file, source, call = self._file, self._source, self._source.call.strip()
        if name := (file.first_of([call]) if call else _chosen(file, source)):
            bound = PythonFunction(file, name, self._known, fetch, source=source, size=self._size)
            notes = [who_got_what(name, bound.sources)] if len(bound.sources) > 1 else []
            return bound, bound.data, notes
        used = [one for one in self._known if python_name(one) in re.findall(r"\w+", call)]
        data = {python_name(variable): value for variable, value in fetch(used).items()}
        code = call if re.match(r"lambda\b", call) else f"lambda x: ({call})"
        with file.running(f"cannot be called as '{call}'"):
            return eval(code, file.defined | data), data, []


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


def solve(objective: Objective, x0: Array, source: Source, settings: dict[str, Any]) -> Solved:
    optimize = emshor.maximize if source.is_maximized else emshor.minimize
    try:
        result = optimize(objective, x0, progress=sys.stderr.isatty(), **settings)
    except (KeyboardInterrupt, SystemExit) as stop:
        # While Octave works, a signal arrives as SystemExit.
        if not (so_far := getattr(stop, "partial_result", None)):
            raise
        message = "Interrupted. This is the best point so far."
        record = _record(so_far) | {"message": message}
        return Solved(record, getattr(stop, "code", INTERRUPTED))
    except EmshorError as error:
        if not (so_far := getattr(error, "partial_result", None)):
            raise
        best = _record(so_far)
        kept = (
            f"The best point before that was {vector_text(best['x'])}, with f = {best['fun']:.10g}."
        )
        raise type(error)(f"{error}\n{kept}") from None
    except (TypeError, ValueError) as error:  # How the solver refuses its arguments.
        raise UsageError(str(error)) from None
    return Solved(_record(result))


def _record(result: "emshor.Result") -> Record:
    return {
        "x": result.x.tolist(),
        "fun": result.fun,
        "lower_bound": result.lower_bound,
        "upper_bound": result.upper_bound,
        "gap": result.gap,
        "success": result.success,
        "status": result.status.name,
        "nfev": result.nfev,
        "message": result.message,
        "notes": [],
    }


def describe(result: Record) -> str:
    lines = [
        f"x      {vector_text(result['x'])}",
        f"f      {result['fun']:.10g}",
        f"bound  {result['lower_bound']:.10g} <= f* <= {result['upper_bound']:.10g} "
        f"(the gap is {result['gap']:.2g})",
        f"calls  {result['nfev']}",
        "",
        result["message"],
    ]
    return "\n".join([*lines, *result["notes"]])
