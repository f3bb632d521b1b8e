"""Call the terms of a sum, and split what each returns into the answers of its blocks.

This is all that a worker does.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from emshor.arrays import Array, as_doubles, as_value_and_gradient
from emshor.solver.floats import LARGEST, dense, roundoff_of, tilt_of
from emshor.solver.oracle.block_cuts import Block, Entries, packed
from emshor.solver.oracle.objective import (
    SOLVERS_INFINITY,
    Function,
    Inexact,
    Outside,
    checked_outside,
    parts_of,
)
from emshor.solver.oracle.subproblem_solutions import (
    NO_INNER,
    kept_copy,
    layout_of,
    rows_of,
    stacked,
)

# Stands for the slope of a block with no value.
NO_SLOPE = packed(np.array([np.nan]))


class TermAnswer(NamedTuple):
    """Each list has an entry for each block. A bound is that of an `Inexact`, or else the value.

    `layout` is that of the term's whole solution. `roundoff` and `tilt` are an `Answer`'s.
    """

    values: list[float]
    bounds: list[float]
    slopes: list[bytes]
    inners: list[Any]
    layout: Any = NO_INNER
    roundoff: float = 0.0
    tilt: float = 0.0


# By the index of the term.
Answers = dict[int, TermAnswer | Outside | BaseException]


class Request(NamedTuple):
    """Call the terms, or `only` one, under NumPy's `errstate`. Their slopes get the `sign`."""

    x: Array
    args: tuple[Any, ...]
    sign: float
    errstate: Any
    only: int | None


@dataclass(frozen=True)
class Share:
    """Some of the terms, by their index."""

    terms: Mapping[int, Function]

    def split(self, count: int) -> list["Share"]:
        """Neighbours are often equally slow, so they go to different shares."""
        terms = list(self.terms.items())
        return [Share(dict(terms[first::count])) for first in range(min(count, len(terms)))]

    def asked(self, request: Request) -> list[int]:
        if request.only is None:
            return list(self.terms)
        return [request.only] if request.only in self.terms else []

    def answers(self, request: Request) -> Answers:
        """They end with the first exception."""
        answers: Answers = {}
        with np.errstate(**request.errstate):
            for index in self.asked(request):
                name = str(Block(index))
                try:
                    returned = self.terms[index](request.x.copy(), *request.args)
                    answers[index] = _checked(returned, len(request.x), request.sign, name)
                except BaseException as error:
                    BaseException.add_note(error, f"emshor: this came from {name} of the Sum.")
                    return answers | {index: error}
        return answers

    def close(self) -> None:
        """There is nothing to end, where the terms run in the caller's process."""


def _checked(returned: Any, n: int, sign: float, name: str) -> TermAnswer | Outside:
    if isinstance(returned, Outside):
        return checked_outside(returned, n, name)
    f, g, inner = parts_of(returned, name)
    values, bounds = _ends_of(f, sign, name)
    count = len(values)
    sizes = list(map(abs, values))
    may_omit_g = g is None and not sum(sizes) < SOLVERS_INFINITY
    if may_omit_g or not any(size < LARGEST for size in sizes):  # g may then be anything.
        return TermAnswer(values, bounds, [NO_SLOPE] * count, [None] * count)
    if count == 1:
        g = dense(g)
        slopes = [packed(sign * as_value_and_gradient((0.0, g), n, name)[1])]
        inners = [kept_copy(inner, name)]
    else:
        entries = _entries_of(g, count, n, name)
        slopes = entries._replace(slopes=sign * entries.slopes).packed(count)
        inners = rows_of(inner, count, name)
    roundoff = 0.0 if isinstance(f, float | Inexact) else roundoff_of(f)
    tilt = tilt_of(g.tocoo().data if hasattr(g, "tocoo") else g)
    return TermAnswer(values, bounds, slopes, inners, layout_of(stacked(inners)), roundoff, tilt)


def _ends_of(f: Any, sign: float, name: str) -> tuple[list[float], list[float]]:
    """The value and the bound of each block."""
    if isinstance(f, float):
        return [float(f)], [float(f)]
    is_a_list = isinstance(f, list | tuple) and f
    ends = zip(*(_pair_of(one, sign) for one in f), strict=True) if is_a_list else _pair_of(f, sign)
    values, bounds = (as_doubles(end, f"the value from {name}") for end in ends)
    if bounds.size == 1 and np.isinf(bounds).all():
        bounds = np.resize(bounds, values.size)
    if not values.size or values.squeeze().ndim > 1 or bounds.size != values.size:
        raise ValueError(
            f"{name} must return one value, or a vector with one for each of its blocks, "
            f"not {f!r:.80}"
        )
    return values.ravel().tolist(), bounds.ravel().tolist()


def _pair_of(f: Any, sign: float) -> tuple[Any, Any]:
    if not isinstance(f, Inexact):
        return f, f
    return _or_else(f.value, -sign * math.inf), _or_else(f.bound, sign * math.inf)


def _or_else(end: Any, missing: float) -> Any:
    if isinstance(end, list | tuple):
        return [missing if one is None else one for one in end]
    return missing if end is None else end


def _entries_of(g: Any, count: int, n: int, name: str) -> Entries:
    is_sparse = hasattr(g, "tocoo")
    slopes: Any = g if is_sparse else as_doubles(g, f"the subgradients from {name}")
    if n == 1 and slopes.shape == (count,):
        slopes = slopes.reshape(count, 1)
    if slopes.shape != (count, n):
        raise ValueError(
            f"{name} returned {count} values, so its subgradients must have the shape "
            f"{(count, n)}, not {slopes.shape}"
        )
    if not is_sparse:
        rows, columns = slopes.nonzero()
        return Entries(rows, columns, slopes[rows, columns])
    by_rows = slopes.tocsr(copy=True)
    by_rows.sum_duplicates()
    by_rows.eliminate_zeros()
    entries = by_rows.tocoo()
    return Entries(
        entries.row, entries.col, as_doubles(entries.data, f"the subgradients from {name}")
    )
