"""Every way to write bounds, as two vectors."""

import math
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np

from emshor.arrays import Array, as_number
from emshor.solver.floats import Mask

# From `warnings.warn` up to the line that called `minimize` or `maximize`.
FRAMES_TO_THE_CALLER = 5


def as_list(given: Any) -> list[Any]:
    if given is None:
        return []
    is_many = isinstance(given, Iterable) and not isinstance(given, dict | str)
    return list(given) if is_many else [given]


def checked_bounds(bounds: Any, n: int) -> tuple[Array, Array]:
    low, high = _ends(bounds, n)
    for j in np.flatnonzero(_is_empty(low, high)):
        raise ValueError(f"no x[{j}] lies within its bounds ({low[j]}, {high[j]})")
    return low, high


def _is_empty(low: Array, high: Array) -> Mask:
    return ~((low <= high) & (low < math.inf) & (high > -math.inf))


def _ends(bounds: Any, n: int) -> tuple[Array, Array]:
    if bounds is None:
        return np.full(n, -math.inf), np.full(n, math.inf)
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):
        return _from_pairs(np.column_stack(np.broadcast_arrays(bounds.lb, bounds.ub)), n)
    entries = np.asarray(bounds) if hasattr(bounds, "__array__") else as_list(bounds)
    shapes = [np.array(entry, dtype=object).shape for entry in entries]
    may_be_vectors = len(shapes) == 2 and (n,) in shapes and set(shapes) <= {(n,), ()}
    if not may_be_vectors or (n == 2 and not _is_written_as_vectors(bounds, entries)):
        return _from_pairs(entries, n)

    as_vectors = _side(entries[0], -math.inf, n), _side(entries[1], math.inf, n)
    if n != 2 or () in shapes:
        return as_vectors
    ends = as_pairs = _from_pairs(entries, n)
    if _is_empty(*as_pairs).any():
        ends = as_vectors
    if not np.array_equal(as_pairs, as_vectors):
        warnings.warn(_how_it_was_read(ends, ends is as_pairs), stacklevel=FRAMES_TO_THE_CALLER)
    return ends


def _is_written_as_vectors(bounds: Any, entries: Any) -> bool:
    """With two variables only the style tells: arrays, or a tuple of lists."""
    if hasattr(bounds, "__array__"):
        return False
    vectors = [entry for entry in entries if np.array(entry, dtype=object).ndim == 1]
    if all(hasattr(vector, "__array__") for vector in vectors):
        return True
    return isinstance(bounds, tuple) and not any(isinstance(vector, tuple) for vector in vectors)


def _how_it_was_read(ends: tuple[Array, Array], is_pairs: bool) -> str:
    low, high = ends
    form = "a (low, high) pair for each variable" if is_pairs else "(lows, highs)"
    return (
        f"With two variables, bounds can be read in two ways. They were read as {form}: "
        f"{low[0]:g} <= x[0] <= {high[0]:g} and {low[1]:g} <= x[1] <= {high[1]:g}. "
        "A list of (low, high) tuples, or scipy.optimize.Bounds(lows, highs), leaves no doubt."
    )


def _from_pairs(entries: Any, n: int) -> tuple[Array, Array]:
    pairs = np.atleast_2d(np.array(entries, dtype=object))
    if pairs.shape not in ((n, 2), (1, 2)):
        forms = f"one (low, high) pair, one for each of the {n} variables, or (lows, highs)"
        raise ValueError(f"bounds must be {forms}, but has shape {pairs.shape}")
    return _side(pairs[:, 0], -math.inf, n), _side(pairs[:, 1], math.inf, n)


def _side(ends: Any, open_end: float, n: int) -> Array:
    ends = [ends] if np.array(ends, dtype=object).ndim == 0 else ends
    name = "each end of the bounds"
    numbers = [open_end if end is None else as_number(end, name) for end in ends]
    return np.broadcast_to(numbers, n).copy()
