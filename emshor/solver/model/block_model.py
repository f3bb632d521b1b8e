"""The model of a sum: a cutting-plane model for each block, added up.

    m(x) = Σₖ maxᵢ cutₖᵢ(x)

That is the maximum, over every choice of one cut for each block, of their sum. There are too many
choices to list. So the master problem asks for the highest one at its solution, and gets it as an
ordinary cut of f: a recombined cut.
"""

from collections.abc import Iterable, Sequence, Set
from typing import NamedTuple

import numpy as np

from emshor.arrays import Array
from emshor.solver import tuning
from emshor.solver.model.block_noise import Allowance, BlockNoise
from emshor.solver.model.block_table import BlockTable, table_of
from emshor.solver.oracle.block_cuts import Block, BlockCut
from emshor.solver.oracle.cut import OBJECTIVE
from emshor.solver.oracle.subproblem_solutions import have_one_layout
from emshor.solver.status import Contradiction


class Suspect(NamedTuple):
    """A block, with its `number`, whose cut from `start` passes above its value at `end`."""

    block: Block
    number: int
    start: Array
    end: Array


class BlockModel:
    """Owns the blocks' noise and their `table`. That is replaced, so Ctrl-C leaves it whole.

    The `inherited` cuts are an earlier run's, and a verdict needs the `unchecked` among them again.
    """

    def __init__(self, cuts: Sequence[BlockCut]) -> None:
        """Each block must be among the `cuts`."""
        self._blocks = sorted({cut.block for cut in cuts})
        self._number_of = {block: number for number, block in enumerate(self._blocks)}
        self._noise = BlockNoise(len(self._blocks))
        self._culprit: int | None = None
        self._clock = 0
        self.table = table_of(cuts, self._number_of, self._clock)
        self.inherited: frozenset[BlockCut] = frozenset()
        self.unchecked = self.inherited

    @property
    def suspect(self) -> Suspect | None:
        """The block that has ended the run, or else the noisiest."""
        noise = self._noise
        number = int(noise.excess.argmax()) if self._culprit is None else self._culprit
        return Suspect(self._blocks[number], number, *noise.ends[number]) if noise.ends else None

    def add(self, answer: Sequence[BlockCut], allowance: Allowance) -> tuple[float, float]:
        """Returns the unstated noise so far, and the size of the numbers behind it."""
        new = table_of(answer, self._number_of, self._clock)
        self._noise.compare(self._checked_rows(), new, allowance)
        self._culprit = number = self._noise.beyond(allowance)
        if number is not None:
            excess = self._noise.excess[number] - allowance.stated
            raise Contradiction(OBJECTIVE, excess, block=self._blocks[number])
        self._keep(new)
        return self._noise.unstated(allowance)

    def _checked_rows(self) -> BlockTable:
        return self._rows_but(self.unchecked) if self.unchecked else self.table

    def _rows_but(self, cuts: Set[BlockCut]) -> BlockTable:
        return self.table.rows(np.array([cut not in cuts for cut in self.table.cuts], dtype=bool))

    def mark_as_inherited(self, others: Iterable[BlockCut], rechecked: Iterable[BlockCut]) -> None:
        """All its own cuts, and these `others`."""
        self.table.is_inherited[:] = True
        self.inherited = frozenset([*self.table.cuts, *others])
        self.unchecked = self.inherited.difference(rechecked)

    def disagrees(self, answer: Sequence[BlockCut], allowance: Allowance) -> bool:
        """Whether an answer shows that the inherited cuts are another sum's."""
        if not self.inherited:
            return False
        if self._blocks != [cut.block for cut in answer]:
            return True
        if not self.table.is_inherited.any():
            return False
        old = self.table.rows(self.table.is_inherited)
        seen = BlockNoise(len(answer))
        seen.compare(old, table_of(answer, self._number_of, self._clock), allowance)
        one_of_each = dict(zip(old.block.tolist(), old.cuts, strict=True))
        return seen.excess.sum() > allowance.stated or not all(
            have_one_layout([cut.inner, answer[number].inner])
            for number, cut in one_of_each.items()
        )

    def drop(self, cuts: Set[BlockCut]) -> None:
        self.table = self._rows_but(cuts)

    def _keep(self, new: BlockTable) -> None:
        """Of parallel cuts only this run's highest stays. Those that have long been idle go."""
        table = self.table.followed_by(new)
        table.last_used[np.isin(table.kind, new.kind)] = self._clock
        by_kind = np.lexsort((table.lowered_intercepts(), ~table.is_inherited, table.kind))
        is_kept = table.last_used > self._clock - tuning.LONGEST_IDLENESS
        is_kept[by_kind[:-1]] &= np.diff(table.kind[by_kind]) != 0
        self.table = table.rows(is_kept)

    def highest_at(self, x: Array) -> tuple[float, list[BlockCut]]:
        """m(x), and the cut of each block that gives it."""
        table = self.table
        heights = table.lowered_intercepts() + table.slopes @ x
        greatest = table.greatest_by_block(heights, len(self._blocks))
        if not np.isfinite(greatest).all():
            return -np.inf, []
        rows = np.flatnonzero(heights == greatest[table.block])
        chosen = np.zeros(len(self._blocks), dtype=np.intp)
        np.maximum.at(chosen, table.block[rows], rows)
        self._clock += 1
        table.last_used[chosen] = self._clock
        return float(greatest.sum()), table.cuts[chosen].tolist()
