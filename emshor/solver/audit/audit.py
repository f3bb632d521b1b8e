"""The audit of the oracle: a few calls near x̂ that bring out errors in f and g.

An error that no two answers have shown yet would make a bound false. So before a verdict f is
called twice, a short step apart and off the kinks, and once across each of the two sharpest. Only
if something then looks wrong are there more calls: a wrong g ends the run, and noise widens the
bounds.
"""

import math
from collections.abc import Sequence

import numpy as np

from emshor.arrays import Array
from emshor.solver import tuning
from emshor.solver.audit.enclosure import enclose
from emshor.solver.audit.slope_test import (
    OFF_THE_KINKS,
    Ask,
    for_one_block,
    generic_step,
    most_suspect_block,
    require_right_slopes,
    secant_of,
    stated_error,
    units_at,
)
from emshor.solver.certifier.aggregate import Proof
from emshor.solver.certifier.certifier import Certifier
from emshor.solver.floats import EQUALITY_TOLERANCE, ROUNDING, TINY, norm
from emshor.solver.model.model import Model
from emshor.solver.oracle.cut import OBJECTIVE, Cut, Outcome, Probe, Visit, cut_of, parts_in
from emshor.solver.oracle.oracle import Oracle
from emshor.solver.status import Contradiction, Stop, WrongSubgradient
from emshor.solver.steps.stall import steps_in_a_stall

# The audit is due again once f(x̂) has fallen by eps and this many times the noise.
NOISES_IN_A_MOVE = 4
# The slope test's two points are OFF_THE_KINKS from x̂, and this far from each other...
SHORT_STEP = 1e-6
# ...or up to this far, so that f changes by this many times its known error.
LONGEST_STEP = 0.1
ERRORS_IN_A_STEP = 1e3
# The first is brought closer by this factor, a few times, while it has no value.
SHORTENING = 4
MOST_TRIES = 6
# Noise is put to the slope test when it first shows, and whenever it has grown by this.
NOISE_GROWTH = 100
# The first probe changes the cuts by this share of eps, and each later one by PROBE_GROWTH more.
FIRST_PROBE = 0.01
PROBE_GROWTH = 4
MOST_PROBES = 6
# A kink is crossed first by this share of eps, and then by FURTHER more each time.
FIRST_CROSSING = 1 / 20
FURTHER = 8
# A second answer at one point is more accurate if its shortfall is down to this share.
TIGHTER = 0.5


