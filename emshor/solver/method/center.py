"""Centre steps, as in Shor's ellipsoid method: for where rounding leaves no other step.

Rounding tilts each plane a little, and a proof must allow for that wherever a minimiser could be.
In a steep ravine that takes planes on every side. Calls at the ellipsoid's centre give them.
"""

import numpy as np

from emshor.solver.method.search import Search
from emshor.solver.method.step import Step

# In more variables a centre step gains too little.
MOST_VARIABLES = 20
STEPS_PER_VARIABLE = 2
LEAST_STEPS = 6
# If the centre has been tried, the call is up to this share of each axis away.
ASIDE = 0.1
# A gap within this many tolerances may close by a luckier rounding of the best point.
NEAR_MISS = 10


class CenterSteps:
    """Owns the number of steps that are left."""

    def __init__(self, search: Search) -> None:
        freedom = search.problem.space.freedom
        self._search = search
        self._left = LEAST_STEPS + STEPS_PER_VARIABLE * freedom if freedom <= MOST_VARIABLES else 0

    def next(self) -> Step | None:
        search = self._search
        if not self._left or not self._may_help():
            return None
        self._left -= 1
        left = search.prover.what_is_left(search.margin.tight)
        x = search.admitted(left.center)
        if x is None:  # Doubles beside the best point may still be lower.
            aside = np.random.default_rng(self._left).uniform(-ASIDE, ASIDE, left.matrix.shape[1])
            x = search.admitted(left.center + left.matrix @ aside)
        if x is None or not search.prover.ball.contains(x):
            return None
        return Step(x, start=None, share=1.0, promise=0.0, slope=np.zeros(len(x)), is_free=True)

    def _may_help(self) -> bool:
        prover = self._search.prover
        standing = prover.standing()
        if not standing.best or standing.is_success:
            return False
        is_a_near_miss = standing.gap < NEAR_MISS * standing.tolerance and not standing.noise
        return is_a_near_miss or not prover.is_settled()
