"""The message of an ending, in the user's sign. It is ASCII, which any console prints."""

import math
import sys
from collections.abc import Set

import numpy as np

from emshor.solver.certifier.ball import Beyond
from emshor.solver.certifier.certifier import SUMMATION_SLOPE, Ending, FlatSuccess
from emshor.solver.certifier.snapshot import Snapshot
from emshor.solver.floats import norm
from emshor.solver.model.model import Model
from emshor.solver.oracle.cut import OBJECTIVE, OUTSIDE, RowOfSource
from emshor.solver.oracle.objective import MAXIMIZE
from emshor.solver.oracle.oracle import Oracle
from emshor.solver.oracle.problem import Problem
from emshor.solver.oracle.space import Space
from emshor.solver.results.certificate import Certificate, violation_under
from emshor.solver.status import (
    BudgetSpent,
    Contradiction,
    Interruption,
    NoFiniteValue,
    Status,
    Stop,
    WrongSubgradient,
)

MESSAGES = {
    Status.RUNNING: "The run goes on.",
    Status.SUCCESS: "fun is within {gap:.2g} of the {least} value in the ball.",
    Status.MAXITER: "Stopped at {budget} = {most} with a gap of {gap:.2g}. Raise {budget} or eps; "
    "resume=result carries on from here.",
    Status.PRECISION_LIMIT: "Precision limit: the gap reached is {gap:.2g}, not {eps:g}.",
    Status.INFEASIBLE: "Infeasible: no point within {radius:.3g} of the start satisfies the "
    "constraints and bounds.",
    Status.UNBOUNDED: "Unbounded: f still {falls} at {distance:.3g} from the start. If f is a "
    "Lagrangian dual, its primal problem is infeasible, and bounds would only hide that. Otherwise "
    "add bounds or constraints, or give a larger radius if the {minimum} is further away.",
    Status.NONFINITE: "{culprit} returned NaN or infinity at iteration {nit}, with no way round. "
    "Start inside its domain; if the {minimum} is on the edge, state that as a bound or a "
    "constraint, or have fun return emshor.Outside there.",
    Status.NONCONVEX: "At iteration {nit} the values of {culprit} contradict {convexity} by "
    "{excess:.2g}. Check that it is {convex}, and the sign of its subgradient. If fun is that "
    "inexact, give noise=, or return a subproblem's gap as emshor.Inexact.",
    Status.STOPPED: "{culprit} stopped the run at iteration {nit}, with a gap of {gap:.2g}.",
}

_MINIMIZING = {"least": "least", "falls": "falls", "minimum": "minimum"}
_MAXIMIZING = {"least": "greatest", "falls": "rises", "minimum": "maximum"}
_CONVEX = {"convex": "convex", "convexity": "convexity"}
_CONCAVE = {"convex": "concave", "convexity": "concavity"}

_STATE_A_GAP = (Status.SUCCESS, Status.MAXITER, Status.PRECISION_LIMIT, Status.STOPPED)
# A gap below this share of f is in its last few digits.
LAST_DIGITS = 1e-12
# Noise of this share of the gap is the likely cause of it.
SHARE_OF_THE_GAP = 0.01
# A new run may see more noise than this one, so the eps that we advise is this many gaps or more.
GAPS_IN_THE_ADVICE = 3
# With an oracle's gap below this share of the tolerance, the cuts can close the rest.
SHARE_FOR_THE_ORACLE = 0.5
# A violation below this share of the subgradients is within an LP solver's tolerance.
FEASIBLE = 1e-6

_UNBALANCED = (
    "Unbounded along a nearly flat direction, as when data in single precision do not balance. "
    "Within {radius:.3g} of the start, fun is within {gap:.2g} of the {least} value."
)


