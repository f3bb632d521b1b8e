"""Before a verdict, call the oracle again for each cut of the proof that an earlier run made.

A few calls cannot show that f is still the same function: a branch changes it only in places.
"""

import math
from collections.abc import Iterable

from emshor.solver.certifier.aggregate import Aggregate
from emshor.solver.certifier.certifier import Certifier
from emshor.solver.model.model import Model
from emshor.solver.oracle.block_cuts import Block, BlockCut
from emshor.solver.oracle.cut import Cut, Visit, parts_in, recombined


def recheck_the_proof(visit: Visit, model: Model, certifier: Certifier) -> bool:
    """Put new cuts in the place of the old ones. False if the proof has no old ones.

    The heaviest comes first, since one that has changed is enough for the model to drop them all.
    A cut whose point is no longer feasible cannot be had again, and is dropped.
    """
    cuts, weights, bound_multipliers = certifier.proof.aggregate.with_bounds_as_multipliers()
    pulls = weights * [cut.slope_norm for cut in cuts]
    unchecked = [cuts[i] for i in (-pulls).argsort().tolist() if model.is_unchecked(cuts[i])]
    if not unchecked:
        return False

    at_the_point = {_place_of(cut): cut for cut in model.checked_cuts()}
    # This run may have met the same linear piece elsewhere.
    with_the_slope = {_piece_of(cut): cut for cut in model.checked_cuts()}
    successors: dict[Cut, Cut | None] = {}
    by_blocks = _ByBlocks(visit, model)
    changed = model.changed
    try:
        for old in dict.fromkeys(unchecked):
            if old.parts:
                successors[old] = by_blocks.successor_of(old)
                continue
            new = with_the_slope.get(_piece_of(old)) or at_the_point.get(_place_of(old))
            if not new and model.is_unchecked(old) and model.space.allows(old.point):
                at_the_point |= {_place_of(cut): cut for cut in visit(old.point).cuts}
            successors[old] = new or at_the_point.get(_place_of(old))
    finally:  # A run that is stopped keeps what it has rechecked.
        dropped = {cut for cut in unchecked if not model.is_unchecked(cut)}
        model.renew(successors)
        renewed = [successors.get(cut, None if cut in dropped else cut) for cut in cuts]
        kept = weights[[cut is not None for cut in renewed]]
        certifier.update()
        if kept.size and (model.changed is changed or not any(cut.parts for cut in cuts)):
            certifier.offer(Aggregate(list(filter(None, renewed)), kept, bound_multipliers))
    return True


class _ByBlocks:
    """The recheck of a sum. One call gives the new cuts of all the blocks at its point."""

    def __init__(self, visit: Visit, model: Model) -> None:
        self._visit = visit
        self._model = model
        self._visited: set[bytes] = set()
        self._at_the_point: dict[tuple[Block, bytes], BlockCut] = {}
        self._with_the_slope: dict[tuple[Block, bytes], BlockCut] = {}
        self._note([*parts_in(model.checked_cuts()), *model.block_cuts])

    def successor_of(self, old: Cut) -> Cut | None:
        """A block's cut that cannot be had again gives way to the one at x̂."""
        model = self._model
        parts = []
        for part in old.parts:
            if not model.is_unchecked(old):  # The sum has changed.
                return None
            parts.append(self._renewed(part) if model.is_unchecked(part) else part)
        if not (model.is_unchecked(old) and (center := model.center.cut)):
            return None
        whole = [new or instead for new, instead in zip(parts, center.parts, strict=True)]
        model.keep_recombined(cut := recombined(whole, center.point, center.upper))
        return cut

    def _renewed(self, old: BlockCut) -> BlockCut | None:
        point = old.point.tobytes()
        if new := self._with_the_slope.get((old.block, old.slope)):
            return new
        is_needed = (old.block, point) not in self._at_the_point and point not in self._visited
        if is_needed and self._model.space.allows(old.point):
            self._visited.add(point)
            answer = self._visit(old.point)
            self._model.mark_as_rechecked(answer.cuts)
            self._note(answer.parts)
        return self._at_the_point.get((old.block, point))

    def _note(self, parts: Iterable[BlockCut]) -> None:
        for part in parts:
            if part.value > -math.inf and not self._model.is_unchecked(part):
                self._at_the_point[part.block, part.point.tobytes()] = part
                self._with_the_slope[part.block, part.slope] = part


def _place_of(cut: Cut) -> tuple[int, int, bytes]:
    return cut.source, cut.row, cut.point.tobytes()


def _piece_of(cut: Cut) -> tuple[int, int, bytes]:
    return cut.source, cut.row, cut.slope.tobytes()
