"""Seeded sums with known optima.

Each block h(x − x*) comes with its mirror image h(x* − x), as another block. Their sum is convex
and even about x*, so it is least there, whatever the rounding of the data.
"""

import zlib
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import sparse

import emshor
from benchmarks.trial_problems import exact
from emshor.arrays import Array

FEATURES = (
    "`Inexact`",
    "`noise=`",
    "`Outside`",
    "cancelling terms",
    "a huge box",
    "a changed parent",
)


class Piecewise(NamedTuple):
    """maxᵢ (offsets + slopes·d)ᵢ + (bend·d)², at d = x − x*. It is solved to within `gap`."""

    slopes: Array
    offsets: Array
    bend: Array
    gap: float = 0.0

    def mirrored(self) -> "Piecewise":
        return self._replace(slopes=-self.slopes)

    def exactly_at(self, d: Any) -> Any:
        heights = exact(self.offsets) + exact(self.slopes) @ d
        return heights.max() + (exact(self.bend) @ d) ** 2

    def answer(self, d: Array) -> tuple[float, float, Array]:
        """The value of the first piece that is good enough, a bound, and that piece's slope."""
        across = self.bend @ d
        heights = self.offsets + self.slopes @ d + across**2
        piece = (heights >= heights.max() - self.gap).argmax()
        slope = self.slopes[piece] + 2 * across * self.bend
        return heights[piece], heights[piece] + self.gap, slope


def _drawn_blocks(random: Generator, n: int, gap: float) -> list[Piecewise]:
    blocks = []
    count = int(random.integers(1, 9))
    is_curved = random.integers(3) == 0
    for _ in range(count):
        touched = random.random(n) < random.uniform(0.3, 1.3)
        scale = 10 ** random.uniform(-2, 2)
        slopes = scale * random.normal(size=(random.integers(2, 6), n)) * touched
        offsets = scale * random.normal(size=len(slopes)) * random.integers(2)
        bend = is_curved * random.normal(size=n) * touched
        blocks.append(Piecewise(slopes, offsets, bend, gap * random.random() / count))
    return [*blocks, *(block.mirrored() for block in blocks)]


def _cancelling_pair(random: Generator, n: int) -> list[Piecewise]:
    scale = 10 ** random.uniform(2, 10)
    slope = scale * random.normal(size=(1, n))
    offset = scale * random.normal(size=1)
    return [Piecewise(sign * slope, sign * offset, np.zeros(n)) for sign in (1, -1)]


class _Term(NamedTuple):
    """It answers for all its `blocks` at once, each off by up to `noise`."""

    blocks: list[Piecewise]
    minimiser: Array
    sign: float
    noise: float
    is_sparse: bool

    def raised(self, random: Generator) -> "_Term":
        """With some of its pieces higher."""
        rises = [10 ** random.uniform(-6, 0, len(block.offsets)) for block in self.blocks]
        blocks = [
            block._replace(offsets=block.offsets + rise * (random.random(len(rise)) < 0.4))
            for block, rise in zip(self.blocks, rises, strict=True)
        ]
        return self._replace(blocks=blocks)

    def __call__(self, x: Array) -> tuple[Any, Any]:
        answers = [block.answer(x - self.minimiser) for block in self.blocks]
        values, bounds, slopes = (self.sign * np.array(part) for part in zip(*answers, strict=True))
        if self.noise:
            errors = np.random.default_rng(zlib.crc32(slopes.tobytes() + x.tobytes()))
            noises = errors.uniform(-self.noise, self.noise, len(values))
            values, bounds = values + noises, bounds + noises
        f = emshor.Inexact(values, bounds) if any(one.gap for one in self.blocks) else values
        return f, sparse.csr_array(slopes) if self.is_sparse else slopes


class _Edge(NamedTuple):
    """It falls towards an edge of the domain that passes through x*, where it is 0."""

    normal: Array
    minimiser: Array
    sign: float

    def __call__(self, x: Array) -> tuple[float, Array] | emshor.Outside:
        beyond = float(self.normal @ (x - self.minimiser))
        if beyond > 0:
            return emshor.Outside(beyond, self.normal)
        return -self.sign * beyond, -self.sign * self.normal


class SumTrial(NamedTuple):
    """`sign`·fun is the sum of the `blocks`, less normals·(x − x*), which must not be above 0.

    The run resumes from the result of its `parent`, some of whose cuts do not hold for it.
    """

    fun: emshor.Sum
    parent: emshor.Sum | None
    x0: Array
    options: dict[str, Any]
    features: list[str]
    sign: float
    minimiser: Array
    blocks: list[Piecewise]
    normals: Array

    def exactly_at(self, x: Array) -> Any:
        d = exact(x) - exact(self.minimiser)
        return sum(block.exactly_at(d) for block in self.blocks) - (exact(self.normals) @ d).sum()

    def size_at(self, x: Array) -> float:
        """|f| + Σ|gᵢxᵢ|, summed over the blocks."""
        answers = [block.answer(x - self.minimiser) for block in self.blocks]
        slopes = np.abs([*self.normals, *(slope for *_, slope in answers)]).sum(axis=0)
        return float(sum(abs(value) for value, *_ in answers) + slopes @ np.abs(x))


def drawn_sum(random: Generator) -> SumTrial:
    n = int(random.integers(1, 7))
    sign = random.choice([1.0, -1.0])
    minimiser = 10 ** random.uniform(-1, 2) * random.normal(size=n)
    options: dict[str, Any] = {"eps": 10 ** random.uniform(-10, -3)}
    is_drawn = (random.random(len(FEATURES)) < [0.3, 0.15, 0.3, 0.3, 0.3, 0.2]).tolist()
    has_gaps, has_noise, has_edges, has_cancelling_terms, has_a_box, has_a_parent = is_drawn
    gap, noise = options["eps"] * 10 ** random.uniform(-2, 0.5, 2) * [has_gaps, has_noise]
    options["noise"] = noise
    if has_a_box:
        options["bounds"] = np.outer(10 ** random.uniform(4, 15, n), [-1, 1])

    blocks = _drawn_blocks(random, n, gap) + has_cancelling_terms * _cancelling_pair(random, n)
    groups = np.array_split(random.permutation(len(blocks)), random.integers(1, len(blocks) + 1))
    terms: list[Any] = [
        _Term([blocks[k] for k in ks], minimiser, sign, noise / len(blocks), random.random() < 0.1)
        for ks in groups
    ]
    normals = random.normal(size=(has_edges * random.integers(1, n + 1), n))
    terms += [_Edge(normal, minimiser, sign) for normal in normals]
    fun = emshor.Sum(terms)
    parent = emshor.Sum([terms[0].raised(random), *terms[1:]]) if has_a_parent else None
    features = list(compress(FEATURES, is_drawn))
    return SumTrial(
        fun, parent, random.normal(size=n), options, features, sign, minimiser, blocks, normals
    )
