"""Primal recovery: the subproblem solutions under the weights of an aggregate cut.

A recombined cut passes its weight on to its cut of each block, so each block has its own mean.
"""

import pickle
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from emshor.solver.certifier.aggregate import Aggregate
from emshor.solver.oracle.block_cuts import BlockCut
from emshor.solver.oracle.cut import OBJECTIVE, OUTSIDE, Cut
from emshor.solver.oracle.subproblem_solutions import stacked, weighted_sum

# Pairs of a weight and a solution.
Weighted = list[tuple[float, Any]]


def primal(aggregate: Aggregate) -> Any:
    """The mean of the solutions, plus the rays. A sum has one for each term."""
    cuts, rays = _shares(aggregate)
    if not (cuts and cuts[0][1].parts):
        return _combined(_solutions(cuts), [(w, cut.inner) for w, cut in rays])
    means = _by_term(cuts, lambda blocks: stacked([_combined(one, []) for one in blocks]))
    for weight, cut in rays:
        means[cut.row] = weighted_sum([means[cut.row], cut.inner], [1.0, weight])
    return tuple(means)


def weighted_solutions(aggregate: Aggregate) -> Any:
    """The distinct solutions, the heaviest first. A sum has them for each term, or each block."""
    cuts, _ = _shares(aggregate)
    if not (cuts and cuts[0][1].parts):
        return _distinct(_solutions(cuts))
    return tuple(_by_term(cuts, _distinct_by_block))


def _shares(aggregate: Aggregate) -> tuple[list[tuple[float, Cut]], list[tuple[float, Cut]]]:
    """The cuts of f, with weights that sum to 1, and the feasibility cuts that have a ray."""
    pairs = list(zip(aggregate.weights.tolist(), aggregate.cuts, strict=True))
    if not (total := sum(w for w, cut in pairs if cut.source == OBJECTIVE)):
        return [], []
    cuts = [(w / total, cut) for w, cut in pairs if cut.source == OBJECTIVE]
    outside = [(w / total, cut) for w, cut in pairs if cut.source == OUTSIDE]
    return cuts, [(w, cut) for w, cut in outside if cut.inner is not None]


def _solutions(cuts: Iterable[tuple[float, Cut | BlockCut]]) -> Weighted:
    """None at all, unless every cut has one."""
    solutions = [(weight, cut.inner) for weight, cut in cuts]
    return [] if any(inner is None for _, inner in solutions) else solutions


def _by_term(
    cuts: Sequence[tuple[float, Cut]], summary: Callable[[list[Weighted]], Any]
) -> list[Any]:
    terms: dict[int, list[Weighted]] = defaultdict(list)
    for of_one_block in zip(*(cut.parts for _, cut in cuts), strict=True):
        weights: dict[BlockCut, float] = defaultdict(float)
        for (weight, _), part in zip(cuts, of_one_block, strict=True):
            weights[part] += weight
        solutions = _solutions((weight, part) for part, weight in weights.items())
        terms[of_one_block[0].block.term].append(solutions)
    return [summary(blocks) for blocks in terms.values()]


def _combined(solutions: Weighted, rays: Weighted) -> Any:
    if not solutions:
        return None
    weights, inners = zip(*solutions, *rays, strict=True)
    return weighted_sum(inners, weights)


def _distinct(solutions: Weighted) -> Weighted | None:
    weights: dict[bytes, float] = defaultdict(float)
    for weight, inner in solutions:
        weights[pickle.dumps(inner)] += weight
    heaviest_first = sorted(weights, key=lambda key: -weights[key])
    return [(weights[key], pickle.loads(key)) for key in heaviest_first if weights[key]] or None


def _distinct_by_block(blocks: list[Weighted]) -> Any:
    distinct = [_distinct(solutions) for solutions in blocks]
    return distinct if len(distinct) > 1 and any(distinct) else distinct[0]
