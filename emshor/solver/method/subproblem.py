"""Pose an aim over the stored planes and the bounds, and read its answer as a point and a blend.

The cost of a quadratic program grows with the cube of its size, so it starts small: with the planes
that were used lately and the bounds that are near, and with no variable that presses on its bound.
Whatever the answer then shows to be missing is added, and it is solved again.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from emshor.arrays import Array
from emshor.solver.method.aims import Answer, Level, Proximal, Rows
from emshor.solver.method.margin import Margin
from emshor.solver.model.model import Model
from emshor.solver.problem.numbers import TINY, norm
from emshor.solver.problem.space import Space
from emshor.solver.proof.bound import Blend

# The first try has the planes that bound the last step, and this many more.
SPARE_PLANES = 150
# A plane that was left out joins if it takes away this share of the promise.
SHARE_MISSED = 0.1
# A step lies in the span of the rows. Finding the span pays if they are this few, and long.
FEW_ROWS = 0.5
LONG_ROWS = 100
MOST_ROUNDS = 50
ALL = slice(None)
# Squares of the inverse of this still fit in a double.
SMALLEST_UNIT = 1e-100


class Solution(NamedTuple):
    """`point` is None if the aim cannot be met. `is_free` marks the variables that could move.

    `slope` is that of the sum of `blend`.
    """

    point: Array | None
    promise: float
    blend: Blend
    slope: Array
    is_free: Any


class _Choice(NamedTuple):
    """What takes part. `planes` are rows of the bundle. `sides` marks the upper bounds, and then
    the lower ones."""

    planes: Any
    sides: Any
    is_free: Any


class Subproblem:
    """Owns what the last answer says about the next: the planes and bounds that bound it."""

    def __init__(self, model: Model, space: Space, margin: Margin) -> None:
        self._model = model
        self._space = space
        self._margin = margin
        self._active: Any = np.zeros(0, dtype=np.intp)
        self._pressures = np.zeros(len(space.low))
        self._last_length = math.inf

    def solve(self, aim: Proximal | Level, metric: Array) -> Solution | None:
        columns = self._model.bundle.columns
        rooms = self._rooms()
        to_bounds = self._margin.room_to_bounds() if self._space.has_bounds else None
        choice = self._first_choice(to_bounds)
        for _ in range(MOST_ROUNDS):
            rows = self._rows_of_planes(choice, metric, rooms)
            if to_bounds is not None:
                rows = _stacked(rows, self._rows_of_bounds(choice, metric, to_bounds))
            if not (answer := _solved_in_their_span(aim, rows)):
                return None
            blend = self._blend_of(choice, answer.weights)
            slope = blend.weights.dot(columns.slope.take(self._active, axis=0))
            wider = choice
            if to_bounds is not None:
                slope += blend.pressures
                wider = self._with_the_released(choice, slope, to_bounds)
            if answer.u is None:
                solution = Solution(None, 0.0, blend, slope, choice.is_free)
            else:
                move = self._space.from_coordinates(metric.dot(answer.u))
                if to_bounds is not None:
                    move *= choice.is_free
                    wider = _with_the_crossed(wider, move, to_bounds)
                slacks = rooms - columns.slope.dot(move)
                promise = float(np.minimum.reduce(slacks[columns.of_fun], initial=math.inf))
                point = self._point(move, to_bounds)
                solution = Solution(point, promise, blend, slope, choice.is_free)
                wider = _with_the_missed(wider, slacks, columns.of_fun)
            if wider is choice:
                break
            choice = wider
        return solution

    def units_of_the_active(self) -> Array:
        """A metric in which the planes that bound the last answer are as steep in each variable."""
        bundle = self._model.bundle
        normals = bundle.columns.slope[self._active] / bundle.columns.steepness[self._active, None]
        sizes = np.abs(self._space.in_coordinates(normals)).max(axis=0, initial=0)
        return np.diag(1 / np.where(sizes > SMALLEST_UNIT, sizes, 1.0))

    def _rooms(self) -> Array:
        """How far each plane may rise. Each is lowered by its error, and so is the best value."""
        model = self._model
        columns = model.bundle.columns
        of_fun = (model.least - columns.height) + (columns.error - model.error)
        if model.bundle.is_all_of_fun:
            return of_fun
        of_limits = columns.error - columns.height - self._margin.of_planes()
        return np.where(columns.of_fun, of_fun, of_limits)

    def _first_choice(self, to_bounds: Array | None) -> _Choice:
        last_used = self._model.bundle.columns.last_used
        left_out = len(last_used) - len(self._active) - SPARE_PLANES
        planes = np.argpartition(last_used, left_out)[left_out:] if left_out > 0 else ALL
        if to_bounds is None:
            return _Choice(planes, sides=None, is_free=True)

        if self._model.best and not len(self._active):
            self._pressures = -self._model.best.slope
        is_pressed = np.concatenate([self._pressures > 0, self._pressures < 0])
        is_free = ~self._space.is_fixed
        if not self._space.has_equalities:
            is_free &= ~(is_pressed & (to_bounds == 0)).reshape(2, -1).any(axis=0)
        is_near = is_pressed | (to_bounds <= self._last_length)
        return _Choice(planes, is_near & _sides_of(is_free, to_bounds), is_free)

    def _rows_of_planes(self, choice: _Choice, metric: Array, rooms: Array) -> Rows:
        columns = self._model.bundle.columns
        chosen = choice.planes
        steepness = columns.steepness[chosen]
        units = columns.slope[chosen] / steepness[:, None]
        if self._space.has_bounds:
            units *= choice.is_free
        normals, lengths = _normalised(self._space.in_coordinates(units).dot(metric))
        was_active = np.zeros(len(rooms), dtype=np.intc)
        was_active[self._active] = 1
        of_fun = columns.of_fun[chosen]
        return Rows(normals, lengths * steepness, rooms[chosen], of_fun, was_active[chosen])

    def _rows_of_bounds(self, choice: _Choice, metric: Array, to_bounds: Array) -> Rows:
        space = self._space
        variables, signs = _variables_and_signs(choice.sides)
        bent = space.basis[variables] @ metric if space.has_equalities else metric[variables]
        normals, lengths = _normalised(signs[:, None] * bent)
        of_fun = np.zeros(len(signs), dtype=bool)
        was_pressed = (self._pressures[variables] * signs > 0).astype(np.intc)
        return Rows(normals, lengths, to_bounds[choice.sides], of_fun, was_pressed)

    def _blend_of(self, choice: _Choice, multipliers: Array) -> Blend:
        bundle = self._model.bundle
        count = len(bundle.planes) if choice.planes is ALL else len(choice.planes)
        used = multipliers[:count].nonzero()[0]
        self._active = used if choice.planes is ALL else choice.planes[used]
        bundle.mark_used(self._active)
        planes = [bundle.planes[i] for i in self._active.tolist()]
        weights = multipliers[used]
        if choice.sides is not None:
            variables, signs = _variables_and_signs(choice.sides)
            pressures = np.zeros(len(self._pressures))
            np.add.at(pressures, variables, signs * multipliers[count:])
            # A variable that is held takes up the slope, if that presses it onto its bound.
            slope = weights.dot(bundle.columns.slope[self._active])
            is_pressing = np.where(bundle.anchor == self._space.low, slope > 0, slope < 0)
            is_held = ~choice.is_free & ~self._space.is_fixed
            self._pressures = np.where(is_held & is_pressing, -slope, pressures)
        return Blend(planes, weights, self._pressures)

    def _with_the_released(self, choice: _Choice, slope: Array, to_bounds: Array) -> _Choice:
        """Free the held variables that pull off their bounds, if they are most of the slope."""
        is_pulling = ~choice.is_free & ~self._space.is_fixed & (slope != 0)
        if not norm(slope[is_pulling]) > norm(slope[choice.is_free]):
            return choice
        sides = choice.sides | _sides_of(is_pulling, to_bounds)
        return _Choice(choice.planes, sides, choice.is_free | is_pulling)

    def _point(self, move: Array, to_bounds: Array | None) -> Array:
        space = self._space
        anchor = self._model.bundle.anchor
        if to_bounds is None or space.has_equalities:
            return anchor + move
        self._last_length = float(np.abs(move).max())
        if self._margin.avoids_bounds:
            up, down = to_bounds.reshape(2, -1)
            return np.asarray(anchor + move.clip(-down, up))
        # Exactly on the bound, so that the variable can be held there.
        x = np.where(self._pressures > 0, space.high, anchor + move)
        return np.where(self._pressures < 0, space.low, x)


def _sides_of(variables: Any, to_bounds: Array) -> Any:
    return np.concatenate([variables, variables]) & (to_bounds < math.inf)


def _variables_and_signs(sides: Any) -> tuple[Any, Array]:
    is_lower, variables = sides.reshape(2, -1).nonzero()
    return variables, 1.0 - 2.0 * is_lower


def _normalised(vectors: Array) -> tuple[Array, Array]:
    lengths = np.sqrt(np.vecdot(vectors, vectors))
    return vectors / (lengths + TINY)[:, None], lengths


def _stacked(upper: Rows, lower: Rows) -> Rows:
    return Rows(*[np.concatenate(pair) for pair in zip(upper, lower, strict=True)])


def _with_the_crossed(choice: _Choice, move: Array, to_bounds: Array) -> _Choice:
    is_crossed = (np.concatenate([move, -move]) > to_bounds) & ~choice.sides
    return choice._replace(sides=choice.sides | is_crossed) if is_crossed.any() else choice


def _with_the_missed(choice: _Choice, slacks: Array, of_fun: Any) -> _Choice:
    if choice.planes is ALL:
        return choice
    promise = slacks[choice.planes][of_fun[choice.planes]].min(initial=math.inf)
    is_missed = slacks < np.where(of_fun, promise - SHARE_MISSED * abs(promise), 0)
    is_missed[choice.planes] = False
    if not is_missed.any():
        return choice
    return choice._replace(planes=np.concatenate([choice.planes, is_missed.nonzero()[0]]))


def _solved_in_their_span(aim: Proximal | Level, rows: Rows) -> Answer | None:
    count, length = rows.normals.shape
    if length < LONG_ROWS or not 0 < count < FEW_ROWS * length:
        return aim.solve(rows)
    span, triangle = np.linalg.qr(rows.normals.T)
    answer = aim.solve(rows._replace(normals=np.ascontiguousarray(triangle.T)))
    return answer if not answer or answer.u is None else answer._replace(u=span @ answer.u)
