"""Proximal steps, and the update of their parameter t, after Kiwiel (1990).

Let δ be the predicted decrease of the last step, ρ = (f(x̂) − f(y))/δ the share of it that came
true, and e the linearization error of the new cut at x̂. The first rule that applies sets t:

    ρ > 0.5       t ← t·clip(1/(2(1 − ρ)), 2, 10), from the parabola through f(x̂), −δ and f(y)
    e > 0.7·δ     t ← 0.92·t, or t/2 before the first serious step
    ρ > 0.1       t ← 1.4·t

For a sum, 0.8 takes the place of 0.92, and the last rule is left out.
A step to an infeasible point gives t ← 0.9·t. Level steps leave t alone, until one finds a descent
direction: control.py then sets t to match it, as it does after a step out of the domain.

Nothing decides the number of oracle calls more than this rule.
"""

import math

from emshor.solver import tuning
from emshor.solver.certifier.certifier import Certifier
from emshor.solver.floats import norm
from emshor.solver.master.least_distance import Level, Proximal
from emshor.solver.master.master_problem import MasterProblem, MasterSolution
from emshor.solver.master.metric import Metric
from emshor.solver.model.model import Model
from emshor.solver.steps.step import Step, step_toward

MOST_RESCALINGS = 60
# From one solve to the next the expected decrease falls by at most this. Far less may be rounding.
MOST_FALL = 1e4
# The feasibility margin may cost this share of the predicted decrease.
SHARE_FOR_THE_MARGIN = 0.1
# Until the end, the lower bound is worked out only when the gap would fall to this share.
WORTH_A_PROOF = 0.5
# While steps go on below the target gap, a level problem at this share of it seeks the proof.
LEVEL_GAP_OF_A_PROOF = 0.9


class ProximalSteps:
    """Owns the expected decrease. It solves again until that is near the predicted one."""

    def __init__(self, model: Model, master: MasterProblem, certifier: Certifier) -> None:
        self._model = model
        self._certifier = certifier
        self._master = master
        self._expected = math.inf

    def expect(self, decrease: float) -> None:
        self._expected = decrease

    def next(self, sqrt_t: float, metric: Metric) -> Step | None:
        """None if the predicted decrease is too small to be worth a call."""
        certifier = self._certifier
        margin = self._master.margin
        least_decrease = self._least_decrease()
        for _ in range(MOST_RESCALINGS):
            expected = max(self._expected, least_decrease)
            form = Proximal(sqrt_t, expected)
            solution = self._master.solve_proximal(form, metric)
            if not solution and margin.width:  # The margin alone may make it infeasible.
                margin.narrow()
                continue
            if not solution or not math.isfinite(solution.predicted_decrease):
                return None
            if self._may_raise_the_bound(solution):
                certifier.offer(solution.aggregate)
                if certifier.gap_is_closed():
                    return None
            decrease = solution.predicted_decrease
            cost = margin.cost_in(solution.aggregate)
            with_no_margin = max(decrease + cost, least_decrease)
            self._expected = max(with_no_margin, expected / MOST_FALL)
            if not form.is_well_scaled_for(with_no_margin):
                continue
            if cost > SHARE_FOR_THE_MARGIN * with_no_margin:
                margin.narrow(by=cost / (SHARE_FOR_THE_MARGIN * with_no_margin))
                continue
            if decrease <= least_decrease:
                break
            if decrease < tuning.LEAST_DECREASE * certifier.target_gap and self._finds_a_proof(
                metric
            ):
                break
            return step_toward(solution, self._model, certifier.extent)
        return None

    def _may_raise_the_bound(self, solution: MasterSolution) -> bool:
        """The bound costs a fifth of a small problem's step, so its gap is estimated first."""
        certifier = self._certifier
        decrease = solution.predicted_decrease
        free_slope = solution.aggregate_slope * solution.is_free
        slope = self._model.space.in_coordinates(free_slope)
        estimate = decrease + certifier.ball.radius * norm(slope)
        return estimate < WORTH_A_PROOF * certifier.open_gap or decrease <= certifier.target_gap

    def _least_decrease(self) -> float:
        model = self._model
        target_gap = self._certifier.target_gap
        size = max(model.first_value - model.center.value, abs(model.center.value))
        of_f = tuning.FINE_SHARE_OF_F * size
        of_the_gap = tuning.FINE_SHARE_OF_THE_GAP * target_gap
        return min(tuning.LEAST_DECREASE * target_gap, max(of_f, of_the_gap, model.center.error))

    def _finds_a_proof(self, metric: Metric) -> bool:
        certifier = self._certifier
        level = Level(LEVEL_GAP_OF_A_PROOF * certifier.target_gap, uses_nnls=False)
        if solution := self._master.solve(level, metric.matrix):
            certifier.offer(solution.aggregate)
        return certifier.gap_is_closed()


class ProximalParameter:
    """Owns `sqrt_t`. In badly scaled problems t itself would underflow."""

    def __init__(self, sqrt_t: float, is_tried: bool) -> None:
        self.sqrt_t = sqrt_t
        self._is_tried = is_tried
        self.at_serious_steps: list[float] = []

    def after_a_value(self, ratio: float, relative_error: float, is_a_sum: bool) -> None:
        """The first arguments are ρ and e/δ."""
        if ratio > 0:
            self._is_tried = True
            self.at_serious_steps.append(self.sqrt_t)
        if ratio > tuning.GOOD_RATIO:
            interpolated = 0.5 / (1 - ratio) if ratio < 1 else math.inf
            self._scale(min(max(interpolated, tuning.LEAST_T_GROWTH), tuning.MOST_T_GROWTH))
        elif relative_error > tuning.LARGE_ERROR:
            shrinkage = tuning.T_SHRINKAGE_IN_A_SUM if is_a_sum else tuning.T_SHRINKAGE
            self._scale(shrinkage if self._is_tried else tuning.FIRST_T_SHRINKAGE)
        elif ratio > tuning.FAIR_RATIO and not is_a_sum:
            self._scale(tuning.FAIR_T_GROWTH)

    def after_a_violation(self) -> None:
        self._scale(tuning.T_SHRINKAGE_WHEN_INFEASIBLE)

    def set_sqrt_t(self, sqrt_t: float) -> None:
        if 0 < sqrt_t < math.inf:
            self.sqrt_t = sqrt_t

    def _scale(self, factor: float) -> None:
        self.set_sqrt_t(self.sqrt_t * math.sqrt(factor))
