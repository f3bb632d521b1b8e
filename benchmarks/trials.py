"""Seeded problems with known optima, on which no bound and no success may be false."""

import math
import sys
import zlib
from collections import Counter
from collections.abc import Callable
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

import emshor
from emshor.arrays import Array

exact = np.vectorize(Fraction, otypes=[object])


class Trial(NamedTuple):
    """`excess` gives the true f(x) − f*, whatever `fun` makes of it."""

    fun: Callable[[Array], Any]
    excess: Callable[[Array], Any]
    x0: Array
    minimiser: Array
    options: dict[str, Any]
    optimum: float = 0.0


def _norm(random: Generator, A: Array, minimiser: Array) -> tuple[Any, Any]:
    """The 1-norm, the max-norm or the squared 2-norm of A(x − minimiser), and its exact value."""
    kind = random.integers(3)

    def of(r: Any) -> Any:
        return abs(r).sum() if kind == 0 else abs(r).max() if kind == 1 else r @ r

    def fun(x: Array) -> tuple[float, Array]:
        r = A @ (x - minimiser)
        if kind == 1:
            top = np.abs(r).argmax()
            return abs(r[top]), np.sign(r[top]) * A[top]
        return of(r), (2 * r if kind else np.sign(r)) @ A

    return fun, lambda x: of(exact(A) @ (exact(x) - exact(minimiser)))


def _rotated(random: Generator, decades: float, most: int = 5) -> tuple[Array, Array, Array]:
    """A rotated matrix with this condition, a start and a minimiser."""
    n = int(random.integers(2, most + 1))
    scales = 10 ** (decades * np.r_[0, 1, random.uniform(size=n - 2)])
    A = scales[:, None] * np.linalg.qr(random.normal(size=(n, n)))[0]
    x0 = random.normal(size=n)
    return A, x0, x0 + random.normal(size=n)


def _tight(random: Generator) -> dict[str, Any]:
    return {"eps": 10 ** random.uniform(-13, -4), "radius": 10 ** random.uniform(1, 3)}


def ravine(random: Generator) -> Trial:
    """Rotated, with a condition up to 1e10 and eps down to 1e-13."""
    A, x0, minimiser = _rotated(random, random.uniform(0, 10))
    return Trial(*_norm(random, A, minimiser), x0, minimiser, _tight(random))


def flat(random: Generator) -> Trial:
    """A ravine with whole lines of minimisers, up to 1e4 from the origin."""
    A, x0, minimiser = _rotated(random, random.uniform(0, 6), most=4)
    shift = 10 ** random.uniform(-1, 4) * random.normal(size=len(x0))
    A, x0, minimiser = A[: random.integers(1, len(A))], x0 + shift, minimiser + shift
    return Trial(*_norm(random, A, minimiser), x0, minimiser, _tight(random))


def polyhedron(random: Generator) -> Trial:
    """The largest of planes with whole slopes that meet at the minimiser."""
    n = int(random.integers(1, 5))
    G = random.integers(-9, 10, (n + random.integers(4), n)).astype(float)
    G, minimiser = np.vstack([G, -G.sum(axis=0)]), random.normal(size=n)

    optimum = random.normal() * 10 ** random.uniform(-2, 4)

    def fun(x: Array) -> tuple[float, Array]:
        heights = G @ (x - minimiser)
        return optimum + heights.max(), G[heights.argmax()]

    def excess(x: Array) -> Any:
        return (exact(G) @ (exact(x) - exact(minimiser))).max()

    return Trial(fun, excess, random.normal(size=n), minimiser, _tight(random), optimum)


def constrained(random: Generator) -> Trial:
    """A linear function that is least at a corner of bounds and constraints."""
    n = int(random.integers(1, 4))
    G, minimiser = random.integers(-5, 6, (n, n)).astype(float), random.normal(size=n)
    G += 16 * np.eye(n)
    held = random.integers(0, 2, n)
    c = -random.integers(0, 4, n) @ G - held
    options = _tight(random) | {
        "bounds": [
            (None, end if is_held else None) for end, is_held in zip(minimiser, held, strict=True)
        ],
        "constraints": [lambda x, g=g: (g @ (x - minimiser), g) for g in G],
    }

    def excess(x: Array) -> Any:
        return exact(c) @ (exact(x) - exact(minimiser))

    return Trial(
        lambda x: (c @ (x - minimiser), c), excess, random.normal(size=n), minimiser, options
    )


def noisy(random: Generator) -> Trial:
    """Noise from 1e-9 to 1e-2 of three kinds, stated in one case of three, or single precision."""
    A, x0, minimiser = _rotated(random, random.uniform(0, 2), most=4)
    fun, excess = _norm(random, A, minimiser)
    size, kind = 10 ** random.uniform(-9, -2), random.integers(4)
    options = {"eps": size * 10 ** random.uniform(-2, 3)}
    if kind < 3 and random.integers(3) == 0:
        options["noise"] = size

    def inexact(x: Array) -> tuple[Any, Array]:
        if kind == 3:
            f, g = fun(x.astype(np.float32).astype(float))
            return np.float32(f), g.astype(np.float32)
        f, g = fun(x)
        hashed = zlib.crc32(x.tobytes()) / 2**31 - 1
        return f + size * [random.uniform(-1, 1), hashed, -abs(hashed)][kind], g

    return Trial(inexact, excess, x0, minimiser, options)