class Audit:
    """Owns the value and the noise at which it last ran, and the calls that it may repeat."""

    def __init__(self, visit: Visit, oracle: Oracle, model: Model, certifier: Certifier) -> None:
        self._visit = visit
        self._oracle = oracle
        self._model = model
        self._certifier = certifier
        self._audited_at = math.inf
        self._tested_noise = model.noise_of(OBJECTIVE).absolute
        self._repeats_left = steps_in_a_stall(model.space.dimension)

    def reopens_the_gap(self) -> bool:
        """Make the calls, if they are due. Raises a `WrongSubgradient`."""
        model = self._model
        certifier = self._certifier
        is_success = certifier.snapshot().is_success
        if not is_success and self._answers_better_now():
            return True
        center = model.center
        move = center.tolerance + NOISES_IN_A_MOVE * center.noise
        if not (center.cut and model.space.dimension and self._audited_at - center.value > move):
            return False
        was_closed = certifier.gap_is_closed()
        is_at_the_start = not self._oracle.nit
        cuts_in_the_proof = len(certifier.proof.aggregate.cuts)
        if is_at_the_start and certifier.proof.aggregate.bound_multipliers.any():
            self._oracle.require_budget()  # With g turned round, a start on its bounds is optimal.
        if is_success and is_at_the_start:
            self._step_downhill(center.cut)
        if is_success and self._oracle.nit and cuts_in_the_proof <= model.space.dimension:
            enclose(self._probe, model, center.cut, certifier.ball)
        self._test_a_slope(center.cut)
        has_gaps = any(cut.upper > cut.value and not cut.is_recombined for cut in model.bundle.cuts)
        if not (model.noise_of(OBJECTIVE).stated or has_gaps):
            self._measure_the_noise(is_success)
        if model.noise_of(OBJECTIVE).absolute:
            self._test_the_largest_contradiction()
        self._audited_at = model.center.value
        has_a_bound_to_mend = was_closed or model.center.noise > 0
        return has_a_bound_to_mend and not certifier.gap_is_closed()

    def look_into_new_noise(self) -> None:
        """A wrong g passes for noise at first. Raises a `WrongSubgradient`."""
        if self._model.noise_of(OBJECTIVE).absolute > NOISE_GROWTH * self._tested_noise:
            self._test_the_largest_contradiction()

    def cause_of(self, stop: Stop) -> Stop:
        """A `WrongSubgradient`, if that explains a contradiction in f."""
        if type(stop) is Contradiction and stop.source == OBJECTIVE:
            try:
                self._test_the_largest_contradiction()
            except WrongSubgradient as wrong:
                return wrong
            except Stop:  # The contradiction stands, with no cause named.
                return stop
        return stop

    def _probe(self, x: Array) -> Sequence[Cut]:
        """A call that the model learns from."""
        inside = self._model.trial_point(x)
        if inside is None or self._oracle.spent_budget():
            return ()
        return self._visit(inside).cuts

    def _ask(self, x: Array) -> Cut | None:
        """A call that the model does not see, since it would end the run on a contradiction.

        The slope test compares points on a line, so one beyond a bound cannot be moved inside.
        """
        inside = self._model.space.repaired(x)
        if inside is None or np.abs(inside - x).max() > EQUALITY_TOLERANCE * np.abs(x).max():
            return None
        *_, answer = self._oracle.evaluate(inside, self._model.tight)
        return answer.cuts[0] if answer.outcome is Outcome.VALUE else None

    def _answers_better_now(self) -> bool:
        """The oracle's gap is in the way. One that adapts its accuracy may now answer better."""
        model = self._model
        before = model.center.shortfall
        if not (model.latest_cut and before and self._repeats_left):
            return False
        self._repeats_left -= 1
        self._visit(model.latest_cut.point)
        return model.center.shortfall < TIGHTER * before

    def _step_downhill(self, start: Cut) -> None:
        """A tiny g at the start may be all rounding, which only another subgradient can show."""
        space = self._model.space
        slope = space.from_coordinates(space.in_coordinates(start.slope * ~space.is_fixed))
        if slope.any():
            length = LONGEST_STEP * self._certifier.radii.default
            self._probe(start.point - length * (slope / norm(slope)))

    def _test_a_slope(self, center_cut: Cut) -> None:
        model = self._model
        x = center_cut.point
        units = units_at(x, model)
        stated = stated_error(center_cut, model)
        slope = float(model.largest_slopes(model.first_value) @ units)
        # A g that has always been 0 says nothing of f's slope, and a long step would hide that.
        error = stated + ROUNDING * center_cut.size if slope else stated
        short = max(SHORT_STEP, ERRORS_IN_A_STEP * error / (slope + TINY))
        length = min(max(OFF_THE_KINKS, 2 * short), LONGEST_STEP)
        for _ in range(MOST_TRIES):
            if outer := self._cut_of_f_at(x + generic_step(x, length, model)):
                break
            length /= SHORTENING
        else:
            return
        inward = x - outer.point
        inner = self._cut_of_f_at(outer.point + min(short / length, 0.5) * inward)
        # Within a stated error, values may have any slope. The model judges those.
        if not inner or stated:
            return
        if outer.parts:
            k = most_suspect_block(outer, inner)
            if secant_of(cut_of(outer.parts[k]), cut_of(inner.parts[k]), units, model).misses:
                require_right_slopes(for_one_block(self._ask, k), outer.point, -inward, model)
        if secant_of(outer, inner, units, model).misses:
            require_right_slopes(self._ask, outer.point, -inward, model)

    def _cut_of_f_at(self, x: Array) -> Cut | None:
        cuts = self._probe(x)
        return next((cut for cut in cuts if cut.source == OBJECTIVE and cut.upper < math.inf), None)

    def _test_the_largest_contradiction(self) -> None:
        model = self._model
        self._tested_noise = model.noise_of(OBJECTIVE).absolute
        if model.block_cuts:
            if suspect := model.suspect:
                self._test_between(
                    for_one_block(self._ask, suspect.number), suspect.start, suspect.end
                )
            return
        own = model.checked_columns_of(OBJECTIVE)
        if not own.value.size:
            return
        offsets = own.point - model.stability_center
        excess = own.height[:, None] + own.slope @ offsets.T - own.upper
        i, j = np.unravel_index(excess.argmax(), excess.shape)
        if excess[i, j] > 2 * model.noise_of(OBJECTIVE).stated:
            self._test_between(self._ask, own.point[i], own.point[j])

    def _test_between(self, ask: Ask, start: Array, end: Array) -> None:
        if (end - start).any():
            require_right_slopes(ask, start.copy(), end - start, self._model)

    def _measure_the_noise(self, is_success: bool) -> None:
        model = self._model
        if model.center.noise:
            _probe_for_noise(self._probe, model, self._certifier.proof)
        elif not is_success:
            return
        center_value = model.center.value
        _cross_kinks(self._probe, model, self._certifier.proof, tuning.MOST_KINKS)
        if model.center.value < center_value:  # A new centre has kinks of its own.
            _cross_kinks(self._probe, model, self._certifier.proof, 1)


