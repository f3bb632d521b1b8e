"""What happened, and what to change."""

from emshor.solver.status import Status

HOLDS_EVERYWHERE = " No better point lies outside the ball."
NO_GAIN = " The ball may not hold every minimiser, but a larger one gained no more than eps."
IN_LARGER_BALL = " That was while trying a larger ball; the bound given is for the one before."
NO_FEASIBLE_POINT = (
    " No feasible point was found. If inequalities or bounds leave x no room in some direction, "
    "write them as equalities: equal bounds, or a LinearConstraint with lb = ub in scipy_method."
)
MESSAGES = {
    Status.RUNNING: "The run goes on.",
    Status.SUCCESS: "fun is within {gap:.2g} of the least value in the ball.",
    Status.MAXITER: "Stopped at maxiter = {nit} with a gap of {gap:.2g}. Raise maxiter or eps.",
    Status.PRECISION_LIMIT: (
        "Precision limit: doubles cannot resolve eps = {eps:g} here, and the gap reached is "
        "{gap:.2g}. Raise eps, shift or rescale x and f, or give a smaller radius."
    ),
    Status.INFEASIBLE: (
        "Infeasible: no point within {radius:.3g} of the start satisfies the constraints and "
        "bounds. Check their signs: a constraint is feasible where its value is ≤ 0."
    ),
    Status.UNBOUNDED: (
        "Unbounded: f still falls at {radius:.3g} from the start. Add bounds or constraints, or "
        "give a larger radius if the minimum is further away."
    ),
    Status.NONFINITE: (
        "{source} returned NaN or infinity at iteration {nit}. Keep x inside its domain with "
        "bounds or constraints, or give a smaller radius."
    ),
    Status.NONCONVEX: (
        "At iteration {nit} the values of {source} contradict convexity by {excess:.2g}. Check "
        "that it is convex, that its subgradient has the right sign, and that its noise is "
        "well below eps."
    ),
    Status.STOPPED: "The callback stopped the run at iteration {nit}, with a gap of {gap:.2g}.",
}