def message_for(ending: Ending, oracle: Oracle, model: Model, certificate: Certificate) -> str:
    problem = oracle.problem
    status = ending.status
    snapshot = ending.snapshot
    flat = ending.flat
    fields = {
        **(_MAXIMIZING if problem.objective.sign == MAXIMIZE else _MINIMIZING),
        "gap": snapshot.gap,
        "eps": snapshot.center.tolerance,
        "radius": snapshot.ball.radius,
        "distance": ending.distance,
        "nit": oracle.nit,
        **_fields_of(ending.stop, problem),
    }
    sentences = [_UNBALANCED if flat and status is Status.UNBOUNDED else MESSAGES[status]]
    if isinstance(ending.stop, WrongSubgradient):
        sentences = [_accusation(ending.stop, problem.objective.sign)]
    if oracle.partial_answers and status in (Status.PRECISION_LIMIT, Status.NONFINITE):
        sentences.append(
            f"{oracle.partial_answers} of the {oracle.nfev} answers had no incumbent or no bound. "
            "Give the subproblem more time."
        )
    if status is Status.PRECISION_LIMIT:
        sentences.append(_advice_at_the_limit(snapshot, model.tight))
    if status is Status.INFEASIBLE:
        sentences.append(_advice_if_infeasible(snapshot, problem.space))
    if flat:
        sentences.append(_advice_on_a_flat_direction(flat))
    elif status in _STATE_A_GAP and snapshot.gap < math.inf:
        sentences.append(_how_far_it_holds(status, ending.beyond))
    if status in (Status.SUCCESS, Status.PRECISION_LIMIT):
        sentences += _warnings_on_the_primal(snapshot, problem.space, certificate)
    if snapshot.center.noise and status is not Status.NONCONVEX:
        suspect = model.suspect
        where = f"fun, of which {suspect.block} shows the most" if suspect else "fun"
        sentences.append(
            f"Both bounds are widened for noise of {snapshot.center.noise:.2g} in {where}."
        )
    for name in map(problem.name_of, sorted(model.changed)):
        sentences.append(
            f"{name} has changed since the earlier result, whose cuts of it were dropped."
        )
    if not snapshot.inherited.isdisjoint(snapshot.proof.aggregate.cuts):
        sentences.append(
            "The bound rests on cuts of the earlier result that were not evaluated again in this "
            "run, and holds only if the problem is the same."
        )
    return " ".join(sentences).format_map(fields)


def _fields_of(stop: Stop | None, problem: Problem) -> dict[str, object]:
    match stop:
        case BudgetSpent(budget, most):
            return {"budget": budget, "most": most}
        case Interruption(by):
            return {"culprit": by}
        case NoFiniteValue(source):
            is_fun = source == OBJECTIVE
            name = problem.objective.last_with_no_value if is_fun else problem.name_of(source)
            return {"culprit": name}
        case Contradiction(source, excess):
            # Constraints are convex in either case.
            is_concave = problem.objective.sign == MAXIMIZE and source in (OBJECTIVE, OUTSIDE)
            shape = _CONCAVE if is_concave else _CONVEX
            return {"culprit": _culprit_of(stop, problem), "excess": excess, **shape}
    return {}


def _culprit_of(contradiction: Contradiction, problem: Problem) -> str:
    name = problem.objective.name_of(contradiction.block)
    if contradiction.source == OUTSIDE:
        return f"{name}, whose Outside cuts off a point where it gave a value,"
    return name if contradiction.source == OBJECTIVE else problem.name_of(contradiction.source)


def _accusation(wrong: WrongSubgradient, sign: float) -> str:
    start = wrong.start
    step = wrong.end.point - start.point
    of_f = sign * (wrong.end.value - start.value) / norm(step)
    of_g = sign * float(start.slope @ step) / norm(step)
    x = np.array2string(start.point, precision=6, threshold=8, max_line_width=sys.maxsize)
    return (
        f"The subgradient g is wrong, so there is no bound. At x = {x}, {{culprit}} has the slope "
        f"{of_f:.6g} along a short step for which g gives {of_g:.6g}: its cuts contradict "
        f"{{convexity}}. g{wrong.entries or ''} may have the wrong sign or factor, or lack a term. "
        "If instead f is that inexact, give noise=."
    )


def _how_far_it_holds(status: Status, beyond: Beyond) -> str:
    if beyond is Beyond.NONE_ALLOWED:
        return "The ball holds all that the bounds allow."
    if beyond is Beyond.NO_SLOPE:
        return "The certificate has too little slope for a far larger ball to improve f by eps."
    if status is Status.SUCCESS:
        return (
            "The {minimum} may lie beyond the ball, but larger balls improved f by less than eps."
        )
    return (
        "That gap holds only within {radius:.3g} of the start: the aggregate cut still "
        "{falls} beyond there, and so may f."
    )


