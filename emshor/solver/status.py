"""How a run can end, and what to change then. The messages are ASCII, which any console prints."""

import math
from enum import IntEnum


class Status(IntEnum):
    """Only SUCCESS certifies `eps`. RUNNING is seen by callbacks alone."""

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
    """Ends the run. Its arguments are the status, and the facts for its message."""


MESSAGES = {
    Status.RUNNING: "The run goes on.",
    Status.SUCCESS: "fun is within {gap:.2g} of the least value in the ball. {0}",
    Status.MAXITER: "Stopped at {0} = {1} with a gap of {gap:.2g}. Raise {0} or eps; "
    "resume=result carries on from here.",
    Status.PRECISION_LIMIT: "Precision limit: the gap reached is {gap:.2g}, not {eps:g}. {0}",
    Status.INFEASIBLE: "Infeasible: no point within {radius:.3g} of the start satisfies the "
    "constraints and bounds. Check their signs: a constraint function is feasible where <= 0.",
    Status.UNBOUNDED: "Unbounded: f still falls at {radius:.3g} from the start. Add bounds or "
    "constraints, or give a larger radius if the minimum is further away.",
    Status.NONFINITE: "{0} returned NaN or infinity at iteration {nit}, with no way round. Start "
    "inside its domain; if the minimum is on the edge, state that as a bound or a constraint.",
    Status.NONCONVEX: "At iteration {nit} the values of {0} contradict convexity by {1:.2g}. Check "
    "that it is convex, and the sign of its subgradient. If fun is that inexact, give noise=.",
    Status.STOPPED: "{0} stopped the run at iteration {nit}, with a gap of {gap:.2g}.",
}


def advice_at_the_limit(least: float, gap: float, noise: float) -> str:
    if least == math.inf:
        return "No feasible point was found: the constraints leave x next to no room."
    if gap < 1e-12 * abs(least):
        return "That is all the digits of f: ask for a relative gap, such as rtol=1e-12."
    if noise > gap / 100:
        return "Raise eps, or compute fun more exactly. If it is exact, check its subgradient."
    return "Doubles resolve no more: raise eps, shift or rescale x and f, or give a smaller radius."
