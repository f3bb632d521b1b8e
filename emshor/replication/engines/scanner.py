"""Tell code from strings and comments in Octave text, by the rules of Octave's own lexer.

A typographic character in code counts as the ASCII that it stands for. Any text can be scanned:
whether it parses is for Octave to say.
"""

import re
from collections.abc import Iterator
from enum import Enum, auto
from typing import NamedTuple

_QUOTES = dict.fromkeys("‘’‚′´", "'") | dict.fromkeys("“”„", '"')
_BLANKS = dict.fromkeys(
    "\f\u00a0\u202f\u205f\u3000" + "".join(map(chr, range(0x2000, 0x200B))), " "
)
# Left to the user: an em dash may be - or --, a soft hyphen - or nothing, and × * or .*.
_OPERATORS = dict.fromkeys("−–‐‑", "-") | {"∗": "*", "ˆ": "^", "˜": "~", "∼": "~"}
_OF_OTHER_LENGTH = (
    {"…": "...", "≤": "<=", "≥": ">=", "≠": "!="}
    | {"ﬀ": "ff", "ﬁ": "fi", "ﬂ": "fl", "ﬃ": "ffi", "ﬄ": "ffl"}
    | dict.fromkeys("\u200b\u2060\ufeff", "")
)
ASCII_OF = _QUOTES | _BLANKS | _OPERATORS | _OF_OTHER_LENGTH
_TO_ASCII = str.maketrans(ASCII_OF)
# The text is scanned with each character in its place. What is invisible counts as a blank.
_IN_PLACE = str.maketrans(
    {odd: plain[:1] or " " for odd, plain in ASCII_OF.items() if odd not in "…≤≥≠"}
)

OPENS_BLOCK = {"function", "for", "parfor", "while", "if", "switch", "try", "do", "unwind_protect"}
CLOSES_BLOCK = {"end", "until", "end_try_catch", "end_unwind_protect"} | {
    f"end{word}" for word in OPENS_BLOCK - {"try", "do", "unwind_protect"}
}
_BEFORE_STATEMENT = {"try", "do", "else", "otherwise", "unwind_protect", "unwind_protect_cleanup"}
_KEYWORDS = {
    *(*OPENS_BLOCK, *CLOSES_BLOCK, *_BEFORE_STATEMENT),
    *("elseif", "case", "catch", "global", "persistent", "break", "continue", "return"),
}
_NEVER_COMMANDS = {"e", "pi", "I", "i", "J", "j", "Inf", "inf", "NaN", "nan"}

_BLOCK_MARK = re.compile(r"^[ \t]*[%#]([{}])[ \t]*$", re.MULTILINE)
_LINE_COMMENT = re.compile(r"[%#].*")
_CONTINUATION = re.compile(r"(?:\.\.\.|…).*\n?")
_STRING = {
    "'": re.compile(r"'(?:''|[^'\n])*+'"),
    '"': re.compile(r'"(?:""|\\.|\.\.\.[ \t]*\n|[^"\\\n])*+"', re.DOTALL),
}
_CODE = re.compile(r"[ \t]+|\.?\w+|.", re.DOTALL)
# A matrix of data may run to megabytes, and holds no keyword.
_CODE_IN_BRACKETS = re.compile(r"""(?:[^][(){}'"%#@.…\n]++|\.(?!\.\.))++|.""", re.DOTALL)
# After a statement's first name: `hold on` and `clear -all`, but not `a - b`, `a -= b` or `a (1)`.
_COMMAND_SYNTAX = re.compile(r"""[ \t]+(?:[\w'"@]|(?!\.\.\.)[-+*/^<>&|!~:.]++[^\s=])""")
_COMMAND_WORD = re.compile(r"""[ \t]+|(?:[^][(){}'"%#;,. \t\n]|\.(?!\.\.))+|.""", re.DOTALL)
_QUOTE_AFTER_BLANK = re.compile(r"""[ \t]+['"]""")


class Kind(Enum):
    CODE = auto()
    KEYWORD = auto()
    STRING = auto()
    # An unquoted argument in command syntax, as in `hold on`.
    WORD = auto()
    # A continuation is one too, with its line break.
    COMMENT = auto()


class Token(NamedTuple):
    """`text` is in ASCII where that is code, and `source` as written. `depth` counts the brackets
    that are open after it."""

    kind: Kind
    text: str
    source: str
    start: int
    depth: int

    @property
    def ends_statement(self) -> bool:
        return self.kind is Kind.CODE and not self.depth and self.text in (";", ",", "\n")


def tokens(text: str) -> Iterator[Token]:
    """Their sources add up to the text, whose lines end in \\n."""
    return _Scanner(text).tokens()


def with_plain_blanks(printed: str) -> str:
    """What a pasted program prints has the no-break spaces of its strings."""
    return printed.translate(str.maketrans(_BLANKS))


class _Bracket(Enum):
    MATRIX = auto()  # Blanks separate the entries, so in [a 'b'] a string starts.
    PLAIN = auto()
    PARAMETERS = auto()  # Of an anonymous function.
    MATRIX_WITH_HANDLE = auto()  # In an anonymous function's body, blanks separate nothing.


