"""Octave's base workspace, in which the user's scripts run and expressions are read."""

import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import takewhile
from pathlib import Path
from typing import Any

import numpy as np

from emshor.arrays import Array
from emshor.problems import FUNCTIONS
from emshor.replication import files
from emshor.replication.engines import unreadable
from emshor.replication.engines.octave import Octave, open_octave
from emshor.replication.engines.octave_setup import OctaveSetup
from emshor.replication.errors import UsageError
from emshor.user_function import octave_text, stand_ins
from emshor.user_function.copies import Copies, functions_reached, needs_copy
from emshor.user_function.octave_text import quoted
from emshor.user_function.shadowing import Shield
from emshor.user_function.source import Source
from emshor.user_function.variables import read_values
from emshor.user_function.vectors import EXAMPLE

LINES_SHOWN = 10
_SKIP_DRAWING = (
    "if (isempty (available_graphics_toolkits ())) "
    "warning ('off', 'Octave:shadowed-function'); addpath ({folder}); end; "
)


@contextmanager
def open_workspace(
    source: Source, setup: OctaveSetup, timeout: float, is_crosscheck: bool
) -> Iterator["Workspace"]:
    with open_octave(setup, timeout, without=FUNCTIONS) as octave:
        # First, since the workspace shields only the code that is there when it opens.
        if is_crosscheck:
            octave.prepare_crosscheck()
        try:
            yield Workspace(octave, source)
        finally:
            # The lines that start with "itn" are the program's.
            said = [line for line in octave.printed if line.strip() and line[:4] != "itn "]
            if said:
                heading = f"The end of what {source.file} printed:"
                print(heading, *said[-LINES_SHOWN:], sep="\n  ", file=sys.stderr)


def decoded(doubles: Any) -> str:
    return os.fsdecode(np.ravel(doubles).astype(np.uint8).tobytes())


