"""A step: from a solution of the master problem to a trial point that is worth an oracle call."""

from typing import NamedTuple

from emshor.arrays import Array
from emshor.solver.floats import TINY, Mask, norm
from emshor.solver.master.master_problem import MasterSolution
from emshor.solver.model.model import Model
from emshor.solver.oracle.cut import Cut

# No step is longer than this many radii, so that the ball can follow.
LONGEST_STEP = 10.0


class Step(NamedTuple):
    """It goes from the stability centre, whose cut is `start`, a `share` of the planned way.

    `aggregate_slope` is the master problem's, and `is_free` marks the variables that could move.
    """

    point: Array
    start: Cut | None
    share: float
    predicted_decrease: float
    aggregate_slope: Array
    is_free: Mask


def step_toward(
    solution: MasterSolution, model: Model, extent: float, share: float = 1.0
) -> Step | None:
    """None if that leads to no new point. `extent` is the radius of the region searched."""
    if solution.point is None:
        return None
    start = model.center.cut
    x = solution.point
    if start:
        longest = LONGEST_STEP * extent
        share = min(share, longest / (norm(x - start.point) + TINY))
    if start and share < 1:
        x = start.point + share * (x - start.point)
    if (point := model.trial_point(x)) is None:
        return None
    decrease = share * solution.predicted_decrease
    return Step(point, start, share, decrease, solution.aggregate_slope, solution.is_free)