def _advice_on_a_flat_direction(flat: FlatSuccess) -> str:
    slope = flat.snapshot.proof.slope
    is_rounding = flat.relative_slope <= SUMMATION_SLOPE
    cause = "summing in doubles explains" if is_rounding else "is more than doubles explain"
    return (
        f"Beyond the ball f {{falls}} with a slope of {norm(slope):.2g}, which {cause}. To remove "
        f"a flat direction, fix one variable by its bounds, such as x[{np.abs(slope).argmax()}]."
    )


def _warnings_on_the_primal(
    snapshot: Snapshot, space: Space, certificate: Certificate
) -> list[str]:
    """A bound of 0 is a multiplier's sign. Any other makes its constraint a mere penalty."""
    cut = snapshot.center.cut
    if not cut or (cut.inner is None and all(part.inner is None for part in cut.parts)):
        return []
    misses = snapshot.proof.aggregate.with_bounds_as_multipliers().bound_multipliers
    ends = np.where(misses > 0, space.high, np.where(misses < 0, space.low, 0.0))
    penalties = misses * ends
    j = penalties.argmax()
    if not penalties[j] > snapshot.center.tolerance:
        violation = violation_under(certificate)
        if not violation > FEASIBLE * np.abs(certificate.subgradients).max(initial=0):
            return []
        return [f"primal violates the relaxed rows by up to {violation:.2g}."]
    return [
        f"x[{j}] ends on its bound {ends[j]:g}. If it is a Lagrange multiplier, primal violates "
        f"its constraint by {abs(misses[j]):.2g}: widen the bound, and if that never ends, the "
        "primal problem is infeasible."
    ]


def _advice_at_the_limit(snapshot: Snapshot, tight: Set[RowOfSource]) -> str:
    if any(source == OUTSIDE for source, _ in tight):
        return (
            "The Outside cuts form an equality, as a free variable of a subproblem makes them, "
            "and doubles seldom meet one exactly. State it as a LinearConstraint, and have fun "
            "return Outside only for a violation above a tolerance, such as 1e-9."
        )
    if not (center_cut := snapshot.center.cut):
        return "No feasible point was found: the feasible set has next to no interior."
    if snapshot.gap < LAST_DIGITS * abs(snapshot.center.value):
        return f"That is all the digits of f: ask for a relative gap, such as rtol={LAST_DIGITS}."
    oracle_gap = max(center_cut.upper - center_cut.value, snapshot.center.shortfall)
    if oracle_gap > max(snapshot.center.noise, SHARE_OF_THE_GAP * snapshot.gap):
        enough = SHARE_FOR_THE_ORACLE * snapshot.center.tolerance
        return (
            f"The cause is the subproblem's gap of {oracle_gap:.2g}. Tighten it to an absolute "
            f"gap of {enough:.2g}, and give resume=result. A MIP solver stops at its relative gap "
            "too: for milp and HiGHS, set mip_rel_gap to 0."
        )
    if snapshot.center.noise > SHARE_OF_THE_GAP * snapshot.gap:
        enough = 10.0 ** np.ceil(np.log10(GAPS_IN_THE_ADVICE * snapshot.gap))
        return (
            "The cause is an error in fun, such as the tolerance of an LP or MIP solver inside "
            f"it. Give eps={enough:g}, or tighten that: for linprog and HiGHS, set the options "
            "primal_feasibility_tolerance and dual_feasibility_tolerance to 1e-10."
        )
    return "Doubles resolve no more: raise eps, shift or rescale x and f, or give a smaller radius."


def _advice_if_infeasible(snapshot: Snapshot, space: Space) -> str:
    closest = snapshot.ball.center
    if not space.is_on_equalities(closest):
        misses = np.abs(space.normals @ closest - space.sides)
        return (
            f"The equalities miss each other: the point that comes closest is off by "
            f"{misses.max():.2g} in {space.owners[misses.argmax()]}. If that is rounding in "
            "their data, drop the rows that follow from the others."
        )
    if any(cut.source == OUTSIDE for cut in snapshot.proof.aggregate.cuts):
        return "That counts the cuts that fun returned as Outside: its domain has no such point."
    return "Check their signs: a constraint function is feasible where <= 0."
