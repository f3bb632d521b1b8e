"""The last cuts of f. Where one of them already excludes the centre, f need not be called."""

import math

from emshor.compiling import inlined
from emshor.lanes import LANES, fused, larger, last_equal, load, max_of_lanes, spread
from emshor.solver.geometry import resolution, size_of_terms
from emshor.solver.state import CUTS_PER_BLOCK, State


@inlined
def remember(s: State, f: float) -> None:
    """Keep the plane f + g·(y − x), lowered by its rounding error, in place of the oldest."""
    n = len(s.B)
    block, place = divmod(s.scalars[0].nfev % (len(s.cuts) * CUTS_PER_BLOCK), CUTS_PER_BLOCK)
    at_origin, size = f, abs(f) + size_of_terms(s)
    for i in range(n):
        s.cuts[block, i, place] = s.g[i]
        at_origin -= s.g[i] * s.x[i]
    s.cuts[block, n, place] = at_origin - resolution(s) * size if size < math.inf else -math.inf


@inlined
def recall(s: State) -> float:
    """The value at x of a plane above the best f, or else of the highest plane.

    Leaves its subgradient in g.
    """
    n, run = len(s.B), s.scalars[0]
    top, its_block, its_values = -math.inf, 0, (spread(0.0), spread(0.0), spread(0.0), spread(0.0))
    block = run.nit % len(s.cuts)
    for _ in range(len(s.cuts)):
        block = block - 1 if block else len(s.cuts) - 1
        # Four sums at once, so that none waits for the addition before it.
        first, last = 4 * block * (n + 1), 4 * (block * (n + 1) + n)
        a, b = load(s.cuts, last), load(s.cuts, last + 1)
        c, d = load(s.cuts, last + 2), load(s.cuts, last + 3)
        for i in range(n):
            x, at = spread(s.x[i]), first + 4 * i
            a, b = fused(load(s.cuts, at), x, a), fused(load(s.cuts, at + 1), x, b)
            c, d = fused(load(s.cuts, at + 2), x, c), fused(load(s.cuts, at + 3), x, d)
        highest = max_of_lanes(larger(larger(a, b), larger(c, d)))
        if top < highest < math.inf:
            top, its_block, its_values = highest, block, (a, b, c, d)
        if top > run.best:
            break
    place = 0
    for group in range(4):
        lane = last_equal(its_values[group], spread(top))
        place = group * LANES + lane if lane >= 0 else place
    for i in range(n):
        s.g[i] = s.cuts[its_block, i, place]
    return top
