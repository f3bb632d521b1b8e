"""What the last ellipsoid says of a problem with many minimisers. Writes ellipsoids.png.

Four towns lie on a straight road. Every site between the middle two makes the sum of the
distances least.
"""

import numpy as np
from matplotlib.figure import Figure

import emshor
from emshor.arrays import Array

along, across = np.array([0.8, 0.6]), np.array([-0.6, 0.8])
towns = np.outer([-3, -1, 1.5, 3], along)


def distances(x: Array) -> tuple[float, Array]:
    """A trip runs along the road and at right angles to it."""
    u, v = (x - towns) @ along, (x - towns) @ across
    return np.abs(u).sum() + np.abs(v).sum(), np.sign(u).sum() * along + np.sign(v).sum() * across


steps: list[emshor.Result] = []
result = emshor.minimize(distances, [2.5, -1], radius=5, callback=steps.append)
low, high = result.ellipsoid.linear_range(along)
left, right = result.ellipsoid.linear_range(across)
print(f"the ellipsoid: {low:.1f} to {high:.1f} along the road, {left:.0e} to {right:.0e} off it")

# No cut shortens the ellipsoid along the road. A few more calls give the true range.
first, last = emshor.range_of(distances, result, along)
print(f"the minimisers: {first:.4f} to {last:.4f} along the road")

# The check: the minimisers are the medians.
assert result.success and abs(result.fun - 8.5) <= 1e-6
assert result.ellipsoid.contains(towns[1]) and result.ellipsoid.contains(towns[2])
assert low <= -1 and high >= 1.5 and -1e-5 < left <= 0 <= right < 1e-5
assert np.allclose([first, last], [-1, 1.5], atol=1e-5)

figure = Figure(figsize=(6, 5), layout="constrained")
axes = figure.subplots()
angles = np.linspace(0, 2 * np.pi, 200)
circle = np.column_stack([np.cos(angles), np.sin(angles)])
axes.plot(*(result.ball.center + result.ball.radius * circle).T, "k:", label="the ball")
for step in steps[:3]:
    outline = step.ellipsoid.center + circle @ step.ellipsoid.matrix.T
    axes.plot(*outline.T, color="C0", alpha=0.3 * step.nit, linewidth=1)
axes.plot(*towns[1:3].T, color="C1", linewidth=3, label="the minimisers")
axes.plot(*towns.T, "ko", label="towns")
axes.set(aspect="equal", xlim=(-7, 9), ylim=(-6.5, 6.5))
axes.set_title("The first three ellipsoids, from light to dark")
axes.legend()
figure.savefig("ellipsoids.png", dpi=110)
