"""All that a run has proved at one moment: both bounds as they would be reported, and their gap."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from emshor.solver.certifier.aggregate import Proof
from emshor.solver.certifier.ellipsoid_method import HalfSpaces, feasibility_tolerance_at
from emshor.solver.certifier.sets import Ball
from emshor.solver.floats import ROUNDING
from emshor.solver.model.model import NEGLIGIBLE, Center, Model, Point
from emshor.solver.model.noise import Noises
from emshor.solver.oracle.cut import OBJECTIVE, Cut
from emshor.solver.oracle.space import Space

# Every bound gives way by this share of the tolerance, for the errors that pass unnoticed.
IGNORED_ERRORS = 10 * NEGLIGIBLE
# The ellipsoid can afford more.
IGNORED_ERRORS_OF_THE_ELLIPSOID = 10 * IGNORED_ERRORS


class Snapshot(NamedTuple):
    ball: Ball
    proof: Proof
    center: Center
    best: Point
    noises: Noises
    inherited: frozenset[Cut]
    lower_bound: float

    @property
    def upper_bound(self) -> float:
        return self.best.value + self.center.noise

    @property
    def gap(self) -> float:
        return self.upper_bound - self.lower_bound

    @property
    def is_success(self) -> bool:
        """A user may test it in either form, and the two round differently."""
        tolerance = self.center.tolerance
        return self.gap <= tolerance and self.upper_bound <= self.lower_bound + tolerance

    @property
    def is_infeasible(self) -> bool:
        return self.proof.lower_bound(self.ball.radius) == math.inf

    def half_spaces(self, cuts: Sequence[Cut], space: Space, has_tight_rows: bool) -> HalfSpaces:
        """What these cuts say of where the minimisers are."""
        center = self.center
        ignored = IGNORED_ERRORS_OF_THE_ELLIPSOID * center.tolerance
        top = center.value + center.error + center.noise + ignored
        x = center.cut.point if center.cut else self.ball.center
        tolerance = feasibility_tolerance_at(space, has_tight_rows, x)
        return HalfSpaces(cuts, self.proof.aggregate, self.noises, top, space, self.ball, tolerance)


def snapshot_of(model: Model, proof: Proof, ball: Ball) -> Snapshot:
    best = model.best_point
    if (cut := model.center.cut) and best.x is not cut.point and not ball.contains(best.x):
        best = Point(cut.point, cut.upper)
    lower_bound = min(_reported_bound(model, proof, ball), best.value)
    return Snapshot(ball, proof, model.center, best, model.noises, model.inherited, lower_bound)


def _reported_bound(model: Model, proof: Proof, ball: Ball) -> float:
    """The proof's bound, less a margin for the errors that go unnoticed."""
    center = model.center
    if not center.cut:
        return -math.inf
    lower = min(proof.lower_bound(ball.radius), center.value)
    if not (center.noise or center.cut.slope.any()):  # A minimiser, with no rounding.
        return lower
    lower -= IGNORED_ERRORS * center.tolerance
    to_spare = center.tolerance - (center.value + center.noise - lower)
    # Noise that was only seen is an estimate, and the proof's cuts may have got too little.
    estimated = center.noise - model.noise_of(OBJECTIVE).stated
    if to_spare < 0:
        return min(lower, center.value - estimated)
    if to_spare < (hidden := model.hidden_error()):
        return lower - hidden
    if not to_spare < ROUNDING * center.cut.size:
        return lower - min(estimated, to_spare / 2)
    # The rounding of f(x̂) may be coarser than the proof's, and undo the success.
    cuts, weights, _ = proof.aggregate
    total = weights.dot([cut.source == OBJECTIVE for cut in cuts]) or 1.0
    size_in_proof = weights.dot([cut.size for cut in cuts]) / total
    coarser = ROUNDING * float(center.cut.size - size_in_proof)
    return lower - coarser if to_spare < coarser else lower
