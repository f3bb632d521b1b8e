"""Steps of Shor's ellipsoid method, for where rounding leaves no proximal or level step.

Rounding tilts each cut a little, and a proof must allow for that wherever a minimiser could be.
In a steep ravine that takes cuts on every side. Calls at the ellipsoid's centre give them.
"""

import numpy as np

from emshor.solver.certifier.certifier import Certifier
from emshor.solver.model.model import Model
from emshor.solver.steps.step import Step

# In more variables such a step shrinks the ellipsoid too little.
MOST_VARIABLES_FOR_ELLIPSOID_STEPS = 20
ELLIPSOID_STEPS_PER_VARIABLE = 2
LEAST_ELLIPSOID_STEPS = 6
# If the centre has been tried, the call is up to this share of each axis away.
OFF_CENTER = 0.1
# A gap within this many tolerances may close by a luckier rounding of the stability centre.
NEAR_MISS = 10


class EllipsoidSteps:
    """Owns the number of steps that are left."""

    def __init__(self, model: Model, certifier: Certifier) -> None:
        self._model = model
        self._certifier = certifier
        dimension = model.space.dimension
        steps = LEAST_ELLIPSOID_STEPS + ELLIPSOID_STEPS_PER_VARIABLE * dimension
        self._steps_left = steps if dimension <= MOST_VARIABLES_FOR_ELLIPSOID_STEPS else 0

    def next(self) -> Step | None:
        if not self._steps_left or not self._may_help():
            return None
        self._steps_left -= 1
        localization = self._certifier.localization_set()
        x = self._model.trial_point(localization.center)
        if x is None:  # Doubles beside the stability centre may still be lower.
            random = np.random.default_rng(self._steps_left)
            aside = random.uniform(-OFF_CENTER, OFF_CENTER, localization.matrix.shape[1])
            x = self._model.trial_point(localization.center + localization.matrix @ aside)
        if x is None or not self._certifier.ball.contains(x):
            return None
        return Step(
            x,
            start=None,
            share=1.0,
            predicted_decrease=0.0,
            aggregate_slope=np.zeros(len(x)),
            is_free=~self._model.space.is_fixed,
        )

    def _may_help(self) -> bool:
        certifier = self._certifier
        snapshot = certifier.snapshot()
        center = snapshot.center
        if not center.cut or snapshot.is_success:
            return False
        is_exact = not (center.noise or center.shortfall)
        is_a_near_miss = is_exact and snapshot.gap < NEAR_MISS * center.tolerance
        return is_a_near_miss or not certifier.gap_is_closed()
