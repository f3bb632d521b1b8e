"""Octave's variables, in the form in which a Python function expects them."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse
from scipy.io import loadmat, whosmat

# Up to here, a double holds every whole number.
LARGEST_WHOLE = 2**53


class Struct(dict[str, Any]):
    """A struct, whose fields are read as s["name"] or as s.name."""

    def __getattr__(self, name: str) -> Any:
        if name not in self:
            raise AttributeError(f"the struct has no field {name!r}")
        return self[name]


def is_matlab_file(path: Path) -> bool:
    """Whether SciPy can read it. Octave's own `save` writes text, unless it is told otherwise."""
    with path.open("rb") as file:
        return file.read(10) == b"MATLAB 5.0"


def read_variables(path: Path) -> dict[str, Any]:
    return {name: _plain(_read(path, name)) for name, *_ in whosmat(str(path))}


def _read(path: Path, name: str) -> Any:
    options: dict[str, Any] = {"variable_names": [name], "simplify_cells": True, "spmatrix": False}
    # MATLAB stores whole doubles as integers. mat_dtype undoes that, but drops imaginary parts.
    with warnings.catch_warnings(action="error", category=np.exceptions.ComplexWarning):
        try:
            return loadmat(str(path), mat_dtype=True, **options)[name]
        except np.exceptions.ComplexWarning:
            return loadmat(str(path), **options)[name]


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return Struct({key: _plain(item) for key, item in value.items()})
    if isinstance(value, list) or getattr(value, "dtype", None) == np.dtype(object):
        return [_plain(item) for item in value]
    if isinstance(value, sparse.csc_array | sparse.coo_array) and 1 in value.shape:
        return value.toarray().ravel()
    # A size must serve in range and reshape.
    if isinstance(value, float) and value.is_integer() and abs(value) < LARGEST_WHOLE:
        return int(value)
    return value
