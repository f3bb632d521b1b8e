"""The oracle: at a trial point, the constraints in their order and then f, within the budgets."""

import time
from collections.abc import Mapping, Set
from typing import Any

from emshor.arrays import Array
from emshor.solver.oracle.cut import OBJECTIVE, OUTSIDE, Answer, Cut, Outcome, RowOfSource
from emshor.solver.oracle.problem import Problem
from emshor.solver.oracle.subproblem_solutions import NO_INNER, layout_of
from emshor.solver.oracle.sum_objective import SumObjective
from emshor.solver.status import BudgetSpent


class Oracle:
    """Owns the counts of points and calls. `budgets` has maxfev, maxiter and maxtime, if given."""

    def __init__(self, problem: Problem, budgets: Mapping[str, float]) -> None:
        self.problem = problem
        self._budgets = budgets
        self._began = time.monotonic()
        self._has_had_a_value = False
        self._layout: Any = None
        self.points = 0
        self.nfev = 0
        self.partial_answers = 0

    @property
    def nit(self) -> int:
        return max(self.points - 1, 0)

    def start_from_a_known_value(self) -> None:
        """A stability centre that needed no call counts as the first point."""
        self.points = 1
        self._has_had_a_value = True

    def spent_budget(self) -> str | None:
        """The name of a budget that allows no further point."""
        if not self._budgets:
            return None
        seconds = time.monotonic() - self._began if self.points else 0.0
        used = {"maxfev": self.nfev, "maxiter": self.points - 1, "maxtime": seconds}
        return next((name for name, most in self._budgets.items() if used[name] >= most), None)

    def require_budget(self) -> None:
        if name := self.spent_budget():
            raise BudgetSpent(name, self._budgets[name])

    def evaluate(self, x: Array, tight: Set[RowOfSource]) -> list[Answer]:
        """The answers, of which all but the last are SATISFIED."""
        self.require_budget()
        self.points += 1
        answers = []
        try:
            for check in self.problem.checks:
                source = check.source
                answers.append(check.evaluate(x, tight))
                if answers[-1].outcome is not Outcome.SATISFIED:
                    return answers
            source = OBJECTIVE
            return [*answers, self._call_fun(x)]
        except OverflowError:  # Python's own exp and ** raise where NumPy's give infinity.
            if not self._has_had_a_value:
                raise
            return [*answers, Answer(source, x, Outcome.NO_VALUE)]

    def _call_fun(self, x: Array) -> Answer:
        self.nfev += 1
        answer = self.problem.objective.evaluate(x)
        if not isinstance(self.problem.objective, SumObjective):  # That checks each term's.
            for cut in answer.cuts:
                self._require_one_layout(cut)
        self._has_had_a_value |= answer.outcome is Outcome.VALUE
        self.partial_answers += answer.outcome is Outcome.PARTIAL
        return answer

    def _require_one_layout(self, cut: Cut) -> None:
        if cut.inner is None and (cut.source == OUTSIDE or self._layout == NO_INNER):
            return
        layout = layout_of(cut.inner)
        if self._layout is None:
            self._layout = layout
        if layout != self._layout:
            raise ValueError(
                f"The inner solution from fun must keep its shape, so that it can be averaged. "
                f"It was {self._layout}, and at call {self.nfev} it is {layout}."
            )
