"""The slope test, which tells a wrong subgradient from noise in f.

Over a step d from x, convexity puts f's difference between the slopes at the two ends:

    g(x)·d ≤ f(x + d) − f(x) ≤ g(x + d)·d.

Off the kinks and for a short d, that interval is narrow. A wrong g misses it by the same amount per
unit of length, whatever the length. Noise misses it by more, the shorter the step.

Errors cancel in a sum, so its most suspect block is also tested by itself.
"""

import itertools
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from emshor.arrays import Array
from emshor.solver.certifier.certifier import SUMMATION_SLOPE
from emshor.solver.floats import ROUNDING, TINY, Indices
from emshor.solver.master.least_distance import by_daqp
from emshor.solver.model.model import Model
from emshor.solver.oracle.block_cuts import Block, column_sums, unpacked
from emshor.solver.oracle.cut import OBJECTIVE, Cut, cut_of
from emshor.solver.status import Stop, WrongSubgradient

# Lengths are in units of max(|xⱼ|, 1), or of the span of the bounds if that is less.
# They are near powers of ten, but not in step with an f that is rounded to decimals.
LENGTHS = np.pi ** (-2.0 * np.arange(1, 9))
# A step this long leaves the kinks that meet at a point.
OFF_THE_KINKS = 1e-3
# The convexity of f is also tested over a step this long the other way.
BEHIND = 1e-2
# A miss that adds up to this share of the tolerance is more than a harmless ripple in f.
BEYOND_A_RIPPLE = 0.1
# A g is wrong if its misses at this many lengths in a row agree to this share.
AGREEING = 3
SPREAD = 1 / 4
# A miss below the first share of g is rounding, in single precision too. Up to the second it may
# be an iterative solver's, and passes if it changes f by less than the tolerance over a unit step.
ROUNDING_OF_G = 1e-5
SLIGHT = 1e-2
# Rounding in g's own type adds up to this many times its roundoff.
ROUNDOFFS_IN_G = 100
# Naming an entry of g takes about 2·log₂n calls.
MOST_NAMED = 3
# A step ends inside each feasibility cut by this share of its length, if there is room.
INSIDE = 0.1

# The cut of f at a point, if it has one. Raises a `Stop` once the budget is spent.
Ask = Callable[[Array], Cut | None]


class Secant(NamedTuple):
    """f's `slope` over a step, which is outside g's interval by `miss`. Up to `room` may pass."""

    start: Cut
    end: Cut
    length: float
    slope: float
    miss: float
    room: float

    @property
    def misses(self) -> bool:
        """An f that has not changed may be rounded for print, and says nothing of g."""
        return abs(self.miss) > self.room and self.slope != 0


def units_at(x: Array, model: Model) -> Array:
    span = model.space.high - model.space.low
    return np.asarray(np.minimum(np.maximum(np.abs(x), 1.0), span))


def secant_of(start: Cut, end: Cut, units: Array, model: Model) -> Secant:
    step = end.point - start.point
    length = _length_of(step, units)
    direction = step / length
    slope = (end.value - start.value) / length
    low, high = sorted([float(start.slope @ direction), float(end.slope @ direction)])
    miss = slope - min(max(slope, low), high)

    # Where a smooth f is least, g is tiny but its terms are not. The curvature shows their size.
    sizes = np.abs(start.slope) + np.abs(end.slope - start.slope) / length
    size = float(sizes @ np.abs(direction))
    tolerance = model.center.tolerance
    of_g = max(ROUNDING_OF_G, ROUNDOFFS_IN_G * model.noise_of(OBJECTIVE).tilt) * size
    # Along a flat direction, g is only the rounding of the terms that show elsewhere.
    of_g += SUMMATION_SLOPE * float(model.largest_slopes(up_to=np.inf) @ np.abs(direction))
    if start.slope_error is not None:  # That of a sum's terms, which may cancel.
        of_g += ROUNDOFFS_IN_G * float(start.slope_error @ np.abs(direction))
    harmless = max(min(tolerance, SLIGHT * size), SLIGHT * tolerance)
    of_f = 2 * ROUNDING * (start.size + end.size) / length
    room = max(of_g, harmless, stated_error(start, model)) + of_f
    return Secant(start, end, length, slope, miss, room)


def _length_of(step: Array, units: Array) -> float:
    return float((np.abs(step) / (units + TINY)).max()) + TINY


def stated_error(cut: Cut, model: Model) -> float:
    """By how much two values near this one may differ, as far as the user has said."""
    return 2 * model.noise_of(OBJECTIVE).stated + (cut.upper - cut.value)