class _Scanner:
    def __init__(self, text: str) -> None:
        self._source, self._text = text, text.translate(_IN_PLACE)
        self._at = 0
        self._brackets: list[_Bracket] = []
        self._previous = ""  # The last character of code that is not blank.
        self._is_after_value = False
        self._is_at_statement = True

    def tokens(self) -> Iterator[Token]:
        while self._at < len(self._text):
            if end := self._end_of_comment():
                yield self._take(Kind.COMMENT, end)
            elif not self._is_transpose() and (end := self._end_of_string()):
                yield self._take(Kind.STRING, end)
                self._is_after_value, self._is_at_statement = True, False
            else:
                yield from self._code()

    def _code(self) -> Iterator[Token]:
        end = self._end_of(_CODE_IN_BRACKETS if self._brackets else _CODE)
        code = self._text[self._at : end]
        is_keyword = not self._brackets and code in _KEYWORDS
        is_command = not is_keyword and self._is_command(code, end)
        self._follow_brackets(code)
        if last := code.rstrip(" \t")[-1:]:
            self._is_after_value = not is_keyword and self._ends_value(last)
            self._previous = last
            self._is_at_statement = not self._brackets and (
                code in (";", ",", "\n") or code in _BEFORE_STATEMENT
            )
        if code in (")", "]", "}") and self._brackets:
            self._close_bracket()
            self._is_at_statement = False
        yield self._take(Kind.KEYWORD if is_keyword else Kind.CODE, end)
        if is_command:
            yield from self._command_arguments()

    def _ends_value(self, last: str) -> bool:
        is_increment = last in "+-" and self._text[self._at - 1 : self._at] == last
        return last.isalnum() or last in "_.')]}" or is_increment

    def _follow_brackets(self, code: str) -> None:
        if code == "(":
            self._brackets.append(_Bracket.PARAMETERS if self._previous == "@" else _Bracket.PLAIN)
        elif code in ("[", "{"):
            is_index = code == "{" and self._applies_to_value()
            self._brackets.append(_Bracket.PLAIN if is_index else _Bracket.MATRIX)
        elif self._brackets[-1:] == [_Bracket.MATRIX_WITH_HANDLE] and re.search("[,;\n]", code):
            self._brackets[-1] = _Bracket.MATRIX

    def _close_bracket(self) -> None:
        if self._brackets.pop() is _Bracket.PARAMETERS:
            self._is_after_value = False
            if self._brackets[-1:] == [_Bracket.MATRIX]:
                self._brackets[-1] = _Bracket.MATRIX_WITH_HANDLE

    def _applies_to_value(self) -> bool:
        """Whether a quote or a brace here is an operator on the value before it."""
        is_in_matrix = self._brackets[-1:] == [_Bracket.MATRIX]
        return self._is_after_value and not (is_in_matrix and self._text[self._at - 1].isspace())

    def _is_transpose(self) -> bool:
        return self._text[self._at] == "'" and self._applies_to_value()

    def _is_command(self, name: str, end: int) -> bool:
        if self._brackets or not name.isidentifier() or name in _NEVER_COMMANDS:
            return False
        if self._is_at_statement:
            return bool(_COMMAND_SYNTAX.match(self._text, end))
        # A statement may follow a condition with no comma, as in `if (a) disp 'b'`.
        return self._is_after_value and bool(_QUOTE_AFTER_BLANK.match(self._text, end))

    def _command_arguments(self) -> Iterator[Token]:
        depth = 0  # Within brackets, a comma or a quote is part of the word.
        while (first := self._text[self._at : self._at + 1]) not in ("", "\n", ";"):
            if first == "," and not depth:
                return
            depth += (first in "([{") - (first in ")]}")
            # In Ann’s.mat no string starts.
            may_quote = first == self._source[self._at] or self._text[self._at - 1].isspace()
            if end := self._end_of_comment():
                yield self._take(Kind.COMMENT, end)
            elif not depth and may_quote and (end := self._end_of_string()):
                yield self._take(Kind.STRING, end)
            else:
                yield self._take(
                    Kind.CODE if first in " \t" else Kind.WORD, self._end_of(_COMMAND_WORD)
                )

    def _end_of_comment(self) -> int:
        """Here and below, 0 means that there is none."""
        if not (end := self._end_of(_LINE_COMMENT)):
            return self._end_of(_CONTINUATION)
        # Unlike MATLAB, Octave opens a block comment even after code on the same line.
        if self._text[self._at + 1 : end].rstrip(" \t") != "{":
            return end
        depth = 1
        for mark in _BLOCK_MARK.finditer(self._text, end):
            if not (depth := depth + (1 if mark[1] == "{" else -1)):
                return mark.end()
        return len(self._text)

    def _end_of_string(self) -> int:
        if not (string := _STRING.get(quote := self._text[self._at])):
            return 0
        # Only an ASCII quote closes a string that one has opened: 'it’s' is valid Octave.
        match = string.match(
            self._source if self._source[self._at] == quote else self._text, self._at
        )
        return match.end() if match else 0

    def _end_of(self, pattern: re.Pattern[str]) -> int:
        match = pattern.match(self._text, self._at)
        return match.end() if match else 0

    def _take(self, kind: Kind, end: int) -> Token:
        start, self._at = self._at, end
        source = self._source[start:end]
        return Token(kind, _as_read(kind, source), source, start, len(self._brackets))


def _as_read(kind: Kind, source: str) -> str:
    if kind in (Kind.CODE, Kind.KEYWORD):
        return source.translate(_TO_ASCII)
    if kind is Kind.STRING and (quote := _QUOTES.get(source[0])):
        # A quote of that kind within it is a doubled or an escaped one.
        return "".join(quote if _QUOTES.get(one) == quote else one for one in source)
    if kind is Kind.COMMENT and source.startswith("…"):
        return "..." + source[1:]
    if kind is Kind.COMMENT and "\n" in source.rstrip():
        return "\n".join(map(_with_plain_mark, source.split("\n")))
    return source


def _with_plain_mark(line: str) -> str:
    """Beside a no-break space, Octave would overlook the %{ or %} of a block comment."""
    return plain if _BLOCK_MARK.match(plain := line.translate(_TO_ASCII)) else line
