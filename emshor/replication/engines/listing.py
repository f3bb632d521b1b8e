"""Find the Octave program in a text, split it into statements, and give each the paper's row."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from emshor.replication import files
from emshor.replication.engines.scanner import CLOSES_BLOCK
from emshor.replication.engines.syntax import Statement, in_ascii, statements
from emshor.replication.engines.trace import (
    LOOP_ROW,
    MAXITN_ROW,
    PRINT_ROW,
    PRINT_TEST_ROW,
    RETURN_ROW,
    SIGNATURE_ROW,
    START_ROWS,
    STEP_ROWS,
    STOP_ROW,
)
from emshor.replication.errors import UsageError

_HEADER = re.compile(r"^[^\S\n]*function\b[^=\n]*=[\s.]*emshor\b", re.MULTILINE)
_FENCE = re.compile(r"^[^\S\n]*(```|~~~)", re.MULTILINE)
_ROW_OF_END = {SIGNATURE_ROW: RETURN_ROW, LOOP_ROW: 14, PRINT_TEST_ROW: 13}


class Listing(NamedTuple):
    """`code` keeps the file's line numbers. `lines` is empty if it is the whole file."""

    code: str
    lines: str = ""
    has_typographic_characters: bool = False


def read_listing(path: Path) -> Listing:
    """The function emshor, from an Octave file or from any text that holds it. It is unedited,
    except that typographic characters in its code become ASCII."""
    written, lines, _ = _as_written(path)
    code = in_ascii(written)
    return Listing(code, lines, code != written)


def _as_written(path: Path) -> Listing:
    text = files.read_text(path)
    lines = text.split("\n")
    starts = [text.count("\n", 0, header.start()) + 1 for header in _HEADER.finditer(text)]
    found = {first: _from_line(lines, first) for first in starts}
    ended = {first: _last_line(code) for first, code in found.items() if _last_line(code)}
    # Prose may quote the header alone, and Octave lets a function go without its `end`.
    spans = ended or {first: code.rstrip().count("\n") + 1 for first, code in found.items()}
    if not spans:
        return Listing(text)
    listings = [
        Listing("\n" * (first - 1) + "\n".join(lines[first - 1 : last]) + "\n", f"{first}-{last}")
        for first, last in spans.items()
    ]
    if len({program_text(listing.code) for listing in listings}) > 1:
        places = " and ".join(listing.lines for listing in listings)
        raise UsageError(
            f"{path} holds different functions called emshor, in lines {places}. "
            "Copy the one that you mean to a file of its own."
        )
    return Listing(text) if program_text(text) == program_text(listings[0].code) else listings[0]


def program_text(code: str) -> str:
    """The code without its comments and layout."""
    return "\n".join(statement.text for statement in statements(code))


def _from_line(lines: list[str], first: int) -> str:
    """The text from that line to the next code fence, with its line numbers kept."""
    return "\n" * (first - 1) + _FENCE.split("\n".join(lines[first - 1 :]))[0]


def _last_line(code: str) -> int:
    """Where the function and any subfunctions that follow it end, or 0 if it has no `end`."""
    depth = last = 0
    for statement in statements(code):
        if not depth and statement.keyword != "function":
            break
        if last and _HEADER.match(statement.text):
            break
        depth += statement.nesting
        if not depth:
            last = code.count("\n", 0, statement.span[1] - 1) + 1
    return last


def statements_by_row(code: str) -> Iterator[tuple[int, Statement]]:
    """The statements of the main function. One that the paper lacks joins the row before it."""
    row, rows_of_variables = SIGNATURE_ROW, START_ROWS
    blocks: list[int] = []  # The rows that opened the blocks that we are in.
    parsed = list(statements(code))
    loops = [one for one in parsed if one.keyword in ("for", "while")]
    main_loops = [one for one in loops if "itn" in one.text] or loops
    for statement in parsed:
        block = blocks[-1] if blocks else None
        if statement.keyword == "function":
            if blocks:
                return
        elif block is None:
            return
        elif statement.keyword in CLOSES_BLOCK:
            row = _ROW_OF_END.get(block, block)
        elif block == SIGNATURE_ROW and rows_of_variables is STEP_ROWS:
            row = MAXITN_ROW
        elif block == SIGNATURE_ROW and statement in main_loops:
            row, rows_of_variables = LOOP_ROW, STEP_ROWS
        elif block == LOOP_ROW and statement.keyword == "if":
            row = STOP_ROW if "epsf" in statement.text or row <= STOP_ROW else PRINT_TEST_ROW
        elif block == PRINT_TEST_ROW:
            row = PRINT_ROW
        elif block != STOP_ROW and statement.assigns:
            row = rows_of_variables.get(statement.assigns[0], row)
        yield row, statement
        blocks = blocks[: len(blocks) + statement.nesting] + [row] * statement.nesting
        if not blocks:
            return
