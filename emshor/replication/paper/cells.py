"""Cells of the paper's tables, the trajectories they lie on, and grids of them."""

import itertools
import math
import re
from collections.abc import Mapping
from typing import Any, NamedTuple, Self

from emshor import problems
from emshor.arrays import Oracle
from emshor.replication.errors import UsageError


def number_text(value: float) -> str:
    """The one spelling of a number in names: 5, 2.5, 1e-05."""
    return repr(float(value)).removesuffix(".0").replace("+", "")


def calcfg_of(function: str) -> Oracle:
    """The very function that users import, so that it is the one that is checked."""
    calcfg: Oracle = getattr(problems, function)
    return calcfg


def reaches(r0: float, n: int) -> bool:
    """The minimiser (1, …, 1) lies √n from the start."""
    return r0 >= math.sqrt(n)


class Trajectory(NamedTuple):
    """Cells that differ only in ε take the same steps, and stop at different places."""

    function: str
    n: int
    r0: float

    @property
    def name(self) -> str:
        return f"{self.function}_n{self.n}_r{number_text(self.r0)}"

    def cell(self, eps: float) -> "Cell":
        return Cell(*self, eps)


class Cell(NamedTuple):
    function: str
    n: int
    r0: float
    eps: float

    @property
    def trajectory(self) -> Trajectory:
        return Trajectory(self.function, self.n, self.r0)

    @property
    def name(self) -> str:
        return f"{self.trajectory.name}_eps{number_text(self.eps)}"

    @property
    def label(self) -> str:
        r0, eps = number_text(self.r0), number_text(self.eps)
        return f"{self.function}, n = {self.n}, r0 = {r0}, ε = {eps}"

    @classmethod
    def of(cls, row: Mapping[Any, Any]) -> Self:
        return cls(*(row[key] for key in cls._fields))

    @classmethod
    def from_name(cls, name: str) -> Self:
        number = r"(\d+\.?\d*(?:[eE]-?\d+)?)"
        match = re.fullmatch(rf"(\w+)_n(\d+)_r{number}_eps{number}", name)
        if not match:
            raise UsageError(f"'{name}' is not the name of a cell, such as f1_n5_r5_eps1e-05")
        return cls(match[1].lower(), int(match[2]), float(match[3]), float(match[4]))


class Grid(NamedTuple):
    """Every combination whose ball holds the minimiser. `eps` runs from loose to tight."""

    function: list[str]
    n: list[int]
    r0: list[float]
    eps: list[float]

    @property
    def trajectories(self) -> list[Trajectory]:
        keys = itertools.product(self.function, self.n, self.r0)
        return [Trajectory(function, n, r0) for function, n, r0 in keys if reaches(r0, n)]

    @property
    def size_names(self) -> list[str]:
        """The names of the results that are stored for each n."""
        return [f"n{n}" for n in self.n]

    @property
    def cells(self) -> list[Cell]:
        return [trajectory.cell(eps) for trajectory in self.trajectories for eps in self.eps]


PAPER_GRID = Grid(["f1", "f2"], [5, 10, 15, 20], [5.0, 500.0], [1e-5, 1e-6, 1e-10])
# Table 1 has f1 at the loosest and the tightest ε, and Table 2 both functions at the one between.
PUBLISHED_CELLS = [cell for cell in PAPER_GRID.cells if cell.function == "f1" or cell.eps == 1e-6]
