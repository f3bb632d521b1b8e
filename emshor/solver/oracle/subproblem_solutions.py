"""The subproblem solutions that a function may return with its value: kept, checked and averaged.

One is an array, a sparse array, or a tuple or dict of them. A part may be None.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from emshor.arrays import as_doubles

NO_INNER = "none"


def _is_sparse(inner: Any) -> bool:
    return hasattr(inner, "tocsr")


def kept_copy(inner: Any, name: str) -> Any:
    """A copy, because a function may well write its next solution into the same array."""
    if inner is None:
        return None
    if isinstance(inner, Mapping):
        return {key: kept_copy(part, name) for key, part in inner.items()}
    if isinstance(inner, tuple):
        return tuple(kept_copy(part, name) for part in inner)
    if _is_sparse(inner):
        return inner.copy()
    if isinstance(inner, np.ndarray) and inner.dtype.kind in "biuf":
        return np.array(inner)  # Decisions of a byte each stay that small.
    return as_doubles(inner, f"the inner solution from {name}")


def rows_of(inner: Any, count: int, name: str) -> list[Any]:
    """A kept copy of each block's solution, from a list of them or from arrays with a row each."""
    if inner is None:
        return [None] * count
    if isinstance(inner, Mapping):
        parts = {key: rows_of(part, count, name) for key, part in inner.items()}
        return [{key: rows[k] for key, rows in parts.items()} for k in range(count)]
    if isinstance(inner, tuple):
        columns = [rows_of(part, count, name) for part in inner]
        return [tuple(rows[k] for rows in columns) for k in range(count)]
    whole: Any = inner if isinstance(inner, list) else kept_copy(inner, name)
    shape = (len(whole),) if isinstance(whole, list) else whole.shape
    if shape[:1] != (count,):
        raise ValueError(
            f"{name} returned {count} values, so its inner solution must have {count} rows, "
            f"but has the shape {shape}"
        )
    if _is_sparse(whole):
        by_rows = whole.tocsr()
        return [by_rows[[k]] for k in range(count)]
    if isinstance(whole, list):
        return [kept_copy(row, name) for row in whole]
    return list(map(np.array, whole))


def stacked(rows: Sequence[Any]) -> Any:
    """The reverse of `rows_of`. Solutions of several shapes become a tuple."""
    first = rows[0]
    if len(rows) == 1 or all(row is None for row in rows):
        return first
    if all(type(row) is np.ndarray and row.shape == first.shape for row in rows):
        return np.array(rows)
    layout = layout_of(first)
    if any(layout_of(row) != layout for row in rows):
        return tuple(rows)
    if isinstance(first, dict):
        return {key: stacked([row[key] for row in rows]) for key in first}
    if isinstance(first, tuple):
        return tuple(map(stacked, zip(*rows, strict=True)))
    if not _is_sparse(first):
        return np.array(rows)
    from scipy import sparse

    return sparse.vstack(list(rows)) if first.shape[:-1] in ((), (1,)) else tuple(rows)


def layout_of(inner: Any) -> Any:
    """What all the subproblem solutions of a run must share, in a form that a message can show."""
    if inner is None:
        return NO_INNER
    if isinstance(inner, dict):
        return {key: layout_of(part) for key, part in inner.items()}
    if isinstance(inner, tuple):
        return tuple(layout_of(part) for part in inner)
    kind = "sparse array" if _is_sparse(inner) else "array"
    return f"{kind} of shape {inner.shape}"


def have_one_layout(inners: Sequence[Any]) -> bool:
    """Apart from those that are None."""
    layouts = [layout_of(inner) for inner in inners if inner is not None]
    return all(layout == layouts[0] for layout in layouts)


def weighted_sum(inners: Sequence[Any], weights: Sequence[float]) -> Any:
    first = inners[0]
    if first is None:
        return None
    if isinstance(first, dict):
        return {key: weighted_sum([inner[key] for inner in inners], weights) for key in first}
    if isinstance(first, tuple):
        return tuple(weighted_sum(parts, weights) for parts in zip(*inners, strict=True))
    terms = (weight * inner.astype(float) for weight, inner in zip(weights, inners, strict=True))
    return sum(terms, start=next(terms))
