"""Ask the function again at a certificate's points, and say why an answer does not fit.

At a kink a function may well give another subgradient than before. No number of calls can prove
that both are valid, but a call on either side finds it out if the function has no such kink.
"""

import copy
import math
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from emshor.arrays import Array
from emshor.solver.floats import norm
from emshor.solver.oracle.block_cuts import Block
from emshor.solver.oracle.cut import OBJECTIVE, Answer, Cut, Outcome, cut_of, distance_between
from emshor.solver.oracle.objective import Objective
from emshor.solver.oracle.sum_objective import SumObjective
from emshor.solver.status import Stop

# Two runs of a subproblem solver agree to this share of the size of their answer.
SAME_VALUE = 1e-12
# A probe's length, as a share of x. It must be well beyond an LP solver's tolerances.
PROBE = 1e-4
# With no kink, f would fall short of a cut by all of the cuts' difference. This share may pass.
SHORTFALL = 0.01
# A term answers for all its blocks at once, so this many of its answers are remembered.
REMEMBERED = 256


class Mismatch(Exception):
    """Says how an answer differs from the stored one."""


class Reevaluation:
    """Cuts are in the sign of a minimisation. Probes stay within the bounds."""

    def __init__(self, objective: Objective, low: Array, high: Array) -> None:
        self._objective = objective
        self._block: Block | None = None
        self._answer_of_a_term = lru_cache(REMEMBERED)(partial(_answer_of_a_term, objective))
        self._bounds = low, high

    def of(self, block: Block | None) -> "Reevaluation":
        """The same for one block of a sum, which calls only its term."""
        one = copy.copy(self)
        one._block = block
        return one

    @property
    def _name(self) -> str:
        return str(self._block or "fun")

    def cut_like(self, stored: Cut, error: float) -> Cut:
        """An end that the new answer lacks is taken from the stored cut: nothing refutes it."""
        answer = self._answer_of_f_at(stored.point, stored.value)
        assert answer.values is not None
        upper = float(answer.values[0])
        cut = answer.cuts[0] if answer.cuts else replace(stored, value=min(stored.value, upper))
        if upper == math.inf:
            upper = max(cut.value, stored.value)
        cut = replace(cut, upper=upper)
        if not distance_between(cut, stored) <= 2 * error + SAME_VALUE * stored.size:
            raise self._mismatch(stored.value, cut)
        return cut

    def require_at_most(self, x: Array, upper: float, noise: float) -> None:
        for cut in self._answer_of_f_at(x, upper).cuts:
            if not cut.value - upper <= 2 * noise + SAME_VALUE * cut.size:
                raise self._mismatch(upper, cut)

    def _answer_of_f_at(self, x: Array, before: float) -> Answer:
        answer = self._answer_at(x)
        if answer.outcome not in (Outcome.VALUE, Outcome.PARTIAL):
            sign = self._objective.sign
            raise Mismatch(f"{self._name} gave {sign * before!r}, and now has no finite value")
        return answer

    def _mismatch(self, before: float, now: Cut) -> Mismatch:
        sign = self._objective.sign
        return Mismatch(f"{self._name} gave {sign * before!r}, and now {sign * now.value!r}")

    def require_outside(self, x: Array) -> None:
        if self._answer_at(x).outcome is not Outcome.VIOLATED:
            raise Mismatch("fun gave an Outside, and now does not")

    def require_kink(self, stored: Cut, new: Cut, error: float) -> None:
        if norm(stored.slope - new.slope) <= SAME_VALUE * stored.slope_norm:
            return
        for which, cut, other in (("stored", stored, new), ("new", new, stored)):
            difference = cut.slope - other.slope
            length = PROBE * max(1.0, np.abs(cut.point).max())
            x = np.clip(cut.point + length * difference / norm(difference), *self._bounds)
            answer = self._answer_at(x)
            if answer.outcome is not Outcome.VALUE:  # Any cut is valid outside the domain.
                continue
            [probed] = answer.cuts
            shortfall = max(cut.at(x) - probed.upper, probed.at(cut.point) - new.upper)
            allowed = SHORTFALL * difference.dot(x - cut.point) + SAME_VALUE * probed.size
            if shortfall > allowed + 2 * error:
                raise Mismatch(
                    f"{self._name} now gives another subgradient, and the {which} one is not "
                    f"valid: its cut is on the wrong side of fun nearby, by {shortfall:.2g}"
                )

    def _answer_at(self, x: Array) -> Answer:
        try:
            if not (block := self._block):
                return self._objective.evaluate(x)
            return _answer_of(block, self._answer_of_a_term(block.term, x.tobytes()))
        except Stop:  # An infinity of the wrong sign.
            return Answer(OBJECTIVE, x, Outcome.NO_VALUE)


def _answer_of_a_term(objective: Objective, term: int, point: bytes) -> Answer:
    assert isinstance(objective, SumObjective)
    return objective.evaluate(np.frombuffer(point), only=term)


def _answer_of(block: Block, of_its_term: Answer) -> Answer:
    if not of_its_term.parts:
        says_nothing = block.row is not None and of_its_term.outcome is Outcome.PARTIAL
        return of_its_term._replace(values=np.array([math.inf])) if says_nothing else of_its_term
    part = of_its_term.parts[min(block.row or 0, len(of_its_term.parts) - 1)]
    if part.block != block:
        raise Mismatch(f"{Block(block.term)} now has another number of blocks")
    outcome = Outcome.VALUE if part.upper - part.value < math.inf else Outcome.PARTIAL
    cuts = (cut_of(part),) if part.value > -math.inf else ()
    return Answer(OBJECTIVE, part.point, outcome, cuts, np.array([part.upper]))
