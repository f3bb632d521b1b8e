"""Turn what a run has proved into a `Result`, in the user's sign, which shares no array with it."""

import itertools
import math
from collections import Counter
from collections.abc import Sequence
from functools import partial
from typing import Any
from weakref import WeakValueDictionary

import numpy as np

from emshor.arrays import Array
from emshor.solver.certifier.certifier import SMALLEST_GAP, Ending
from emshor.solver.certifier.ellipsoid_method import whole_ball
from emshor.solver.certifier.refinement import spread_over_the_blocks
from emshor.solver.certifier.sets import Ball, Ellipsoid, deferred
from emshor.solver.certifier.snapshot import Snapshot
from emshor.solver.floats import ROUNDING, Mask, norm
from emshor.solver.model.model import Model
from emshor.solver.model.noise import NO_NOISE, Noises, errors_of, slope_errors_of
from emshor.solver.oracle.block_cuts import unpacked
from emshor.solver.oracle.cut import OBJECTIVE, Cut
from emshor.solver.oracle.objective import MAXIMIZE
from emshor.solver.oracle.oracle import Oracle
from emshor.solver.oracle.space import Space
from emshor.solver.results.certificate import Certificate, WeightedPlanes
from emshor.solver.results.memory import Memory
from emshor.solver.results.messages import message_for
from emshor.solver.results.result import Result
from emshor.solver.status import Status
from emshor.solver.steps.control import Steps

# The ceiling allows this share of its terms for its own rounding.
CEILING_ROUNDING = 1e-12

# The last ellipsoid of a run gets enough rounds of cuts to stop shrinking...
LEAST_ROUNDS = 150
ROUNDS_PER_VARIABLE = 30
# ...unless those take more than a few seconds, which is when rounds·n² passes this.
MOST_WORK = 300_000


class Reporter:
    """It formats an `Ending`, and decides nothing."""

    def __init__(self, oracle: Oracle, model: Model, steps: Steps) -> None:
        self._oracle = oracle
        self._problem = oracle.problem
        self._model = model
        self._steps = steps
        self._bounds = np.column_stack([model.space.low, model.space.high])
        self._ellipsoids = Ellipsoids(model.space)

    def result(self, ending: Ending) -> Result:
        sign = self._problem.objective.sign
        status = ending.status
        snapshot = ending.snapshot
        x = snapshot.best.x
        memory = self._memory(snapshot, ending.cuts)
        certificate = self._certificate(snapshot, x)
        ellipsoid = self._ellipsoids.next(
            snapshot,
            memory.checked_cuts(),
            bool(memory.tight),
            is_last=status is not Status.RUNNING,
        )
        return Result(
            x=x.copy(),
            fun=sign * snapshot.best.value,
            lower_bound=certificate.lower_bound,
            upper_bound=certificate.upper_bound,
            maximized=certificate.maximized,
            noise=snapshot.center.noise,
            status=status,
            message=message_for(ending, self._oracle, self._model, certificate),
            nit=self._oracle.nit,
            nfev=self._oracle.nfev,
            ball=certificate.ball,
            ellipsoid=ellipsoid,
            certificate=certificate,
            memory=memory,
        )

    def _memory(self, snapshot: Snapshot, bundle: Sequence[Cut]) -> Memory:
        cuts = list(bundle)
        if snapshot.center.cut and snapshot.center.cut not in cuts:
            cuts.append(snapshot.center.cut)
        return Memory(
            cuts=cuts,
            aggregate=snapshot.proof.aggregate.with_bounds_as_multipliers(),
            noises=snapshot.noises,
            greatest_values=dict(self._model.greatest_values),
            tight=self._model.tight,
            bounds=self._bounds,
            constraint_count=len(self._problem.constraints),
            forms=self._problem.forms,
            args=self._problem.objective.args,
            warm_start=self._steps.warm_start,
            unchecked=snapshot.inherited - self._model.rechecked,
            rechecked=self._model.rechecked,
            block_cuts=self._model.block_cuts,
        )

    def _certificate(self, snapshot: Snapshot, x: Array) -> Certificate:
        problem = self._problem
        sign = problem.objective.sign
        is_maximized = sign == MAXIMIZE
        cuts, weights, _ = snapshot.proof.aggregate.with_bounds_as_cuts(problem.space)
        is_objective = np.array([cut.source == OBJECTIVE for cut in cuts], dtype=bool)
        is_used = weights > 0
        objective_cuts = _chosen(cuts, is_objective & is_used)
        feasibility_cuts = _chosen(cuts, ~is_objective & is_used)
        is_a_sum = objective_cuts and objective_cuts[0].parts
        fields_of = self._fields_of_a_sum if is_a_sum else self._fields_of_a_function
        return Certificate(
            **fields_of(objective_cuts, weights[is_objective & is_used], snapshot.noises),
            constraints=self._weighted(
                feasibility_cuts, weights[~is_objective & is_used], sign=1.0
            ),
            ball=Ball(snapshot.ball.center.copy(), snapshot.ball.radius),
            lower_bound=-snapshot.upper_bound if is_maximized else snapshot.lower_bound,
            upper_bound=-snapshot.lower_bound if is_maximized else snapshot.upper_bound,
            ceiling=sign * _ceiling(cuts, weights / (weights[is_objective].sum() or 1.0), x),
            infeasible=snapshot.is_infeasible,
            maximized=is_maximized,
            bounds=self._bounds.copy(),
            x=x.copy() if snapshot.best.value < math.inf else None,
            fun=sign * snapshot.best.value,
            noise=snapshot.center.noise,
        )

    def _fields_of_a_function(
        self, cuts: Sequence[Cut], weights: Array, noises: Noises
    ) -> dict[str, Any]:
        return {
            **vars(self._weighted(cuts, weights, self._problem.objective.sign)),
            "errors": errors_of(cuts, noises),
            "gaps": np.array([cut.upper - cut.value for cut in cuts]),
        }

    def _fields_of_a_sum(
        self, cuts: Sequence[Cut], weights: Array, noises: Noises
    ) -> dict[str, Any]:
        """The blocks' own cuts, since a recombined one is rounded and no answer of the oracle."""
        sign = self._problem.objective.sign
        parts, weights = spread_over_the_blocks(cuts, weights)
        points = np.array([part.point for part in parts])
        values = np.array([part.value for part in parts])
        slopes = unpacked([part.slope for part in parts]).dense(*points.shape)
        sizes = np.abs(values) + np.vecdot(np.abs(slopes), np.abs(points))
        sources = tuple(str(part.block) for part in parts)
        return {
            **vars(WeightedPlanes(points, sign * values, sign * slopes, weights, sources)),
            "errors": ROUNDING * sizes + noises.get(OBJECTIVE, NO_NOISE).at(sizes),
            "gaps": np.array([part.upper - part.value for part in parts]),
            "block_counts": tuple(Counter(part.block.term for part in cuts[0].parts).values()),
        }

    def _weighted(self, cuts: Sequence[Cut], weights: Array, sign: float) -> WeightedPlanes:
        shape = len(cuts), len(self._bounds)
        return WeightedPlanes(
            points=np.array([cut.point for cut in cuts]).reshape(shape),
            values=sign * np.array([cut.value for cut in cuts]),
            subgradients=sign * np.array([cut.slope for cut in cuts]).reshape(shape),
            weights=weights,
            sources=tuple(map(self._problem.label_of, cuts)),
        )


