"""The caller's problem, checked and put into one form."""

from collections.abc import Sequence, Set
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np

from emshor.arrays import Array, as_point
from emshor.solver.floats import LONGEST
from emshor.solver.oracle.bounds import as_list, checked_bounds
from emshor.solver.oracle.constraint import Constraint, Form, form_of
from emshor.solver.oracle.cut import EQUALITY, OBJECTIVE, OUTSIDE, Answer, Cut, RowOfSource
from emshor.solver.oracle.objective import Function, Objective
from emshor.solver.oracle.space import Space
from emshor.solver.oracle.sum_objective import objective_of

# The metric and the cuts take up to about 80·n² bytes, which is 1.3 GB here.
MOST_VARIABLES = 4000
OUTSIDE_LABEL = "Outside"
BOUNDS_LABEL = "bounds"


class FeasibilityCheck(Protocol):
    """Whatever a point must pass before f is called there."""

    name: str
    source: int

    def evaluate(self, x: Array, tight: Set[RowOfSource]) -> Answer: ...


@dataclass(frozen=True, eq=False)
class Problem:
    """`checks` are tried in order: the user's `constraints`, and then any that `range_of` adds."""

    objective: Objective
    constraints: Sequence[Constraint]
    checks: Sequence[FeasibilityCheck]
    space: Space
    start: Array

    @property
    def forms(self) -> list[Form]:
        return [constraint.form for constraint in self.constraints]

    def starting_at(self, start: Array) -> "Problem":
        return replace(self, start=start)

    def name_of(self, source: int) -> str:
        return "fun" if source in (OBJECTIVE, OUTSIDE) else self.checks[source - 1].name

    def label_of(self, cut: Cut) -> str:
        """What a certificate calls the source of a cut."""
        if cut.source >= OBJECTIVE:
            return self.name_of(cut.source)
        if cut.source == EQUALITY:
            return self.space.owners[cut.row]
        return OUTSIDE_LABEL if cut.source == OUTSIDE else BOUNDS_LABEL

    def is_linear(self, source: int) -> bool:
        is_constraint = OBJECTIVE < source <= len(self.constraints)
        return is_constraint and self.constraints[source - 1].form.matrix is not None

    def rows_beside_equalities(self) -> frozenset[RowOfSource]:
        """Equalities may make any linear inequality an implicit equality."""
        return frozenset(
            (constraint.source, row)
            for constraint in self.constraints
            if self.space.has_equalities and self.is_linear(constraint.source)
            for row in range(2 * len(constraint.form.low))
        )


def checked_problem(
    fun: Function, x0: Any, args: Any, bounds: Any, constraints: Any, sign: float
) -> Problem:
    start = as_point(x0, "x0")
    n = len(start)
    if n > MOST_VARIABLES:
        advice = "memory grows as n^2. Use an LP or cone solver, or a subgradient method."
        raise ValueError(f"x0 has {n} entries, and the limit is {MOST_VARIABLES}: {advice}")
    low, high = checked_bounds(bounds, n)
    objective = objective_of(fun, args, sign, fixed=low == high)
    start = start.clip(low, high)
    if np.abs(start).max() > LONGEST:
        raise ValueError(f"x0, moved inside the bounds, must be within ±{LONGEST:g}: rescale x")

    checked = []
    for k, given in enumerate(as_list(constraints)):
        name = f"constraints[{k}]"
        checked.append(Constraint(form_of(given, name, n), k + 1, name, start))
    equalities = np.vstack([np.empty((0, n + 1)), *(one.equalities for one in checked)])
    owners = [one.name for one in checked for _ in one.equalities]
    space = Space(low, high, equalities, owners)
    return Problem(objective, checked, checked, space, space.projected(start))
