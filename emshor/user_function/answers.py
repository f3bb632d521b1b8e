"""A function's answers at many points, and the seeded points at which we ask for them."""

from collections.abc import Callable
from typing import Any, NamedTuple, Self

import numpy as np

from emshor.arrays import Array

POINTS_IN_BALL, POINTS_NEAR_ANSWER = 600, 200
# The distances from the answer, as shares of r0: from the last digits that count to its outskirts.
NEAREST, FARTHEST = 1e-8, 0.3


class Answers(NamedTuple):
    """A row of x and of g, and an entry of f, for each point. NaN stands for no answer."""

    x: Array
    f: Array
    g: Array

    @classmethod
    def joined(cls, *parts: Self) -> Self:
        return cls(*(np.concatenate(columns) for columns in zip(*parts, strict=True)))

    def at(self, chosen: Any) -> Self:
        return type(self)(self.x[chosen], self.f[chosen], self.g[chosen])

    @property
    def has_single_precision(self) -> bool:
        """Octave computes in single precision as soon as one operand has it."""
        with np.errstate(over="ignore"):
            return bool(len(np.unique(self.f)) > 1 and (self.f.astype(np.float32) == self.f).all())

    def answered(self) -> Self:
        """The finite answers, and those that say that x is outside the domain."""
        return self.at(np.isinf(self.f) | np.isfinite(self.f) & np.isfinite(self.g).all(axis=1))

    def finite(self) -> Self:
        return self.at(np.isfinite(self.f) & np.isfinite(self.g).all(axis=1))


# Asks a function at the rows of its argument, which may lie outside its domain.
Asker = Callable[[Array], Answers]


def lengths_at(x: Array, r0: float) -> Array:
    """The size of each entry of x, beside which a step counts as small."""
    return np.maximum(np.abs(x), min(r0, 1.0))


def across_ball(x0: Array, r0: float) -> Array:
    """Half of the points are on the edge, where the pieces that a run never visits show most."""
    random = np.random.default_rng(0)
    distances = r0 * random.uniform(0, 2, POINTS_IN_BALL).clip(max=1)
    return scattered(x0, distances, random)


def near_answer(x: Array, r0: float) -> Array:
    distances = r0 * np.geomspace(FARTHEST, NEAREST, POINTS_NEAR_ANSWER)
    return scattered(x, distances, np.random.default_rng(1))


def scattered(center: Array, distances: Array, random: np.random.Generator) -> Array:
    directions = random.normal(size=(len(distances), len(center)))
    # In many variables a normal direction is far from every axis. A heavy tail picks some out.
    directions[::2] = random.standard_cauchy(directions[::2].shape)
    scaled: Array = directions * (distances / np.linalg.norm(directions, axis=1))[:, None]
    return center + scaled
