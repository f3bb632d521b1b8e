"""The paper's 16-row Octave program, row for row, with its names and its quirks."""

from math import sqrt
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from emshor import arrays
from emshor.arithmetic import eye, mod, norm, product, scientific
from emshor.arrays import Array, Oracle


class EmshorResult(NamedTuple):
    x: Array
    f: float
    itn: int
    ist: int


def emshor(  # row 01
    calcfg: Oracle,
    x0: ArrayLike,
    rad: float,
    epsf: float = 1e-6,
    maxitn: int = 1_000_000,
    intr: int | None = None,
) -> EmshorResult:
    """Minimise a convex function exactly as Izmailov, Stetsyuk and Fischer's listing does.

    For a problem of your own, prefer `emshor.minimize`: this program takes it on trust that the
    ball holds a minimiser, and reports ist = 1 whether or not it does.

    Args:
        calcfg: returns (f, g), the value and a subgradient at x.
        x0: the start, with at least two entries.
        rad: the radius of a ball round x0 that holds a minimiser.
        epsf: stop once the bound on f − f* is below this.
        maxitn: the number of the last iteration. The first is 0.
        intr: print a line every `intr` iterations. None is silent; 0 prints iteration 0 only.

    Returns:
        (x, f, itn, ist). ist is 1 for a stop on epsf. It is 4 for a stop on maxitn, after
        maxitn + 1 steps, and f then belongs to the point before x.
    """
    x0, rad, epsf, maxitn, intr = _checked(x0, rad, epsf, maxitn, intr)
    dn = float(len(x0))  # row 02
    beta = sqrt((dn - 1.0) / (dn + 1.0))  # row 02
    x = x0  # row 03
    radn = rad  # row 03
    B = eye(len(x))  # row 03
    for itn in range(maxitn + 1):  # rows 04 and 14
        f, g1 = _evaluate(calcfg, x, itn)  # row 05
        g = product(B.T, g1)  # row 05
        dg = norm(g)  # row 05
        if radn * dg < epsf:  # row 06; Step 1 of the text has ≤
            return EmshorResult(x, f, itn, ist=1)  # row 06
        xi = (1.0 / dg) * g  # row 07
        dx = product(B, xi)  # row 07
        hs = radn / (dn + 1.0)  # row 08
        x = x - hs * dx  # row 08
        B = B + product((beta - 1.0) * B, xi)[:, None] * xi  # row 09; dx is not reused
        radn = radn / sqrt(1.0 - 1.0 / dn) / sqrt(1.0 + 1.0 / dn)  # row 10
        if intr is not None and mod(itn, intr) == 0:  # rows 11 and 13
            print(f"itn {itn:4d} f {scientific(f):>14}")  # row 12
    return EmshorResult(x, f, itn, ist=4)  # rows 15 and 16


def _checked(
    x0: ArrayLike, rad: float, epsf: float, maxitn: int, intr: int | None
) -> tuple[Array, float, float, int, int | None]:
    start = arrays.as_point(x0, "x0")
    if len(start) < 2:
        raise ValueError("x0 must have at least 2 entries: row 10 divides by zero when n = 1")
    return (
        start,
        arrays.as_positive(rad, "the radius rad"),
        0.0 if arrays.as_number(epsf, "epsf") == 0 else arrays.as_positive(epsf, "epsf"),
        arrays.as_count(maxitn, "maxitn"),
        None if intr is None else arrays.as_count(intr, "intr"),
    )


def _evaluate(calcfg: Oracle, x: Array, itn: int) -> tuple[float, Array]:
    # Octave passes by value, so calcfg gets a copy.
    f, g1 = arrays.as_value_and_gradient(calcfg(x.copy()), len(x), "calcfg")
    if np.isfinite(g1).all():  # No row computes with f, so it may be anything.
        return f, g1
    if not np.isfinite(x).all():
        raise ValueError(f"x became NaN or infinite by iteration {itn}: use a larger epsf")
    raise ValueError(f"calcfg returned a subgradient with NaN or infinity at iteration {itn}")
