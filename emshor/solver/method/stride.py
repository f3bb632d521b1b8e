"""The stride rule: how far the next proximal step may go, from how the last one went.

A proximal step minimises the planes plus ‖u‖²/(2t), and t is its stride (Kiwiel, 1990). Nothing
decides the number of calls more than this rule.
"""

import math

# A step that gains this share of what the planes promised was too short.
GOOD_GAIN = 0.5
LEAST_GROWTH = 2.0
MOST_GROWTH = 10.0
# A smaller gain lengthens it a little, if the new plane is of use too. Eigenvalue bounds creep
# along at a fixed stride without this.
FAIR_GAIN = 0.1
FAIR_GROWTH = 1.4
# A new plane that passes this far below the best value, as a share of the promise, tells little
# about the best point's surroundings: the step was too long.
FAR_DROP = 0.7
# Shortening must be slow, since such steps are common even at the right stride.
SHORTENING = 0.92
# Until a step has gained, the first stride is a mere guess, and too long for a good start.
FIRST_SHORTENING = 0.5
# After a step to an infeasible point. Planes hug a curved set only nearby.
SHORTENING_WHEN_INFEASIBLE = 0.9


class Stride:
    """Owns `root`, the square root of t. In badly scaled problems t itself would underflow."""

    def __init__(self, root: float, is_tried: bool) -> None:
        self.root = root
        self._has_gained = is_tried

    def after_a_value(self, gain: float, drop: float) -> None:
        """Both are shares of the promise: what f gained, and the new plane's drop at the start."""
        self._has_gained |= gain > 0
        if gain > GOOD_GAIN:
            # The parabola through the two values and the promised slope is least here.
            bottom = 0.5 / (1 - gain) if gain < 1 else math.inf
            self._scale(min(max(bottom, LEAST_GROWTH), MOST_GROWTH))
        elif drop > FAR_DROP:
            self._scale(SHORTENING if self._has_gained else FIRST_SHORTENING)
        elif gain > FAIR_GAIN:
            self._scale(FAIR_GROWTH)

    def after_a_violation(self) -> None:
        self._scale(SHORTENING_WHEN_INFEASIBLE)

    def set_root(self, root: float) -> None:
        if 0 < root < math.inf:
            self.root = root

    def _scale(self, factor: float) -> None:
        self.set_root(self.root * math.sqrt(factor))
