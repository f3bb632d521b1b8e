"""The manual's MIP recipe, as it stands there, on problems other than its own."""

import re
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

from emshor import Status

MANUAL = Path(__file__).parents[2] / "docs" / "solver.md"


@pytest.fixture(scope="module")
def solve_dual():
    blocks = re.findall(r"```python\n(.*?)```", MANUAL.read_text(encoding="utf-8"), re.DOTALL)
    [recipe] = [block for block in blocks if "def solve_dual" in block]
    exec(recipe, names := {})
    return names["solve_dual"]


@pytest.mark.parametrize("integrality", [[0, 0, 0], [1, 0, 1]])
def test_continuous_variables(solve_dual, integrality):
    kept = LinearConstraint(np.ones(3), lb=1.5)
    result = solve_dual(np.array([2.0, 3, 9]), np.eye(1, 3), np.ones(1), kept, integrality)
    assert result.success and result.lower_bound == pytest.approx(3.5, rel=1e-4)


@pytest.mark.parametrize(
    ("c", "A", "b", "least"),
    [
        ([3, 5, 4], [[4e4, 2.5e4, 3e4]], [5e4], 2),
        ([7, 2, 6, 9], [[9e4, 1e4, 8e4, 2e4], [1e4, 9e4, 3e4, 7e4]], [1.2e5, 1.2e5], 3),
    ],
)
def test_a_node_whose_relaxed_rows_cannot_be_met(solve_dual, c, A, b, least):
    kept = LinearConstraint(np.ones(len(c)), lb=least)
    assert solve_dual(*map(np.array, (c, A, b)), kept, 1).status is Status.UNBOUNDED


@pytest.mark.parametrize("seed", [3, 5])
def test_a_subproblem_whose_objective_dwarfs_the_dual(solve_dual, seed):
    random = np.random.default_rng(seed)
    c, w = random.integers(2000, 9000, 20), random.integers(200, 1000, 20)
    A, b = (w + random.integers(-15, 15, 20))[None, :], np.array([w.sum() / 2 - 20])
    assert solve_dual(c, A, b, LinearConstraint(w, lb=w.sum() / 2), 1).success
