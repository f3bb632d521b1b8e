"""`emshor.range_of`: the paper's post-optimal analysis.

Each end is a run of its own, with c·x as the objective, and with the ball and f as constraints.
"""

import math
import warnings
from collections.abc import Sequence, Set
from dataclasses import replace
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from emshor.arrays import Array, as_doubles, as_point, as_positive
from emshor.solver.api.resume import ball_of, is_maximized
from emshor.solver.api.run import as_size
from emshor.solver.certifier.ball import radii_for
from emshor.solver.certifier.certifier import Certifier
from emshor.solver.certifier.sets import SLACK, Ball
from emshor.solver.floats import EQUALITY_TOLERANCE, ROUNDING, norm
from emshor.solver.loop import solve
from emshor.solver.master.feasibility_margin import FeasibilityMargin
from emshor.solver.master.master_problem import MasterProblem
from emshor.solver.model.model import Model
from emshor.solver.model.noise import Noises
from emshor.solver.oracle.constraint import Constraint, form_of
from emshor.solver.oracle.cut import OBJECTIVE, Answer, Cut, Outcome, RowOfSource, parts_in
from emshor.solver.oracle.objective import MAXIMIZE, MINIMIZE, Function, Objective
from emshor.solver.oracle.oracle import Oracle
from emshor.solver.oracle.problem import Problem, checked_problem
from emshor.solver.results.memory import memory_of
from emshor.solver.results.result import Result
from emshor.solver.status import Contradiction, Status, Stop
from emshor.solver.steps.control import Steps

# f may be above its limit by this many roundings of the best value, so that x itself is within it.
ROUNDINGS_ALLOWED = 4

_ANOTHER_PROBLEM = "This result is from another problem: {}. If fun is only noisy, give noise=."


def range_of(
    fun: Function,
    result: Result,
    c: ArrayLike,
    slack: float = 0.0,
    *,
    tol: float = 1e-6,
    args: Any = None,
    constraints: Any = None,
) -> Any:
    """The least and greatest c·x over the feasible x in the ball with f within `slack` of the best.

    The ends are outer bounds. Each is within `tol` of c·x at a point that meets those conditions
    up to the rounding or noise of f; where that cannot be reached, a RuntimeWarning says so.
    `result` must come from `fun`. Only one read from a pickle needs its `args` and `constraints`.

    Returns (low, high) for a vector c, and for a matrix one such row for each of its rows.
    """
    ball = ball_of(result)
    directions = as_doubles(c, "c")
    tol = as_positive(tol, "tol")
    slack = as_size(slack, "slack")
    n = len(ball.center)
    if directions.ndim > 2 or np.atleast_1d(directions).shape[-1] != n:
        raise ValueError(f"c must have {n} entries or columns, but has shape {directions.shape}")
    objectives = [
        sign * as_point(row, "c") for row in np.atleast_2d(directions) for sign in (1, -1)
    ]

    problem = _problem_of(fun, result, args, constraints)
    with np.errstate(all="ignore"):
        model = _checked_model(problem, result, tol)
    ends = _Ends(problem, model, result, slack, tol)
    found = [ends.minimum(objective, result) for objective in objectives]
    for _, doubt in found:
        if doubt:
            warnings.warn(doubt, RuntimeWarning, stacklevel=2)
    ranges = np.reshape([end for end, _ in found], (-1, 2)) * [1, -1] + 0.0
    return ranges if directions.ndim == 2 else tuple(ranges[0].tolist())


def _problem_of(fun: Function, result: Result, args: Any, constraints: Any) -> Problem:
    if not (memory := memory_of(result)):
        raise ValueError("An earlier emshor made this result: renew it with minimize(resume=...)")
    if not math.isfinite(result.fun):
        raise ValueError("This result has no feasible point, so there is no range")
    args = memory.args if args is None else args
    constraints = memory.forms if constraints is None else constraints
    if args is None or constraints is None:
        missing = "args" if args is None else "constraints"
        raise ValueError(f"A pickle does not keep the {missing} of a result: give {missing}= again")
    bounds = SimpleNamespace(lb=memory.bounds[:, 0], ub=memory.bounds[:, 1])
    sign = MAXIMIZE if is_maximized(result) else MINIMIZE
    problem = checked_problem(fun, result.x, args, bounds, constraints, sign)
    if memory.constraint_count != len(problem.constraints):
        raise ValueError(_ANOTHER_PROBLEM.format("the number of constraints differs"))
    return problem.starting_at(problem.space.nearest_start(result.x.copy()))


def _checked_model(problem: Problem, result: Result, tol: float) -> Model:
    """The result's cuts, after new calls at x and at the highest cut of each function's row."""
    memory = memory_of(result)
    assert memory
    if result.status == Status.NONCONVEX:
        shape = "concavity" if is_maximized(result) else "convexity"
        raise ValueError(f"The values behind this result contradict {shape}")
    by_last_use = memory.checked_cuts()
    cuts = sorted(by_last_use, key=lambda cut: cut.value)
    called = [cut for cut in cuts if not cut.is_recombined]
    highest = {(cut.source, cut.row): cut for cut in called if problem.space.allows(cut.point)}
    oracle = Oracle(problem, {})
    model = Model(problem, tol, 0.0, memory.noises, memory.tight)
    model.restore(by_last_use, memory.greatest_values, parts_in(cuts))
    model.mark_as_inherited(set(cuts), rechecked=set(cuts))  # The ranges will rest on them all.
    try:
        for x in (problem.start, *(cut.point for cut in highest.values())):
            model.add(answers := oracle.evaluate(x, model.tight))
            if x is problem.start and answers[-1].outcome in (Outcome.VIOLATED, Outcome.NO_VALUE):
                raise ValueError(_ANOTHER_PROBLEM.format("its x is not feasible"))
    except Stop as stop:
        raise ValueError(_fault(stop, problem, result)) from None
    for name in map(problem.name_of, model.changed):
        raise ValueError(_ANOTHER_PROBLEM.format(f"{name} now gives other values"))
    return model


