"""Take in readings: keep their planes, note the best point, and learn how far to trust them."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from emshor.arrays import Array
from emshor.solver.model.bundle import Bundle
from emshor.solver.model.convexity import Contradictions, contradictions, excess_of_cuts
from emshor.solver.model.noise import Noise
from emshor.solver.problem.numbers import ROUNDING
from emshor.solver.problem.plane import FUN, Plane, Reading
from emshor.solver.problem.problem import Problem
from emshor.solver.status import Status, Stop

# Errors in f below this share of the tolerance pass unnoticed. Every bound allows for them.
NEGLIGIBLE = 1e-4
# A plane this many tolerances above the best value says nothing of the slopes down there.
HIGH_UP = 1e12

Noises = Mapping[int, Noise]
NO_NOISE = Noise()


def errors_of(planes: Sequence[Plane], noises: Noises) -> Array:
    """By how much each plane may be too high, for rounding and noise."""
    sizes = np.array([plane.size for plane in planes])
    errors: Array = ROUNDING * sizes
    for source, noise in noises.items():
        errors += noise.at(sizes) * np.array([plane.source == source for plane in planes])
    return errors


class Model:
    """`best` is the plane at the best point, and `least` its value.

    `tolerance` is the gap to reach. The best plane may be too high by `error`, and its value may be
    off by `noise` beyond its rounding.
    `noises` has the sources that are known to be inexact. It is replaced and never changed, so
    that a proof can tell whether it has allowed for all that is known.
    """

    def __init__(self, problem: Problem, eps: float, rtol: float, noises: Noises) -> None:
        self._problem = problem
        self._eps = eps
        self._rtol = rtol
        self._last_slope = np.zeros(len(problem.start))
        self._best_size = 0.0
        self.greatest: dict[int, float] = {}
        self.bundle = Bundle(problem.start)
        self.best: Plane | None = None
        self.noises = noises
        self.first_value = math.inf
        self.least = math.inf
        self.tolerance = eps
        self.noise = 0.0
        self.error = 0.0

    def steepest(self) -> Array:
        """The largest size of each entry of g, leaving out the planes from high up a wall."""
        top = min(self.first_value, self.least + abs(self.least) + HIGH_UP * self.tolerance)
        is_low = self.bundle.columns.of_fun & (self.bundle.columns.value <= top)
        return np.asarray(np.abs(self.bundle.columns.slope[is_low]).max(axis=0, initial=0))

    def hidden_error(self) -> float:
        """By how much a plane passes above the best value, beyond that value's own `error`.

        A steep term that rounds to nothing is missing from both f and g, and so from `error`. The
        planes from right beside that point still have it.
        """
        columns = self.bundle.columns
        excess = columns.height - self.least - self.error
        is_above = columns.of_fun & (excess > 0)
        if not is_above.any():
            return 0.0
        offsets = np.abs(columns.point[is_above] - self.bundle.anchor)
        climbs = np.vecdot(np.abs(columns.slope[is_above]), offsets)
        rounding = ROUNDING * (np.abs(columns.value[is_above]) + climbs)
        noise = self.noise_of(FUN).at(columns.size[is_above])
        return float((excess[is_above] - rounding - noise).max(initial=0))

    def noise_of(self, source: int) -> Noise:
        return self.noises.get(source, NO_NOISE)

    def error_of(self, plane: Plane) -> float:
        return ROUNDING * plane.size + float(self.noise_of(plane.source).at(plane.size))

    def take_as_best(self, plane: Plane) -> None:
        # At a kink the slope may vanish while the error does not, so the last one counts too.
        beside = abs(plane.value) + np.abs(self._last_slope).dot(np.abs(plane.point))
        self._best_size = max(plane.size, beside)
        self.best = plane
        self.bundle.move_anchor(plane.point)
        self.catch_up()

    def catch_up(self) -> None:
        """Work out what follows from the best plane and the noise. Ctrl-C may have come between."""
        if not (best := self.best):
            return
        self.least = best.value
        self.tolerance = max(self._eps, self._rtol * abs(best.value))
        self.noise = float(self.noise_of(FUN).at(self._best_size))
        self.error = self.error_of(best)

    def keep(self, plane: Plane) -> None:
        self.bundle.add(plane, self.error_of(plane), spared=self.best)
        self.greatest[plane.source] = max(plane.value, self.greatest.get(plane.source, -math.inf))
        if plane.source == FUN:
            self._last_slope = plane.slope
            self.first_value = plane.value if self.first_value == math.inf else self.first_value

    def restore(self, planes: Sequence[Plane], greatest: Mapping[int, float]) -> None:
        """Take over planes that an earlier run has judged."""
        self.greatest = dict(greatest)
        for plane in planes:
            self.keep(plane)

    def learn(self, reading: Reading) -> None:
        for plane in reading.planes:
            self.keep(plane)
            if reading.roundoff:
                sizes = np.array([plane.size])
                self._allow_for(plane.source, reading.roundoff * sizes, sizes)
        if reading.planes and not self.best:  # Look for a feasible point from the last one tried.
            self.bundle.move_anchor(reading.point)
        self.judge(reading)

    def contradictions(self, reading: Reading) -> Contradictions | None:
        unnoticed = 2 * self.noise_of(reading.source).stated
        if reading.source == FUN:
            unnoticed += NEGLIGIBLE * self.tolerance
        return contradictions(self.bundle, reading, unnoticed)

    def judge(self, reading: Reading) -> None:
        """A small contradiction is noise, and a large one ends the run."""
        if excess := excess_of_cuts(self.bundle, reading):
            culprit = "fun, whose Outside cuts off a point where it gave a value,"
            raise Stop(Status.NONCONVEX, culprit=culprit, excess=excess)
        if not (found := self.contradictions(reading)):
            return
        source = reading.source
        unstated = found._replace(excess=found.excess - 2 * self.noise_of(source).stated)
        if not unstated.can_be_noise(self.greatest[source]):
            culprit = self._problem.name_of(source)
            raise Stop(Status.NONCONVEX, culprit=culprit, excess=unstated.excess.max())
        # Two answers share in each contradiction.
        self._allow_for(source, unstated.excess, found.sizes / 2)

    def _allow_for(self, source: int, errors: Array, sizes: Array) -> None:
        noise = self.noise_of(source).having_seen(errors, sizes)
        if noise == self.noise_of(source):
            return
        self.noises = {**self.noises, source: noise}
        own = self.bundle.columns.source == source
        own_sizes = self.bundle.columns.size[own]
        self.bundle.set_errors(own, ROUNDING * own_sizes + noise.at(own_sizes))
        self.catch_up()
