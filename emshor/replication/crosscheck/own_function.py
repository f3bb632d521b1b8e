"""Cross-check the port against the Octave program on a user's own function."""

import re
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from emshor.arrays import Array
from emshor.port import emshor
from emshor.problems import FUNCTIONS
from emshor.replication import files
from emshor.replication.crosscheck.rows import PortCall, check_trajectory, first_failure
from emshor.replication.crosscheck.translation import Translation
from emshor.replication.engines.octave import Octave, open_octave, syntax_error
from emshor.replication.engines.octave_run import run_in_octave
from emshor.replication.engines.octave_setup import OctaveSetup
from emshor.replication.engines.trace import Values
from emshor.replication.errors import UsageError
from emshor.replication.files import Record
from emshor.replication.paper.cells import Cell

OUTPUTS = ("x", "f", "itn", "ist")


def function_names(path: Path) -> list[str]:
    """What the function may be called: Octave goes by the file's name, and a reader by the text."""
    text = re.sub(r"\.\.\..*\n", " ", files.read_text(path))
    if not (declared := re.search(r"^\s*function\b(?:[^=(\n]*=)?\s*(\w+)", text, re.MULTILINE)):
        raise UsageError(f"{path} holds no function. It needs: function [f, g] = NAME (x)")
    by_file = [path.stem] if re.fullmatch(r"[A-Za-z]\w*\.m", path.name, re.ASCII) else []
    return list(dict.fromkeys([*by_file, declared[1]]))


def _install(octave: Octave, path: Path, name: str) -> None:
    """Work in the file's folder, as its author would. Private functions win over any there."""
    ours, private = octave.folder, octave.folder / "private"
    if (ours / f"{name}.m").exists():
        raise UsageError(f"the cross-check has a function called {name} itself: rename {path}")
    files.write(private / "emshor.m", files.read_bytes(ours / "emshor.m"))
    # Octave cannot read UTF-16, nor find a function in a file of another name.
    is_copied = files.is_utf16(path) or path.name != f"{name}.m"
    files.write(ours / f"{name}.m", files.read_text(path))
    octave.call("addpath", str(ours), nout=0)
    signature = octave.signature(name, path)
    # Octave counts -1 or less where varargin or varargout takes the rest.
    if not signature or signature[0] == 0 or signature[1] in (0, 1):
        raise UsageError(f"{path} must start with a function of the form [f, g] = {name} (x)")
    if is_copied:
        (ours / f"{name}.m").rename(private / f"{name}.m")
    else:
        (ours / f"{name}.m").unlink()
    octave.call("cd", octave.link_to(path.parent), nout=0)
    octave.evaluate(f"clear {name}; rehash ()", nout=0)
    octave.call("own_calcfg", 0, name, nout=0)


def _run(octave: Octave, path: Path, cell: Cell, maxitn: int, x0: Array) -> Record:
    try:
        return run_in_octave(octave, cell, maxitn, x0)
    except UsageError as error:
        # Octave reads a helper only when it is called.
        helper = re.search(r"error near line.* file .*?([^/\n]+\.m)", str(error))
        source = path.parent / (helper[1] if helper else "")
        mistake = source.is_file() and syntax_error(str(error), source)
        raise UsageError(mistake or str(error)) from None
    finally:
        said = [line for line in octave.printed if not line.startswith("itn ")]
        if said:
            print(f"The end of what {path} printed:", *said[-10:], sep="\n  ", file=sys.stderr)


def _evaluate(octave: Octave, x: Array) -> tuple[float, Array]:
    f, g = octave.call("own_calcfg", x, nout=2)
    return f, g.ravel()


def _follow(
    trace: Iterator[Values], run: Record, x0: Array, maxitn: int, translation: Translation | None
) -> list[Record]:
    """Run the port on the very f and g that Octave's function returned."""
    current: Values = {}

    def remembering() -> Iterator[Values]:
        for values in trace:
            current.update(values)
            yield values

    def calcfg(x: Array) -> tuple[float, Array]:
        if translation:
            translation.compare(x, current["f"], current["g1"])
        return current["f"], current["g1"]

    call = PortCall(calcfg, x0, maxitn)
    return check_trajectory(remembering(), {Cell.of(run): run}, run["reference_arithmetic"], call)


def crosscheck_function(
    path: Path, x0: Array, r0: float, eps: float, maxitn: int,
    setup: OctaveSetup, octave_timeout: float, python: Path | None = None,
) -> Record:  # fmt: skip
    names = function_names(path)
    translation = Translation(python, names, r0, path.parent) if python else None
    cell = Cell("own_calcfg", len(x0), r0, eps)
    with open_octave(setup, octave_timeout, without=FUNCTIONS) as octave:
        provenance = octave.provenance  # Before a file of the user's can shadow what it probes.
        _install(octave, path, names[0])
        run = _run(octave, path, cell, maxitn, x0)
        follow = partial(_follow, run=run, x0=x0, maxitn=maxitn, translation=translation)
        rows = octave.trace(cell.trajectory, run["itn"], follow, x0)
        if translation:
            translation.compare_beside_kinks(partial(_evaluate, octave))
    failure = first_failure(rows).partition(", ")[2]
    result: Record = {"function": names[0]} | {key: run[key] for key in OUTPUTS} | provenance
    result |= {
        "agree": not failure and not (translation and translation.difference),
        "mode": rows[0]["mode"],
        "values_compared": sum(row["values_compared"] for row in rows),
        "failure": failure or None,
        "translation": translation and translation.findings(),
    }
    if translation and result["agree"]:
        own = emshor(translation.evaluate, x0, r0, eps, maxitn)
        result["translation"]["own_run"] = own._asdict() | {"x": own.x.tolist()}
    return result