class _BelowTop:
    """The constraint f ≤ top. Calls of f are costly, so it gives a cut even where it holds."""

    name = "fun"

    def __init__(self, objective: Objective, top: float, source: int) -> None:
        self._objective = objective
        self._top = top
        self.source = source

    def lowered(self, cut: Cut) -> Cut:
        value = cut.value - self._top
        upper = cut.upper - self._top
        return replace(cut, source=self.source, value=value, upper=upper, inner=None)

    def evaluate(self, x: Array, tight: Set[RowOfSource]) -> Answer:
        answer = self._objective.evaluate(x)
        if not answer.cuts:
            return Answer(self.source, x, answer.outcome)
        if answer.outcome is Outcome.VIOLATED:
            return answer._replace(cuts=(replace(answer.cuts[0], inner=None),))
        cut = self.lowered(answer.cuts[0])
        if answer.outcome is Outcome.PARTIAL and cut.value <= 0:  # f may be on either side.
            return Answer(self.source, x, Outcome.PARTIAL)
        allowed = 0.0
        if (self.source, cut.row) in tight:
            allowed = EQUALITY_TOLERANCE * np.abs(cut.slope).sum() * np.abs(x).max()
        outcome = Outcome.VIOLATED if cut.value > allowed else Outcome.SATISFIED
        return Answer(
            self.source, x, outcome, (cut,), np.array([cut.upper]), answer.roundoff, answer.tilt
        )


class _Ends:
    """Owns what is known of the set, which each end passes on to the next."""

    def __init__(
        self, problem: Problem, model: Model, result: Result, slack: float, tol: float
    ) -> None:
        self._tol = tol
        self._x = problem.start
        ball = result.ball
        self._radii = radii_for(ball.center, problem.space, ball.radius)._replace(box=ball.radius)
        size = model.center.cut.size if model.center.cut else 0.0
        best = problem.objective.sign * result.fun
        top = best + slack + model.center.noise + ROUNDINGS_ALLOWED * ROUNDING * size
        in_ball = _in_ball(ball, len(problem.checks) + 1)
        below_top = _BelowTop(problem.objective, top, in_ball.source + 1)
        self._problem = replace(problem, checks=[*problem.checks, in_ball, below_top])
        self._tight = model.tight
        self._noises: Noises = {
            below_top.source if k == OBJECTIVE else k: v for k, v in model.noises.items()
        }
        self._cuts: Sequence[Cut] = [
            below_top.lowered(cut) if cut.source == OBJECTIVE else cut
            for cut in model.bundle.by_last_use()
        ]

    def minimum(self, c: Array, result: Result) -> tuple[float, str]:
        """A bound on c·x, and a warning if it may be further off than the tolerance."""
        objective = Objective(lambda x: (c @ x, c), (), MINIMIZE, self._problem.space.is_fixed)
        problem = replace(self._problem, objective=objective)
        oracle = Oracle(problem, {})
        model = Model(problem, self._tol, 0.0, self._noises, self._tight)
        certifier = Certifier(model, self._radii)
        master = MasterProblem(model, FeasibilityMargin(problem, model))
        with np.errstate(all="ignore"):
            [start] = objective.evaluate(self._x).cuts
            model.restore([*self._cuts, start], {})
            model.take_as_center(start)
            oracle.start_from_a_known_value()
            certifier.update()
            steps = Steps(model, master, certifier)
            ending = solve(oracle, model, certifier, steps, is_audited=False)
        if isinstance(ending.stop, Contradiction):
            raise ValueError(_fault(ending.stop, problem, result))
        self._cuts = [cut for cut in ending.cuts if cut.source != OBJECTIVE]
        self._noises = model.noises
        self._tight = model.tight
        snapshot = ending.snapshot
        doubt = "" if snapshot.is_success else _doubt(ending.status, snapshot.gap)
        return snapshot.lower_bound, doubt


def _in_ball(ball: Ball, source: int) -> Constraint:
    def beyond_the_edge(x: Array) -> tuple[float, Array]:
        away = norm(x - ball.center)
        return away - ball.radius * (1 + SLACK), (x - ball.center) / (away or 1)

    name = "the ball"
    return Constraint(form_of(beyond_the_edge, name, len(ball.center)), source, name, ball.center)


def _fault(stop: Stop, problem: Problem, result: Result) -> str:
    if not isinstance(stop, Contradiction):
        return f"fun does not fit this result: the check ended as {stop.status.name}"
    is_a_constraint = OBJECTIVE < stop.source <= len(problem.constraints)
    shape = "concavity" if is_maximized(result) and not is_a_constraint else "convexity"
    return f"The values of {problem.name_of(stop.source)} contradict {shape}"


def _doubt(status: Status, gap: float) -> str:
    advice = "Raise tol or slack."
    if status is Status.NONFINITE:
        advice = "Give minimize the edge of the domain as a bound or a constraint."
    return f"One end may be too wide by {gap:.2g} ({status.name}). {advice}"
