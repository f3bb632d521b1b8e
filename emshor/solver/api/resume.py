"""Take over an earlier result: its point, ball and noise, and its cuts until they prove wrong."""

from collections.abc import Set
from typing import Any

import numpy as np

from emshor.solver.certifier.ball import Radii, radii_for
from emshor.solver.certifier.certifier import Certifier
from emshor.solver.certifier.sets import Ball
from emshor.solver.floats import norm
from emshor.solver.model.model import Model
from emshor.solver.model.noise import NO_NOISE, Noises
from emshor.solver.oracle.cut import OBJECTIVE, Cut, parts_in
from emshor.solver.oracle.objective import MAXIMIZE
from emshor.solver.oracle.problem import Problem
from emshor.solver.results.memory import Memory, memory_of
from emshor.solver.status import Status

# The search goes on in a ball that reaches this many times as far as x.
RADIUS_PER_DISTANCE = 2
# Such a run's point, ball and cuts lie far out, where doubles are too coarse to come back from.
_WITH_NO_OPTIMUM = (Status.UNBOUNDED, Status.INFEASIBLE)


def ball_of(result: Any, n: int | None = None) -> Ball:
    if not isinstance(ball := getattr(result, "ball", None), Ball):
        raise TypeError(f"a result of emshor.minimize or maximize is needed, not {result!r:.80}")
    if n not in (None, len(ball.center)):
        raise ValueError(f"the result has {len(ball.center)} variables, but x0 has {n}")
    return ball


def is_maximized(result: Any) -> bool:
    return bool(getattr(result, "maximized", False))


def resumed(problem: Problem, result: Any, radius: float | None) -> tuple[Problem, Radii]:
    """The problem, started from the result's x, and the radii about the result's centre."""
    ball = ball_of(result, len(problem.start))
    if is_maximized(result) != (problem.objective.sign == MAXIMIZE):
        raise ValueError(
            "This result is from another problem: one is to be minimised, and the other "
            "maximised. To start near it, give its x as x0."
        )
    space = problem.space
    ball_center = space.nearest_start(ball.center.copy())
    if result.status in _WITH_NO_OPTIMUM:
        return problem.starting_at(ball_center), radii_for(ball_center, space, radius)
    start = space.nearest_start(result.x.copy())
    default = radii_for(ball_center, space, None).default
    # A ball that was stretched over a huge box is no place to search in.
    reach = min(ball.radius, max(default, RADIUS_PER_DISTANCE * norm(start - ball_center)))
    return problem.starting_at(start), radii_for(ball_center, space, max(reach, radius or 0.0))


def usable_memory(result: Any) -> Memory | None:
    """Cuts that contradict each other are of no use, nor are the steps that they led to."""
    is_usable = result is not None and result.status not in (Status.NONCONVEX, *_WITH_NO_OPTIMUM)
    return memory_of(result) if is_usable else None


def trusted_cuts(result: Any, memory: Memory, most_calls: float) -> frozenset[Cut]:
    """Those that the earlier run rechecked, if neither it nor this one has the calls for them all.

    A run in such short parts would otherwise start its recheck anew in each, and never end.
    """
    cuts = memory.aggregate.cuts
    points = [cut.point for cut in cuts] + [part.point for part in parts_in(cuts)]
    needed = 1 + len({point.tobytes() for point in points})
    was_cut_short = result.status in (Status.MAXITER, Status.STOPPED)
    is_short = max(result.nfev, most_calls) <= needed
    return memory.rechecked if was_cut_short and is_short else frozenset()


def noises_of(memory: Memory | None, stated: float) -> Noises:
    noises = dict(memory.noises) if memory else {}
    earlier = noises.get(OBJECTIVE, NO_NOISE)
    noises[OBJECTIVE] = earlier._replace(stated=max(earlier.stated, stated))
    return {source: noise for source, noise in noises.items() if noise != NO_NOISE}


def recall(
    problem: Problem, model: Model, certifier: Certifier, memory: Memory, trusted: Set[Cut]
) -> None:
    """Take over the cuts and the bound, with no call."""
    cuts = [cut for cut in memory.cuts if cut.source <= len(problem.constraints)]
    in_the_proof = memory.aggregate.cuts
    has_a_proof = bool(in_the_proof) and all(
        cut.source <= len(problem.constraints) for cut in in_the_proof
    )
    model.restore(cuts, memory.greatest_values, memory.block_cuts)
    model.mark_as_inherited({*cuts, *in_the_proof}, trusted)

    of_f = [cut for cut in cuts if cut.source == OBJECTIVE and cut.upper < np.inf]
    answers = [cut for cut in of_f if not cut.is_recombined]
    if at_x := [cut for cut in answers if np.array_equal(cut.point, problem.start)]:
        model.take_as_center(min(at_x, key=lambda cut: cut.upper))
    certifier.update()
    if has_a_proof:
        certifier.offer(memory.aggregate.within(model.space))
