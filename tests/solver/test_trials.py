"""Each kind of seeded trial shows nothing false, and certifies its share."""

import pytest

from benchmarks import trials

# How many trials, and how many of them at least are certified. Many ask for more than doubles or
# their noise allow. A floor below all of them leaves a few for another processor's rounding.
FLOORS = {
    "ravine": (100, 70),
    "flat": (100, 84),
    "collinear": (100, 100),
    "sums": (40, 40),
    "warm": (100, 100),
    "polyhedron": (100, 92),
    "constrained": (100, 94),
    "noisy": (100, 46),
    "inner": (100, 46),
    "domain": (100, 99),
    "scale": (100, 98),
    "mip_gap": (25, 18),
    "mip_noise": (25, 10),
    "mip_unstated": (10, 5),
    "slip": (60, 0),
    "single_g": (25, 24),
    "time_limit": (40, 39),
    "child": (40, 40),
    "branch_on_x": (25, 25),
}


@pytest.mark.parametrize("kind", trials.KINDS)
def test_a_kind_of_trial(kind):
    count, floor = FLOORS[kind]
    found = trials.tally(kind, count)
    assert set(found) <= trials.allowed_in(kind)
    assert found["certified"] >= floor


def test_ellipsoid_steps_certify_ravines_in_which_rounding_leaves_no_other_step():
    """With no ellipsoid steps, none of these is certified. Rounding may lose a few."""
    seeds = [131, 182, 236, 263, 278, 301, 378, 398]
    assert sum("certified" in trials.judged("ravine", seed) for seed in seeds) >= 6


def test_a_diagonal_scaling_certifies_variables_whose_units_are_far_apart():
    """Without it, none of these is certified. Rounding may lose a few."""
    seeds = [5_000_261, 5_000_517, 5_000_649, 5_001_873, 5_002_462]
    assert sum("certified" in trials.judged("scale", seed) for seed in seeds) >= 3


def test_a_flat_direction_whose_slope_is_all_rounding_is_certified():
    """Four start at the optimum, and need the step downhill. Rounding may lose a few."""
    seeds = [5_000_086, 5_000_092, 5_000_225, 5_000_481, 6_000_527]
    findings = [trials.judged("sums", seed) for seed in seeds]
    assert sum("certified" in found for found in findings) >= 3
    assert not any("g accused" in found for found in findings)
