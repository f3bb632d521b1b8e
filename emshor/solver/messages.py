"""What happened, and what to change. Plain ASCII, which every console can print."""

import math
from typing import Any

from emshor.solver.status import Status

HOLDS_THE_BOX = " The ball holds all that the bounds allow."
NO_SLOPE = " The certificate has too little slope for a far larger ball to gain eps."
NO_GAIN = " The ball may not hold every minimiser, but a larger one gained no more than eps."
IN_LARGER_BALL = " That was while trying a larger ball; the bound given is for the one before."
_MESSAGES = {
    Status.RUNNING: "The run goes on.",
    Status.SUCCESS: "fun is within {gap:.2g} of the least value in the ball.",
    Status.MAXITER: (
        "Stopped at {limit} = {amount} with a gap of {gap:.2g}. Raise {limit} or eps; "
        "resume=result carries on from here."
    ),
    Status.PRECISION_LIMIT: (
        "Precision limit: {cause} cannot resolve eps = {eps:g} here, and the gap reached is "
        "{gap:.2g}. {advice}"
    ),
    Status.INFEASIBLE: (
        "Infeasible: no point within {radius:.3g} of the start satisfies the constraints and "
        "bounds. Check their signs: a constraint function is feasible where its value is <= 0."
    ),
    Status.UNBOUNDED: (
        "Unbounded: f still falls at {radius:.3g} from the start. Add bounds or constraints, or "
        "give a larger radius if the minimum is further away."
    ),
    Status.NONFINITE: (
        "{source} returned NaN or infinity at iteration {nit}, and no way round was found. Start "
        "inside its domain; if the minimum is on the edge, state that as a bound or a constraint."
    ),
    Status.NONCONVEX: (
        "At iteration {nit} the values of {source} contradict convexity by {excess:.2g}. Check "
        "that it is convex and that its subgradient has the right sign. If fun is that inexact, "
        "say so with noise=."
    ),
    Status.STOPPED: "{who} stopped the run at iteration {nit}, with a gap of {gap:.2g}.",
}


def message_for(status: Status, best: float, lower: float, noise: float, facts: Any) -> str:
    gap, cause = best - lower, "doubles"
    advice = "Raise eps, shift or rescale x and f, or give a smaller radius."
    if best == math.inf:
        advice = "No feasible point was found: the constraints leave x next to no room."
    elif gap < 1e-12 * abs(best):
        advice = "That is all the digits of f: ask for a relative gap, such as rtol=1e-12."
    elif noise > gap / 100:
        cause = "answers this inexact"
        advice = "Raise eps, or compute fun more exactly. If it is exact, check its subgradient."
    message = _MESSAGES[status].format(gap=gap, cause=cause, advice=advice, **facts)
    if noise and status is not Status.NONCONVEX:
        message += f" The bound is widened for noise of {noise:.2g} in fun."
    return message
