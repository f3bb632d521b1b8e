"""The proof of a bound as the user gets it: in the user's sign, and open to a recheck.

The recheck sums the cuts in exact arithmetic. None of the solver's sums play a part.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from emshor.arrays import Array
from emshor.solver.certifier.sets import Ball
from emshor.solver.oracle.block_cuts import Block, blocks_of
from emshor.solver.oracle.cut import OBJECTIVE, Cut, make_cut
from emshor.solver.oracle.objective import MAXIMIZE, MINIMIZE, Function
from emshor.solver.oracle.problem import BOUNDS_LABEL, OUTSIDE_LABEL
from emshor.solver.oracle.sum import Sum
from emshor.solver.oracle.sum_objective import objective_of
from emshor.solver.results.reevaluation import Mismatch, Reevaluation


@dataclass(frozen=True, eq=False, repr=False)
class WeightedPlanes:
    """Cut i is values[i] + subgradients[i]·(x − points[i]), and comes from sources[i].

    A weight that needs more digits than a double has is split over repeats of its cut.
    """

    points: Array
    values: Array
    subgradients: Array
    weights: Array
    sources: tuple[str, ...]

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {len(self.weights)} cuts>"


@dataclass(frozen=True, eq=False, repr=False)
class Certificate(WeightedPlanes):
    """Cuts of f, whose weighted mean is at least `lower_bound` all over `ball`.

    The cuts of `constraints` are ≤ 0 wherever x is feasible, and are added with their multipliers
    as weights. If `maximized` they are subtracted, and the mean is at most `upper_bound`. If
    `infeasible`, their sum alone is positive all over the ball.
    `errors` is the error allowed for in each value. Honest cuts prove no more than `ceiling`.
    `bounds` has a row (low, high) for each variable.

    The other bound rests on one oracle answer: f is `fun` at `x`, or better, up to `noise`.
    `gaps` has the oracle's own gap for each cut. Results of format 3 or earlier have no `x`.

    For a `Sum`, `block_counts` has the number of blocks in each term. Each cut is then one of the
    block that its source names. The weights of every block have the same total, and it is the sum
    of the blocks' means that proves the bound.
    """

    constraints: WeightedPlanes
    errors: Array
    ball: Ball
    lower_bound: float
    ceiling: float
    infeasible: bool
    maximized: bool = False
    upper_bound: float = math.inf
    bounds: Array | None = None
    x: Array | None = None
    fun: float = math.nan
    noise: float = 0.0
    gaps: Array | float = 0.0
    block_counts: tuple[int, ...] = ()

    def verify(self, fun: Function | None = None, args: Any = ()) -> bool:
        """Whether the stored numbers prove both bounds, in exact rational arithmetic.

        Given `fun`, it is called again at the points, and its answers must fit the stored ones.
        `why_not` gives the reason for a False.
        """
        return self.why_not(fun, args) is None

    def why_not(self, fun: Function | None = None, args: Any = ()) -> str | None:
        """Why `verify` fails, and at which point. None if it does not."""
        if reason := self._fault_in_the_cuts() or self._fault_in_the_best_point():
            return reason
        if fun is None:
            return None
        count = len(self.block_counts)
        if count and not (isinstance(fun, Sum) and len(fun.terms) == count):
            return f"The cuts are those of a Sum of {count} terms, but fun is {fun!r:.80}."
        unbounded = np.full((len(self.ball.center), 2), [-math.inf, math.inf])
        low, high = (unbounded if self.bounds is None else self.bounds).T
        reevaluation = Reevaluation(objective_of(fun, args, self._sign, low == high), low, high)
        try:
            self._ask_for_the_feasibility_cuts(reevaluation)
            self._ask_for_the_objective_cuts(reevaluation)
            self._ask_for_the_best_point(reevaluation)
        except Mismatch as mismatch:
            return str(mismatch)
        return None

    @property
    def _sign(self) -> float:
        return MAXIMIZE if self.maximized else MINIMIZE

    def _blocks_by_name(self) -> dict[str, Block]:
        terms = enumerate(self.block_counts)
        return {str(block): block for term, count in terms for block in blocks_of(term, count)}

    def _totals(self) -> dict[str, Fraction]:
        """The total weight of f, or of each of its blocks."""
        if not self.block_counts:
            return {"fun": exact_total(self.weights)}
        weights, denominator = _over_one_denominator(self.weights)
        totals = defaultdict(int, dict.fromkeys(self._blocks_by_name(), 0))
        for source, weight in zip(self.sources, weights, strict=True):
            totals[source] += weight
        return {source: Fraction(total, denominator) for source, total in totals.items()}

    def _fault_in_the_cuts(self) -> str | None:
        constraints = self.constraints
        weights = np.concatenate([self.weights, constraints.weights])
        points = np.concatenate([self.points, constraints.points])
        values = np.concatenate([self._sign * self.values, constraints.values])
        slopes = np.concatenate([self._sign * self.subgradients, constraints.subgradients])
        if not all(np.isfinite(part).all() for part in (weights, points, values, slopes)):
            return "A stored number is NaN or infinite."
        if (weights < 0).any():
            return "A weight is negative."

        (first, total), *others = self._totals().items()
        if other := next((source for source, one in others if one != total), None):
            return f"The weights of {other} do not have the same total as those of {first}."
        cut = sum_on_ball(weights, points, values, slopes, self.ball)
        if self.infeasible:
            is_proved = total == 0 and cut.is_positive()
            return None if is_proved else "The cuts do not prove that no point is feasible."
        claim = self.upper_bound if self.maximized else self.lower_bound
        if self._sign * claim == -math.inf:
            return None
        if total == 0 or not cut.stays_above(self._sign * claim, total):
            return f"The cuts do not prove the bound {claim!r} all over the ball."
        if cut.stays_above(self._sign * self.ceiling, total):
            return "The cuts prove more than the best value allows, so one of them is wrong."
        return None

    def _fault_in_the_best_point(self) -> str | None:
        if self.x is None:
            return None
        claim = self.lower_bound if self.maximized else self.upper_bound
        if not self._sign * claim >= self._sign * self.fun + self.noise:
            return f"The value {self.fun!r} at x does not prove the bound {claim!r}."
        return None

    def _ask_for_the_best_point(self, reevaluation: Reevaluation) -> None:
        if self.x is not None:
            with _naming("x", self.x):
                reevaluation.require_at_most(self.x, self._sign * self.fun, self.noise)

    def _ask_for_the_feasibility_cuts(self, reevaluation: Reevaluation) -> None:
        for i, x in enumerate(self.constraints.points):
            if self.constraints.sources[i] == OUTSIDE_LABEL:
                with _naming(f"constraints.points[{i}]", x):
                    reevaluation.require_outside(x)

    def _ask_for_the_objective_cuts(self, reevaluation: Reevaluation) -> None:
        lowers = self._sign * self.values
        columns = self.points, lowers.tolist(), self.subgradients, (lowers + self.gaps).tolist()
        stored = [
            make_cut(OBJECTIVE, 0, x, value, self._sign * slope, upper=upper)
            for x, value, slope, upper in zip(*columns, strict=True)
        ]
        block_of = self._blocks_by_name()
        of_block = [reevaluation.of(block_of.get(source)) for source in self.sources]
        first_at: dict[tuple[str, bytes], int] = {}
        new: list[Cut] = []
        for i, cut in enumerate(stored):
            first = first_at.setdefault((self.sources[i], cut.point.tobytes()), i)
            with _naming(f"points[{i}]", cut.point):
                is_repeat = first < i and cut.value == stored[first].value
                new.append(new[first] if is_repeat else of_block[i].cut_like(cut, self.errors[i]))

        # An answer with a gap refutes a stored cut only by its proved bound.
        values = self._sign * np.array([cut.upper for cut in new])
        slopes = self._sign * np.reshape([cut.slope for cut in new], self.subgradients.shape)
        has_same_slopes = np.array_equal(slopes, self.subgradients)
        if has_same_slopes and np.array_equal(values, self.values):
            return
        with_new_values = replace(self, values=values, ceiling=self._sign * math.inf)
        if replace(with_new_values, subgradients=slopes).verify():
            return
        for i, (cut, again) in enumerate(zip(stored, new, strict=True)):
            with _naming(f"points[{i}]", cut.point):
                of_block[i].require_kink(cut, again, self.errors[i])
        if not with_new_values.verify():
            worst = int((self._sign * self.weights * (self.values - values)).argmax())
            with _naming(f"points[{worst}]", self.points[worst]):
                name = self.sources[worst]
                was = float(self.values[worst])
                raise Mismatch(
                    f"{name} gave {was!r}, and now {values[worst]}, which voids the bound"
                )


def violation_under(certificate: Certificate) -> float:
    """If f is a Lagrangian dual: by how much the mean subproblem solution misses a relaxed row.

    g holds the rows' residuals. A multiplier with a bound of 0 belongs to an inequality.
    """
    constraints = certificate.constraints
    multipliers = constraints.weights * [source != BOUNDS_LABEL for source in constraints.sources]
    sign = MAXIMIZE if certificate.maximized else MINIMIZE
    residuals = sign * certificate.weights @ certificate.subgradients
    residuals += multipliers @ constraints.subgradients
    if certificate.bounds is not None:
        low, high = certificate.bounds.T
        residuals[((low == 0) & (residuals > 0)) | ((high == 0) & (residuals < 0))] = 0
    total = certificate.weights.sum() / (sum(certificate.block_counts) or 1)
    return float(np.abs(residuals).max() / total)


@contextmanager
def _naming(name: str, x: Array) -> Iterator[None]:
    try:
        yield
    except Mismatch as mismatch:
        shown = np.array2string(x, precision=6, threshold=8)
        raise Mismatch(f"At {name} = {shown}, {mismatch}.") from None


class SumOnBall(NamedTuple):
    """A cut that is `at_ball_center` there, and falls by the root of `fall_squared` to the edge."""

    at_ball_center: Fraction
    fall_squared: Fraction

    def stays_above(self, level: float, total_weight: Fraction) -> bool:
        if not math.isfinite(level):
            return level == -math.inf
        excess = self.at_ball_center - total_weight * Fraction(level)
        return excess >= 0 and excess**2 >= self.fall_squared

    def is_positive(self) -> bool:
        return self.at_ball_center > 0 and self.at_ball_center**2 > self.fall_squared


def exact_total(weights: Array) -> Fraction:
    return sum(map(Fraction, weights.tolist()), Fraction())


def sum_on_ball(
    weights: Array, points: Array, values: Array, slopes: Array, ball: Ball
) -> SumOnBall:
    rows, columns = np.nonzero(slopes)
    w, per_w = _over_one_denominator(weights)
    f, per_f = _over_one_denominator(values)
    g, per_g = _over_one_denominator(slopes[rows, columns])
    places, per_x = _over_one_denominator(np.concatenate([ball.center, points[rows, columns]]))
    ball_center, x = np.split(places, [len(ball.center)])

    weighted = w[rows] * g
    slope = np.zeros(len(ball_center), dtype=object)
    np.add.at(slope, columns, weighted)
    mean_value = Fraction(sum(w * f), per_w * per_f)
    rise_to_ball_center = Fraction(
        sum(slope * ball_center) - sum(weighted * x), per_w * per_g * per_x
    )
    slope_squared = Fraction(sum(slope * slope), (per_w * per_g) ** 2)
    return SumOnBall(mean_value + rise_to_ball_center, Fraction(ball.radius) ** 2 * slope_squared)


def _over_one_denominator(numbers: Array) -> tuple[Any, int]:
    """Integers are far quicker than fractions. Every denominator is a power of two."""
    ratios = [number.as_integer_ratio() for number in numbers.tolist()]
    common = max((denominator for _, denominator in ratios), default=1)
    numerators = [numerator * (common // denominator) for numerator, denominator in ratios]
    return np.array(numerators, dtype=object), common