def inner(random: Generator) -> Trial:
    """An L1 fit whose every term picks its sign to a tolerance, as the blocks of a dual would."""
    A, x0, minimiser = _rotated(random, random.uniform(0, 1))
    rows, tolerance = random.normal(size=(10, len(A))), 10 ** random.uniform(-4, -1)
    # Terms in mirrored pairs leave the minimiser where it is.
    A, b = np.vstack([A, rows, rows]), random.normal(size=10) / 10
    b = np.r_[np.zeros(len(x0)), b, -b]
    options = {"eps": tolerance * 10 ** random.uniform(-1, 3)}
    if random.integers(3) == 0:
        options["noise"] = len(b) * tolerance

    def fun(x: Array, tolerance: float = tolerance) -> tuple[float, Array]:
        r = A @ (x - minimiser) - b
        signs = np.where(r >= -tolerance / 2, 1.0, -1.0)
        return signs @ r - np.abs(b).sum(), signs @ A

    return Trial(fun, lambda x: fun(x, 0)[0], x0, minimiser, options)


def domain(random: Generator) -> Trial:
    """Σ rᵢ − 1 − log rᵢ, or an entropy, of r = 1 + A(x − minimiser); or a sum of steep cosh."""
    A, x0, minimiser = _rotated(random, random.uniform(0, 3), most=4)
    kind = random.integers(3)
    x0 = minimiser + np.linalg.solve(A, 10 ** random.uniform(-3, 1, len(A)) - 1)

    def fun(x: Array) -> tuple[float, Array]:
        d = A @ (x - minimiser)
        if kind == 0:
            return (2 * np.sinh(10 * d) ** 2).sum(), 20 * np.sinh(20 * d) @ A
        if d.min() <= -1:
            return math.inf, d
        if kind == 1:
            return (d - np.log1p(d)).sum(), d / (1 + d) @ A
        return ((1 + d) * np.log1p(d) - d).sum(), np.log1p(d) @ A

    return Trial(fun, lambda x: fun(x)[0], x0, minimiser, {"eps": 10 ** random.uniform(-9, -3)})


def scale(random: Generator) -> Trial:
    """Each variable has its own unit, from 1e-6 to 1e10, and every second problem a wide box."""
    n = int(random.integers(1, 5))
    units = 10 ** random.uniform(-6, 10, n)
    minimiser = units * random.normal(size=n)
    bounds = np.outer(units * 10 ** random.uniform(1, 3), [-1, 1]) if random.integers(2) else None
    options = {"eps": 1e-6, "bounds": bounds}
    return Trial(*_norm(random, np.diag(1 / units), minimiser), np.zeros(n), minimiser, options)


def collinear(random: Generator) -> Trial:
    """An L1 fit with a column that is a rounded mix of the others: flat only up to rounding."""
    n = int(random.integers(2, 6))
    A = random.normal(random.uniform(0, 10), size=(3 * n, n))
    A = np.column_stack([A, A @ random.normal(size=n)])
    minimiser = np.r_[random.normal(size=n), 0]
    options = {"eps": 10 ** random.uniform(-9, -4)}
    return Trial(*_norm(random, A, minimiser), np.zeros(n + 1), minimiser, options)


def warm(random: Generator) -> Trial:
    """A mild ravine, started from 1e-12 to 0.1 away from its minimiser."""
    A, _, minimiser = _rotated(random, random.uniform(0, 4))
    x0 = minimiser + 10 ** random.uniform(-12, -1) * random.normal(size=len(A))
    options = {"eps": 10 ** random.uniform(-8, -3)}
    return Trial(*_norm(random, A, minimiser), x0, minimiser, options)


KINDS = {
    kind.__name__: kind
    for kind in (
        ravine,
        flat,
        collinear,
        warm,
        polyhedron,
        constrained,
        noisy,
        inner,
        domain,
        scale,
    )
}
COUNTS = {
    "ravine": 6_000,
    "flat": 3_000,
    "collinear": 2_000,
    "warm": 2_000,
    "polyhedron": 3_000,
    "constrained": 2_000,
    "noisy": 3_000,
    "inner": 15_000,
    "domain": 1_000,
    "scale": 1_000,
}
# No threshold of the solver was tuned on the seeds from here on.
FIRST_UNSEEN_SEED = 5_000_000
FINDINGS = (
    "trials",
    "certified",
    "false bounds",
    "false successes",
    "failed rechecks",
    "lost minimisers",
)


def judged(kind: str, seed: int) -> list[str]:
    """What one trial showed. A success is false unless it holds for the minimum anywhere."""
    trial = KINDS[kind](np.random.default_rng(seed))
    with np.errstate(all="ignore"):
        result = emshor.minimize(trial.fun, trial.x0, **trial.options)
    is_inside = result.ball.contains(trial.minimiser)
    certificate = result.certificate
    findings = {
        "trials": True,
        "certified": result.success,
        "false bounds": is_inside and result.lower_bound > trial.optimum,
        "false successes": result.success and trial.excess(result.x) > trial.options["eps"],
        "failed rechecks": certificate and not certificate.verify(),
        "lost minimisers": seed % 10 == 0
        and is_inside
        and not result.ellipsoid.contains(trial.minimiser),
    }
    return [name for name, found in findings.items() if found]


def tally(kind: str, count: int, first_seed: int = 0) -> Counter[str]:
    found: Counter[str] = Counter()
    for seed in range(first_seed, first_seed + count):
        found.update(findings := judged(kind, seed))
        if faults := set(findings) - {"trials", "certified"}:
            print(f"{kind}, seed {seed}: {', '.join(faults)}", file=sys.stderr)
    return found
