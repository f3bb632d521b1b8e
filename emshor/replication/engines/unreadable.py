"""List at once all the lines of a file that are not Octave, where Octave names only the first.

`code` is the file's text as Octave gets it, with the same line numbers.
"""

import re
import unicodedata
from collections.abc import Callable, Iterator
from pathlib import Path

from emshor.replication import files
from emshor.replication.engines.scanner import CLOSES_BLOCK, OPENS_BLOCK, Kind, tokens
from emshor.replication.engines.syntax import Statement, statements

# Each costs a call of Octave, and a file with more is no program.
MOST_SYNTAX_ERRORS = 40
NUMBER = "this is no part of the program. If it is a page number, delete it."
PROSE = "this is no part of the program. If it is a heading or other text, delete it."
# The shortest valid statement that starts with each keyword that needs more.
_BARE = {word: f"{word} 1" for word in ("if", "elseif", "while", "until", "switch", "case")} | {
    "for": "for k = 1",
    "parfor": "parfor k = 1",
    "function": "function unread{line} ()",
}
_STRUCTURE = {*OPENS_BLOCK, *CLOSES_BLOCK, *_BARE, "else", "otherwise", "catch"}

# The cause for each line number.
Faults = dict[int, str]
# Octave's complaint about a text, which it parses and does not run.
Parse = Callable[[str], str]


def described(path: Path, faults: Faults) -> str:
    lines = files.read_text(path).rstrip().split("\n")
    return "\n".join(
        f"{path}, line {number}: {cause}\n    {lines[min(number, len(lines)) - 1].strip()}"
        for number, cause in sorted(faults.items())
    )


def syntax_errors(complaint: str, code: str, parse: Parse | None = None) -> Faults:
    """Empty, unless Octave's complaint is about syntax. `parse` finds those after the first."""
    if not (named := _line_named(complaint)):
        return {}
    faults: Faults = {}
    rest, first = code, named
    while parse and named and len(faults) < MOST_SYNTAX_ERRORS:
        # A line is at fault if the complaint goes with it. One about its end names the next line.
        for suspects in ([named], [named - 1], [named - 1, named]):
            found, without = _all_left_out(rest, suspects)
            if (following := _line_named(parse(without))) != named:
                break
        else:
            break
        faults |= found
        rest, named = without, following
    return (faults or {first: "syntax error"}) | dict(_foreign_characters(code))


def stray_lines(code: str, is_function: Callable[[str], bool]) -> Faults:
    """Octave parses `17` as a number to print, and `Page 17` as a command."""
    parsed = list(statements(code))
    doubtful = [one for one in parsed if _could_be_prose(one)]
    names = {name for one in parsed if one not in doubtful for name in re.findall(r"\w+", one.text)}
    return {
        code.count("\n", 0, one.span[0]) + 1: PROSE if one.keyword.isidentifier() else NUMBER
        for one in doubtful
        if not one.keyword.isidentifier() or not (one.keyword in names or is_function(one.keyword))
    }


def _could_be_prose(statement: Statement) -> bool:
    if statement.text.endswith(";") or next(tokens(statement.text)).kind is Kind.KEYWORD:
        return False
    return bool(re.fullmatch(r"[\d\W]+|[A-Za-z]\w*(?:,| \w.*)?", statement.text))


def _line_named(complaint: str) -> int:
    # Octave 10 changed the wording.
    is_about_syntax = re.search(
        "(?:parse|syntax) error|near line \\d+, column \\d+ in file", complaint
    )
    named = re.search(r"near line (\d+)", complaint)
    return int(named[1]) if is_about_syntax and named else 0


def _all_left_out(code: str, lines: list[int]) -> tuple[Faults, str]:
    faults: Faults = {}
    for line in lines:
        fault, code = _left_out(code, line)
        faults |= fault
    return faults, code


def _left_out(code: str, line: int) -> tuple[Faults, str]:
    """The fault if that line has one, and the code without it."""
    fault = {line: "syntax error"}
    first, last = _logical_line(code, line)
    if not last:
        fault, last = {first: "syntax error: a bracket is never closed"}, first
    lines = code.split("\n")
    bare = _structure_of("\n".join(lines[first - 1 : last]), first)
    lines[first - 1 : last] = [bare] + [""] * (last - first)
    return fault, "\n".join(lines)


def _logical_line(code: str, line: int) -> tuple[int, int]:
    """The first and last of the lines that brackets or continuations join with that one.
    The last is 0 if a bracket stays open."""
    first = number = 1
    for token in tokens(code + "\n"):
        if token.ends_statement and token.text == "\n":
            if number >= line:
                return first, number
            first = number + 1
        number += token.source.count("\n")
    return first, 0


def _structure_of(code: str, line: int) -> str:
    """What must stay of these statements for the blocks round them to parse."""
    keywords = [one.keyword for one in statements(code)] or re.findall(r"\w+", code)[:1]
    kept = [_BARE.get(word, word).format(line=line) for word in keywords if word in _STRUCTURE]
    return ", ".join(kept)


def _foreign_characters(code: str) -> Iterator[tuple[int, str]]:
    for token in tokens(code):
        if token.kind is Kind.CODE and (foreign := re.search(r"[^\t\n -~]", token.source)):
            name = unicodedata.name(foreign[0], "a control code").lower()
            cause = f"the character {foreign[0]!r} ({name}) is not Octave: retype it in ASCII"
            if foreign[0] == "\N{REPLACEMENT CHARACTER}":
                cause = "a character is in an unknown encoding: save the file as UTF-8"
            yield code.count("\n", 0, token.start) + 1, cause
