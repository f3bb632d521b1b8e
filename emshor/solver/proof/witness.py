"""Ask the function again at a certificate's points, and say why an answer does not fit.

At a kink a function may well give another subgradient than before. No number of calls can prove
that both are valid, but a call on either side finds it out if the function has no such kink.
"""

from typing import Any

import numpy as np

from emshor.arrays import Array
from emshor.solver.problem.numbers import norm
from emshor.solver.problem.objective import Objective
from emshor.solver.problem.plane import CUT, Outcome, Plane
from emshor.solver.status import Stop

# Two runs of an inner solver agree to this share of the size of their answer.
SAME_VALUE = 1e-12
# A probe's length, as a share of x. It must be well beyond an LP solver's tolerances.
PROBE = 1e-4
# With no kink, f would fall short of a plane by all of the planes' difference. This share may pass.
SHORTFALL = 0.01


class Mismatch(Exception):
    """Says how an answer differs from the stored one."""


class Witness:
    """Planes are in the sign of a minimisation. Probes stay within `bounds`."""

    def __init__(self, objective: Objective, bounds: Array | None) -> None:
        self._objective = objective
        self._bounds: Any = (-np.inf, np.inf) if bounds is None else bounds.T

    def plane_like(self, stored: Plane, error: float) -> Plane:
        plane = self._plane_at(stored.point)
        sign = self._objective.sign
        if plane is None or plane.source == CUT:
            raise Mismatch(f"fun gave {sign * stored.value!r}, and now has no finite value")
        if not abs(plane.value - stored.value) <= 2 * error + SAME_VALUE * stored.size:
            raise Mismatch(f"fun gave {sign * stored.value!r}, and now {sign * plane.value!r}")
        return plane

    def require_outside(self, x: Array) -> None:
        plane = self._plane_at(x)
        if plane is None or plane.source != CUT:
            raise Mismatch("fun gave an Outside, and now does not")

    def require_kink(self, stored: Plane, new: Plane, error: float) -> None:
        if norm(stored.slope - new.slope) <= SAME_VALUE * stored.steepness:
            return
        for which, plane, other in (("stored", stored, new), ("new", new, stored)):
            difference = plane.slope - other.slope
            length = PROBE * max(1.0, np.abs(plane.point).max())
            x = np.clip(plane.point + length * difference / norm(difference), *self._bounds)
            answer = self._plane_at(x)
            if answer is None or answer.source == CUT:  # Any plane is valid outside the domain.
                continue
            shortfall = max(plane.at(x) - answer.value, answer.at(plane.point) - plane.value)
            allowed = SHORTFALL * difference.dot(x - plane.point) + SAME_VALUE * answer.size
            if shortfall > allowed + 2 * error:
                raise Mismatch(
                    f"fun now gives another subgradient, and the {which} one is not valid: "
                    f"its plane is on the wrong side of fun nearby, by {shortfall:.2g}"
                )

    def _plane_at(self, x: Array) -> Plane | None:
        try:
            reading = self._objective.read(x)
        except Stop:  # An infinity of the wrong sign.
            return None
        return None if reading.outcome is Outcome.NO_VALUE else reading.planes[0]
