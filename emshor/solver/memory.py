"""The last cuts of f. Where one of them already excludes the centre, f need not be called."""

import math

from emshor.compiling import inlined
from emshor.lanes import LANES, if_less, load, spread, store, sum_of_lanes
from emshor.solver.geometry import resolution
from emshor.solver.state import CUTS_PER_BLOCK, State


@inlined
def remember(s: State, f: float) -> None:
    """Keep the plane f + g·(y − x), lowered by its rounding error, in place of the oldest."""
    n = len(s.x)
    block, place = divmod(s.scalars[0].nfev % (len(s.cuts) * CUTS_PER_BLOCK), CUTS_PER_BLOCK)
    at_origin, size = f, abs(f)
    for i in range(n):
        s.cuts[block, i, place] = s.g[i]
        at_origin -= s.g[i] * s.x[i]
        size += abs(s.g[i] * s.x[i])
    s.cuts[block, n, place] = at_origin - resolution(s) * size if size < math.inf else -math.inf


@inlined
def recall(s: State) -> float:
    """The value at x of a plane above the best f, or else of the highest plane.

    Leaves its subgradient in g, and overwrites ξ.
    """
    n, run = len(s.x), s.scalars[0]
    highest, its_group = spread(-math.inf), spread(0.0)
    for turn in range(len(s.cuts)):
        block = (run.nit + turn) % len(s.cuts)
        # Four sums at once, so that none waits for the addition before it.
        first, last = 4 * block * (n + 1), 4 * (block * (n + 1) + n)
        a, b = load(s.cuts, last), load(s.cuts, last + 1)
        c, d = load(s.cuts, last + 2), load(s.cuts, last + 3)
        for i in range(n):
            x, at = spread(s.x[i]), first + 4 * i
            a, b = a + load(s.cuts, at) * x, b + load(s.cuts, at + 1) * x
            c, d = c + load(s.cuts, at + 2) * x, d + load(s.cuts, at + 3) * x
        for group, value in enumerate((a, b, c, d), 4 * block):
            its_group = if_less(highest, value, spread(float(group)), its_group)
            highest = if_less(highest, value, value, highest)
        if sum_of_lanes(if_less(spread(run.best), highest, spread(1.0), spread(0.0))) > 0:
            break
    store(s.xi, 0, highest)
    lane, top = 0, -math.inf
    for other in range(LANES):
        lane, top = (other, s.xi[other]) if s.xi[other] > top else (lane, top)
    store(s.xi, 0, its_group)
    block, place = divmod(int(s.xi[lane]) * LANES + lane, CUTS_PER_BLOCK)
    for i in range(n):
        s.g[i] = s.cuts[block, i, place]
    return top if top < math.inf else -math.inf
