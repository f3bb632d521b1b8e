"""Fill in a status's message, in the user's sign, and add what else the user should know."""

import math
from collections.abc import Mapping

import numpy as np

from emshor.solver.method.reach import Beyond
from emshor.solver.method.search import Search
from emshor.solver.problem.objective import MAXIMIZE
from emshor.solver.problem.plane import CUT
from emshor.solver.proof.prover import Standing
from emshor.solver.status import MESSAGES, Status

_MINIMIZING = {"least": "least", "falls": "falls", "minimum": "minimum"}
_MAXIMIZING = {"least": "greatest", "falls": "rises", "minimum": "maximum"}
_CONVEX = {"convex": "convex", "convexity": "convexity"}
_CONCAVE = {"convex": "concave", "convexity": "concavity"}

_STATE_A_GAP = (Status.SUCCESS, Status.MAXITER, Status.PRECISION_LIMIT, Status.STOPPED)
# A gap below this share of f is in its last few digits.
LAST_DIGITS = 1e-12
# Noise of this share of the gap is the likely cause of it.
SHARE_OF_THE_GAP = 0.01


def message_for(
    status: Status, facts: Mapping[str, object], standing: Standing, search: Search
) -> str:
    is_maximized = search.problem.objective.sign == MAXIMIZE
    # Constraints are convex in either case.
    is_concave = is_maximized and str(facts.get("culprit")).startswith("fun")
    fields = {
        **(_MAXIMIZING if is_maximized else _MINIMIZING),
        **(_CONCAVE if is_concave else _CONVEX),
        "gap": standing.gap,
        "eps": standing.tolerance,
        "radius": standing.ball.radius,
        "distance": search.reach.distance,
        "nit": search.oracle.nit,
        **facts,
    }
    sentences = [MESSAGES[status]]
    if status is Status.PRECISION_LIMIT:
        sentences.append(_advice_at_the_limit(standing))
    if status is Status.INFEASIBLE:
        sentences.append(_advice_if_infeasible(standing, search))
    if status in _STATE_A_GAP and standing.gap < math.inf:
        sentences.append(_how_far_it_holds(status, search.reach.beyond(standing)))
    if standing.noise and status is not Status.NONCONVEX:
        sentences.append(f"The bound is widened for noise of {standing.noise:.2g} in fun.")
    return " ".join(sentences).format_map(fields)


def _how_far_it_holds(status: Status, beyond: Beyond) -> str:
    if beyond is Beyond.NONE_ALLOWED:
        return "The ball holds all that the bounds allow."
    if beyond is Beyond.NO_SLOPE:
        return "The certificate has too little slope for a far larger ball to gain eps."
    if status is Status.SUCCESS:
        return "The {minimum} may lie beyond the ball, but more room gained no more than eps."
    return (
        "That gap holds only within {radius:.3g} of the start: the certificate's plane still "
        "{falls} beyond there, and so may f."
    )


def _advice_at_the_limit(standing: Standing) -> str:
    if not standing.best:
        return "No feasible point was found: the constraints leave x next to no room."
    if standing.gap < LAST_DIGITS * abs(standing.least):
        return f"That is all the digits of f: ask for a relative gap, such as rtol={LAST_DIGITS}."
    if standing.noise > SHARE_OF_THE_GAP * standing.gap:
        return "Raise eps, or compute fun more exactly. If it is exact, check its subgradient."
    return "Doubles resolve no more: raise eps, shift or rescale x and f, or give a smaller radius."


def _advice_if_infeasible(standing: Standing, search: Search) -> str:
    space = search.problem.space
    closest = search.problem.start
    if not space.is_on_equalities(closest):
        misses = np.abs(space.normals @ closest - space.sides)
        return (
            f"The equalities miss each other: the point that comes closest is off by "
            f"{misses.max():.2g} in {space.owners[misses.argmax()]}. If that is rounding in "
            "their data, drop the rows that follow from the others."
        )
    if any(plane.source == CUT for plane in standing.proof.blend.planes):
        return "That counts the cuts that fun returned as Outside: its domain has no such point."
    return "Check their signs: a constraint function is feasible where <= 0."
