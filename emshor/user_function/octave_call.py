"""The arguments that the user's Octave function gets, so that its translation can get the same."""

import re
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from emshor.arrays import Array
from emshor.replication import files
from emshor.replication.errors import UsageError
from emshor.user_function import octave_text
from emshor.user_function.binding import Argument, Call
from emshor.user_function.octave_function import OctaveFunction
from emshor.user_function.octave_text import quoted
from emshor.user_function.variables import are_equal
from emshor.user_function.workspace import Workspace

# The first probe has the entries 1.5, 2.5, ..., so each shows from where in x it was taken.
FIRST_ENTRY = 1.5


def call_of(function: OctaveFunction, name: str) -> Call | None:
    """How the function that is translated as `name` is called, or None if that is out of sight."""
    workspace = function.workspace
    callees = function.names_in_file if name in function.names_in_file else [name]
    handles = [(function.handle, function.handle)]
    # The data may be bound in a setup, as in fun = @(w) ridge (w, Xtrain, ytrain).
    if re.fullmatch(r"@\(x\) \w+\s*\(\s*x\s*\)", function.handle):
        handles.append((function.name, _text_of(workspace, function.name)))
    for handle, text in handles:
        parameters, body = octave_text.anonymous_function(text)
        for callee in callees:
            if len(parameters) == 1 and (texts := octave_text.arguments_of(callee, body)):
                read = partial(_values, workspace, handle, parameters[0])
                try:
                    found = [_arguments(read, one, parameters[0], function.size) for one in texts]
                except UsageError:  # Octave 7 prints a handle's strings without their escapes.
                    return None
                arguments = [argument for group in found for argument in group]
                return Call(arguments, _parameters(function, callee))
    return None


def _text_of(workspace: Workspace, name: str) -> str:
    is_handle = workspace.classes().get(name) == "function_handle"
    return workspace.text(f"builtin ('func2str', {name})") if is_handle else ""


def _parameters(function: OctaveFunction, callee: str) -> list[str]:
    if parameters := octave_text.anonymous_function(_text_of(function.workspace, callee))[0]:
        return parameters
    if own := [one for one in function.declared if one.name == callee]:
        return own[0].parameters
    path = function.workspace.file_called(f"{callee}.m")
    declared = octave_text.declarations(files.read_text(path)) if path else []
    return declared[0].parameters if declared else []


def _values(workspace: Workspace, handle: str, point: str, text: str, x: Array) -> list[Any]:
    column = "; ".join(map(repr, x.tolist()))
    code = f"own_arguments ({handle}, {quoted(point)}, {quoted(text)}, [{column}])"
    return workspace.values(code, [text])


def _arguments(
    read: Callable[[str, Array], list[Any]], text: str, point: str, n: int
) -> list[Argument]:
    """Those that one expression stands for: data{:} may be several."""
    probe = FIRST_ENTRY + np.arange(n, dtype=np.float64)
    other_probe = -np.sqrt(probe)
    values = read(text, probe)
    others = read(text, other_probe) if octave_text.mentions(text, point) else values

    def argument(k: int, value: Any, other: Any) -> Argument:
        label = text if len(values) == 1 else f"entry {k + 1} of {text}"
        if value is other or are_equal(value, other):
            return Argument(label, value)
        if isinstance(value, float | np.ndarray) and np.isin(value, probe).all():
            index = np.searchsorted(probe, value)
            if np.array_equal(other_probe[index], other):
                return _selection(label, np.asarray(index), n)
        return Argument(label, at=lambda x: read(text, x)[k])

    return [argument(k, *pair) for k, pair in enumerate(zip(values, others, strict=True))]


def _selection(label: str, index: Any, n: int) -> Argument:
    """Entries of x, as in x(1:2) or reshape (x, 2, 3), are taken without asking Octave."""
    if np.array_equal(index.ravel("F"), np.arange(n)):
        return Argument(label, at=lambda x: x.reshape(index.shape, order="F"), is_point=True)
    return Argument(label, at=lambda x: x[index])
