"""The proximal master problem in its dual form, carried from step to step.

With no bounds or constraints, and the Gram matrix K = GBBᵀGᵀ of the subgradients G in the metric B,
the multipliers of the cuts solve

    minimise  ½t·wᵀKw + e·w + ½σ(Σw − 1)²   over w ≥ 0,

and the step is −t·BBᵀGᵀw. The penalty σ stands for Σw = 1, as in least_distance.py. Successive
steps share most of their active cuts, so an active-set method that keeps its inverse needs few
pivots. DAQP would factorise anew, because the dilation changes every row.

K squares the condition number. So the gradient is always computed from G and B themselves, and a
solve that does not converge by that measure is left to the general method.
"""

import math
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from emshor.arrays import Array
from emshor.solver import tuning
from emshor.solver.floats import Indices, add_outer
from emshor.solver.master.least_distance import EPIGRAPH_SCALE, Proximal
from emshor.solver.master.metric import Metric
from emshor.solver.model.bundle import Bundle
from emshor.solver.oracle.cut import Cut

MOST_PASSES = 40
# A decrease below this share of σ is badly scaled, and needs no accuracy: it is solved for again.
LEAST_SHARE = 1e-4
# A cut whose pivot is below this share of its diagonal entry depends on the active ones.
DEPENDENT_PIVOT = 1e-11

# Old rounding errors grow with `scale`, so K is formed anew when that passes this.
LARGEST_SCALE = 1e4
# The table grows by this many rows at a time.
SPARE_ROWS = 64

# The inverse grows by this many rows at a time.
SPARE_PLACES = 32
# An active weight stays above 0, so that it can be divided by.
LEAST_WEIGHT = 1e-100


class Change(NamedTuple):
    """`table` has lost removed·removedᵀ, and then got these `new_rows`."""

    removed: Array
    new_rows: list[int]


class GramMatrix:
    """K is `scale` times `table`, so that a dilation takes one pass. Row i is the bundle's.

    A dilation changes K by rank one and a new cut changes one row, so a step costs O(m² + mn + n²)
    where forming K anew costs O(m²n + mn²).
    """

    def __init__(self, bundle: Bundle) -> None:
        self._bundle = bundle
        self._dilations: int | None = None
        self._cuts: list[Cut] = []
        self.table = np.zeros((0, 0))
        self.scale = 1.0

    def catch_up(self, metric: Metric) -> Change | None:
        """None if it had to start afresh."""
        columns = self._bundle.columns
        count = len(self._bundle.cuts)
        pairs = zip_longest(self._bundle.cuts, self._cuts)
        new_rows = [i for i, (cut, before) in enumerate(pairs) if cut is not before]
        dilations = self._dilations
        self._cuts = list(self._bundle.cuts)
        self._dilations = metric.count
        if count > len(self.table):
            self.table = np.pad(self.table, (0, count + SPARE_ROWS - len(self.table)))
        if dilations not in (metric.count, metric.count - 1) or self.scale > LARGEST_SCALE:
            in_metric = columns.slope @ metric.matrix
            self.table[:count, :count] = in_metric @ in_metric.T
            self.scale = 1.0
            return None

        removed = np.zeros(len(self.table))
        if dilations != metric.count:
            dilation = metric.last_dilation()
            removed[:count] = columns.slope.dot(dilation.removed) / self.scale**0.5
            add_outer(self.table[:count], -removed[:count], removed)
            self.scale *= dilation.growth
        for i in new_rows:
            row = columns.slope.dot(metric.matrix.dot(columns.slope[i].dot(metric.matrix)))
            self.table[i, :count] = self.table[:count, i] = row / self.scale
        return Change(removed, new_rows)


