"""Call a `Sum`, and turn the answers of its terms into one oracle answer that keeps their cuts."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from emshor.arrays import Array
from emshor.solver.floats import LARGEST, Mask, tilt_of
from emshor.solver.oracle.block_cuts import (
    Block,
    BlockCut,
    accurate_sum,
    blocks_of,
    column_sums,
    unpacked,
)
from emshor.solver.oracle.cut import OBJECTIVE, OUTSIDE, Answer, Cut, Outcome, answer_of
from emshor.solver.oracle.objective import Function, Inexact, Objective, Outside, feasibility_cut
from emshor.solver.oracle.subproblem_solutions import layout_of
from emshor.solver.oracle.sum import Sum, answers_of
from emshor.solver.oracle.terms import Request, TermAnswer
from emshor.solver.status import NoFiniteValue


def objective_of(fun: Function, args: Any, sign: float, fixed: Mask) -> Objective:
    return (SumObjective if isinstance(fun, Sum) else Objective)(fun, args, sign, fixed)


class SumObjective(Objective):
    """Owns what each term must keep from call to call: its blocks, and its solutions' layout."""

    def __init__(self, fun: Any, args: Any, sign: float, fixed: Mask) -> None:
        super().__init__(fun, args, sign, fixed)
        self._sum: Sum = fun
        self._blocks: dict[int, list[Block]] = {}
        self._layouts: dict[int, Any] = {}

    def name_of(self, block: tuple[int, int | None]) -> str:
        return str(Block(*block))

    def evaluate(self, x: Array, only: int | None = None) -> Answer:
        """With `only`, as if the sum had no other term."""
        request = Request(x, self.args, self.sign, self._callers_errstate, only)
        answers = answers_of(self._sum, request)
        terms = {k: one for k, one in answers.items() if isinstance(one, TermAnswer)}
        if outside := {k: one for k, one in answers.items() if isinstance(one, Outside)}:
            tilt = max(tilt_of(one.slope) for one in outside.values())
            return Answer(OUTSIDE, x, Outcome.VIOLATED, self._deepest_cuts(outside, x), tilt=tilt)
        by_term = {index: self._cuts_of(index, term, x) for index, term in terms.items()}
        parts = self._finite_where_fixed([cut for cuts in by_term.values() for cut in cuts])
        if self._has_no_value(parts):
            return Answer(OBJECTIVE, x, Outcome.NO_VALUE)
        are_known = [self._is_of_a_known_form(k, terms[k], cuts) for k, cuts in by_term.items()]
        roundoff = max(term.roundoff for term in terms.values())
        tilt = max(term.tilt for term in terms.values())
        # If some block has no incumbent, f has no cut. The other blocks' cuts are still of use.
        cuts = (answer_of(parts),) if all(part.value > -math.inf for part in parts) else ()
        upper = cuts[0].upper if cuts else accurate_sum(np.array([part.upper for part in parts]))
        outcome = Outcome.VALUE if cuts and upper < math.inf else Outcome.PARTIAL
        usable = parts if all(are_known) else ()
        return Answer(OBJECTIVE, x, outcome, cuts, np.array([upper]), roundoff, tilt, usable)

    def _cuts_of(self, index: int, term: TermAnswer, x: Array) -> list[BlockCut]:
        blocks = self._blocks.get(index, ())
        if len(blocks) != len(term.values):
            blocks = blocks_of(index, len(term.values))
        columns = blocks, term.values, term.bounds, term.slopes, term.inners
        cuts = []
        for block, value, bound, slope, inner in zip(*columns, strict=True):
            if value == bound:
                value = upper = self.sign * value
            else:
                value, upper = self._interval_of(Inexact(value, bound), str(block))
            if value == -math.inf:
                slope, inner = b"", None
            cuts.append(BlockCut(block, x, value, upper, slope, term.tilt, inner))
        return cuts

    def _finite_where_fixed(self, parts: list[BlockCut]) -> list[BlockCut]:
        if not self._fixed.any():
            return parts
        entries = unpacked([part.slope for part in parts])
        is_void = self._fixed[entries.columns] & ~np.isfinite(entries.slopes)
        if not is_void.any():
            return parts
        slopes = entries._replace(slopes=np.where(is_void, 0, entries.slopes)).packed(len(parts))
        return [replace(part, slope=slope) for part, slope in zip(parts, slopes, strict=True)]

    def _has_no_value(self, parts: Sequence[BlockCut]) -> bool:
        """Notes the block at fault. Raises a `NoFiniteValue` if f is −∞."""
        values = np.array([part.value for part in parts])
        rows, _, slopes = unpacked([part.slope for part in parts])
        sizes = np.abs(np.where(values == -math.inf, 0, values))
        sizes += column_sums(rows, np.abs(slopes), len(parts))
        if not sizes.sum() < LARGEST:
            self.last_with_no_value = str(parts[int(sizes.argmax())].block)
            return True
        if unbounded := next((part for part in parts if part.upper == -math.inf), None):
            self.last_with_no_value = str(unbounded.block)
            raise NoFiniteValue(OBJECTIVE)
        return False

    def _deepest_cuts(self, outside: Mapping[int, Outside], x: Array) -> tuple[Cut, ...]:
        """A cut's row is its term. Scenarios often share a slope, and n cuts make a vertex."""
        cuts = [feasibility_cut(one, x, row=index) for index, one in outside.items()]
        deepest: dict[bytes, Cut] = {}
        for cut in sorted(cuts, key=lambda cut: -cut.value / cut.slope_norm):
            deepest.setdefault(cut.slope.tobytes(), cut)
            if cut.inner is not None:
                self._require_the_same_layout(cut.row, layout_of(cut.inner))
        return tuple(deepest.values())[: len(x)]

    def _is_of_a_known_form(self, index: int, term: TermAnswer, cuts: Sequence[BlockCut]) -> bool:
        """False if one answer with no incumbent may stand for several blocks. A change raises."""
        incumbents = sum(cut.value > -math.inf for cut in cuts)
        if len(cuts) == 1 and not incumbents:
            return len(self._blocks.get(index, ())) == 1
        if index not in self._blocks:
            self._blocks[index] = [cut.block for cut in cuts]
        if (before := len(self._blocks[index])) != len(cuts):
            raise ValueError(
                f"{Block(index)} must keep its number of blocks. It returned {before} values, "
                f"and now {len(cuts)}."
            )
        if incumbents == len(cuts):
            self._require_the_same_layout(index, term.layout)
        return True

    def _require_the_same_layout(self, index: int, layout: Any) -> None:
        if (before := self._layouts.setdefault(index, layout)) != layout:
            raise ValueError(
                f"The inner solution from {Block(index)} must keep its shape, so that it can be "
                f"averaged. It was {before}, and now it is {layout}."
            )
