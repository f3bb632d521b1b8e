"""Cuts that an earlier run made, and the test of whether their function is still the same.

They guide the steps of a resumed run, but a verdict needs each of them evaluated again.
"""

from collections.abc import Set

import numpy as np

from emshor.solver.floats import ROUNDING
from emshor.solver.model.block_noise import Allowance
from emshor.solver.model.bundle import Bundle
from emshor.solver.model.noise import Noise, contradictions, excess_of_feasibility_cuts
from emshor.solver.oracle.cut import OBJECTIVE, Answer, Cut, Outcome
from emshor.solver.oracle.subproblem_solutions import have_one_layout

# The same function may differ from an earlier run's by this many roundings, or this share of eps.
ROUNDINGS_APART = 1e3
SHARE_OF_EPS_APART = 0.01
# The noise that was seen is one answer's at least, and the largest there is may be twice that.
NOISES_APART = 4


def _allowed_difference(source: int, noise: Noise, tolerance: float, size: float = 0.0) -> float:
    """By how much the same function's answer may contradict an earlier run's."""
    apart = 2 * noise.stated + NOISES_APART * noise.absolute + ROUNDINGS_APART * ROUNDING * size
    return max(apart, SHARE_OF_EPS_APART * tolerance) if source == OBJECTIVE else apart


def allowance_of_a_sum(noise: Noise, tolerance: float) -> Allowance:
    allowed = _allowed_difference(OBJECTIVE, noise, tolerance)
    return Allowance(allowed, tilt=noise.tilt, roundings=ROUNDINGS_APART)


def excludes_a_known_value(answer: Answer, bundle: Bundle) -> bool:
    """Whether f's domain has changed, by this answer's `Outside` or by a stored one."""
    return any(excess_of_feasibility_cuts(bundle, cut)[0] for cut in answer.cuts)


def disagrees(
    answer: Answer, bundle: Bundle, inherited: Set[Cut], noise: Noise, tolerance: float
) -> bool:
    """Whether an answer shows that the inherited cuts of its source are another function's."""
    is_own = [cut.source == answer.source and cut in inherited for cut in bundle.cuts]
    if not any(is_own):
        return False
    if answer.values is None:  # An equality gives no values, and never gave a cut.
        return answer.outcome is Outcome.SATISFIED
    own = bundle.columns.where(np.array(is_own))
    has_lost_a_row = own.row.max() >= len(answer.values) or -np.inf in answer.values[own.row]
    inners = [bundle.cuts[is_own.index(True)].inner, *(cut.inner for cut in answer.cuts)]
    if has_lost_a_row or not have_one_layout(inners):
        return True
    size = max((cut.size for cut in answer.cuts), default=0.0)
    allowed = _allowed_difference(answer.source, noise, tolerance, size)
    return bool(contradictions(own, answer, allowed, noise.tilt))