class ActiveSet:
    """Owns the k active `rows` of the QP's matrix M, their `weights`, and M's inverse on them.

    Each change of the set, and each change of M by rank one, costs O(k²).
    """

    def __init__(self, rows: Indices, weights: Array, block: Array) -> None:
        """`block` is M on these rows. Raises LinAlgError if it is singular."""
        self._count = len(rows)
        self._rows = np.pad(rows, (0, SPARE_PLACES))
        self._weights = np.pad(weights, (0, SPARE_PLACES))
        inverse = np.linalg.inv(block)
        self._inverse = np.pad(np.ascontiguousarray(inverse + inverse.T) / 2, (0, SPARE_PLACES))

    @property
    def rows(self) -> Indices:
        return self._rows[: self._count]

    @property
    def weights(self) -> Array:
        return self._weights[: self._count]

    def solve(self, right_side: Array) -> Array:
        return np.asarray(self._inverse[: self._count, : self._count] @ right_side)

    def update(self, factor: float, vector: Array) -> None:
        """M gains factor·vector·vectorᵀ on the active rows (Sherman and Morrison)."""
        solved = self.solve(vector)
        self._add_to_the_inverse(-factor / (1 + factor * vector.dot(solved)), solved)

    def advance(self, direction: Array, longest: float) -> tuple[float, int | None]:
        """Move the weights until one is 0. Returns the length of the move, and that one's place."""
        rates = direction / self.weights
        place = int(rates.argmin()) if self._count else None
        if place is not None and rates[place] * longest < -1:
            longest = -1 / rates[place]
        else:
            place = None
        np.maximum(self.weights + longest * direction, LEAST_WEIGHT, out=self.weights)
        return longest, place

    def add(self, row: int, weight: float, solved: Array, pivot: float) -> None:
        """For the row's column m of M, `solved` is solve(m), and `pivot` the Schur complement."""
        place = self._count
        if place == len(self._rows):
            self._rows = np.pad(self._rows, (0, SPARE_PLACES))
            self._weights = np.pad(self._weights, (0, SPARE_PLACES))
            self._inverse = np.pad(self._inverse, (0, SPARE_PLACES))
        self._add_to_the_inverse(1 / pivot, solved)
        self._inverse[place, :place] = self._inverse[:place, place] = -solved / pivot
        self._inverse[place, place] = 1 / pivot
        self._rows[place] = row
        self._weights[place] = max(weight, LEAST_WEIGHT)
        self._count += 1

    def drop(self, place: int) -> None:
        """The last row takes its place."""
        inverse = self._inverse
        column = inverse[place, : self._count]
        self._add_to_the_inverse(-1 / column[place], column)
        self._count = last = self._count - 1
        inverse[place] = inverse[last]
        inverse[: last + 1, place] = inverse[: last + 1, last]
        self._rows[place] = self._rows[last]
        self._weights[place] = self._weights[last]

    def _add_to_the_inverse(self, factor: float, vector: Array) -> None:
        padded = np.zeros(len(self._rows))
        padded[: self._count] = vector
        add_outer(self._inverse[: self._count], factor * vector, padded)


class WarmSolution(NamedTuple):
    """The `active` rows of the bundle have these `weights`, whose mean of G is `slope`."""

    move: Array
    predicted_decrease: float
    active: Indices
    weights: Array
    slope: Array


