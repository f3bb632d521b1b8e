"""`resume` from the result of another problem, as at the nodes of a tree."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, linprog
from solver_helpers import disc, distance, pickled

from emshor import Outside, Status, Sum, maximize, minimize, range_of
from emshor.problems import f1, f2

RANDOM = np.random.default_rng(14)
A, COSTS = 1.0 * (RANDOM.random((20, 40)) < 0.2), 1.0 * RANDOM.integers(5, 15, 40)


def covering_dual(y, low):
    z = np.maximum(y @ A > COSTS, low)
    return COSTS @ z + y @ (1 - A @ z), 1 - A @ z, z


def node(low, **options):
    return maximize(covering_dual, np.zeros(20), args=low, bounds=(0, None), rtol=1e-4, **options)


@pytest.fixture(scope="module")
def branch():
    """A parent, and bounds for a child whose f is the same at the parent's x."""
    parent = node(np.zeros(40))
    return parent, np.eye(40)[np.abs(parent.primal - 0.5).argmin()]


def test_a_child_node_gets_its_own_bound_and_a_primal_that_keeps_the_branch(branch):
    parent, low = branch
    optimum = linprog(COSTS, -A, -np.ones(20), bounds=np.c_[low, np.ones(40)]).fun
    assert optimum > parent.upper_bound
    child = node(low, resume=pickled(parent))
    assert child.success and "fun has changed" in child.message
    assert child.lower_bound - 1e-9 <= optimum <= child.upper_bound
    assert child.primal @ low == pytest.approx(1) and child.certificate.verify(covering_dual, low)


def test_a_bound_that_rests_on_old_cuts_is_no_success_and_says_so(branch):
    parent, _ = branch
    for maxfev in (0, 1, 3):
        again = node(np.zeros(40), resume=parent, maxfev=maxfev)
        assert again.status is Status.MAXITER and "not evaluated again" in again.message


def test_every_cut_of_a_success_was_evaluated_in_its_own_run(branch):
    seen = []

    def watched(y, low):
        seen.append(y.tolist())
        return covering_dual(y, low)

    result = maximize(
        watched, np.zeros(20), args=np.zeros(40), bounds=(0, None), rtol=1e-4, resume=branch[0]
    )
    assert result.success and "changed" not in result.message
    assert all(x in seen for x in [*result.certificate.points.tolist(), result.x.tolist()])


def walled(x):
    return Outside(x[0] - 0.5, [1, 0, 0]) if x[0] > 0.5 else f1(x)


@pytest.mark.parametrize(
    "other",
    [
        {"fun": f2},
        {"fun": lambda x: (f1(x)[0] + 1e-3, f1(x)[1])},
        {"fun": lambda x: (2 * f1(x)[0], 2 * f1(x)[1])},
        {"fun": distance(-1)},
        {"fun": walled},
        {"constraints": ()},
        {"constraints": lambda x: (x @ x - 1, 2 * x)},
        {"constraints": lambda x: (x @ x - 9, 2 * x)},
        {"constraints": [LinearConstraint(np.eye(3), ub=[0, 5, 5]), disc]},
        {"constraints": LinearConstraint([1, 1, 1], 1, 1), "bounds": (0, None)},
        {"bounds": (-1, 0.5)},
        {"bounds": [(0, 0), (None, None), (None, None)]},
        {"bounds": (2, 3)},
    ],
)
def test_a_result_of_another_problem_gives_the_answer_of_a_new_run(other):
    first = {"fun": f1, "x0": [3, 3, 3], "constraints": lambda x: (x @ x - 2, 2 * x)}
    for before, after in [(first, first | other), (first | other, first)]:
        result, right = minimize(**after, resume=minimize(**before)), minimize(**after)
        assert result.status is right.status and result.certificate.verify(after["fun"])
        assert result.fun == pytest.approx(right.fun, abs=1e-6)
        assert not right.success or result.ellipsoid.contains(result.x)