def _objective_cuts_of(proof: Proof) -> list[Cut]:
    """For a sum, the blocks' own: a recombined cut has no point at which f was called."""
    cuts = [cut for cut in dict.fromkeys(proof.aggregate.cuts) if cut.source == OBJECTIVE]
    return list(map(cut_of, parts_in(cuts))) or cuts


def _probe_for_noise(probe: Probe, model: Model, proof: Proof) -> None:
    """A few calls right beside the centre measure the noise that counts for the bound."""
    x = model.stability_center
    if not (cuts := _objective_cuts_of(proof)):
        return
    direction = np.mean([cut.point for cut in cuts] - x, axis=0)
    change = float(np.abs(np.dot([cut.slope for cut in cuts], direction)).max())
    for k in range(MOST_PROBES if change else 0):
        wanted = FIRST_PROBE * PROBE_GROWTH**k * model.center.tolerance / change
        share = min(wanted, 1 / (MOST_PROBES + 1 - k))
        if not probe(x + share * direction):
            break


def _cross_kinks(probe: Probe, model: Model, proof: Proof, count: int) -> None:
    """A subproblem solver with a tolerance keeps its solution for a while beyond a kink.

    It then falls below the cut from the other side. Go on for as long as that error grows.
    """
    center_cut = model.center.cut
    if not (center_cut and (cuts := _objective_cuts_of(proof))):
        return
    directions = [cut.point for cut in cuts] - center_cut.point
    of_block = {part.block: cut_of(part) for part in center_cut.parts}
    at_the_center = [of_block[cut.parts[0].block] if cut.parts else center_cut for cut in cuts]
    jumps = np.subtract([cut.slope for cut in cuts], [cut.slope for cut in at_the_center])
    bends = np.vecdot(jumps, directions)
    for k in np.argsort(-bends / (np.linalg.norm(directions, axis=1) + TINY))[:count]:
        slack = at_the_center[k].value - cuts[k].at(center_cut.point)
        error = FIRST_CROSSING * model.center.tolerance + 2 * model.center.noise
        while 0 < (share := (slack + error) / bends[k]) < 1:
            has_answered = probe(center_cut.point + share * directions[k])
            if not (has_answered and model.center.noise > error / 2):
                break
            error *= FURTHER
