"""The method, from top to bottom. "The method" in docs/solver.md follows the same numbers.

It is a proximal bundle method in the metric of Shor's space dilation. Each call gives a plane below
f, and each step's multipliers on those planes prove a bound on a ball.
"""

from emshor.solver.method.domain import find_a_value
from emshor.solver.method.patience import Patience
from emshor.solver.method.planner import Planner
from emshor.solver.method.search import Search
from emshor.solver.method.survey import Survey
from emshor.solver.problem.plane import Outcome
from emshor.solver.status import Status, Stop


def solve(search: Search, planner: Planner) -> Status:
    """Any other ending, such as a spent budget, is raised as `Stop`."""
    survey = Survey(search)
    # 1. Try the start.
    if not search.model.best and (start := search.admitted(search.problem.start)) is not None:
        reading = search.visit(start)
        if reading.outcome is Outcome.NO_VALUE:
            find_a_value(search, reading)
    while True:
        # 2 to 4. Take steps until the gap in the ball has closed.
        close_the_gap(search, planner)
        # 5. Look round the best point for errors, which would open it again.
        is_open_again = survey.look_round()
        if is_open_again:
            continue
        # 6. End, unless a larger ball could gain more than eps.
        status = search.reach.ending(search.oracle.nit)
        if status is not None:
            return status


def close_the_gap(search: Search, planner: Planner) -> None:
    """Also returns when no step is left, or when steps have long brought nothing."""
    patience = Patience(search)
    while not patience.is_spent:
        # 2. Choose a point. The multipliers of that choice may raise the bound.
        step = planner.next_step()
        if step is None:
            break
        # 3. Call there, keep the plane, and move on if the value is the best so far.
        reading = search.visit(step.point)
        if reading.outcome is Outcome.NO_VALUE and not search.model.best:
            find_a_value(search, reading)
        search.reach.require_bounded()
        # 4. Fit the stride and the metric to what the call showed.
        planner.learn(step, reading)
        patience.note(reading)
    if patience.in_the_way is not None and not search.prover.is_settled():
        raise Stop(Status.NONFINITE, culprit=search.problem.name_of(patience.in_the_way))