def test_a_new_bound_keeps_the_cuts_and_f_is_called_only_within_it():
    seen = []
    parent = minimize(f1, np.zeros(6))
    bounds = [(None, 0.5)] + [(None, None)] * 5
    child = minimize(lambda x: seen.append(x[0]) or f1(x), parent.x, bounds=bounds, resume=parent)
    assert child.success and child.fun == pytest.approx(0.5) and max(seen) <= 0.5
    assert "changed" not in child.message and len(child.memory.cuts) > child.nfev


def test_a_changed_problem_is_warm_started():
    cost = 1.0 * np.random.default_rng(0).integers(500, 540, (15, 15))

    def dual(u):
        z = np.eye(15)[(cost - u).argmin(axis=1)]
        return (cost * z).sum() + u @ (1 - z.sum(axis=0)), 1 - z.sum(axis=0)

    before = maximize(dual, cost.mean(axis=0), rtol=1e-6)
    cost[np.arange(3), (cost - before.x).argmin(axis=1)[:3]] += 20
    warm, cold = (maximize(dual, before.x, rtol=1e-6, resume=one) for one in (before, None))
    assert warm.success and warm.fun == pytest.approx(cold.fun) and warm.nfev < 0.7 * cold.nfev


def test_a_range_rests_on_no_cut_that_was_inherited_and_never_checked():
    def steep_far_out(x):
        return (10 * abs(x[0]) - 9, 10 * np.sign(x)) if abs(x[0]) > 1 else distance(0)(x)

    child = minimize(distance(0), [0], resume=minimize(steep_far_out, [5]))
    assert range_of(distance(0), pickled(child), [1], slack=4) == pytest.approx((-4, 4), abs=2e-6)


def test_a_parent_that_was_stopped_in_its_own_recheck_is_not_trusted(branch):
    parent, low = branch
    optimum = node(low).lower_bound
    for maxfev in range(2, 12):
        stopped = node(np.zeros(40), resume=parent, maxfev=maxfev)
        assert node(low, resume=stopped).upper_bound >= optimum


def test_a_child_may_cut_off_points_at_which_its_parent_had_values():
    child = minimize(walled, np.zeros(3), resume=minimize(f1, np.zeros(3)))
    assert child.success and child.fun == pytest.approx(0.5, abs=1e-6)


def test_a_child_of_an_unbounded_parent_starts_afresh():
    parent = minimize(lambda x: (x.sum(), np.ones(3)), np.zeros(3))
    assert parent.status is Status.UNBOUNDED
    assert minimize(f1, np.zeros(3), resume=parent).nfev == minimize(f1, np.zeros(3)).nfev


def test_the_noise_of_another_function_is_forgotten():
    parent = minimize(f1, np.zeros(3), noise=1e-3, eps=1e-2)
    assert minimize(distance(-1), np.zeros(3), resume=parent).success
    assert minimize(distance(-1), np.zeros(3), resume=parent, noise=1e-4).noise == 1e-4


@pytest.mark.parametrize(
    "equality", [LinearConstraint([1, -1], 3, 3), {"type": "eq", "fun": lambda x: x[0] - x[1] - 3}]
)
def test_the_cuts_of_an_inequality_go_when_an_equality_takes_its_place(equality):
    parent = minimize(f1, [0, 0], constraints=LinearConstraint([1, 1], ub=-5))
    child = minimize(f1, [0, 0], constraints=equality, resume=parent)
    assert child.success and child.fun == pytest.approx(3, abs=1e-6)
    assert "constraints[0] has changed" in child.message


@pytest.mark.parametrize("wrap", [lambda fun: fun, lambda fun: Sum([fun, distance(0)])])
def test_small_changes_down_a_tree_are_not_taken_for_noise(wrap):
    """Each is near enough to the last to pass for the same f, if that one had counted as noise."""
    result = minimize(wrap(f1), np.zeros(3), eps=1e-3)
    for change in 4e-6 * 2.0 ** np.arange(12):
        lowered = wrap(lambda x, change=change: (f1(x)[0] - change, f1(x)[1]))
        result = minimize(lowered, np.zeros(3), eps=1e-3, resume=result)
        assert result.success and result.noise == 0 and result.certificate.verify(lowered)
