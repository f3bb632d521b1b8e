"""Once the gap has closed, look round the best point.

An error that no two answers have shown yet would make a success false. A few calls in the right
places bring it out, and the bound then allows for it.
"""

import math

import numpy as np

from emshor.solver.method.enclosure import enclose
from emshor.solver.method.search import Search
from emshor.solver.problem.numbers import TINY
from emshor.solver.problem.plane import FUN, Plane
from emshor.solver.status import Status, Stop

# The best value has moved since the last survey if it fell by eps and this many times the noise.
NOISES_IN_A_MOVE = 4
# The first probe changes the planes by this share of eps, and each later one by WIDENING more.
FIRST_PROBE = 0.01
WIDENING = 4
MOST_PROBES = 6
# The sharpest kinks are crossed, first by this share of eps, and then by FURTHER more each time.
MOST_KINKS = 3
FIRST_CROSSING = 1 / 20
FURTHER = 8
# Signs are tried if the stored planes show this share of the noise. One is wrong if turning it
# leaves no more than LEFT_BY_THE_RIGHT_SIGNS of the contradiction.
SHARE_IN_THE_PLANES = 1 / 8
LEFT_BY_THE_RIGHT_SIGNS = 1e-6
PASSES_OVER_THE_SIGNS = 3
# Each sign costs the square of the number of planes, so only the latest take part.
MOST_PLANES_FOR_SIGNS = 300


class Survey:
    """Owns the value at which it last looked round."""

    def __init__(self, search: Search) -> None:
        self._search = search
        self._surveyed = math.inf

    def look_round(self) -> bool:
        """Make the calls, if they are due. Returns whether they have opened the gap again."""
        search = self._search
        model = search.model
        is_success = search.prover.standing().is_success
        has_moved = self._surveyed - model.least > model.tolerance + NOISES_IN_A_MOVE * model.noise
        has_a_bound_to_check = is_success or model.noise > 0
        if not (model.best and search.oracle.nit and has_moved and has_a_bound_to_check):
            return False
        if is_success and len(search.prover.proof.blend.planes) <= search.problem.space.freedom:
            enclose(search, model.best)
        if not model.noise_of(FUN).stated:
            _look_for_errors(search)
        self._surveyed = model.least
        return not search.prover.is_settled()


def _look_for_errors(search: Search) -> None:
    _probe_for_noise(search)
    least = search.model.least
    _cross_kinks(search, MOST_KINKS)
    if search.model.least < least:  # A new best point has kinks of its own.
        _cross_kinks(search, 1)
    if search.model.noise:
        _check_signs(search)


def _tangents_of_the_proof(search: Search) -> list[Plane]:
    return [
        plane for plane in dict.fromkeys(search.prover.proof.blend.planes) if plane.source == FUN
    ]


def _probe_for_noise(search: Search) -> None:
    """A call right beside the best point shows noise, and a few more measure it."""
    x = search.model.bundle.anchor
    tangents = _tangents_of_the_proof(search)
    way = np.mean([plane.point for plane in tangents] - x, axis=0)
    change = float(np.abs(np.dot([plane.slope for plane in tangents], way)).max())
    for k in range(MOST_PROBES if change else 0):
        wanted = FIRST_PROBE * WIDENING**k * search.model.tolerance / change
        share = min(wanted, 1 / (MOST_PROBES + 1 - k))
        if not search.probe(x + share * way) or not search.model.noise:
            break


def _cross_kinks(search: Search, count: int) -> None:
    """An inner solver with a tolerance keeps its answer for a while beyond a kink.

    It then falls below the plane from the other side. Go on for as long as that error grows.
    """
    model = search.model
    if not (best := model.best):
        return
    tangents = _tangents_of_the_proof(search)
    ways = [plane.point for plane in tangents] - best.point
    bends = np.vecdot([plane.slope for plane in tangents] - best.slope, ways)
    for k in np.argsort(-bends / (np.linalg.norm(ways, axis=1) + TINY))[:count]:
        slack = best.value - tangents[k].at(best.point)
        drop = FIRST_CROSSING * model.tolerance + 2 * model.noise
        while 0 < (share := (slack + drop) / bends[k]) < 1:
            if not (search.probe(best.point + share * ways[k]) and model.noise > drop / 2):
                break
            drop *= FURTHER


def _check_signs(search: Search) -> None:
    """A wrong sign in a small entry of g passes for noise, but turning it explains all of that."""
    bundle = search.model.bundle
    in_order = np.argsort(bundle.columns.last_used)
    own = in_order[bundle.columns.source[in_order] == FUN][-MOST_PLANES_FOR_SIGNS:]
    X = bundle.columns.point[own] - bundle.anchor
    f = bundle.columns.value[own]
    G = bundle.columns.slope[own]
    excess = (f - np.vecdot(G, X))[:, None] + G @ X.T - f
    seen = excess.max()
    if not seen > SHARE_IN_THE_PLANES * search.model.noise:
        return
    signs = np.ones(X.shape[1])
    for j in [*range(len(signs))] * PASSES_OVER_THE_SIGNS:
        turned = excess - 2 * signs[j] * G[:, [j]] * (X[:, j] - X[:, [j]])
        if turned.clip(min=0).sum() < excess.clip(min=0).sum():
            excess = turned
            signs[j] *= -1
        if excess.max() < LEFT_BY_THE_RIGHT_SIGNS * seen:
            culprit = f"fun, whose g{np.flatnonzero(signs < 0).tolist()} may have the wrong sign,"
            raise Stop(Status.NONCONVEX, culprit=culprit, excess=seen)
