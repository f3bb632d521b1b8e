"""The cutting-plane model: the cuts, the stability centre x̂, and the errors of the functions.

An answer at y gives a serious or a null step, and its cuts join the bundle in either case:

    serious step   f(y) < f(x̂): y becomes x̂.
    null step      otherwise: x̂ stays.

Kiwiel's descent test, which asks for a share of the predicted decrease, is left out, so x̂ is
always the best point.

If f is a sum, each block has a model too, from which the bundle gets further cuts with no call.
"""

import math
from collections.abc import Mapping, Sequence, Set
from typing import NamedTuple

import numpy as np

from emshor.arrays import Array
from emshor.solver import tuning
from emshor.solver.floats import ROUNDING
from emshor.solver.model.block_model import BlockModel, Suspect
from emshor.solver.model.block_noise import Allowance
from emshor.solver.model.bundle import Bundle, Columns
from emshor.solver.model.inheritance import allowance_of_a_sum, disagrees, excludes_a_known_value
from emshor.solver.model.noise import (
    NO_NOISE,
    Noise,
    Noises,
    contradictions,
    excess_of_feasibility_cuts,
    tilts_of,
)
from emshor.solver.oracle.block_cuts import Block, BlockCut
from emshor.solver.oracle.cut import (
    OBJECTIVE,
    OUTSIDE,
    Answer,
    Cut,
    Outcome,
    RowOfSource,
    parts_in,
    recombined,
)
from emshor.solver.oracle.problem import Problem
from emshor.solver.status import Contradiction

# Errors in f below this share of the tolerance pass unnoticed. Every bound allows for them.
NEGLIGIBLE = 1e-4
# A contradiction below this share of the tolerance is noise, whatever its cause.
HARMLESS = 0.5
# A cut this many tolerances above f(x̂) says nothing of the slopes down there.
HIGH_UP = 1e12


class Center(NamedTuple):
    """What is known at x̂. Until a feasible point has a value, there is no `cut`.

    `value` is f(x̂), or its upper value if the oracle has a gap, and may be off by `noise`.
    `shortfall` is how far the value of the latest cut lay below it. A step must aim lower still,
    or the oracle could repeat that cut.
    `tolerance` is the gap to reach. `error` is the part of the gap that calls cannot close: the
    shortfall, and by how much the cut may be too high.
    """

    cut: Cut | None
    value: float
    tolerance: float
    noise: float = 0.0
    shortfall: float = 0.0
    error: float = 0.0


class Point(NamedTuple):
    """f(x) ≤ value."""

    x: Array
    value: float


