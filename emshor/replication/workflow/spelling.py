"""Print to a terminal whose encoding lacks some of our letters."""

import unicodedata
from typing import TextIO

_IN_ASCII = {
    "ε": "eps",
    "β": "beta",
    "ξ": "xi",
    "Σ": "sum",
    "√": "sqrt",
    "−": "-",
    "–": "-",
    "·": "*",
    "×": "x",
    "≤": "<=",
    "≥": ">=",
    "‖": "|",
    "²": "^2",
    "⁴": "^4",
    "⁹": "^9",
}


def _spelt(letter: str, encoding: str) -> str:
    try:
        letter.encode(encoding)
    except UnicodeEncodeError:
        plain = _IN_ASCII.get(letter) or unicodedata.normalize("NFKC", letter)
        return plain.encode(encoding, "backslashreplace").decode(encoding)
    return letter


def show(words: str, stream: TextIO) -> None:
    encoding = stream.encoding or "utf-8"
    print("".join(_spelt(letter, encoding) for letter in words), file=stream, flush=True)
