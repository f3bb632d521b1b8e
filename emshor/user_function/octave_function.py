"""The user's Octave function, made ready for own_calcfg.m to call."""

import re
from itertools import compress
from pathlib import Path
from typing import NoReturn

import numpy as np

from emshor.arrays import Array
from emshor.replication import files
from emshor.replication.errors import UsageError
from emshor.user_function import octave_text, omissions
from emshor.user_function.answers import Answers
from emshor.user_function.octave_text import Declaration, quoted
from emshor.user_function.workspace import Workspace, decoded

PAPERS_NAME = "calcfg"
INTEGERS = (
    "Octave rounds and saturates all arithmetic with integer data. Convert that with double ()."
)
# What own_answers.m counts.
_TYPES = ("integer f", "integer g", "single g")
_OWN_COPY = """\
function varargout = own_copy ()
  builtin ("warning", "off", "Octave:function-name-clash");
  [varargout{{1:nargout}}] = {main} ();
end
"""


class OctaveFunction:
    """Its `answers` are those to minimise. `names` are what a translation of it may be called, and
    `notes` are what the user should know of how it was called. `handle` is the text of the
    anonymous function that calls it, and `size` the number of entries that x has had."""

    def __init__(self, workspace: Workspace) -> None:
        self.workspace, self._source = workspace, workspace.source
        self.notes: list[str] = []
        self.size = 0
        self._types: set[str] = set()
        self._is_checked = False
        path, text = self._source.file, files.read_text(self._source.file)
        declared = octave_text.declarations(text)
        workspace.run_setups()
        if is_function := octave_text.is_function_file(text):
            self.names = _names_of(path, declared[0])
            declared[0] = declared[0]._replace(name=self.names[0])
            called = self._called_of([one.name for one in declared[1:]], self.names[0])
            self._define(self.names[0], called)
            self.declared = [declared[0], *(one for one in declared[1:] if one.name in called)]
        else:
            self.names, self.declared = [path.stem], declared
            workspace.run_script(path)

        self.names_in_file = self.names
        self.handle, self.name = _handle_of(
            self._source.call or self._chosen(declared, is_function)
        )
        # For messages, which may be needed when Octave has ended.
        self._classes, self._sizes = workspace.classes_and_sizes()
        self._main = next((one for one in self.declared if one.name == self.name), None)
        self.names = list(dict.fromkeys([self.name, *self.names]))
        self.notes += workspace.copies.notes
        self._check_call()
        setting = (
            f"builtin ('struct', 'calcfg', builtin ('eval', {quoted(self.handle)}), "
            f"'name', {quoted(self.name)}, 'sign', {self._source.sign})"
        )
        workspace.run(f"own_calcfg ([], {setting});", f"--call '{self._source.call}' is not Octave")

    def evaluate(self, x: Array) -> tuple[float, Array]:
        """f and g in the user's sign, or NaN outside the domain. An error in the code is raised."""
        answers, failure = self._ask(x[None])
        if failure:
            self._refuse(failure)
        if not self._is_checked:
            self.check()
        g = self._source.sign * answers.g[0]
        # The solver's bound allows for the rounding of g by its type.
        precision = np.float32 if "single g" in self._types else np.float64
        return self._source.sign * float(answers.f[0]), g.astype(precision)

    def answers(self, points: Array) -> Answers:
        """These points are ours, and may lie where the function fails: that gives NaN."""
        return self._ask(points)[0]

    def check(self) -> None:
        """Refuse if any call so far went without an argument or a global."""
        omissions.refuse_omissions(self.workspace, self._main)
        self._is_checked = True

    @property
    def has_integer_answers(self) -> bool:
        return bool(self._types & {"integer f", "integer g"})

    @property
    def integer_data(self) -> list[str]:
        used = self._used_variables()
        return [name for name in used if re.fullmatch(r"u?int\d+", self._classes[name])]

    @property
    def about_integers(self) -> list[str]:
        """What to add where an answer has been found wrong. A type alone is no evidence of that."""
        if not (self.has_integer_answers or self.integer_data):
            return []
        hints = "".join(
            f" {name} is {self._classes[name]}: pass double ({name})." for name in self.integer_data
        )
        return [INTEGERS + hints]

    def _ask(self, points: Array) -> tuple[Answers, str]:
        self.size = points.shape[1]
        f, g, cause, counts = self.workspace.octave.call("own_answers", points.T, nout=4)
        self._types.update(compress(_TYPES, np.ravel(counts)))
        f, g = np.reshape(f, len(points)), np.reshape(g, points.T.shape).T
        # Octave's log and sqrt leave the real numbers where NumPy's give NaN.
        is_complex = np.iscomplex(f) | np.iscomplex(g).any(axis=1)
        note = f"{self.name} was complex at some points, which count as outside its domain."
        if is_complex.any() and note not in self.notes:
            self.notes.append(note)
        answers = Answers(points, np.where(is_complex, np.nan, f.real), g.real.astype(float))
        return answers, decoded(cause).removeprefix("<<").removesuffix(">>")

    def _refuse(self, failure: str) -> NoReturn:
        if cleared := self._about_clearing(failure):
            raise UsageError(cleared)
        omissions.refuse_omissions(self.workspace, self._main, failure)
        message = self.explained(failure, is_running=True)
        if self._main and self._left_out():
            advice = omissions.how_to_call(self.workspace, self._main)
            message += f"\n{omissions.takes(self._main)}, and was given only one. {advice}"
        elif self._main and "varargin" in self._main.parameters and not self._source.call:
            command = self._source.retyped(last_setup="data.mat", call=f"{self.name} (x, A, b)")
            message += f"\n{self.name} got nothing in varargin. Pass data as in:\n  {command}"
        raise UsageError(message)

    def explained(self, failure: str, is_running: bool) -> str:
        """The message for a failure of the function, which may have ended Octave."""
        if cleared := self._about_clearing(failure):
            return cleared
        message = self.workspace.located(failure, is_running)
        if re.search(r"nonconformant|gave a wrong .* not \d+x\d+ double", message, re.DOTALL):
            message += self._about_rows(message)
        if message != failure or not (undefined := re.search(r"'(\w+)' undefined", message)):
            return message
        if undefined[1] in self._left_out():
            return (
                f"{message}\n  {undefined[1]} is an argument of {self.name}: give it with --call."
            )
        return message

    def _used_variables(self) -> list[str]:
        """Those in --call, or all if it names none: the function may read globals."""
        named = [name for name in self._sizes if octave_text.mentions(self._source.call, name)]
        return [name for name in named if name != "x"] or list(self._sizes)

    def _about_rows(self, message: str) -> str:
        """A row beside a column is broadcast to a matrix, whose size then shows in the message."""
        lengths = {int(one) for size in re.findall(r"(\d+)x(\d+)", message) for one in size} - {1}
        rows = {
            name: length
            for name in self._used_variables()
            for length in lengths
            if self._sizes[name] == (1, length) and self._classes[name] != "char"
        }
        hints = [
            f"{name} is a 1x{length} row, as scipy.io.savemat writes flat arrays. "
            f"For a column, pass {name}(:)."
            for name, length in rows.items()
        ]
        if not rows or self.size in rows.values():
            hints.append("x is a column with as many entries as --x0. For a row, put x' in --call.")
        return "".join(f"\n  {hint}" for hint in hints)

    def _about_clearing(self, failure: str) -> str:
        path = self._source.file
        line = octave_text.line_that_clears(files.read_text(path))
        if "clears Octave's memory" not in failure and not (line and "undefined" in failure):
            return ""
        place = f"{path}, line {line}: the function" if line else f"{self.name}, or a helper of it,"
        return (
            f"{place} clears Octave's memory when it is called, and its own arguments or data "
            "with it. Remove that 'clear', which belongs at the top of a script."
        )

    def _left_out(self) -> list[str]:
        """The parameters that get no argument, where there is no --call."""
        if self._source.call or not self._main:
            return []
        return self._main._replace(parameters=self._main.parameters[1:]).named_parameters

    def _define(self, name: str, local_names: list[str]) -> None:
        """Make the file's main function callable, and these of its local ones."""
        workspace, path = self.workspace, self._source.file
        if (workspace.octave.folder / f"{name}.m").exists():
            raise UsageError(f"the cross-check has a function called {name} itself: rename {path}")
        hidden = [name] * (path.name != f"{name}.m") + local_names
        code = self._binding(name, hidden) if hidden else f"builtin ('nargin', '{name}');"
        workspace.run(code, f"Octave cannot read {path}")

    def _called_of(self, local_names: list[str], main: str) -> list[str]:
        """Those that --call means. A variable wins, and beside `main` so does another function."""
        workspace, call = self.workspace, self._source.call
        called = [name for name in local_names if octave_text.mentions(call, name)]
        if octave_text.mentions(call, main):
            called = [name for name in called if not workspace.octave.knows(name)]
        return [name for name in called if name not in workspace.classes()]

    def _binding(self, main: str, names: list[str]) -> str:
        """Code that sets these names to the functions of a private copy of the file."""
        copies, handles = self.workspace.copies, ", ".join(f"@{name}" for name in names)
        code = octave_text.with_first_function(
            copies.code_of(self._source.file),
            "varargout = own_first ()",
            f"varargout = {{{handles}}}",
        )
        # Under the main function's name, so that Octave's messages name the user's file.
        folder = copies.write(self._source.file, f"private/{main}.m", code).parents[1]
        files.write(folder / "own_copy.m", _OWN_COPY.format(main=main))
        return f"builtin ('addpath', {quoted(folder)}); [{', '.join(names)}] = own_copy ();"

    def _chosen(self, declared: list[Declaration], is_function: bool) -> str:
        """The function that is meant where there is no --call."""
        path = self._source.file
        fitting = [one.name for one in declared if one.returns_a_pair and one.parameters]
        if is_function and fitting[:1] == [declared[0].name]:
            return fitting[0]
        if is_function:
            to_local = [f"\nFor its local function, add: --call '{name} (x)'" for name in fitting]
            raise UsageError(
                f"{path} must start with a function of the form [f, g] = {declared[0].name} (x). "
                "If f and g come from two functions, join them: --call 'deal (F (x), G (x))'"
                + "".join(to_local)
            )
        if not declared:
            classes = self.workspace.classes()
            fitting = [name for name in classes if classes[name] == "function_handle"]
        if not fitting:
            raise UsageError(f"{path} holds no function. It needs: function [f, g] = NAME (x)")
        named = [name for name in fitting if name in (path.stem, PAPERS_NAME)]
        if len(named or fitting) > 1:
            raise UsageError(
                f"{path} defines {', '.join(fitting)}. Say which is meant, as in:\n"
                f"  {self._source.retyped(call=f'{fitting[0]} (x)')}"
            )
        return (named or fitting)[0]

    def _check_call(self) -> None:
        if self._main and self._source.call:
            omissions.refuse_unset_in_call(self.workspace, self._main)
            omissions.refuse_two_meanings_of_x(self.workspace, self._main)
        if self._main and (left_out := self._left_out()):
            advice = omissions.how_to_call(self.workspace, self._main)
            self.notes.append(
                f"{omissions.takes(self._main)}, and ran without {', '.join(left_out)}. "
                f"Is that not meant? {advice}"
            )


def _names_of(path: Path, declared: Declaration) -> list[str]:
    """What the function may be called: Octave goes by the file's name, and a reader by the text."""
    by_file = [path.stem] if re.fullmatch(r"[A-Za-z]\w*\.m", path.name, re.ASCII) else []
    return [*by_file, declared.name]


def _handle_of(call: str) -> tuple[str, str]:
    """The handle that --call stands for, and the name of the first function in it."""
    expression = re.sub(r"^\s*\[[\w\s,~]*\]\s*=(?!=)", "", call).strip().rstrip(";")
    first = re.search(r"[A-Za-z]\w*", re.sub(r"^@\s*\(.*?\)", "", expression))
    name = first[0] if first else "--call"
    if re.fullmatch(r"@?\s*[\w.]+", expression):
        return f"@(x) {expression.lstrip('@ ')} (x)", name
    if expression.startswith("@"):
        return expression, name
    if not octave_text.mentions(expression, "x"):
        raise UsageError(f"--call must use the point, which is called x, but '{call}' does not")
    return f"@(x) {expression}", name