class Model:
    """Owns the `bundle`, the `center`, the `noises`, and the `tight` rows of the constraints.

    A tight row is an implicit equality among the inequalities.

    `inherited` cuts are an earlier run's, whose functions may have been others. They guide the
    steps, but a verdict needs each again, unless it is `rechecked`. If a function disagrees with
    one, all of its inherited cuts go, and it is among the `changed` sources.

    All but the bundle are replaced and never changed. So Ctrl-C leaves them whole, and a proof can
    tell whether it has allowed for all that is known.
    """

    def __init__(
        self,
        problem: Problem,
        eps: float,
        rtol: float,
        noises: Noises,
        tight: frozenset[RowOfSource] = frozenset(),
        stated: float = 0.0,
    ) -> None:
        """`noises` and `tight` may be an earlier run's. `stated` is this run's own noise."""
        start = problem.start
        self._eps = eps
        self._rtol = rtol
        self._last_slope = np.zeros(len(start))
        self._center_size = 0.0
        self._last_tried: list[float] | None = None
        self.space = problem.space
        self._stated = stated
        self._always_tight = problem.rows_beside_equalities()
        self.tight = tight | self._always_tight
        self.bundle = Bundle(start)
        self.center = Center(None, math.inf, eps)
        self.noises = noises
        self.inherited: frozenset[Cut] = frozenset()
        self.rechecked: frozenset[Cut] = frozenset()
        self.changed: frozenset[int] = frozenset()
        self.latest_cut: Cut | None = None
        self._best_with_no_cut = Point(start, math.inf)
        self.first_value = math.inf
        self.greatest_values: dict[int, float] = {}
        self._blocks: BlockModel | None = None

    @property
    def stability_center(self) -> Array:
        """Where steps start: x̂, or with no feasible point yet the last one that gave a cut."""
        return self.bundle.stability_center

    @property
    def best_point(self) -> Point:
        """x̂, unless a subproblem has proved a lower value and found no incumbent for a cut."""
        cut = self.center.cut
        is_the_center = cut and cut.upper <= self._best_with_no_cut.value
        return Point(cut.point, cut.upper) if cut and is_the_center else self._best_with_no_cut

    def trial_point(self, x: Array) -> Array | None:
        """x, inside the bounds and on the equalities, unless nothing new can be learnt there."""
        inside = self.space.repaired(x) if math.isfinite(x.dot(x)) else None
        if inside is None:
            return None
        center = self.center.cut.point.tolist() if self.center.cut else None
        return None if inside.tolist() in (self._last_tried, center) else inside

    def take_as_tight(self, rows: Set[RowOfSource]) -> None:
        self.tight |= rows
        self._last_tried = None  # A point that violated one of them may now pass.

    def add(self, answers: Sequence[Answer]) -> None:
        """Take in the answers at one point. Raises a `Contradiction` that noise cannot explain."""
        last = answers[-1]
        self._last_tried = last.point.tolist()
        if self.center.cut in self.inherited:  # This first answer at its point takes its place.
            self.center = Center(None, math.inf, self.center.tolerance)
        if last.outcome is Outcome.VALUE and last.cuts[0].upper < self.center.value:
            self.take_as_center(last.cuts[0])
        if last.outcome is Outcome.PARTIAL and last.values is not None:
            proved = Point(last.point, float(last.values[0]))
            self._best_with_no_cut = min(self._best_with_no_cut, proved, key=lambda one: one.value)
        for answer in answers:
            self._learn(answer)

    def tighten_at(self, x: Array, decrease: float) -> bool:
        """Add the highest recombined cut at x, if it denies enough of the predicted decrease."""
        center = self.center
        if not (self._blocks and center.cut):
            return False
        denied = max(tuning.SHARE_DENIED * abs(decrease), tuning.LEAST_DENIED * center.tolerance)
        level = center.value - center.error - decrease + denied
        height, parts = self._blocks.highest_at(x)
        if not level < height < math.inf:
            return False
        cut = recombined(parts, center.cut.point, center.value)
        if not level < cut.at(x) - self.error_of(cut):
            return False
        self.keep_recombined(cut)
        return True

    def keep_recombined(self, cut: Cut) -> None:
        """It is inherited if any of its parts is."""
        if (blocks := self._blocks) and not blocks.inherited.isdisjoint(cut.parts):
            self.inherited |= {cut}
            if blocks.unchecked.isdisjoint(cut.parts):
                self.rechecked |= {cut}
        self._keep(cut)

    @property
    def block_cuts(self) -> Sequence[BlockCut]:
        return self._blocks.table.cuts.tolist() if self._blocks else ()

    @property
    def suspect(self) -> Suspect | None:
        return self._blocks.suspect if self._blocks else None

    def restore(
        self,
        cuts: Sequence[Cut],
        greatest_values: Mapping[int, float],
        block_cuts: Sequence[BlockCut] = (),
    ) -> None:
        """Take over cuts that an earlier run has judged."""
        self._blocks = BlockModel(block_cuts) if block_cuts else None
        for cut in cuts:
            self._keep(cut)
        self.greatest_values |= {
            k: v for k, v in greatest_values.items() if k in self.greatest_values
        }

    def mark_as_inherited(self, cuts: Set[Cut], rechecked: Set[Cut]) -> None:
        self.inherited = frozenset(cuts)
        self.rechecked = frozenset(rechecked)
        if self._blocks:
            self._blocks.mark_as_inherited(parts_in(cuts), parts_in(rechecked))

    def mark_as_rechecked(self, cuts: Sequence[Cut]) -> None:
        self.rechecked |= set(cuts)

    def is_unchecked(self, cut: Cut | BlockCut) -> bool:
        if isinstance(cut, BlockCut):
            return bool(self._blocks and cut in self._blocks.unchecked)
        return cut in self.inherited and cut not in self.rechecked

    def checked_cuts(self) -> list[Cut]:
        return [cut for cut in self.bundle.cuts if not self.is_unchecked(cut)]

    def checked_columns_of(self, source: int) -> Columns:
        """Only these can show noise. What contradicts an unchecked cut may be a small change."""
        if not self.inherited:
            return self.bundle.columns_of(source)
        is_own = [cut.source == source and not self.is_unchecked(cut) for cut in self.bundle.cuts]
        return self.bundle.columns.where(np.array(is_own, dtype=bool))

    def renew(self, successors: Mapping[Cut, Cut | None]) -> None:
        """Drop inherited cuts, each for the one that a new call at its point gave, if any."""
        self.rechecked |= {new for old, new in successors.items() if new and old in self.inherited}
        if self._blocks:
            self._blocks.drop(self._blocks.unchecked.intersection(parts_in(successors)))
        self._drop(successors.keys())

    def _drop(self, cuts: Set[Cut]) -> None:
        """The bundle is replaced, since its rows are numbered anew."""
        bundle = Bundle(self.stability_center)
        for cut in self.bundle.by_last_use():
            if cut not in cuts:
                bundle.add(cut, self.error_of(cut), spared=None)
        self.bundle = bundle
        self.inherited -= frozenset(cuts)

    def _disagrees_with_the_inherited(self, answer: Answer) -> bool:
        blocks = self._blocks
        if not (self.inherited or (blocks and blocks.inherited)):
            return False
        if excludes_a_known_value(answer, self.bundle):
            return True
        noise = self.noise_of(answer.source)
        tolerance = self.center.tolerance
        if answer.source != OBJECTIVE or not (answer.parts or blocks):
            return disagrees(answer, self.bundle, self.inherited, noise, tolerance)
        if not blocks:  # f may have only now become a sum.
            return any(cut.source == OBJECTIVE for cut in self.inherited)
        has_values = bool(answer.cuts or answer.parts)
        return has_values and blocks.disagrees(answer.parts, allowance_of_a_sum(noise, tolerance))

    def _disinherit(self, source: int) -> None:
        """Forget the cuts and the noise that an earlier run saw of this function."""
        sources = {OBJECTIVE, OUTSIDE} if source in (OBJECTIVE, OUTSIDE) else {source}
        void = {cut for cut in self.inherited if cut.source in sources}
        has_void_blocks = OBJECTIVE in sources and self._blocks and self._blocks.inherited
        if not (void or has_void_blocks):
            return
        self.changed |= {max(sources)}
        self.rechecked = frozenset(cut for cut in self.rechecked if cut.source not in sources)
        self.tight = self._always_tight | {row for row in self.tight if row[0] not in sources}
        noises = {k: noise for k, noise in self.noises.items() if k not in sources}
        is_stated = self._stated and OBJECTIVE in sources
        self.noises = {**noises, OBJECTIVE: Noise(self._stated)} if is_stated else noises
        self._describe_the_center(self.center.cut)
        self._drop(void)
        if has_void_blocks:
            own_parts = parts_in(self.bundle.cuts)
            self._blocks = BlockModel(own_parts) if own_parts else None
        # `greatest_values` stay: a run that starts near an optimum has no other scale for noise.
        if OBJECTIVE in sources:
            self.first_value = math.inf
            for cut in self.bundle.cuts:
                self._note_the_value(cut)

    def take_as_center(self, cut: Cut) -> None:
        # At a kink the slope may vanish while the error does not, so the last one counts too.
        beside = abs(cut.value) + np.abs(self._last_slope).dot(np.abs(cut.point))
        self._center_size = max(cut.size, beside)
        self.latest_cut = cut
        self.bundle.move_center(cut.point)
        self._describe_the_center(cut)

    def _describe_the_center(self, cut: Cut | None) -> None:
        if not cut:
            return
        tolerance = max(self._eps, self._rtol * abs(cut.upper))
        noise = float(self.noise_of(OBJECTIVE).at(self._center_size))
        shortfall = max(cut.upper - (self.latest_cut or cut).value, 0.0)
        error = self.error_of(cut) + shortfall
        self.center = Center(cut, cut.upper, tolerance, noise, shortfall, error)

    def _learn(self, answer: Answer) -> None:
        if self._disagrees_with_the_inherited(answer):
            self._disinherit(answer.source)
        if answer.tilt > (noise := self.noise_of(answer.source)).tilt:
            self.noises = {**self.noises, answer.source: noise._replace(tilt=answer.tilt)}
        for cut in answer.cuts:
            self._keep(cut)
            if answer.roundoff:
                sizes = np.array([cut.size])
                self._allow_for(cut.source, answer.roundoff * sizes, sizes)
        if answer.outcome is Outcome.VALUE:
            self.latest_cut = answer.cuts[0]
            if self.center.shortfall or self.latest_cut.value < self.center.value:
                self._describe_the_center(self.center.cut)
        if answer.cuts and not self.center.cut:
            self.bundle.move_center(answer.point)
        self._check_convexity(answer)

    def _keep(self, cut: Cut) -> None:
        self.bundle.add(cut, self.error_of(cut), spared=self.center.cut)
        self._note_the_value(cut)
        if cut.source == OBJECTIVE and not cut.is_recombined:
            self._last_slope = cut.slope

    def _note_the_value(self, cut: Cut) -> None:
        if cut.is_recombined:
            return
        if cut.source == OBJECTIVE and self.first_value == math.inf:
            self.first_value = cut.value
        greatest = self.greatest_values.get(cut.source, -math.inf)
        self.greatest_values[cut.source] = max(cut.value, greatest)

    def _check_convexity(self, answer: Answer) -> None:
        """A small contradiction is noise, and a large one ends the run."""
        for cut in answer.cuts:
            excess, term = excess_of_feasibility_cuts(self.bundle, cut)
            if excess:
                raise Contradiction(OUTSIDE, excess, block=Block(term))
        source = answer.source
        stated = 2 * self.noise_of(source).stated
        tolerance = self.center.tolerance if source == OBJECTIVE else 0.0
        if answer.parts:
            self._learn_by_block(answer.parts, stated, tolerance)
            return
        own = self.checked_columns_of(source)
        ignored = stated + NEGLIGIBLE * tolerance
        if not (found := contradictions(own, answer, ignored, self.noise_of(source).tilt)):
            return
        unstated = found._replace(excess=found.excess - stated)
        if not unstated.can_be_noise(self.greatest_values[source], HARMLESS * tolerance):
            raise Contradiction(source, unstated.excess.max())
        # Two answers share in each contradiction.
        self._allow_for(source, unstated.excess, found.sizes / 2)

    def _learn_by_block(self, parts: Sequence[BlockCut], stated: float, tolerance: float) -> None:
        self._blocks = self._blocks or BlockModel(parts)
        range_of_f = self.greatest_values.get(OBJECTIVE, -math.inf) - self.center.value
        tilt = self.noise_of(OBJECTIVE).tilt
        allowance = Allowance(
            stated, NEGLIGIBLE * tolerance, HARMLESS * tolerance, range_of_f, tilt
        )
        excess, size = self._blocks.add(parts, allowance)
        if excess:
            self._allow_for(OBJECTIVE, np.array([excess]), np.array([size / 2]))

    def _allow_for(self, source: int, errors: Array, sizes: Array) -> None:
        noise = self.noise_of(source).having_seen(errors, sizes)
        if noise == self.noise_of(source):
            return
        self.noises = {**self.noises, source: noise}
        own = self.bundle.columns.source == source
        own_sizes = self.bundle.columns.size[own]
        self.bundle.set_errors(own, ROUNDING * own_sizes + noise.at(own_sizes))
        self._describe_the_center(self.center.cut)

    def noise_of(self, source: int) -> Noise:
        return self.noises.get(source, NO_NOISE)

    def error_of(self, cut: Cut) -> float:
        return ROUNDING * cut.size + float(self.noise_of(cut.source).at(cut.size))

    def errors_at_the_center(self) -> Array:
        """By how much each stored cut may be too high at x̂."""
        columns = self.bundle.columns
        if not any(noise.tilt for noise in self.noises.values()):
            return columns.error
        climbs = np.vecdot(np.abs(columns.slope), np.abs(self.stability_center - columns.point))
        return np.asarray(columns.error + tilts_of(self.bundle.cuts, self.noises) * climbs)

    def largest_slopes(self, up_to: float) -> Array:
        """The largest size of each entry of g, in the cuts with values up to this one."""
        columns = self.bundle.columns
        far_above = self.center.value + abs(self.center.value) + HIGH_UP * self.center.tolerance
        is_low = columns.is_objective & (columns.value <= min(up_to, far_above))
        return np.asarray(np.abs(columns.slope[is_low]).max(axis=0, initial=0))

    def hidden_error(self) -> float:
        """By how much a cut passes above f(x̂), beyond that value's own `error`.

        A steep term that rounds to nothing is missing from both f and g, and so from `error`. The
        cuts from right beside that point still have it.
        """
        columns = self.bundle.columns
        excess = columns.height - self.center.value - self.center.error
        is_above = columns.is_objective & (excess > 0)
        if not is_above.any():
            return 0.0
        offsets = np.abs(columns.point[is_above] - self.stability_center)
        climbs = np.vecdot(np.abs(columns.slope[is_above]), offsets)
        rounding = ROUNDING * (np.abs(columns.value[is_above]) + climbs)
        rounding += self.noise_of(OBJECTIVE).tilt * climbs
        noise = self.noise_of(OBJECTIVE).at(columns.size[is_above])
        return float((excess[is_above] - rounding - noise).max(initial=0))