class Workspace:
    """Our own calls go through `builtin`, for a user's variable may be called load or source."""

    def __init__(self, octave: Octave, source: Source) -> None:
        self.octave, self.source = octave, source
        self.provenance = octave.provenance  # Before a file of the user's can shadow its probes.
        self._folders = [path.parent for path in (source.file, *source.setups)]
        # load searches the path, and so finds a file that was named from the shell's folder.
        self._links = {folder: octave.link_to(folder) for folder in (*self._folders, Path())}
        self.copies = Copies(octave.folder)
        stand_ins.write_interactive(folder := octave.folder / "stand_ins")
        # Octave 7 would take the private functions of the current folder along to the next one.
        self.run(f"builtin ('addpath', {quoted(folder)}); builtin ('cd', '/');")
        self._shield = Shield(octave, self._folder_and_path()[1])
        self._shield.against(self._folders)
        stand_ins.write_drawing(folder := octave.folder / "undrawn")
        code = _SKIP_DRAWING.format(folder=quoted(folder))
        if len(self._links) > 1:
            code += f"builtin ('addpath', {', '.join(map(quoted, self._links.values()))}, '-end');"
        self.run(code)

    def _replace_unreadable_functions(self) -> None:
        """Those beside the user's function. Elsewhere, a copy might win over another file."""
        source = self.source
        scripts = [path for path in source.setups if path.suffix.lower() == ".m"]
        texts = [source.file.stem, source.call, *map(files.read_text, [source.file, *scripts])]
        for path in filter(needs_copy, functions_reached(source.file.parent, texts)):
            self.run(f"builtin ('addpath', {quoted(self.copies.replace_function(path))});")

    def run_setups(self) -> None:
        self._replace_unreadable_functions()
        for path in self.source.setups:
            if path.suffix.lower() == ".m":
                self.run_script(path)
            else:
                load = f"builtin ('load', {quoted(self._reach(path))});"
                self.run(load, f"{path} is neither a script, NAME.m, nor data that Octave can load")
        self.enter(self.source.file.parent)

    def run_script(self, path: Path) -> None:
        """Run it in its own folder, as its author would."""
        text, script = files.read_text(path), self._reach(path)
        # Octave would call the first function, where the user means to define it.
        defines = (
            octave_text.is_function_file(text) and octave_text.declarations(text)[0].parameters
        )
        if needs_copy(path):
            # Before it runs any NAME.m, Octave parses the one that it finds by that name.
            code = "1; " * bool(defines) + self.copies.code_of(path)
            script = self.copies.write(path, f"{path.name}.m", code)
        elif defines:
            script = self.copies.write(path, path.name, f"1; {self.copies.code_of(path)}")
        try:
            code = f"{self._entering(path.parent)} builtin ('source', {quoted(script)});"
            self.run(code, f"{path} failed")
        except UsageError as error:
            # Octave says no more than this of a syntax error in a copy.
            if "error sourcing file" in str(error):
                complaint = self.octave.parse(self.copies.text_that_ran(path))
                raise UsageError(self._unreadable(complaint, path) or str(error)) from None
            for name, *_ in octave_text.declarations(text):
                if f"'{name}' undefined" in str(error):
                    raise UsageError(
                        f"{error}\n  Unlike MATLAB, Octave knows a script's function only once it "
                        f"has passed it. Move {name} to the top, below a line that says '1;'."
                    ) from None
            raise
        self._keep_path()

    def _folder_and_path(self) -> tuple[Path, list[str]]:
        both = self.text("builtin ('horzcat', builtin ('pwd'), \"\\0\", builtin ('path'))")
        here, path = both.split("\0")
        return Path(here), [one for one in path.split(os.pathsep) if one != "."]

    def _keep_path(self) -> None:
        """After addpath ('lib'), Octave would look for lib in whichever folder we enter next."""
        here, path = self._folder_and_path()
        path = [one for one in path if (here / one).is_dir()]
        first = list(takewhile(lambda one: self.octave.folder.name not in one, path))
        self._shield.against([here / one for one in first])
        if not (relative := [one for one in path if not Path(one).is_absolute()]):
            return
        # Those before our own folders are all added again, so that they keep their order.
        last = [one for one in relative if one not in first]
        self.run(f"builtin ('rmpath', {quoted(os.pathsep.join(relative))});")
        for folders, side in ((first, "-begin"), (last, "-end")):
            if links := [quoted(self._absolute(here / one)) for one in folders]:
                self.run(f"builtin ('addpath', {', '.join(links)}, '{side}');")

    def _absolute(self, folder: Path) -> str:
        return self.octave.link_to(folder) if os.pathsep in str(folder) else str(folder)

    def enter(self, folder: Path) -> None:
        self.run(self._entering(folder))

    def _entering(self, folder: Path) -> str:
        return f"builtin ('cd', {quoted(self._links[folder])});"

    def run(self, code: str, complaint: str = "Octave failed") -> None:
        self._raise(self.octave.call("own_attempt", _encoded(code)), complaint)

    def value(self, code: str, complaint: str = "Octave failed") -> Any:
        cause, value = self.octave.call("own_attempt", _encoded(code), nout=2)
        self._raise(cause, complaint)
        return value

    def vector(self, expression: str, option: str) -> Array:
        complaint = f"{option} must be {'finite ' * (option == '--x0')}numbers, {EXAMPLE}"
        joined = f"builtin ('full', builtin ('vertcat', {expression.strip().rstrip(';')}))"
        array = np.asarray(self.value(joined, f"{complaint}, not '{expression}'"))
        if array.dtype.kind not in "biuf" or not array.size:
            raise UsageError(f"{complaint}, not '{expression}'")
        if array.squeeze().ndim > 1:
            shape = ", ".join(map(str, array.shape))
            is_whole = re.fullmatch(r"\w+|\[[^][]*\]", expression)
            column = f"{expression}(:)" if is_whole else f"({expression})(:)"
            raise UsageError(
                f"{option} must be a vector, but '{expression}' has the size ({shape}). If your "
                f"function takes a matrix, give its entries by columns, as in '{column}', and put "
                f"reshape (x, {shape}) into --call."
            )
        return array.astype(float).ravel()

    def text(self, code: str) -> str:
        return decoded(self.value(f"builtin ('double', {code})"))

    def classes(self) -> dict[str, str]:
        """The class of each variable that the scripts have set."""
        return self.classes_and_sizes()[0]

    def classes_and_sizes(self) -> tuple[dict[str, str], dict[str, tuple[int, ...]]]:
        listed = self._listing()
        sizes = {name: tuple(map(int, size.split())) for name, _, size in listed}
        return {name: kind for name, kind, _ in listed}, sizes

    def _listing(self) -> list[list[str]]:
        size = "builtin ('sprintf', '%d ', s.size)"
        line = f"builtin ('sprintf', '%s:%s:%s;', s.name, s.class, {size})"
        lines = f"builtin ('arrayfun', @(s) {line}, builtin ('whos'), 'UniformOutput', 0)"
        listed = self.text(f"builtin ('horzcat', ';', {lines}{{:}})")
        return [one.split(":") for one in listed.split(";") if one and not one.startswith("ans:")]

    def variables(self, names: list[str]) -> dict[str, Any]:
        values = self.values(f"{{{', '.join(names)}}}", names) if names else []
        return dict(zip(names, values, strict=True))

    def values(self, cell: str, names: list[str]) -> list[Any]:
        """The entries of the cell that this code gives, in their form for Python."""
        path = self.octave.folder / "values.mat"
        self.run(f"own_save ({quoted(path)}, {cell});", f"cannot pass {', '.join(names)} to Python")
        return read_values(path, names)

    def file_called(self, name: str) -> Path | None:
        """The user's file of that name, by the path that the user knows."""
        given = [self.source.file, *self.source.setups]
        places = [path for path in given if path.name == name]
        places += filter(None, [self.copies.original_by_name.get(name)])
        places += [folder / name for folder in self._folders]
        return next((path for path in places if path.is_file()), None)

    def private_file(self, function: str) -> Path | None:
        """Its file in a folder called private, of the user's or among our copies."""
        name = f"private/{function}.m"
        places = [folder / name for folder in (*self.copies.folders, *self._folders)]
        return next((path for path in places if path.is_file()), None)

    def located(self, message: str, is_running: bool = True) -> str:
        """Octave's message, or our own with the line if it is about syntax."""
        named = re.search(r"near line.* file (.*?([^/\n]+\.m))$", message, re.MULTILINE)
        path = named and (self.file_called(named[2]) or Path(named[1]))
        return (path and path.is_file() and self._unreadable(message, path, is_running)) or message

    def _unreadable(self, message: str, path: Path, is_running: bool = True) -> str:
        """The lines of that file that are not Octave, if the message is about its syntax."""
        parse = self.octave.parse if is_running else None
        faults = unreadable.syntax_errors(message, self.copies.text_that_ran(path), parse)
        return unreadable.described(path, faults)

    def _reach(self, path: Path) -> Path:
        return Path(self._links[path.parent], path.name)

    def _raise(self, cause: Any, complaint: str) -> None:
        if message := decoded(cause).strip():
            raise UsageError(f"{complaint}:\n  {self.located(message)}")


def _encoded(code: str) -> Array:
    return np.frombuffer(os.fsencode(code), np.uint8).astype(float)
