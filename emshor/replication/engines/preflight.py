"""Name the row of a slip that would break the Octave program's runs, or flood them with output.

The cross-check reads the variables once an iteration, so it cannot place an error, a wrong shape
or a missing semicolon. For those, a copy of the program that reports on each statement makes two
short runs. No result comes from that copy.
"""

import re
import tempfile
from collections.abc import Iterator
from pathlib import Path

from emshor.replication import files
from emshor.replication.engines.listing import statements_by_row
from emshor.replication.engines.octave import Octave
from emshor.replication.engines.syntax import Statement
from emshor.replication.engines.trace import (
    LOOP_ROW,
    MAXITN_ROW,
    PRINT_ROW,
    PRINT_TEST_ROW,
    SIGNATURE_ROW,
    START_ROWS,
    STEP_ROWS,
    STOP_ROW,
    shape_of,
    traced_in,
)
from emshor.replication.errors import ReplicationError

N = 3
HEADER = ["x", "f", "itn", "ist", "emshor", "calcfg", "x0", "rad", "epsf", "maxitn", "intr"]
# For each exit's row, an ε that leads there. The second also ends a loop that ignores maxitn.
EPS_OF_EXIT = {STOP_ROW: 1e300, MAXITN_ROW: 1e-2}
# With intr = 0 a right program prints one line, in iteration 0.
_CALL = (
    "[emshor_x, emshor_f, emshor_itn, emshor_ist] = "
    "{name} (@(x) deal (norm (x, 1), sign (x)), (1:{n})', 5, {eps}, 2, 0);"
)
_MARK = "@emshor "
# No statement may stand before these, or it would belong to another block.
_CONTINUES = re.compile(r"function|case|otherwise|else|end|until|catch|unwind_protect_cleanup")


def preflight(octave: Octave, program: str) -> None:
    if slip := next(_slips(octave, program), None):
        octave.refuse_stray_lines(program)
        row, what = slip
        what += "" if "does not set" in what else note_of_omission(program)
        raise ReplicationError(f"{octave.provenance['program']}, row {row:02d}: {what}")


def note_of_omission(program: str) -> str:
    """For a failure: a statement that sets the wrong variable is taken for that variable's row."""
    for row, variable in _left_unset(list(statements_by_row(program))):
        return f"; row {row:02d} does not set {variable}"
    return ""


def _left_unset(rows: list[tuple[int, Statement]]) -> list[tuple[int, str]]:
    assigned = {(at, name) for at, statement in rows for name in statement.assigns}
    assigned |= {(at, "itn") for at, statement in rows if re.search(r"\bitn ?=", statement.text)}
    wanted = [(at, name) for name, at in [*START_ROWS.items(), *STEP_ROWS.items()]]
    return [pair for pair in wanted if pair not in assigned]


def _slips(octave: Octave, program: str) -> Iterator[tuple[int, str]]:
    rows = list(statements_by_row(program))
    _, *header = re.findall(r"\w+", rows[0][1].text)
    if header != HEADER and sorted(header) == sorted(HEADER):
        yield SIGNATURE_ROW, "the arguments or the results are not in the paper's order"
    folder = Path(tempfile.mkdtemp(prefix="emshor_", dir=octave.folder))
    files.write(folder / f"{folder.name}.m", _reporting_copy(program, rows, folder.name))
    octave.call("addpath", str(folder), nout=0)
    for exit_row, eps in EPS_OF_EXIT.items():
        call = _CALL.format(name=folder.name, n=N, eps=eps)
        catch = f"printf ('{_MARK}error %s', lasterr ());"
        yield from _slips_in(octave.call("evalc", call, catch), rows, exit_row)


def _reporting_copy(program: str, rows: list[tuple[int, Statement]], name: str) -> str:
    """It prints a mark before each statement, and after it the shape of what it assigned."""
    for place, (row, statement) in reversed(list(enumerate(rows))):
        start, end = statement.span
        if statement.keyword == "function":
            text = re.sub(r"\bemshor\b", name, statement.text) + "\n"
        elif _CONTINUES.match(statement.keyword):
            continue
        else:
            text = f"\nprintf ('{_MARK}at {place}\\n');\n{program[start:end]}\n"
        for variable in traced_in(row, statement.assigns):
            facts = f"rows ({variable}), columns ({variable}), iscomplex ({variable})"
            text += f"printf ('{_MARK}set {variable} %d %d %d\\n', {facts});\n"
        program = program[:start] + text + program[end:]
    return program


def _slips_in(
    output: str, rows: list[tuple[int, Statement]], exit_row: int
) -> Iterator[tuple[int, str]]:
    row, text, has_printed = SIGNATURE_ROW, "", False
    for part in output.split(_MARK)[1:]:
        mark, _, printed = part.partition("\n")
        match mark.split(" "):
            case ["at", place]:
                row, text = rows[int(place)][0], rows[int(place)][1].text
            case ["set", variable, height, width, is_complex]:
                wanted = (*shape_of(variable, N), 1, 1)[:2]
                if (int(height), int(width)) != wanted:
                    yield row, f"with n = {N}, `{text}` makes {variable} {height}×{width}"
                if int(is_complex):
                    yield row, f"`{text}` makes {variable} complex"
            case ["error", *_] if not text:
                return  # The copy does not parse, which says nothing of the program.
            case ["error", *words]:
                yield _cause(" ".join(words), rows, row, text, exit_row)
        if printed.strip() and not printed.startswith("warning:"):
            if row != PRINT_ROW or "\n" in printed.strip():
                yield row, f"`{text}` prints {' '.join(printed.split())!r:.60}"
            if has_printed:
                yield PRINT_TEST_ROW, "it prints after iteration 0, though intr is 0"
            has_printed = True


def _cause(
    error: str, rows: list[tuple[int, Statement]], row: int, text: str, exit_row: int
) -> tuple[int, str]:
    """The row that failed, unless that comes from an earlier one that leaves a variable unset."""
    error = re.sub(r" near line \d+, column \d+", "", error)
    for at, variable in _left_unset(rows):
        if at < row:
            return at, f"it does not set {variable}, and row {row:02d} fails: {error}"
    # Octave 7 names a result that is not set, and Octave 10 gives its number.
    if re.match("('ist'|element number 4) undefined", error) and not re.search(r"\bist\b", text):
        return exit_row, "it does not set ist"
    if re.match("('f'|element number 2) undefined", error) and row > PRINT_ROW:
        return LOOP_ROW, "the loop makes no iteration"
    return row, f"Octave fails: {error}"
