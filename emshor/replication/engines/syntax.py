"""Octave text as it is meant: its statements, and its code in ASCII."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from emshor.replication.engines.scanner import CLOSES_BLOCK, OPENS_BLOCK, Kind, tokens

_ASSIGNMENT = re.compile(r"(\[[^]]*\]|\w+) ?(\([^=]*\))? ?[-+*/]?=(?!=)")


class Statement(NamedTuple):
    """`text` has no comments. `nesting` counts the blocks that it opens, less those it closes."""

    text: str
    span: tuple[int, int]
    nesting: int

    @property
    def keyword(self) -> str:
        return re.split(r"\W", self.text)[0]

    @property
    def assigns(self) -> list[str]:
        match = _ASSIGNMENT.match(self.text)
        return re.findall(r"\w+", match[1]) if match else []


def in_ascii(text: str) -> str:
    """With typographic characters replaced, except in strings and comments. Lines stay in place."""
    return text if text.isascii() else "".join(token.text for token in tokens(text))


def statements(code: str) -> Iterator[Statement]:
    parts: list[str] = []
    start = nesting = 0
    for token in tokens(code + "\n"):
        text = " " if token.kind is Kind.COMMENT else token.text
        if not parts:
            start = token.start
        if parts or (text.strip() and not token.ends_statement):
            parts.append(text)
        if token.kind is Kind.KEYWORD:
            nesting += (text in OPENS_BLOCK) - (text in CLOSES_BLOCK)
        if token.ends_statement and parts:
            yield Statement(" ".join("".join(parts).split()), (start, token.start + 1), nesting)
            parts, nesting = [], 0
