"""The caller's problem, checked and put into one form."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from emshor.arrays import Array, Oracle, as_number, as_point
from emshor.solver.constraints import Constraint

MOST_VARIABLES = 500
# Squares of lengths up to this, and their products with large subgradients, fit in a double.
LONGEST = 1e100
# Linear equalities hold to this share of the largest coordinate.
EQUALITY_TOLERANCE = 1e-12


class Problem:
    """`normals`·x = `sides` are the equalities, whose constraints `owners` names, and then the
    fixed variables. `basis` spans the directions in which x may move."""

    def __init__(self, fun: Oracle, x0: Any, args: Any, bounds: Any, constraints: Any) -> None:
        if not callable(fun):
            raise TypeError(f"fun must be a function that returns (f, g), not {fun!r:.80}")
        start = as_point(x0, "x0")
        if (n := len(start)) > MOST_VARIABLES:
            advice = "the run time grows as n^4. Use an LP, cone or bundle solver."
            raise ValueError(f"x0 has {n} entries, and the limit is {MOST_VARIABLES}: {advice}")
        self.fun, self.args = fun, as_args(args)
        self.low, self.high = low, high = _checked_bounds(bounds, n)
        if np.abs(start := start.clip(low, high)).max() > LONGEST:
            raise ValueError(f"x0, moved inside the bounds, must be within ±{LONGEST:g}: rescale x")
        given = enumerate(as_list(constraints))
        with np.errstate(all="ignore"):
            self.constraints = [Constraint(one, f"constraints[{k}]", start) for k, one in given]
        self.owners = [one.name for one in self.constraints for _ in one.equalities]
        axes, free = np.eye(n), low < high
        fixed = np.column_stack([axes[~free], low[~free]])
        rows = np.vstack([*(one.equalities for one in self.constraints), fixed])
        self.normals, self.sides, self.basis = rows[:, :-1], rows[:, -1], axes[:, free]
        self._steepness = np.abs(self.normals).sum(axis=1).clip(min=1e-300)
        scaled = self.normals / self._steepness[:, None]
        self.inverse = np.linalg.pinv(scaled, rtol=1e-14) / self._steepness
        if self.owners and free.any():
            _, singular, directions = np.linalg.svd(scaled[: len(self.owners), free])
            self.basis = self.basis @ directions[(singular > 1e-14 * singular[0]).sum() :].T
            # A variable that the equalities pin down must not move by rounding.
            self.basis[np.linalg.norm(self.basis, axis=1) < EQUALITY_TOLERANCE / 10] = 0.0
        self.start = self.projected(start)

    def projected(self, x: Array) -> Array:
        """The nearest point that satisfies the equalities, or that comes closest to it."""
        if not self.owners:
            return x
        for _ in range(3):  # Each pass removes the rounding error of the one before.
            x = x + self.inverse @ (self.sides - self.normals @ x)
        return inside if self._is_on_planes(inside := x.clip(self.low, self.high), 0.01) else x

    def settled(self, x: Array) -> Array | None:
        """x, rid of small violations of the bounds and equalities, or None if they are large."""
        if not self.owners:
            return np.minimum(np.maximum(x, self.low), self.high)
        x, free = self.projected(x), np.ones(len(x), dtype=bool)
        for _ in range(len(x)):
            if self._is_on_planes(x := x.clip(self.low, self.high), 0.01):
                break
            free &= (self.low < x) & (x < self.high)
            x[free] += np.linalg.lstsq(self.normals[:, free], self.sides - self.normals @ x)[0]
        return x if self._is_on_planes(x := x.clip(self.low, self.high), 1) else None

    def _is_on_planes(self, x: Array, share: float) -> bool:
        allowed = share * EQUALITY_TOLERANCE * self._steepness * np.abs(x).max()
        return bool((np.abs(self.normals @ x - self.sides) <= allowed).all())


def as_args(args: Any) -> tuple[Any, ...]:
    return tuple(args) if isinstance(args, tuple) else (args,)


def as_list(given: Any) -> list[Any]:
    is_many = isinstance(given, Iterable) and not isinstance(given, dict | str)
    return list(given) if is_many else [] if given is None else [given]


def as_size(value: object, name: str) -> float:
    if not 0 <= (number := as_number(0 if value is None else value, name)) < math.inf:
        raise ValueError(f"{name} must be finite and 0 or more, not {number}")
    return number


def _checked_bounds(bounds: Any, n: int) -> tuple[Array, Array]:
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):
        bounds = np.column_stack(np.broadcast_arrays(bounds.lb, bounds.ub))
    elif not hasattr(bounds, "__array__"):
        bounds = (None, None) if bounds is None else as_list(bounds)
    pairs = np.atleast_2d(np.array(bounds, dtype=object))
    if pairs.shape not in ((n, 2), (1, 2)):
        needed = f"one (low, high) pair, or one for each of the {n} variables"
        raise ValueError(f"bounds must be {needed}, but has shape {pairs.shape}")
    ends = np.where([[end is None for end in pair] for pair in pairs], [-np.inf, np.inf], pairs)
    closed = [[as_number(end, "each end of the bounds") for end in pair] for pair in ends]
    low, high = np.broadcast_to(closed, (n, 2)).T.copy()
    for index in np.flatnonzero(~(low <= high) | (low == math.inf) | (high == -math.inf)):
        raise ValueError(f"no x[{index}] lies within its bounds ({low[index]}, {high[index]})")
    return low, high
