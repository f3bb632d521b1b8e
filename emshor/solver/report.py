"""Turn the state of a search into a `Result`."""

import math
from copy import copy
from typing import Any

import numpy as np

from emshor.solver.certificate import Certificate, WeightedPlanes
from emshor.solver.ellipsoid import Ball, Ellipsoid
from emshor.solver.memory import Memory
from emshor.solver.messages import message_for
from emshor.solver.planes import BOUND, EQUALITY, FUN, Rows
from emshor.solver.proof import Proof
from emshor.solver.result import Result
from emshor.solver.search import Search
from emshor.solver.status import Status


def result_of(search: Search, status: Status, ellipsoid: Ellipsoid, **facts: Any) -> Result:
    calls, (best, x, _) = search.calls, search.calls.best
    # An answer that has not been judged to the end may have shown the bound to be wrong.
    if calls.noise_has_grown:
        search.take_in(best)
    is_void = status is Status.NONCONVEX
    lower = -math.inf if is_void else search.lower_bound()
    ball = Ball(search.ball.center.copy(), search.ball.radius)
    certificate = _certificate(search, Proof() if is_void else search.proof, ball, lower)
    facts |= {"nit": calls.nit, "eps": calls.tolerance, "radius": ball.radius}
    message = message_for(status, best, lower, search.noise(), facts)
    counts = calls.nit, calls.nfev
    return Result(
        x.copy(),
        best,
        lower,
        status,
        message,
        *counts,
        ball,
        ellipsoid,
        certificate,
        memory_of(search),
    )


def memory_of(search: Search) -> Memory:
    planes, problem = search.planes, search.calls.problem
    rows = np.flatnonzero(planes.source >= FUN)
    rows = rows[np.argsort(planes.last_used[rows], kind="stable")]
    parts = planes.source, planes.row, planes.points, planes.values, planes.slopes
    answers: Any = tuple(part[rows] for part in parts)
    noises = [copy(noise) for noise in search.calls.noises]
    return Memory(answers, noises, problem.region, problem.constraints, problem.args)


def _certificate(search: Search, proof: Proof, ball: Ball, lower: float) -> Certificate:
    planes, of_fun = search.planes, search.planes.source[proof.rows] == FUN

    def part(chosen: Any) -> tuple[Any, ...]:
        rows: Rows = proof.rows[chosen]
        names = tuple(_name(search, planes.source[i], planes.row[i]) for i in rows)
        return (
            planes.points[rows],
            planes.values[rows],
            planes.slopes[rows],
            proof.weights[chosen],
            names,
        )

    # The sum of the planes at the best point, which is in the ball, with room for its rounding.
    rows, best = proof.rows, search.calls.best[1]
    terms = planes.sizes[rows] + planes.steepness[rows] * math.hypot(*best)
    ceiling = proof.weights @ (planes.at(best)[rows] + 1e-12 * terms) + 1e-290
    limits, errors = WeightedPlanes(*part(~of_fun)), planes.errors[rows[of_fun]]
    infeasible = proof.floor == math.inf
    fields = *part(of_fun), limits, errors, ball, lower, float(ceiling), infeasible
    return Certificate(*fields)


def _name(search: Search, source: int, row: int) -> str:
    region = search.planes.region
    if source == EQUALITY and row < len(region.owners):
        return search.calls.names[region.owners[row][0] + 1]
    return "bounds" if source in (BOUND, EQUALITY) else search.calls.names[source]
