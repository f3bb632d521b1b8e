"""How the user names a function, which is the same for both commands."""

import shlex
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import NamedTuple

# What people call the variable that is minimised over.
USUAL_POINTS = ("x", "theta", "w", "beta")


class Source(NamedTuple):
    """`typed` is the command line, from which a message makes the one to type next."""

    file: Path
    setups: Sequence[Path] = ()
    call: str = ""
    is_maximized: bool = False
    typed: Sequence[str] = ()

    @property
    def sign(self) -> float:
        """The factor between the user's function and the one that is minimised, either way."""
        return -1.0 if self.is_maximized else 1.0

    def retyped(self, first_setup: str = "", last_setup: str = "", call: str = "") -> str:
        """The command line with a further setup, or with another call."""
        words = [part for word in self.typed for part in _detached(word)]
        if call and "--call" in words:
            at = words.index("--call")
            del words[at : at + 2]
        if first_setup:
            at = words.index("--setup") if "--setup" in words else len(words)
            words[at:at] = "--setup", first_setup
        if last_setup:
            words += "--setup", last_setup
        if call:
            words += "--call", call
        return shlex.join(["emshor", *words])


def _detached(word: str) -> list[str]:
    return word.split("=", 1) if word.startswith(("--call=", "--setup=")) else [word]


def point_among(parameters: Sequence[str], data: Collection[str]) -> str:
    """Which parameter of a function stands for the point, given the names that are data."""
    left = [name for name in parameters if name not in data]
    # A setup may well hold a start under the point's own name.
    if not left and "x" in parameters:
        return "x"
    candidates = left or parameters
    return next((name for name in candidates if name in USUAL_POINTS), candidates[0])
