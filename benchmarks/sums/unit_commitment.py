"""The dual of a pglib-uc case, with prices on each hour's demand and reserve. A block is a unit.

So that a shortest path solves a block, there are no ramp limits, and every start is a cold one.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from benchmarks.sums.linear_program import LinearProgram
from benchmarks.sums.problem import BlockProblem, Term, linear
from emshor.arrays import Array


class Units(NamedTuple):
    """Each field has a row for each thermal unit. A unit keeps its first state for `held` hours.

    `output`, `reserve` and `cost` have a column for each corner of its cost curve.
    """

    output: Array
    reserve: Array
    cost: Array
    start_cost: Array
    least_up: Any
    least_down: Any
    was_on: Any
    held: Any
    must_run: Any


def unit_commitment(case: dict[str, Any], load_factor: float = 1.0) -> BlockProblem:
    hours = case["time_periods"]
    units = _units(list(case["thermal_generators"].values()), hours)
    needs = load_factor * np.array([case["demand"], case["reserves"]])
    renewable = np.zeros((2, hours))
    for plant in case["renewable_generators"].values():
        renewable += [plant["power_output_minimum"], plant["power_output_maximum"]]

    def renewables(prices: Array) -> tuple[float, Array, Array]:
        output = np.where(prices[:hours] > 0, renewable[1], renewable[0])
        return -prices[:hours] @ output, np.pad(-output, (0, hours)), output

    terms: list[Term] = [linear(needs.ravel()), renewables, partial(_thermal, units)]
    low, high = np.repeat([-np.inf, 0.0], hours), np.full(2 * hours, np.inf)
    return BlockProblem(terms, True, low, high, whole=partial(_hull, units, needs, renewable))


def _units(units: list[dict[str, Any]], hours: int) -> Units:
    def field(name: str) -> Any:
        return np.array([unit[name] for unit in units])

    curves = [[(p["mw"], p["cost"]) for p in unit["piecewise_production"]] for unit in units]
    corners = max(map(len, curves))
    padded = np.array([np.pad(one, ((0, corners - len(one)), (0, 0)), "edge") for one in curves])
    up, down, was_on = field("time_up_minimum"), field("time_down_minimum"), field("unit_on_t0") > 0
    held = np.where(was_on, up - field("time_up_t0"), down - field("time_down_t0"))
    return Units(
        output=padded[..., 0],
        reserve=field("power_output_maximum")[:, None] - padded[..., 0],
        cost=padded[..., 1],
        start_cost=np.array([unit["startup"][-1]["cost"] for unit in units]),
        least_up=up.clip(1, hours),
        least_down=down.clip(1, hours),
        was_on=was_on,
        held=held.clip(0, hours),
        must_run=field("must_run") > 0,
    )


def _thermal(units: Units, prices: Array) -> tuple[Array, Array, Array]:
    of_output, of_reserve = prices.reshape(2, 1, -1, 1)
    earned = of_output * units.output[:, None] + of_reserve * units.reserve[:, None]
    losses = units.cost[:, None] - earned
    corner = losses.argmin(axis=2)
    values, is_on = _best_schedules(units, losses.min(axis=2))
    supplied = [is_on * np.take_along_axis(mw, corner, 1) for mw in (units.output, units.reserve)]
    return values, -np.hstack(supplied), supplied[0]


def _best_schedules(units: Units, hourly: Array) -> tuple[Array, Any]:
    """A shortest path whose arcs are spells, by turns off (state 0) and on (state 1).

    least[state, unit, t] is the least cost of the hours before t, if a spell ends there. `began`
    is where that spell began.
    """
    count, hours = hourly.shape
    t = np.arange(hours + 1)
    run_up = np.stack(
        [np.zeros((count, hours + 1)), np.pad(hourly.cumsum(axis=1), ((0, 0), (1, 0)))]
    )
    entry = np.stack([np.where(units.must_run, np.inf, 0.0), units.start_cost])[..., None] - run_up
    shortest = np.stack([units.least_down, units.least_up])[..., None]
    may_end = (t >= units.held[:, None]) & (np.stack([~units.was_on, units.was_on])[..., None])
    may_end[0, units.must_run, 1:] = False
    least = np.where(may_end, run_up, np.inf)
    began = np.zeros(least.shape, dtype=int)
    for end in t[1:]:
        ways = least[::-1, :, :end] + entry[..., :end]
        if end < hours:  # The last spell may be cut short.
            ways[end - t[:end] < shortest] = np.inf
        best = ways.min(axis=2) + run_up[..., end]
        began[..., end] = np.where(best < least[..., end], ways.argmin(axis=2), 0)
        least[..., end] = np.minimum(best, least[..., end])

    state, ends = least[..., hours].argmin(axis=0), np.full(count, hours)
    is_on = np.zeros((count, hours), dtype=bool)
    while ends.any():
        starts = began[state, np.arange(count), ends]
        is_on |= (state[:, None] == 1) & (starts[:, None] <= t[:-1]) & (t[:-1] < ends[:, None])
        state, ends = 1 - state, starts
    return least[..., hours].min(axis=0), is_on


def _hull(units: Units, needs: Array, renewable: Array) -> LinearProgram:
    """Each unit's convex hull, and the rows that were relaxed."""
    hours = needs.shape[1]
    hulls = [_hull_of_a_unit(Units(*unit), hours) for unit in zip(*units, strict=True)]
    coupling = [
        [sparse.kron([[0, 0, *unit]], sparse.eye_array(hours), format="csr") for unit in mw]
        for mw in (units.output, units.reserve)
    ]
    cost, low, high, matrices, row_low, row_high = zip(*hulls, strict=True)
    return LinearProgram(
        cost=np.concatenate(cost),
        low=np.concatenate(low),
        high=np.concatenate(high),
        matrix=sparse.vstack([sparse.block_diag(matrices), sparse.block_array(coupling)]),
        row_low=np.concatenate([*row_low, needs[0] - renewable[1], needs[1]]),
        row_high=np.concatenate([*row_high, needs[0] - renewable[0], np.full(hours, np.inf)]),
    )


def _hull_of_a_unit(unit: Units, hours: int) -> LinearProgram:
    """By the inequalities of Rajan and Takriti (2005).

    The variables, each for every hour, are: being on, starting, and the weight of each corner.
    """
    t = np.arange(hours)
    ago = t[:, None] - t
    now, zero, corners = np.eye(hours), np.zeros((hours, hours)), len(unit.cost)
    was_on = float(unit.was_on)
    of_the_corners = np.tile(now, corners)
    matrix = np.block(
        [
            [now, zero, -of_the_corners],
            [now - (ago == 1), -now, 0 * of_the_corners],
            [-now, (ago >= 0) & (ago < unit.least_up), 0 * of_the_corners],
            [ago == unit.least_down, (ago >= 0) & (ago < unit.least_down), 0 * of_the_corners],
        ]
    )
    row_high = np.ravel([0 * t, was_on * (t == 0), 0 * t, 1 - was_on * (t < unit.least_down)])
    low, high = np.zeros((2 + corners, hours)), np.ones((2 + corners, hours))
    low[0] = unit.must_run
    low[0, : unit.held] = high[0, : unit.held] = was_on
    cost = np.repeat([0, unit.start_cost, *unit.cost], hours)
    row_low = np.repeat([0, -np.inf, -np.inf, -np.inf], hours)
    return LinearProgram(
        cost, low.ravel(), high.ravel(), sparse.csr_array(matrix), row_low, row_high
    )
