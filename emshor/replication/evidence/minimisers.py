"""Two functions with many minimisers, and what the method does on them.

Both have the minimum 0, and take an array of doubles or of multiprecision numbers.
"""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
from flint import ctx

from emshor import port
from emshor.arithmetic import total
from emshor.arrays import Array
from emshor.replication.engines.high_precision import precise_stops

N, RADIUS, BITS = 10, 20.0, 128
START = np.arange(N, dtype=np.float64) - (N - 1) / 2
# Both lie within 10 of the start.
SEGMENT_ENDS = np.array([-np.ones(N), np.ones(N)])
# The tightest ε takes about 5,000.
_MOST_ITERATIONS = 20_000

Function = Callable[[Array], tuple[float, Array]]


def line(x: Array) -> tuple[float, Array]:
    """Goffin's n·max xᵢ − Σ xᵢ, which every multiple of (1, …, 1) minimises."""
    largest = x.argmax()
    return total(x[largest] - x), N * (np.arange(N) == largest) - 1.0


def segment(x: Array) -> tuple[float, Array]:
    """That plus max(0, |Σ xᵢ| − n), which leaves the minimisers between ±(1, …, 1)."""
    (f, g), along = line(x), x.sum()
    excess = float(abs(along) - N)
    return (f + excess, g + np.sign(float(along))) if excess > 0 else (f, g)


def precise_errors(function: Function, eps: list[float]) -> list[float]:
    """f − f* at the stop for each of the falling `eps`, with BITS bits."""

    def subgradient(x: list[Any]) -> list[Any]:
        return list(function(np.array(x, dtype=object))[1].tolist())

    with ctx.workprec(BITS):
        stops = precise_stops(subgradient, START.tolist(), RADIUS, eps, _MOST_ITERATIONS)
        return [function(np.array(stop.x.entries(), dtype=object))[0] for stop in stops]


class EllipsoidWatcher:
    """A calcfg that notes the ellipsoid of the unedited port at each call."""

    def __init__(self, function: Function) -> None:
        self._function = function
        self._ellipsoids: list[tuple[Array, Array]] = []

    def __call__(self, x: Array) -> tuple[float, Array]:
        frame = inspect.currentframe()
        while frame and frame.f_code is not port.emshor.__code__:
            frame = frame.f_back
        assert frame, "only the port calls this"
        self._ellipsoids.append((x, frame.f_locals["radn"] * np.asarray(frame.f_locals["B"])))
        return self._function(x)

    def largest_reach(self, points: Array) -> float:
        """The largest ‖B⁻¹(x − p)‖/r over the points p and the iterations. Up to 1 is inside."""
        if not self._ellipsoids:
            return np.nan
        centres, axes = map(np.array, zip(*self._ellipsoids, strict=True))
        try:
            y = np.linalg.solve(axes, centres[:, :, None] - points.T)
        except np.linalg.LinAlgError:
            return np.inf
        return float(np.linalg.norm(y, axis=1).max())
