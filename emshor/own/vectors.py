"""The vectors on the command line, and how they are printed."""

import re

import numpy as np

from emshor.arrays import Array

EXAMPLE = "such as 0,-1.5,2, or an Octave expression such as 'zeros (20, 1)'"


def typed_numbers(text: str) -> Array | None:
    """The numbers in a plain list of them, which needs no Octave. None for any other text."""
    entries = re.split(r"\s*[,;]\s*|\s+", text.strip("[]()' \t"))
    try:
        return np.array([float(entry) for entry in entries])
    except ValueError:
        return None


def vector_text(x: list[float], digits: int = 10) -> str:
    return "[" + ", ".join(f"{entry:.{digits}g}" for entry in x) + "]"