class WarmProximal:
    """Owns K, the active set, and the `shift`: the QP's matrix is K's table plus that number."""

    def __init__(self, bundle: Bundle) -> None:
        self._bundle = bundle
        self._gram = GramMatrix(bundle)
        self._active: ActiveSet | None = None
        self._shift = 0.0
        self._failures_in_a_row = 0
        self._solves_to_skip = 0

    def solve(
        self, form: Proximal, metric: Metric, errors: Array, guess: tuple[Indices, Array]
    ) -> WarmSolution | None:
        """`errors` are the e. `guess` is rows and weights to start from, if it starts afresh."""
        if self._solves_to_skip:
            self._solves_to_skip -= 1
            return None
        t = form.sqrt_t * form.sqrt_t
        penalty = EPIGRAPH_SCALE**2 * form.expected
        try:
            self._active = self._caught_up(metric, penalty / t, guess)
            solution = self._converged(self._active, t, penalty, metric.matrix, errors)
        except (np.linalg.LinAlgError, ZeroDivisionError):
            solution = None
        self._failures_in_a_row = 0 if solution else self._failures_in_a_row + 1
        if not solution:  # Near the limit of doubles one failure brings more, and each is slow.
            self._active = None
            self._solves_to_skip = 2 ** (self._failures_in_a_row - 1) - 1
        return solution

    def _caught_up(
        self, metric: Metric, penalty_per_t: float, guess: tuple[Indices, Array]
    ) -> ActiveSet:
        change = self._gram.catch_up(metric)
        shift_before = self._shift
        self._shift = penalty_per_t / self._gram.scale
        active = self._active
        if not (active and change) or (active.rows[:, None] == change.new_rows).any():
            rows, weights = guess
            return ActiveSet(rows, weights, self._gram.table[np.ix_(rows, rows)] + self._shift)
        active.update(-1.0, change.removed[active.rows])
        active.update(self._shift - shift_before, np.ones(len(active.rows)))
        return active

    def _converged(
        self, active: ActiveSet, t: float, penalty: float, B: Array, errors: Array
    ) -> WarmSolution | None:
        slopes = self._bundle.columns.slope
        unit = t * self._gram.scale
        for _ in range(MOST_PASSES):
            slope = active.weights.dot(slopes.take(active.rows, axis=0))
            move = -t * B.dot(slope.dot(B))
            decreases = errors - slopes.dot(move)
            total = active.weights.sum()
            decrease = penalty * (1 - total)
            gradient = decreases - decrease
            allowed = tuning.QP_TOLERANCE * max(abs(decrease), penalty * LEAST_SHARE)
            if not math.isfinite(decrease) or not total > 0:
                return None
            if max(-gradient.min(), gradient[active.rows].max()) <= allowed:
                least = float(decreases.min())
                rows = active.rows.copy()
                return WarmSolution(move, least, rows, active.weights / total, slope / total)
            self._pivot(active, gradient / unit, allowed / unit / 2)
        return None

    def _pivot(self, active: ActiveSet, gradient: Array, allowed: float) -> None:
        """Solve the QP on the active cuts and on the most violated of the others."""
        residual = gradient[active.rows]
        gradient[active.rows] = math.inf
        candidates = np.argsort(gradient)[: min(tuning.CANDIDATES, len(gradient) - len(residual))]
        matrix = self._gram.table[candidates, : len(gradient)] + self._shift
        linear = gradient[candidates] - matrix[:, active.rows] @ active.weights
        _settle(active, residual)
        weights = np.zeros(len(gradient))
        for _ in candidates:
            weights[:] = 0
            weights[active.rows] = active.weights
            now = linear + matrix.dot(weights)
            worst = now.argmin()
            if not now[worst] < -allowed:
                return
            _enter(active, candidates[worst], matrix[worst], now[worst])
            linear[worst] = math.inf


def _settle(active: ActiveSet, residual: Array) -> None:
    """Bring the gradient on the active rows to 0, and drop those whose weights run out."""
    while True:
        length, place = active.advance(-active.solve(residual), longest=1.0)
        if place is None:
            return
        active.drop(place)
        residual[place] = residual[-1]
        residual = (1 - length) * residual[:-1]


def _enter(active: ActiveSet, row: int, column: Array, gradient: float) -> None:
    """Raise this row's weight until its gradient is 0, keeping that of the active rows at 0."""
    weight = 0.0
    while True:
        on_active = column.take(active.rows)
        solved = active.solve(on_active)
        pivot = column[row] - on_active.dot(solved)
        is_independent = pivot > DEPENDENT_PIVOT * column[row]
        length, place = active.advance(-solved, -gradient / pivot if is_independent else math.inf)
        weight += length
        if place is None and not is_independent:
            raise np.linalg.LinAlgError
        if place is None:
            return active.add(row, weight, solved, pivot)
        active.drop(place)
        gradient += length * pivot
