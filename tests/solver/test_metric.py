"""The metric is Shor's space dilation, with the determinant 1."""

import numpy as np
import pytest

from emshor.solver import tuning
from emshor.solver.master.metric import Metric


def dilated(n, count, seed=0):
    random, metric = np.random.default_rng(seed), Metric(np.eye(n))
    for _ in range(count):
        metric.dilate(random.normal(size=n))
    return metric


@pytest.mark.parametrize(("n", "beta"), [(4, tuning.DILATION), (200, tuning.STRONG_DILATION)])
def test_an_update_is_the_formula(n, beta):
    metric, r = dilated(n, 5), np.arange(n) - 1.5
    B = metric.matrix.copy()
    xi = B.T @ r / np.linalg.norm(B.T @ r)
    metric.dilate(r)
    expected = beta ** (-1 / n) * B @ (np.eye(n) + (beta - 1) * np.outer(xi, xi))
    assert np.abs(metric.matrix - expected).max() < 1e-13


def test_the_determinant_stays_1():
    assert np.linalg.det(dilated(6, 60).matrix) == pytest.approx(1)


def test_steps_shrink_across_a_ravine_down_to_a_limit():
    metric = Metric(np.eye(30))
    for _ in range(500):
        metric.dilate(np.eye(30)[0])
    across, along = np.diag(metric.matrix)[:2]
    assert tuning.THINNEST < across / along < 10 * tuning.THINNEST


@pytest.mark.parametrize("entry", [0.0, np.inf, np.nan])
def test_a_difference_with_no_direction_changes_nothing(entry):
    metric = dilated(3, 2)
    before = metric.matrix.copy()
    with np.errstate(all="ignore"):
        metric.dilate(np.full(3, entry))
    assert np.array_equal(metric.matrix, before)


def test_the_matrix_that_it_starts_from_is_never_changed():
    start = np.eye(3)
    Metric(start).dilate(np.ones(3))
    assert np.array_equal(start, np.eye(3))


def test_the_last_dilation_gives_the_change_in_b_times_its_transpose():
    metric = dilated(5, 3)
    before = metric.matrix @ metric.matrix.T
    metric.dilate(np.arange(5.0))
    removed, growth = metric.last_dilation()
    expected = growth * (before - np.outer(removed, removed))
    assert metric.count == 4 and metric.matrix @ metric.matrix.T == pytest.approx(expected)
