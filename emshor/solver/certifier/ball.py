"""The geometry of the ball on which the lower bound holds: its radii, and what lies beyond it."""

import math
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from emshor.arrays import Array
from emshor.solver.certifier.aggregate import Proof
from emshor.solver.certifier.snapshot import Snapshot
from emshor.solver.floats import LONGEST, TINY, norm
from emshor.solver.model.model import Model
from emshor.solver.oracle.space import Space

BALL_GROWTH = 10.0
# Beyond this many times the first radius, doubles no longer see the first ball.
MOST_BALL_GROWTH = 1e15
# A box is covered with a margin, so that rounding never cuts a corner.
BOX_MARGIN = 1.001
# A slope below this share of the subgradients is their rounding: the data of a dual with a line
# of minimisers seldom cancel exactly.
FLAT = 2.0**-46
# A proof of infeasibility holds for good if its slope takes no more than this share of it.
SHARE_TO_SPARE = 0.5


class Radii(NamedTuple):
    """`default` suits the size of the start. `box` covers all that is allowed, or is infinite."""

    ball_center: Array
    first: float
    default: float
    box: float

    @property
    def near(self) -> float:
        """The radius of the region that matters in any case."""
        return max(self.first, self.default)

    @property
    def is_boxed(self) -> bool:
        return self.box <= LONGEST

    @property
    def largest(self) -> float:
        if self.is_boxed:
            return max(self.box, self.first)
        return min(LONGEST, MOST_BALL_GROWTH * self.near)

    def holding(self, distance: float, least: float) -> float:
        """The radius that grows from `least` until it holds a point at this distance."""
        radius = least
        while radius < distance:
            radius *= BALL_GROWTH
        return min(radius, self.largest) if self.is_boxed else radius


def radii_for(ball_center: Array, space: Space, given: float | None) -> Radii:
    default = min(BALL_GROWTH * max(1.0, norm(ball_center)), LONGEST)
    corner = np.maximum(ball_center - space.low, space.high - ball_center)
    box = BOX_MARGIN * norm(corner) if space.dimension else 0.0
    first = min(default, box) if box else 1.0
    return Radii(ball_center, given or first, default, box)


class Beyond(Enum):
    """What is known of the points outside the ball."""

    NONE_ALLOWED = auto()
    NO_SLOPE = auto()
    UNKNOWN = auto()


def beyond(snapshot: Snapshot, radii: Radii, model: Model) -> Beyond:
    proof = snapshot.proof
    if snapshot.ball.radius >= radii.box:
        return Beyond.NONE_ALLOWED
    if not proof.aggregate.weights.size:
        return Beyond.UNKNOWN
    allowed = snapshot.center.tolerance
    if snapshot.is_infeasible:
        allowed = SHARE_TO_SPARE * proof.at_ball_center
    is_slight = norm(proof.slope) * radii.largest <= allowed
    is_rounding = (np.abs(proof.slope) <= rounding_of_slopes(proof, model)).all()
    return Beyond.NO_SLOPE if is_slight or is_rounding else Beyond.UNKNOWN


def rounding_of_slopes(proof: Proof, model: Model) -> Array:
    return FLAT * _sizes_of_slopes(proof, model, up_to=model.first_value)


def relative_slope(proof: Proof, model: Model) -> float:
    """maxⱼ |ḡⱼ| / maxᵢ |gᵢⱼ|: how much of the subgradients is left in the aggregate cut."""
    sizes = _sizes_of_slopes(proof, model, up_to=math.inf)
    return float((np.abs(proof.slope) / (sizes + TINY)).max())


def _sizes_of_slopes(proof: Proof, model: Model, up_to: float) -> Array:
    sizes = np.maximum(proof.terms(), model.largest_slopes(up_to))
    # Equalities mix the coordinates, and their rounding with them.
    return np.full_like(sizes, sizes.max()) if model.space.has_equalities else sizes