def generic_step(x: Array, length: float, model: Model) -> Array:
    """A step from x that moves every variable, as far as the constraints are known to allow."""
    space = model.space
    random = np.random.default_rng(0)
    step = length * units_at(x, model) * random.uniform(0.5, 1, len(x))
    step *= random.choice([-1, 1], len(x))
    step[space.clipped(x + step) != x + step] *= -1
    if model.bundle.has_only_objective_cuts and not space.has_equalities:
        return step

    columns = model.bundle.columns
    cuts = ~columns.is_objective
    heights = columns.value[cuts] + np.vecdot(x - columns.point[cuts], columns.slope[cuts])
    axes = np.eye(len(x))[~space.is_fixed]
    normals = np.vstack([columns.slope[cuts] / columns.slope_norm[cuts, None], axes, -axes])
    distances = np.concatenate(
        [
            -heights / columns.slope_norm[cuts],
            (space.high - x)[~space.is_fixed],
            (x - space.low)[~space.is_fixed],
        ]
    )
    unit = np.abs(step).max()
    is_near = distances < 2 * np.linalg.norm(step)
    target = step @ space.basis / unit
    normals = normals[is_near] @ space.basis
    slacks = distances[is_near].clip(min=0) / unit - normals @ target
    reaches = np.abs(normals) @ np.abs(target) / np.sqrt(len(x))
    for inside in (INSIDE, 0.0) if is_near.any() else ():
        if found := by_daqp(normals, slacks - inside * reaches):
            target = target + found[0]
            break
    return np.asarray(unit * (space.basis @ target))


def require_right_slopes(ask: Ask, x: Array, toward: Array, model: Model) -> None:
    """Take ever shorter steps from x along `toward`, and raise if they convict g."""
    units = units_at(x, model)
    direction = toward / _length_of(toward, units)
    cuts = filter(None, (ask(x + length * direction) for length in LENGTHS))
    secants: list[Secant] = []
    for further, nearer in itertools.pairwise(cuts):
        secants.append(secant_of(nearer, further, units, model))
        if _agree(secants[-AGREEING:]):
            break
    else:
        return

    secant = secants[-2]
    if _is_an_error_in_f(ask, secants, direction, units, model):
        return
    entries: list[int] = []
    with suppress(Stop):
        entries += itertools.islice(_wrong_entries(ask, secant, units, model), MOST_NAMED)
    excess = abs(secant.miss) * secant.length
    start, end = secant.start, secant.end
    block = start.parts[most_suspect_block(start, end)].block if start.parts else Block(0)
    raise WrongSubgradient(OBJECTIVE, excess, start, end, entries, block=block)


def _is_an_error_in_f(
    ask: Ask, secants: list[Secant], direction: Array, units: Array, model: Model
) -> bool:
    """A term that is rounded in steps, or a ripple, also changes f's slope over short steps.

    But f is then not convex over some longer step. Or the miss has gone before it can add up to the
    tolerance.
    """
    near = secants[-2]
    matters_from = min(model.center.tolerance / abs(near.miss), secants[0].length)
    is_lasting = secants[-AGREEING].length >= matters_from
    slack = SPREAD * abs(near.miss) + stated_error(near.start, model) / OFF_THE_KINKS
    behind = ask(near.start.point - BEHIND * direction)
    if behind and secant_of(behind, near.start, units, model).slope > near.slope + slack:
        return True
    for longer in reversed(secants[: -AGREEING + 1]):
        is_lasting |= abs(longer.miss) * longer.length > BEYOND_A_RIPPLE * model.center.tolerance
        if not (beside := ask(longer.end.point - secants[-1].length * direction)):
            continue
        far = secant_of(beside, longer.end, units, model)
        across = secant_of(near.start, longer.end, units, model)
        if not near.slope - slack <= across.slope <= far.slope + slack:
            return True
        if longer.length >= matters_from:
            is_lasting |= abs(far.miss - near.miss) < SPREAD * abs(near.miss)
    return not is_lasting


def most_suspect_block(start: Cut, end: Cut) -> int:
    """The number of the block whose difference misses g's interval by most, beyond rounding."""
    step = end.point - start.point
    count = len(start.parts)
    values, climbs, roundings = np.zeros((3, 2, count))
    for side, cut in enumerate((start, end)):
        rows, columns, slopes = unpacked([part.slope for part in cut.parts])
        values[side] = [part.value for part in cut.parts]
        climbs[side] = column_sums(rows, slopes * step[columns], count)
        per_slope = ROUNDING_OF_G * np.abs(step) + ROUNDING * np.abs(cut.point)
        of_slopes = column_sums(rows, np.abs(slopes) * per_slope[columns], count)
        roundings[side] = of_slopes + ROUNDING * np.abs(values[side])
    difference = values[1] - values[0]
    misses = np.maximum(climbs.min(axis=0) - difference, difference - climbs.max(axis=0))
    return int((misses - roundings.sum(axis=0)).argmax())


def for_one_block(ask: Ask, number: int) -> Ask:
    return lambda x: cut_of(cut.parts[number]) if (cut := ask(x)) else None


def _agree(secants: list[Secant]) -> bool:
    misses = [secant.miss for secant in secants if secant.misses]
    return len(misses) == AGREEING and np.ptp(misses) < SPREAD * abs(misses[-1])


def _wrong_entries(ask: Ask, secant: Secant, units: Array, model: Model) -> Iterator[int]:
    """Bisect the variables, off the kinks. Equalities allow no step in only some of them."""
    x = secant.start.point
    if model.space.has_equalities or not (start := ask(x + generic_step(x, OFF_THE_KINKS, model))):
        return
    step = generic_step(start.point, min(secant.length, OFF_THE_KINKS / 100), model)

    def among(variables: Indices) -> Iterator[int]:
        x = start.point.copy()
        x[variables] += step[variables]
        if not ((end := ask(x)) and secant_of(start, end, units, model).misses):
            return
        if len(variables) == 1:
            yield int(variables[0])
            return
        for half in np.array_split(variables, 2):
            yield from among(half)

    yield from among(np.flatnonzero(step))
