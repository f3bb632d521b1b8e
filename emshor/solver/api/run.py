"""A run: check its settings, put its parts together, and see that it ends with a result."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from emshor.arrays import as_count, as_number, as_positive
from emshor.solver.api import resume
from emshor.solver.certifier.ball import radii_for
from emshor.solver.certifier.certifier import Certifier, Ending
from emshor.solver.certifier.snapshot import Snapshot
from emshor.solver.floats import LONGEST, TINY
from emshor.solver.loop import solve
from emshor.solver.master.feasibility_margin import FeasibilityMargin
from emshor.solver.master.master_problem import MasterProblem
from emshor.solver.model.model import Model
from emshor.solver.oracle.oracle import Oracle
from emshor.solver.oracle.problem import Problem
from emshor.solver.results.report import Reporter
from emshor.solver.results.result import Result
from emshor.solver.status import Interruption, Status
from emshor.solver.steps.control import Steps

Callback = Callable[[Result], object]


class Settings(NamedTuple):
    radius: float | None
    eps: float
    rtol: float
    noise: float
    budgets: dict[str, float]
    callback: Callback | None
    progress: bool


def as_size(value: object, name: str) -> float:
    number = as_number(0 if value is None else value, name)
    if not 0 <= number < math.inf:
        raise ValueError(f"{name} must be finite and 0 or more, not {number}")
    return number


def checked_settings(
    radius: Any,
    eps: Any,
    rtol: Any,
    noise: Any,
    budgets: dict[str, Any],
    callback: Any,
    progress: Any,
) -> Settings:
    if radius is not None and (radius := as_positive(radius, "radius")) > LONGEST:
        raise ValueError(f"radius must be at most {LONGEST:g}, not {radius:g}")
    rtol = as_size(rtol, "rtol")
    if as_number(eps, "eps") == 0 and not rtol:
        raise ValueError("eps must be positive, unless rtol is: no run can prove a gap of 0")
    eps = 0.0 if as_number(eps, "eps") == 0 else as_positive(eps, "eps")
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be a function, not {callback!r:.80}")
    checks = {"maxfev": as_count, "maxiter": as_count, "maxtime": as_positive}
    given = {name: checks[name](most, name) for name, most in budgets.items() if most is not None}
    return Settings(radius, eps, rtol, as_size(noise, "noise"), given, callback, bool(progress))


class Run:
    """`earlier` is a result to carry on from, or None."""

    def __init__(self, problem: Problem, settings: Settings, earlier: Any) -> None:
        self._callers_errstate = np.geterr()
        self._settings = settings
        if earlier is None:
            radii = radii_for(problem.start, problem.space, settings.radius)
        else:
            problem, radii = resume.resumed(problem, earlier, settings.radius)

        memory = resume.usable_memory(earlier)
        noises = resume.noises_of(memory, settings.noise)
        tight = memory.tight if memory else frozenset()
        self._oracle = Oracle(problem, settings.budgets)
        self._model = Model(problem, settings.eps, settings.rtol, noises, tight, settings.noise)
        self._certifier = Certifier(self._model, radii)
        master = MasterProblem(self._model, FeasibilityMargin(problem, self._model))
        warm_start = memory.warm_start if memory else None
        self._steps = Steps(self._model, master, self._certifier, warm_start)
        self._reporter = Reporter(self._oracle, self._model, self._steps)
        self._bar: Bar | None = None
        if memory:
            with np.errstate(all="ignore"):
                trusted = resume.trusted_cuts(earlier, memory, _most_calls(settings))
                resume.recall(problem, self._model, self._certifier, memory, trusted)
                if not memory.aggregate.weights.size and self._model.center.cut:
                    self._steps.propose()  # For the weights, which the master problem gives.

    def to_its_end(self) -> Result:
        self._bar = Bar() if self._settings.progress else None
        try:
            with np.errstate(all="ignore"):
                return self._finished()
        except BaseException as error:
            if self._oracle.nit or self._model.center.cut:
                with np.errstate(all="ignore"):
                    ending = self._certifier.conclude(Interruption(type(error).__name__))
                    vars(error)["partial_result"] = self._result(ending)
                BaseException.add_note(error, "emshor: this error's partial_result can be resumed.")
            raise
        finally:
            if self._bar:
                self._bar.close()

    def _finished(self) -> Result:
        ending = solve(self._oracle, self._model, self._certifier, self._steps, self._watch)
        result = self._result(ending)
        if not ending.stop:
            for constraint in self._oracle.problem.constraints:
                constraint.require_linear(result.x)
        return result

    def _result(self, ending: Ending) -> Result:
        self._show(ending.snapshot)
        return self._reporter.result(ending)

    def _watch(self) -> None:
        if callback := self._settings.callback:
            so_far = self._result(self._certifier.conclude(Status.RUNNING))
            call_back(callback, so_far, self._callers_errstate)
        elif self._bar:
            self._show(self._certifier.best())

    def _show(self, snapshot: Snapshot) -> None:
        if self._bar:
            value = self._oracle.problem.objective.sign * snapshot.best.value
            self._bar.show(value, snapshot.gap, snapshot.center.tolerance, self._oracle.nit)


def _most_calls(settings: Settings) -> float:
    """The calls that the run is sure to be allowed."""
    if settings.callback or "maxtime" in settings.budgets:
        return 0
    return min(settings.budgets.values(), default=math.inf)


class Bar:
    """The gap falls geometrically, so the bar follows its logarithm."""

    def __init__(self) -> None:
        from tqdm import tqdm

        self._bar = tqdm(total=1.0, bar_format="{percentage:3.0f}%|{bar}| {elapsed}{postfix}")
        self._widest = 0.0

    def show(self, value: float, gap: float, tolerance: float, nit: int) -> None:
        if gap < math.inf:
            target_gap = max(tolerance, TINY)
            left = math.log(max(gap, target_gap)) - math.log(target_gap)
            self._widest = max(self._widest, left)
            self._bar.n = 1 - left / self._widest if left else 1.0
        self._bar.set_postfix_str(f"fun {value:.9g}, gap {gap:.1e}, nit {nit}", refresh=False)
        self._bar.update(0)

    def close(self) -> None:
        self._bar.close()


def call_back(callback: Callback, so_far: Result, callers_errstate: Any) -> None:
    try:
        with np.errstate(**callers_errstate):
            returned = callback(so_far)
    except StopIteration:
        returned = True
    if returned is True or returned is np.True_:  # `lambda r: file.write(...)` returns a count.
        raise Interruption("The callback")
