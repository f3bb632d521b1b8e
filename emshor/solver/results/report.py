"""Turn what a run has proved into a `Result`, in the user's sign, which shares no array with it."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from emshor.arrays import Array
from emshor.solver.method.planner import Planner
from emshor.solver.method.search import Search
from emshor.solver.model.model import errors_of
from emshor.solver.problem.numbers import norm
from emshor.solver.problem.objective import MAXIMIZE
from emshor.solver.problem.plane import FUN, Plane
from emshor.solver.proof.bound import no_proof
from emshor.solver.proof.certificate import Certificate, WeightedPlanes
from emshor.solver.proof.prover import SMALLEST_GAP, Standing
from emshor.solver.proof.sets import Ball
from emshor.solver.results.ellipsoids import Ellipsoids
from emshor.solver.results.memory import Memory
from emshor.solver.results.messages import message_for
from emshor.solver.results.result import Result
from emshor.solver.status import Status

# The ceiling leaves this share of its terms as room for its own rounding.
ROOM_IN_THE_CEILING = 1e-12


class Reporter:
    def __init__(self, search: Search, planner: Planner) -> None:
        self._search = search
        self._planner = planner
        space = search.problem.space
        self._bounds = np.column_stack([space.low, space.high])
        self._ellipsoids = Ellipsoids(space)

    def result(self, status: Status, facts: Mapping[str, object]) -> Result:
        search = self._search
        sign = search.problem.objective.sign
        standing = self._standing_for(status)
        x = standing.best.point if standing.best else search.problem.start
        memory = self._memory(standing)
        certificate = self._certificate(standing, x)
        ellipsoid = self._ellipsoids.next(
            standing, memory.planes, bool(memory.tight), is_last=status is not Status.RUNNING
        )
        return Result(
            x=x.copy(),
            fun=sign * standing.least,
            lower_bound=certificate.lower_bound,
            upper_bound=certificate.upper_bound,
            maximized=certificate.maximized,
            status=status,
            message=message_for(status, facts, standing, search),
            nit=search.oracle.nit,
            nfev=search.oracle.nfev,
            ball=certificate.ball,
            ellipsoid=ellipsoid,
            certificate=certificate,
            memory=memory,
        )

    def _standing_for(self, status: Status) -> Standing:
        standing = self._search.reach.standing(may_drop_a_small_gain=status is Status.SUCCESS)
        if status is Status.NONCONVEX:  # Planes that contradict each other prove nothing.
            return standing._replace(proof=no_proof(len(self._bounds)), lower_bound=-math.inf)
        return standing

    def _memory(self, standing: Standing) -> Memory:
        search = self._search
        planes = search.model.bundle.by_last_use()
        if standing.best and standing.best not in planes:
            planes.append(standing.best)
        return Memory(
            planes=planes,
            blend=standing.proof.blend.with_bounds_as_pressures(),
            noises=search.model.noises,
            greatest=dict(search.model.greatest),
            tight=search.margin.tight,
            bounds=self._bounds,
            constraint_count=len(search.problem.constraints),
            forms=search.problem.forms,
            args=search.problem.objective.args,
            pace=self._planner.pace,
        )

    def _certificate(self, standing: Standing, x: Array) -> Certificate:
        problem = self._search.problem
        sign = problem.objective.sign
        is_maximized = sign == MAXIMIZE
        planes, weights, _ = standing.proof.blend.spelled_out(problem.space)
        of_fun = np.array([plane.source == FUN for plane in planes], dtype=bool)
        is_used = weights > 0
        tangents = _chosen(planes, of_fun & is_used)
        limits = _chosen(planes, ~of_fun & is_used)
        return Certificate(
            **vars(self._weighted(tangents, weights[of_fun & is_used], sign)),
            constraints=self._weighted(limits, weights[~of_fun & is_used], sign=1.0),
            errors=errors_of(tangents, standing.noises),
            ball=Ball(standing.ball.center.copy(), standing.ball.radius),
            lower_bound=-math.inf if is_maximized else standing.lower_bound,
            upper_bound=-standing.lower_bound if is_maximized else math.inf,
            ceiling=sign * _ceiling(planes, weights / (weights[of_fun].sum() or 1.0), x),
            infeasible=standing.is_infeasible,
            maximized=is_maximized,
            bounds=self._bounds.copy(),
        )

    def _weighted(self, planes: Sequence[Plane], weights: Array, sign: float) -> WeightedPlanes:
        shape = len(planes), len(self._bounds)
        return WeightedPlanes(
            points=np.array([plane.point for plane in planes]).reshape(shape),
            values=sign * np.array([plane.value for plane in planes]),
            subgradients=sign * np.array([plane.slope for plane in planes]).reshape(shape),
            weights=weights,
            sources=tuple(map(self._search.problem.label_of, planes)),
        )


def _chosen(planes: Sequence[Plane], is_chosen: Any) -> list[Plane]:
    return [planes[i] for i in np.flatnonzero(is_chosen).tolist()]


def _ceiling(planes: Sequence[Plane], shares: Array, x: Array) -> float:
    """The sum of the planes at x, which is in the ball. Their least value there is no higher."""
    length = norm(x)
    terms = shares.dot([plane.size + plane.steepness * length for plane in planes])
    at_x = shares.dot([plane.at(x) for plane in planes])
    return float(at_x + ROOM_IN_THE_CEILING * terms) + SMALLEST_GAP
