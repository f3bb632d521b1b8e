"""The short runs on which every program is held to the listing's record, whatever the grid.

The paper's cells all start at 0 with whole radii, have f ≥ 0, never meet a tie, and stop on ε. A
slip such as ≤ for <, or a lost x0, changes none of them. The generated cases supply what they lack.
"""

import math
from functools import partial
from typing import NamedTuple, Self

import numpy as np

from emshor.arrays import Array, Oracle
from emshor.replication.paper.cells import PAPER_GRID, Cell, calcfg_of
from emshor.replication.paper.theory import iteration_limit

# The squares of these, and of what B makes of them, are still normal doubles.
TINY, HUGE = 1e-140, 1e140


class Case(NamedTuple):
    """The program's six arguments, with `calcfg` in both languages."""

    name: str
    calcfg: Oracle
    octave_calcfg: str
    x0: Array
    rad: float
    epsf: float
    maxitn: int
    intr: int

    @property
    def label(self) -> str:
        return f"the case '{self.name}'"

    @classmethod
    def of_cell(cls, cell: Cell) -> Self:
        function, n, r0, eps = cell
        limit = iteration_limit(cell)
        return cls(cell.name, calcfg_of(function), function, np.zeros(n), r0, eps, limit, intr=0)


def highest_plane(x: Array, planes: Array, centre: Array, level: float) -> tuple[float, Array]:
    """level + max(planes·(x − centre)), with the bits of octave/highest_plane.m."""
    heights = np.add.accumulate(planes * (x - centre), axis=1)[:, -1]
    return level + float(heights.max()), planes[heights.argmax()]


def _octave_matrix(values: Array) -> str:
    """A vector becomes a column."""
    rows = values.reshape(len(values), -1).tolist()
    return "[" + "; ".join(", ".join(map(repr, row)) for row in rows) + "]"


def _function(planes: Array, centre: Array, level: float) -> tuple[Oracle, str]:
    data = f"{_octave_matrix(planes)}, {_octave_matrix(centre)}, {level!r}"
    in_python = partial(highest_plane, planes=planes, centre=centre, level=level)
    return in_python, f"@(x) highest_plane (x, {data})"


def _drawn(
    name: str, n: int, maxitn: int, intr: int, slope: float = 1.0, length: float = 1.0
) -> Case:
    """A polyhedral function with a negative minimum. `slope` scales g, and `length` scales x."""
    # RandomState's stream is frozen, and its numbers here are whole, so every machine has these.
    random = np.random.RandomState(list(name.encode()))

    def numbers(*shape: int) -> Array:
        return random.randint(-(10**6), 10**6, shape) / 10**6

    half = slope * numbers(n + 1, n)
    size = slope * length
    function = _function(np.vstack([half, -half]), length * numbers(n), -0.7 * size)
    rad, epsf = (2.6 + numbers(1).item() / 10) * length, (0.04 + numbers(1).item() / 100) * size
    return Case(name, *function, length * numbers(n), rad, epsf, maxitn, intr)


def _first_test(name: str, slope: float, epsf: float) -> Case:
    """radn·dg is exactly 1.5·slope in iteration 0, in any arithmetic."""
    function = _function(np.array([[0.0, slope]]), np.array([0.25, -1.0]), 0.0)
    return Case(name, *function, np.array([-0.5, 3.0]), 1.5, epsf, maxitn=1, intr=1)


GENERATED = [
    _drawn("a stop at maxitn", n=3, maxitn=7, intr=3),
    _drawn("a stop on epsf", n=2, maxitn=99, intr=5),
    _drawn("maxitn of 0", n=4, maxitn=0, intr=2),
    _drawn("many variables", n=23, maxitn=30, intr=0),
    _drawn("tiny subgradients", n=3, maxitn=99, intr=20, slope=TINY),
    _drawn("huge subgradients", n=2, maxitn=99, intr=0, slope=HUGE),
    _drawn("a tiny ball", n=2, maxitn=99, intr=11, length=TINY),
    _drawn("a huge ball", n=6, maxitn=12, intr=12, length=HUGE),
    _first_test("a tie with epsf", slope=2.0, epsf=3.0),
    _first_test("one bit below epsf", slope=2.0, epsf=math.nextafter(3.0, math.inf)),
    _first_test("a zero subgradient", slope=0.0, epsf=TINY),
]
# The shortest that the paper prints for both functions. No ordering changes their counts.
WHOLE_CELLS = [Cell(function, 5, 5.0, 1e-6) for function in PAPER_GRID.function]
CASES = [*GENERATED, *map(Case.of_cell, WHOLE_CELLS)]
