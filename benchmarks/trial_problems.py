"""Seeded problems with known optima. Each function draws one problem of its kind."""

import math
import zlib
from collections.abc import Callable
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.optimize import Bounds, LinearConstraint, linprog, milp

import emshor
from emshor.arrays import Array

# The relative gap at which `milp` stops by default.
MIP_GAP = 1e-4

exact = np.vectorize(Fraction, otypes=[object])


class Trial(NamedTuple):
    """`excess` gives the true |f(x) − f*|, whatever `fun` makes of it.

    `optimum` is within `uncertainty` of f*. If `is_maximized`, `minimiser` is a maximiser.
    If it `hides_its_error`, `fun` is inexact and the solver is not told.
    """

    fun: Callable[[Array], Any]
    excess: Callable[[Array], Any]
    x0: Array
    minimiser: Array
    options: dict[str, Any]
    optimum: float = 0.0
    uncertainty: float = 0.0
    is_maximized: bool = False
    hides_its_error: bool = False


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


def ravine_of(random: Generator, decades: float, most: int = 5) -> Trial:
    A, x0, minimiser = _rotated(random, decades, most)
    return Trial(*_norm(random, A, minimiser), x0, minimiser, _tight(random))


def ravine(random: Generator) -> Trial:
    """Rotated, with a condition up to 1e10 and eps down to 1e-13."""
    return ravine_of(random, random.uniform(0, 10))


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

    return Trial(inexact, excess, x0, minimiser, options, hides_its_error="noise" not in options)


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

    is_unstated = "noise" not in options
    return Trial(fun, lambda x: fun(x, 0)[0], x0, minimiser, options, hides_its_error=is_unstated)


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


def sums(random: Generator) -> Trial:
    """A balanced transport dual, summed over up to 100,000 points: flat only up to rounding."""
    m, count = int(random.integers(2, 7)), int(10 ** random.uniform(2, 5))
    costs = ((random.random((m, 1, 2)) - random.random((count, 2))) ** 2).sum(axis=2)
    masses = np.ones(count) if random.integers(2) else random.random(count)
    masses *= 10 ** random.uniform(-1, 2) / masses.sum()
    # The sites supply what they serve at these multipliers, which are therefore optimal.
    maximiser = 0.1 * random.normal(size=m)
    sites = (costs - maximiser[:, None]).argmin(axis=0)
    supplies = np.array([math.fsum(masses[sites == i]) for i in range(m)])

    def dual(u: Array) -> tuple[float, Array]:
        reduced = costs - u[:, None]
        served = np.bincount(reduced.argmin(axis=0), masses, m)
        return supplies @ u + masses @ reduced.min(axis=0), supplies - served

    optimum = dual(maximiser)[0]
    x0 = maximiser if random.integers(5) == 0 else np.zeros(m)
    options = {"eps": masses.sum() * 10 ** random.uniform(-8, -2)}
    uncertainty = 1e-11 * masses.sum()
    return Trial(
        dual, lambda u: optimum - dual(u)[0], x0, maximiser, options, optimum, uncertainty, True
    )


def _mip_dual(random: Generator, states_its_gap: bool, gives_noise: bool) -> Trial:
    """Minimise c·z over a knapsack cover, with Az ≤ b relaxed; or maximise −c·z.

    A large fixed cost makes the default gap of `milp` matter. The optimum is found by enumeration.
    """
    items, rows = 10, int(random.integers(1, 4))
    sign = random.choice([1.0, -1.0])
    weights = random.integers(20, 100, items)
    c = 10.0 * weights + random.integers(0, 200, items)
    A = random.integers(1, 50, (rows, items))
    fixed_cost = float(round(10 ** random.uniform(5.5, 7)))
    every_z = (np.arange(2**items)[:, None] >> np.arange(items)) & 1
    need = weights.sum() // 2
    covers = every_z[every_z @ weights >= need]
    b = A @ covers[(covers @ A.sum(axis=0)).argmin()] + random.uniform(1, 20, rows)
    hull = linprog(covers @ c, A @ covers.T, b, np.ones((1, len(covers))), [1])
    least = float(hull.fun or 0.0)
    cover = LinearConstraint(np.r_[weights, 0], need)
    bounds = Bounds(np.r_[np.zeros(items), 1], 1)

    def dual(y: Array) -> tuple[Any, Array]:
        costs = np.r_[c + y @ A, fixed_cost]
        solved: Any = milp(costs, integrality=[1] * len(costs), bounds=bounds, constraints=cover)
        z = solved.x[:items].round()
        value = sign * (fixed_cost + c @ z + y @ (A @ z - b))
        bound = sign * (solved.mip_dual_bound - y @ b)
        return emshor.Inexact(value, bound) if states_its_gap else value, sign * (A @ z - b)

    def excess(y: Array) -> Any:
        return least - (covers @ (c + y @ A)).min() + y @ b

    options = {"bounds": (0, None), "rtol": MIP_GAP * 10 ** random.uniform(-1, 1.5)}
    if gives_noise:
        options["noise"] = 1.1 * MIP_GAP * fixed_cost
    optimum = sign * (fixed_cost + least)
    best = -hull.ineqlin.marginals
    is_unstated = not (states_its_gap or gives_noise)
    return Trial(dual, excess, np.zeros(rows), best, options, optimum, 1e-6, sign > 0, is_unstated)


def mip_gap(random: Generator) -> Trial:
    return _mip_dual(random, states_its_gap=True, gives_noise=False)


def mip_noise(random: Generator) -> Trial:
    return _mip_dual(random, states_its_gap=False, gives_noise=True)


def mip_unstated(random: Generator) -> Trial:
    return _mip_dual(random, states_its_gap=False, gives_noise=False)
