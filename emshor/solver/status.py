"""How a run can end: its `Status`, and the `Stop`s that end it before the certifier's verdict."""

from dataclasses import dataclass, field
from enum import IntEnum
from typing import TYPE_CHECKING, ClassVar

if TYPE_CHECKING:
    from emshor.solver.oracle.cut import Cut


class Status(IntEnum):
    """Only SUCCESS certifies the tolerance. RUNNING is seen by callbacks alone."""

    RUNNING = -1
    SUCCESS = 0
    MAXITER = 1
    PRECISION_LIMIT = 2
    INFEASIBLE = 3
    UNBOUNDED = 4
    NONFINITE = 5
    NONCONVEX = 6
    STOPPED = 99  # SciPy's number for a stop by the callback.


class Stop(Exception):
    """Ends the run from any depth. Each kind has its message in `results/messages.py`."""

    status: ClassVar[Status]


@dataclass(eq=False)
class BudgetSpent(Stop):
    status = Status.MAXITER
    budget: str
    most: float


@dataclass(eq=False)
class NoFiniteValue(Stop):
    """The function with the number `source` has none, and there is no way round."""

    status = Status.NONFINITE
    source: int


@dataclass(eq=False)
class Contradiction(Stop):
    """A cut from `source` passes above one of its values, by more than noise explains.

    If f is a sum, `block` has the term at fault and the row in it.
    """

    status = Status.NONCONVEX
    source: int
    excess: float
    block: tuple[int, int | None] = field(default=(0, None), kw_only=True)


@dataclass(eq=False)
class WrongSubgradient(Contradiction):
    """g fails the slope test on the step from `start` to `end`, and so do these `entries` alone."""

    start: "Cut"
    end: "Cut"
    entries: list[int]


@dataclass(eq=False)
class Interruption(Stop):
    """`by` names the callback, or the type of an exception."""

    status = Status.STOPPED
    by: str
