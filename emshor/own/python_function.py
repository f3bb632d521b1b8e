"""The user's Python function: loaded, given its data, and with its errors placed."""

import inspect
import keyword
import runpy
import sys
import traceback
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import chdir, contextmanager
from pathlib import Path
from typing import Any

from emshor.arrays import Array
from emshor.own.source import point_among
from emshor.replication import files
from emshor.replication.errors import UsageError

# Gives the values of those of the setup's variables that are named.
Fetch = Callable[[list[str]], dict[str, Any]]


class PythonFile:
    """A file that has been run. Its code runs in `working_folder`."""

    def __init__(self, path: Path, working_folder: Path) -> None:
        self.path = path
        self._working_folder = working_folder.absolute()
        self._folder = path.absolute().parent
        files.read_bytes(path)
        sys.path.insert(0, str(self._folder))
        with self.running("could not be loaded"):
            self.defined = runpy.run_path(str(self._folder / path.name), run_name=path.stem)

    def first_of(self, names: Sequence[str]) -> str | None:
        return next((name for name in names if callable(self.defined.get(name))), None)

    def public_functions(self) -> list[str]:
        return [
            name
            for name, value in self.defined.items()
            if callable(value) and not inspect.isclass(value) and not name.startswith("_")
            if getattr(value, "__module__", None) == self.path.stem
        ]

    @contextmanager
    def running(self, verb: str, x: Array | None = None) -> Iterator[None]:
        """Turn an error into a message with its file and line. The error stays as its cause."""
        try:
            with chdir(self._working_folder):
                yield
        except (Exception, SystemExit) as error:
            lines = [
                (frame.filename, frame.lineno)
                for frame in traceback.extract_tb(error.__traceback__)
            ]
            if isinstance(error, SyntaxError):
                lines.append((error.filename or "", error.lineno))
            own = [
                f"{Path(file).name}, line {line}: "
                for file, line in lines
                if Path(file).is_relative_to(self._folder) and not _is_installed(file)
            ]
            where = "" if x is None else f" at x = {x.tolist()}"
            cause = f"{''.join(own[-1:])}{type(error).__name__}: {getattr(error, 'msg', error)}"
            raise UsageError(f"{self.path} {verb}{where}:\n  {cause}") from error


def _is_installed(file: str) -> bool:
    """An environment, or this package, may lie inside the user's folder."""
    return any(Path(file).is_relative_to(root) for root in (sys.prefix, files.PACKAGE))


class PythonFunction:
    """A function with the point and the setup's variables bound to its parameters."""

    def __init__(self, file: PythonFile, name: str, known: Collection[str], fetch: Fetch) -> None:
        self.file, self.name = file, name
        self._function = file.defined[name]
        self._parameters = _parameters_of(self._function)
        # Octave's lambda is Python's lambda_.
        variable_of = {python_name(variable): variable for variable in known}
        required = [one.name for one in self._parameters if one.default is one.empty]
        candidates = required or [one.name for one in self._parameters[:1]]
        self._point = point_among(candidates, variable_of) if candidates else ""
        if missing := [one for one in required if one != self._point and one not in variable_of]:
            raise UsageError(
                f"{name} in {file.path} takes ({', '.join(required)}), and no setup has set "
                f"{' or '.join(missing)}. It gets the point as {self._point}, and by name the "
                f"variables of --setup FILE, which are: {', '.join(variable_of) or 'none'}."
            )
        wanted = [one.name for one in self._parameters if one.name in variable_of]
        wanted = [one for one in wanted if one != self._point]
        values = fetch([variable_of[one] for one in wanted])
        self.data = {one: values[variable_of[one]] for one in wanted}

    def __call__(self, x: Array) -> Any:
        """What the function returns, unchecked. It gets this very x."""
        if not self._point:
            return self._function(x)
        given = self.data | {self._point: x}
        by_place = [one for one in self._parameters if one.kind is not one.KEYWORD_ONLY]
        while by_place and by_place[-1].name not in given:
            by_place.pop()
        arguments = [given.pop(one.name, one.default) for one in by_place]
        return self._function(*arguments, **given)


def python_name(variable: str) -> str:
    return f"{variable}_" if keyword.iskeyword(variable) else variable


def _parameters_of(function: Callable[..., Any]) -> list[inspect.Parameter]:
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:  # Compiled functions may not say.
        return []
    return [one for one in parameters if one.kind not in (one.VAR_POSITIONAL, one.VAR_KEYWORD)]
