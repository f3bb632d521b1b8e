"""The algorithm: a proximal bundle method in the metric of Shor's space dilation.

Each oracle call at xᵢ gives a cut f(xᵢ) + gᵢ·(x − xᵢ) ≤ f(x). With the stability centre x̂, and the
linearization errors eᵢ = f(x̂) − f(xᵢ) − gᵢ·(x̂ − xᵢ), the cutting-plane model is

    m(x̂ + d) = f(x̂) + maxᵢ (gᵢ·d − eᵢ).

The next trial point is x̂ + Bu, where u solves the master problem

    minimise  m(x̂ + Bu) + ‖u‖²/(2t).

Its multipliers λ give the aggregate cut, with ḡ = Σλᵢgᵢ and ē = Σλᵢeᵢ. On a ball of radius R about
the start x₀, that proves

    f(x) ≥ f(x̂) − ē + ḡ·(x₀ − x̂) − R‖ḡ‖.

docs/solver-method.md has the details and the references, and numbers the steps as below.

The loop joins four parts, and each changes only its own state:

    oracle      calls the user's functions within the budgets, and turns their answers into cuts
    model       keeps the cuts, x̂ and the noise, and checks convexity
    master      the master problem, which `steps` solves with its t, metric B and level gap
    certifier   keeps the ball and the best lower bound, and decides the ending

Before a verdict, `audit/` spends a few calls on checking the proof. A resumed run starts with an
earlier one's cuts and x̂ in the model, marked as `inherited`.

A new kind of cut that a call gives is made in the oracle, as a `Cut` with its own `source`, and
reaches the rest through `visit`. One that needs no call is the model's to make and keep, as a
sum's recombined cuts are. The master problem and the certifier know only cuts of f, and feasibility
cuts, which are all others.

A run ends by the certifier's verdict,

    SUCCESS           the gap is within the tolerance, and no larger ball lowers f by more
    INFEASIBLE        the feasibility cuts exclude the ball, and no larger ball would help
    UNBOUNDED         f falls as far as the ball can grow, or as far as doubles can follow it
    PRECISION_LIMIT   the steps ran out or stalled, or errors in f keep the gap open

or by a `Stop`:

    MAXITER           `BudgetSpent`, by the oracle
    NONFINITE         `NoFiniteValue`, by the oracle for f = −∞; also by a search for the domain
                      that fails, and by a stall outside the domain
    NONCONVEX         `Contradiction`, by the model; `WrongSubgradient`, by the audit
    STOPPED           `Interruption`, by `watch` for the user's callback

Any other exception passes through: the user's own, or a ValueError or TypeError for answers that
cannot be used. The caller attaches the result so far to it, with the status STOPPED.

Every ending goes through `Certifier.conclude`, which changes the status in one case. A success was
held whose aggregate cut had next to no slope, and the search along that flat direction has then
failed, with any ending but STOPPED or a `WrongSubgradient`. The held answer is reported: as SUCCESS
if rounding explains the slope, or else as UNBOUNDED if f did fall and the budget was not the cause.
"""

from collections.abc import Callable

from emshor.arrays import Array
from emshor.solver.audit.audit import Audit
from emshor.solver.audit.recheck import recheck_the_proof
from emshor.solver.certifier.certifier import Certifier, Ending
from emshor.solver.model.model import Model
from emshor.solver.oracle.cut import Answer, Outcome
from emshor.solver.oracle.oracle import Oracle
from emshor.solver.status import NoFiniteValue, Stop
from emshor.solver.steps.control import Steps
from emshor.solver.steps.domain_search import search_for_the_domain
from emshor.solver.steps.stall import StallCounter


def solve(
    oracle: Oracle,
    model: Model,
    certifier: Certifier,
    steps: Steps,
    watch: Callable[[], None] | None = None,
    is_audited: bool = True,
) -> Ending:
    """`watch` is called after every `visit` but the first."""

    def visit(x: Array) -> Answer:
        """The one place where the model learns. Returns f's answer, or a violated constraint's.

        Only the audit also calls the oracle by itself, to test a g that it suspects.
        """
        answers = oracle.evaluate(x, model.tight)
        model.add(answers)
        certifier.update()
        steps.margin.note(answers[-1], certifier.ball.radius)
        if watch and oracle.nit:
            watch()
        return answers[-1]

    def visit_or_find_the_domain(x: Array) -> Answer:
        answer = visit(x)
        if answer.outcome in (Outcome.NO_VALUE, Outcome.PARTIAL) and not model.center.cut:
            search_for_the_domain(visit, model, steps.margin, certifier.ball.radius, answer)
        return answer

    def close_the_gap() -> None:
        """Also returns when no step is left, when the run has stalled, or when x̂ is too far."""
        stall = StallCounter(model.space.dimension)
        while not stall.has_stalled:
            # 2. Solve the master problem. Its multipliers are offered to the certifier, and may
            # close the gap. Where rounding leaves no step, or a near miss, try an ellipsoid step.
            step = None if certifier.gap_is_closed() else steps.propose()
            step = step or steps.propose_an_ellipsoid_step()
            if step is None:
                break
            # 3. Call the oracle, and take a serious or a null step.
            answer = visit_or_find_the_domain(step.point)
            if certifier.is_out_of_reach:
                return
            # 4. Update t and the metric.
            steps.update(step, answer)
            if is_audited:
                audit.look_into_new_noise()
            stall.note(answer, model.center, certifier.open_gap)
        if stall.nonfinite_source is not None and not certifier.gap_is_closed():
            raise NoFiniteValue(stall.nonfinite_source)

    audit = Audit(visit, oracle, model, certifier)
    status = None
    try:
        # 1. Call the oracle at the start, also if it is an earlier run's x̂. It is skipped if it
        # misses the equalities, which the first step mends, or if `range_of` has given x̂.
        start = oracle.problem.start
        if model.center.cut in model.inherited:
            visit_or_find_the_domain(start)
        elif not model.center.cut and (inside := model.trial_point(start)) is not None:
            visit_or_find_the_domain(inside)
        while status is None:
            close_the_gap()
            # 5. Call again for any cuts of an earlier run in the proof, and audit the oracle near
            # x̂. Either may open the gap again.
            if not certifier.is_out_of_reach and recheck_the_proof(visit, model, certifier):
                continue
            if is_audited and not certifier.is_out_of_reach and audit.reopens_the_gap():
                continue
            # 6. Stop, unless the certifier takes a larger ball.
            status = certifier.verdict(oracle.nit)
    except Stop as stop:  # A contradiction gets a few more calls, which may show g to be its cause.
        return certifier.conclude(audit.cause_of(stop))
    return certifier.conclude(status)
