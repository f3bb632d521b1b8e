"""The master problem, in its proximal and its level form.

With the cuts (gᵢ, eᵢ), where eᵢ is the linearization error at the stability centre x̂, the metric B,
and the predicted decrease δ:

    proximal   maximise  δ − ‖u‖²/(2t)
    level      minimise  ‖u‖, with δ fixed at the level gap

    subject to  gᵢ·Bu + δ ≤ eᵢ,  the feasibility cuts, and the bounds on x̂ + Bu.

The multipliers of the cuts of f sum to 1, and give the aggregate cut. An infeasible level problem
has multipliers too, which prove that f ≥ f(x̂) − δ.

The cost grows with the cube of the size, so the problem starts from a working set: the cuts that
were active lately and the bounds that are near, with every variable fixed whose bound is active.
What the solution shows to be missing is added, and it is solved again. A large proximal problem
with no bounds or constraints goes to warm_proximal.py, which keeps its work between steps.

If f is a sum, the model may have a recombined cut that the solution violates. That is added too.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from emshor.arrays import Array
from emshor.solver import tuning
from emshor.solver.certifier.aggregate import Aggregate
from emshor.solver.floats import LONGEST, TINY, Indices, Mask, norm
from emshor.solver.master.feasibility_margin import FeasibilityMargin
from emshor.solver.master.least_distance import Level, Proximal, Rows
from emshor.solver.master.metric import Metric
from emshor.solver.master.warm_proximal import WarmProximal
from emshor.solver.model.model import Model
from emshor.solver.oracle.cut import Cut

# A cut that was left out joins if it takes away this share of the predicted decrease.
SHARE_MISSED = 0.1
MOST_ROUNDS = 50


class MasterSolution(NamedTuple):
    """`point` is None if the problem is infeasible. `is_free` marks the variables not fixed."""

    point: Array | None
    predicted_decrease: float
    aggregate: Aggregate
    aggregate_slope: Array
    is_free: Mask


class _WorkingSet(NamedTuple):
    """`cuts` are rows of the bundle. `sides` marks the upper bounds, and then the lower ones."""

    cuts: Indices
    sides: Mask
    is_free: Mask


# For one metric, and for each choice of free variables: each cut's normal, and its length.
_KnownNormals = dict[bytes, dict[Cut, tuple[Array, float]]]


class MasterProblem:
    """Owns the active set of the last solution, from which the next one starts."""

    def __init__(self, model: Model, margin: FeasibilityMargin) -> None:
        self._model = model
        self._space = space = model.space
        self.margin = margin
        self._with_no_bounds = np.zeros(2 * len(space.low), dtype=bool), ~space.is_fixed
        self._is_large = space.dimension >= tuning.LEAST_VARIABLES_OF_A_LARGE_PROBLEM
        self._start_afresh()

    def _start_afresh(self) -> None:
        """The active set is in rows of one bundle, and means nothing in another."""
        space = self._space
        self._bundle = self._model.bundle
        self._active: Indices = np.zeros(0, dtype=np.intp)
        self._weights = np.zeros(0)
        self._bound_multipliers = np.zeros(len(space.low))
        self._last_length = math.inf
        is_unconstrained = not (space.has_bounds or space.has_equalities)
        self._warm = WarmProximal(self._bundle) if self._is_large and is_unconstrained else None

    def solve_proximal(self, form: Proximal, metric: Metric) -> MasterSolution | None:
        return self._tightened(form, partial(self._from_the_last_factors, form, metric))

    def solve(self, form: Level, metric: Array) -> MasterSolution | None:
        return self._tightened(form, partial(self._from_a_working_set, form, metric))

    def _tightened(
        self, form: Proximal | Level, solve: Callable[[_KnownNormals | None], MasterSolution | None]
    ) -> MasterSolution | None:
        """Solve again for as long as the model has a cut to add at the solution."""
        solution = solve(None)
        known: _KnownNormals | None = {} if self._is_large else None
        for _ in range(tuning.MOST_RECOMBINATIONS):
            if not solution or solution.point is None:
                break
            decrease = solution.predicted_decrease
            if isinstance(form, Proximal) and not form.is_well_scaled_for(decrease):
                break
            if not self._model.tighten_at(solution.point, decrease):
                break
            solution = solve(known)
        return solution

    def _from_the_last_factors(
        self, form: Proximal, metric: Metric, known: _KnownNormals | None
    ) -> MasterSolution | None:
        bundle = self._model.bundle
        found = None
        has_factors = bundle is self._bundle and len(self._active)
        if self._warm and has_factors and bundle.has_only_objective_cuts:
            found = self._warm.solve(form, metric, self._slacks(), (self._active, self._weights))
        if not found:
            return self._from_a_working_set(form, metric.matrix, known)
        cuts = self._take_as_active(found.active, found.weights)
        aggregate = Aggregate(cuts, found.weights, self._bound_multipliers)
        point = bundle.stability_center + found.move
        is_free = ~self._space.is_fixed
        return MasterSolution(point, found.predicted_decrease, aggregate, found.slope, is_free)

    def _from_a_working_set(
        self, form: Proximal | Level, metric: Array, known: _KnownNormals | None
    ) -> MasterSolution | None:
        if self._bundle is not self._model.bundle:
            self._start_afresh()
        columns = self._bundle.columns
        slacks = self._slacks()
        to_bounds = self.margin.distances_to_bounds() if self._space.has_bounds else None
        working = self._first_working_set(form, to_bounds)
        for _ in range(MOST_ROUNDS):
            rows = self._rows_of_cuts(working, metric, slacks, known)
            if to_bounds is not None:
                rows = _stacked(rows, self._rows_of_bounds(working, metric, to_bounds))
            if not (solved := form.solve(rows)):
                return None
            aggregate = self._aggregate_of(working, solved.multipliers)
            slope = aggregate.weights.dot(columns.slope.take(self._active, axis=0))
            wider = working
            if to_bounds is not None:
                slope += aggregate.bound_multipliers
                wider = self._with_the_released(working, slope, to_bounds)
            if solved.u is None:
                solution = MasterSolution(None, 0.0, aggregate, slope, working.is_free)
            else:
                move = self._space.from_coordinates(metric.dot(solved.u))
                if to_bounds is not None:
                    move *= working.is_free
                    wider = _with_the_crossed(wider, move, to_bounds)
                slacks_after = slacks - columns.slope.dot(move)
                decrease = float(slacks_after[columns.is_objective].min(initial=math.inf))
                point = self._point(move, to_bounds)
                solution = MasterSolution(point, decrease, aggregate, slope, working.is_free)
                wider = _with_the_missed(wider, slacks_after, columns.is_objective)
            if wider is working:
                break
            working = wider
        return solution

    def diagonal_scaling(self) -> Array:
        """A metric in which the cuts that were last active are equally steep in each variable."""
        columns = self._bundle.columns
        normals = columns.slope[self._active] / columns.slope_norm[self._active, None]
        sizes = np.abs(self._space.in_coordinates(normals)).max(axis=0, initial=0)
        return np.diag(1 / np.where(sizes > 1 / LONGEST, sizes, 1.0))

    def _slacks(self) -> Array:
        """The linearization errors, with each cut and f(x̂) lowered by its rounding and noise."""
        model = self._model
        columns = model.bundle.columns
        errors = model.errors_at_the_center()
        of_objective = (model.center.value - columns.height) + (errors - model.center.error)
        if model.bundle.has_only_objective_cuts:
            return of_objective
        of_constraints = errors - columns.height - self.margin.of_cuts()
        return np.where(columns.is_objective, of_objective, of_constraints)

    def _first_working_set(self, form: Proximal | Level, to_bounds: Array | None) -> _WorkingSet:
        last_used = self._model.bundle.columns.last_used
        spares = tuning.SPARES_IN_THE_MASTER
        if self._is_large and isinstance(form, Proximal):
            spares = min(spares, max(len(self._active), tuning.FEW_SPARES_IN_THE_MASTER))
        left_out = len(last_used) - len(self._active) - spares
        if left_out > 0:
            cuts = self._with_a_cut_of_f(np.argpartition(last_used, left_out)[left_out:])
        else:
            cuts = np.arange(len(last_used))
        if to_bounds is None:
            return _WorkingSet(cuts, *self._with_no_bounds)

        if self._model.center.cut and not len(self._active):
            self._bound_multipliers = -self._model.center.cut.slope
        was_active = np.concatenate([self._bound_multipliers > 0, self._bound_multipliers < 0])
        is_free = ~self._space.is_fixed
        if not self._space.has_equalities:
            is_free &= ~(was_active & (to_bounds == 0)).reshape(2, -1).any(axis=0)
        is_near = was_active | (to_bounds <= self._last_length)
        return _WorkingSet(cuts, is_near & _sides_of(is_free, to_bounds), is_free)

    def _with_a_cut_of_f(self, cuts: Indices) -> Indices:
        """One trial point may violate so many rows that their cuts push out all the others."""
        columns = self._model.bundle.columns
        if columns.is_objective[cuts].any() or not columns.is_objective.any():
            return cuts
        return np.append(cuts, np.where(columns.is_objective, columns.height, -math.inf).argmax())

    def _rows_of_cuts(
        self, working: _WorkingSet, metric: Array, slacks: Array, known: _KnownNormals | None
    ) -> Rows:
        chosen = working.cuts
        if known is None:
            normals, lengths = self._normals_of(chosen, working.is_free, metric)
        else:
            normals, lengths = self._recalled_normals(working, metric, known)
        is_objective = self._model.bundle.columns.is_objective[chosen]
        return Rows(normals, lengths, slacks[chosen], is_objective, self._was_active(chosen))

    def _normals_of(self, chosen: Indices, is_free: Mask, metric: Array) -> tuple[Array, Array]:
        columns = self._model.bundle.columns
        slope_norm = columns.slope_norm[chosen]
        units = columns.slope.take(chosen, axis=0) / slope_norm[:, None]
        if self._space.has_equalities:
            units = self._space.in_coordinates(units * is_free)
        elif self._space.has_bounds:
            units = units.compress(is_free, axis=1)
            metric = metric[is_free]
        normals, lengths = _normalised(units.dot(metric))
        return normals, lengths * slope_norm

    def _recalled_normals(
        self, working: _WorkingSet, metric: Array, known: _KnownNormals
    ) -> tuple[Array, Array]:
        """A normal costs n² products, and from one solution to the next only one is new."""
        if (key := working.is_free.tobytes()) not in known:
            known.clear()
        of_cut = known.setdefault(key, {})
        cuts = [self._model.bundle.cuts[i] for i in working.cuts.tolist()]
        new = [place for place, cut in enumerate(cuts) if cut not in of_cut]
        found = self._normals_of(working.cuts[new], working.is_free, metric)
        for place, normal, length in zip(new, *found, strict=True):
            of_cut[cuts[place]] = normal, length
        normals, lengths = zip(*(of_cut[cut] for cut in cuts), strict=True)
        return np.array(normals), np.array(lengths)

    def _was_active(self, cuts: Indices) -> Mask:
        was_active = np.zeros(len(self._model.bundle.cuts), dtype=bool)
        was_active[self._active] = True
        return was_active[cuts]

    def _rows_of_bounds(self, working: _WorkingSet, metric: Array, to_bounds: Array) -> Rows:
        space = self._space
        variables, signs = _variables_and_signs(working.sides)
        in_metric = space.basis[variables] @ metric if space.has_equalities else metric[variables]
        normals, lengths = _normalised(signs[:, None] * in_metric)
        is_objective = np.zeros(len(signs), dtype=bool)
        was_active = self._bound_multipliers[variables] * signs > 0
        return Rows(normals, lengths, to_bounds[working.sides], is_objective, was_active)

    def _aggregate_of(self, working: _WorkingSet, multipliers: Array) -> Aggregate:
        bundle = self._model.bundle
        count = len(working.cuts)
        used = multipliers[:count].nonzero()[0]
        weights = multipliers[used]
        cuts = self._take_as_active(working.cuts[used], weights)
        if self._space.has_bounds:
            variables, signs = _variables_and_signs(working.sides)
            bound_multipliers = np.zeros(len(self._bound_multipliers))
            np.add.at(bound_multipliers, variables, signs * multipliers[count:])
            # A held variable's multiplier is its part of the slope, if that has the right sign.
            slope = weights.dot(bundle.columns.slope[self._active])
            has_right_sign = np.where(
                bundle.stability_center == self._space.low, slope > 0, slope < 0
            )
            is_held = ~working.is_free & ~self._space.is_fixed
            self._bound_multipliers = np.where(is_held & has_right_sign, -slope, bound_multipliers)
        return Aggregate(cuts, weights, self._bound_multipliers)

    def _take_as_active(self, rows: Indices, weights: Array) -> list[Cut]:
        bundle = self._model.bundle
        self._active = rows
        self._weights = weights
        bundle.mark_used(rows)
        return [bundle.cuts[i] for i in rows.tolist()]

    def _with_the_released(
        self, working: _WorkingSet, slope: Array, to_bounds: Array
    ) -> _WorkingSet:
        """Free the held variables whose multipliers have the wrong sign, if those dominate."""
        has_wrong_sign = ~working.is_free & ~self._space.is_fixed & (slope != 0)
        if not norm(slope[has_wrong_sign]) > norm(slope[working.is_free]):
            return working
        sides = working.sides | _sides_of(has_wrong_sign, to_bounds)
        return _WorkingSet(working.cuts, sides, working.is_free | has_wrong_sign)

    def _point(self, move: Array, to_bounds: Array | None) -> Array:
        space = self._space
        stability_center = self._model.stability_center
        if to_bounds is None or space.has_equalities:
            return stability_center + move
        self._last_length = float(np.abs(move).max())
        if self.margin.avoids_bounds:
            up, down = to_bounds.reshape(2, -1)
            return np.asarray(stability_center + move.clip(-down, up))
        # Exactly on the bound, so that the variable can be held there.
        x = np.where(self._bound_multipliers > 0, space.high, stability_center + move)
        return np.where(self._bound_multipliers < 0, space.low, x)


def _sides_of(variables: Mask, to_bounds: Array) -> Mask:
    return np.concatenate([variables, variables]) & (to_bounds < math.inf)


def _variables_and_signs(sides: Mask) -> tuple[Indices, Array]:
    is_lower, variables = sides.reshape(2, -1).nonzero()
    return variables, 1.0 - 2.0 * is_lower


def _normalised(vectors: Array) -> tuple[Array, Array]:
    lengths = np.sqrt(np.vecdot(vectors, vectors))
    return vectors / (lengths + TINY)[:, None], lengths


def _stacked(upper: Rows, lower: Rows) -> Rows:
    return Rows(*[np.concatenate(pair) for pair in zip(upper, lower, strict=True)])


def _with_the_crossed(working: _WorkingSet, move: Array, to_bounds: Array) -> _WorkingSet:
    is_crossed = (np.concatenate([move, -move]) > to_bounds) & ~working.sides
    return working._replace(sides=working.sides | is_crossed) if is_crossed.any() else working


def _with_the_missed(working: _WorkingSet, slacks: Array, is_objective: Mask) -> _WorkingSet:
    if len(working.cuts) == len(slacks):
        return working
    decrease = slacks[working.cuts][is_objective[working.cuts]].min(initial=math.inf)
    is_missed = slacks < np.where(is_objective, decrease - SHARE_MISSED * abs(decrease), 0)
    is_missed[working.cuts] = False
    if not is_missed.any():
        return working
    return working._replace(cuts=np.concatenate([working.cuts, is_missed.nonzero()[0]]))
