"""The polynomial of degree 5 that is closest to t⁶ on [−1, 1] in the largest error."""

import numpy as np

import emshor
from emshor.arrays import Array

t = np.cos(np.linspace(0, np.pi, 601))
powers = np.vander(t, 6, increasing=True)


def largest_error(coefficients: Array) -> tuple[float, Array]:
    errors = powers @ coefficients - t**6
    worst = np.abs(errors).argmax()
    return abs(errors[worst]), np.sign(errors[worst]) * powers[worst]


result = emshor.minimize(largest_error, np.zeros(6), eps=1e-10)
print(result)

# The check: by Chebyshev's theorem the error is T₆(t)/32 = t⁶ − (1 − 18t² + 48t⁴)/32.
assert result.success and result.lower_bound <= 1 / 32 <= result.fun + 1e-15
assert np.allclose(result.x, np.array([1, 0, -18, 0, 48, 0]) / 32, atol=1e-7)