def _chosen(cuts: Sequence[Cut], is_chosen: Mask) -> list[Cut]:
    return [cuts[i] for i in np.flatnonzero(is_chosen).tolist()]


def _ceiling(cuts: Sequence[Cut], shares: Array, x: Array) -> float:
    """The sum of the cuts at x, which is in the ball. Their least value there is no higher."""
    length = norm(x)
    terms = shares.dot([cut.size + cut.slope_norm * length for cut in cuts])
    at_x = shares.dot([cut.at(x) for cut in cuts])
    if (slope_errors := slope_errors_of(cuts, {})) is not None:
        at_x += shares.dot(np.vecdot(slope_errors, np.abs([x - cut.point for cut in cuts])))
    return float(at_x + CEILING_ROUNDING * terms) + SMALLEST_GAP


class Ellipsoids:
    """The ellipsoids of a run's results. Each is worked out on first use: few users look at one.

    Each goes on from the one before, so that its volume never grows. For that the earlier ones are
    worked out first, unless the user has let go of them.
    """

    def __init__(self, space: Space) -> None:
        self._space = space
        self._numbers = itertools.count()
        self._waiting: WeakValueDictionary[int, Ellipsoid] = WeakValueDictionary()
        self._last: tuple[Snapshot, Ellipsoid] | None = None

    def next(
        self, snapshot: Snapshot, cuts: Sequence[Cut], has_tight_rows: bool, is_last: bool
    ) -> Ellipsoid:
        n = len(snapshot.ball.center)
        most_rounds = min(LEAST_ROUNDS + ROUNDS_PER_VARIABLE * n, 1 + MOST_WORK // n**2)
        rounds = most_rounds if is_last else 1
        number = next(self._numbers)
        work = partial(self._worked_out, number, snapshot, cuts, has_tight_rows, rounds)
        self._waiting[number] = ellipsoid = deferred(work)
        return ellipsoid

    def _worked_out(
        self,
        number: int,
        snapshot: Snapshot,
        cuts: Sequence[Cut],
        has_tight_rows: bool,
        rounds: int,
    ) -> Ellipsoid:
        self._waiting.pop(number, None)
        while (oldest := next(iter(self._waiting), number)) < number:
            getattr(self._waiting.pop(oldest, None), "center", None)  # Works it out.
        half_spaces = snapshot.half_spaces(cuts, self._space, has_tight_rows)
        ellipsoid = half_spaces.shrunk(self._start_for(snapshot), rounds)
        self._last = snapshot, ellipsoid
        return ellipsoid

    def _start_for(self, snapshot: Snapshot) -> Ellipsoid:
        """Another ball, new noise or the loss of inherited cuts voids the last one."""
        if self._last:
            before, ellipsoid = self._last
            knows_the_same = (
                before.noises is snapshot.noises and before.inherited is snapshot.inherited
            )
            if knows_the_same and before.ball.radius == snapshot.ball.radius:
                return ellipsoid
        return whole_ball(snapshot.ball, self._space)
