"""A `Sum` in the solver: its forms, its certificate, its primal, and the names in its errors."""

import itertools
import re
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from scipy import optimize, sparse
from solver_helpers import assert_solved, counted, distance, exact, holds, linear, pickled

from benchmarks.sums import trials
from emshor import Inexact, Outside, Status, Sum, maximize, minimize, range_of, scipy_method
from emshor.solver import tuning

RANDOM = np.random.default_rng(0)
A, B = RANDOM.normal(size=(40, 6)), RANDOM.normal(size=40)
LEAST_ERROR = -optimize.linprog(B, A_eq=A.T, b_eq=np.zeros(6), bounds=(-1, 1)).fun


def errors(x, rows=slice(None)):
    """The blocks of an L1 fit. Their solutions are the signs, which solve the dual LP."""
    residuals = (A @ x - B)[rows]
    signs = np.sign(residuals)
    return signs * residuals, signs[..., None] * A[rows], signs


def squares(x):
    return (A @ x - B) ** 2, 2 * (A @ x - B)[:, None] * A, A @ x


def fit():
    return Sum([lambda x, k=k: errors(x, k) for k in range(len(B))])


def with_a_term(term):
    return Sum([distance(1.0), term, distance(3.0)])


def test_blocks_take_under_half_of_the_calls_and_nfev_counts_whole_sums():
    term = counted(errors)
    result = minimize(Sum([term]), np.zeros(6))
    assert_solved(result, LEAST_ERROR)
    assert term.calls == result.nfev < minimize(lambda x: fit()(x), np.zeros(6)).nfev / 2


def as_lists(x):
    return [part.tolist() for part in errors(x)]


def as_sparse(x):
    f, g, signs = errors(x)
    return f, sparse.coo_matrix(g), signs


@pytest.mark.parametrize("term", [errors, as_lists, as_sparse])
def test_a_term_with_many_blocks_gives_the_bits_of_many_terms(term):
    apart, together = minimize(fit(), np.zeros(6)), minimize(Sum([term]), np.zeros(6))
    assert (apart.x.tolist(), apart.lower_bound) == (together.x.tolist(), together.lower_bound)
    assert np.array_equal(apart.primal, together.primal[0])


def test_a_sum_is_a_plain_oracle_too():
    gap = Sum([lambda x, a: (Inexact(a, a + 1), x), lambda x, a: ([1, 2], [x, x], [7, 8])])
    f, g, (nothing, rows) = gap([1, 2], 10)
    assert (f, g.tolist(), nothing, rows.tolist()) == (Inexact(13, 14), [3, 6], None, [7, 8])
    f, g = Sum([linear([1e20]), linear([1]), linear([-1e20])])([2])
    assert (f, g.tolist()) == (2, [1])
    nested = minimize(Sum([fit(), linear(np.zeros(6))]), np.zeros(6))
    assert_solved(nested, LEAST_ERROR)
    assert np.abs(nested.primal[0] @ A).max() < 1e-6


def test_scipy_sees_the_blocks():
    result = optimize.minimize(fit(), np.zeros(6), jac=True, method=scipy_method)
    assert result.nfev == minimize(fit(), np.zeros(6)).nfev and len(result.primal) == len(B)


def test_the_primal_has_an_entry_for_each_term_and_a_row_for_each_block():
    def structured(x):
        f, g, signs = errors(x, slice(30, None))
        return f, g, {"sign": signs, "row": sparse.csr_array(g)}

    def ragged(x):
        f, g, signs = errors(x, slice(1, 30))
        return f, g, [np.full(k + 1, sign) for k, sign in enumerate(signs)]

    terms = [linear(np.zeros(6)), lambda x: errors(x, 0), ragged, structured]
    result = minimize(Sum(terms), np.zeros(6))
    nothing, first, several, last = result.primal
    signs = np.r_[first, [row[-1] for row in several], last["sign"]]
    assert nothing is None and -B @ signs == pytest.approx(LEAST_ERROR, abs=1e-6)
    assert np.abs(signs @ A).max() < 1e-6
    assert result.primal_violation == pytest.approx(np.abs(signs @ A).max(), abs=1e-12)
    assert last["row"].toarray() == pytest.approx(signs[30:, None] * A[30:])


def test_the_violation_is_that_of_all_the_blocks_together():
    early = minimize(Sum([errors]), np.zeros(6), maxfev=2)
    assert early.primal_violation == pytest.approx(np.abs(early.primal[0] @ A).max())
    assert early.primal_violation > 0.1
    assert minimize(with_a_term(distance(2.0)), [0]).primal_violation is None


def test_the_solutions_behind_the_primal_are_distinct_and_the_heaviest_is_first():
    result = minimize(Sum([linear(np.zeros(6)), errors]), np.zeros(6))
    nothing, blocks = result.solutions
    assert nothing is None and sum(len(pairs) == 2 for pairs in blocks) == 6
    for pairs, mean in zip(blocks, result.primal[1], strict=True):
        weights, signs = np.array(pairs).T
        assert weights.sum() == pytest.approx(1) and weights @ signs == pytest.approx(mean)
        assert weights[0] == weights.max() and len(set(signs)) == len(signs)

    plain = minimize(lambda x: (max(x[0], -3 * x[0]), 1 if x[0] > 0 else -3, x[0] > 0), [1])
    assert np.array(plain.solutions) == pytest.approx(np.array([[0.75, 1], [0.25, 0]]))


def unbounded_block(y):
    """Minimise (2 − y)·z over z ≥ 0."""
    return Outside(y[0] - 2, [1], [1.0]) if y[0] > 2 else (0.0, [0], [0.0])


@pytest.mark.parametrize("hide", [lambda f: f, lambda f: lambda y: f(y)], ids=["blocks", "plain"])
def test_a_ray_joins_the_primal_of_its_own_term(hide):
    def capped(y):
        z = float(y[0] > 1)
        return (1 - y[0]) * z, [-z], [z]

    result = maximize(hide(Sum([linear([5]), unbounded_block, capped])), [9])
    assert result.fun == pytest.approx(9, abs=1e-6) and result.primal[0] is None
    assert np.ravel(result.primal[1:]) == pytest.approx([4, 1], abs=1e-5)


def at_least(j, side):
    return lambda x: Outside(side - x[j], -np.eye(3)[j]) if x[j] < side else (x[j], np.eye(3)[j])


def test_the_feasibility_cuts_of_all_terms_count_at_once():
    fun = Sum([at_least(j, side) for j in range(3) for side in (1, 2)])
    assert minimize(fun, np.zeros(3), maxfev=2).fun < np.inf
    result = minimize(fun, np.zeros(3))
    assert_solved(result, 12)
    assert result.certificate.verify(fun)
    assert minimize(fun, np.zeros(3), bounds=(0, 1.5)).status is Status.INFEASIBLE


def test_the_gaps_of_the_blocks_add_up():
    def with_gaps(x):
        f, g, _ = errors(x)
        return [Inexact(value - 1e-6, value + 1e-6) for value in f], g

    result = minimize(Sum([with_gaps]), np.zeros(6), eps=1e-3)
    assert_solved(result, LEAST_ERROR, eps=1e-3)
    assert result.gap >= 80e-6 and result.certificate.verify(Sum([with_gaps]))
    assert "subproblem's gap of 8e-05" in minimize(Sum([with_gaps]), np.zeros(6)).message


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("hide", [lambda f: f, lambda f: lambda x: f(x)], ids=["blocks", "plain"])
def test_blocks_may_hit_their_time_limits(sign, hide):
    random = np.random.default_rng(1)

    def limited(x, rows):
        f, g, signs = errors(x, rows)
        ends = np.where(random.random((2, len(f))) < 0.01, None, sign * f).tolist()
        if random.random() < 0.1:
            return Inexact(None, None), None
        return Inexact(*ends), sign * g, signs

    fun = hide(Sum([partial(limited, rows=rows) for rows in (slice(1), slice(1, None))]))
    result = (minimize if sign > 0 else maximize)(fun, np.zeros(6))
    assert result.success and result.lower_bound <= sign * LEAST_ERROR + 1e-12
    assert sign * LEAST_ERROR - 1e-12 <= result.upper_bound and result.certificate.verify(fun)
    assert np.abs(np.concatenate(result.primal[1:]) @ A[1:] + result.primal[0] @ A[:1]).max() < 1e-6


def test_the_other_blocks_cuts_are_kept_when_one_has_no_incumbent():
    term = counted(lambda x: (0.0, 0 * x) if term.calls == 1 else (Inexact(None, 0.0), None))
    result = minimize(Sum([term, errors]), np.zeros(6), maxfev=4)
    assert len(result.memory.block_cuts) > 1.3 * len(B)


def test_the_noises_of_the_blocks_add_up():
    random = np.random.default_rng(0)

    def noisy(x):
        f, g, _ = errors(x)
        return f + random.uniform(-1e-5, 1e-5, len(f)) * np.r_[5, np.ones(39)], g

    result = minimize(Sum([noisy]), np.zeros(6))
    assert result.lower_bound <= LEAST_ERROR <= result.upper_bound
    assert result.noise > 44e-5 and "terms[0], block 0 shows the most" in result.message


def test_the_slope_of_a_fixed_variable_need_not_be_finite():
    steep = with_a_term(lambda x: (abs(x[0]), [np.sign(x[0]), -np.inf]))
    assert_solved(minimize(steep, [5, 0], bounds=[(None, None), (0, 0)]), 7)


@pytest.mark.parametrize("width", [1e3, 1e12, 1e18])
def test_the_certificate_holds_exactly_on_the_cuts_that_the_blocks_gave(width):
    result = minimize(Sum([errors]), np.zeros(6), bounds=(-width, width))
    proof = result.certificate
    assert result.success and result.ball.radius > width and proof.verify(Sum([errors]))
    blocks = np.array([int(source.split()[-1]) for source in proof.sources])
    for k, x, value, slope in zip(
        blocks, proof.points, proof.values, proof.subgradients, strict=True
    ):
        assert value == errors(x)[0][k] and slope.tolist() == errors(x)[1][k].tolist()
    [total] = {exact(proof.weights[blocks == k]).sum() for k in range(len(B))}
    # `holds` knows one total, which is that of all 40 blocks.
    assert holds(replace(result, lower_bound=exact(result.lower_bound).item() / 40)) and total > 0


def test_each_block_must_have_the_same_total_weight():
    five, minus_five = (lambda x: (5.0, 0 * x)), (lambda x: (-5.0, 0 * x))
    proof = minimize(Sum([five, minus_five]), [0]).certificate
    assert proof.verify() and proof.sources == ("terms[0]", "terms[1]")
    for weights in ([2.0, 0.0], [1.0, 1 - 2**-53]):
        reason = replace(proof, weights=np.array(weights)).why_not()
        assert reason == "The weights of terms[1] do not have the same total as those of terms[0]."
    only_five = {name: getattr(proof, name)[:1] for name in vars(proof.constraints)}
    assert "terms[1]" in replace(proof, **only_five).why_not()


def test_verify_asks_each_term_so_that_changes_do_not_cancel():
    def raised(term, by):
        return lambda x: (term(x)[0] + by, term(x)[1])

    terms = [distance(1.0), distance(2.0), distance(7.0)]
    proof = minimize(Sum(terms), [0]).certificate
    assert proof.verify(Sum(terms))
    assert "terms[1] gave" in proof.why_not(
        Sum([terms[0], raised(terms[1], 1), raised(terms[2], -1)])
    )
    assert "Sum of 3 terms, but fun is <Sum of 2 terms>" in proof.why_not(Sum(terms[:2]))
    assert "Sum of 3 terms" in proof.why_not(lambda x: Sum(terms)(x))
    assert "number of blocks" in proof.why_not(Sum([*terms[:2], lambda x: ([1, 2], [0, 0])]))


@pytest.mark.parametrize("store", [lambda result: result, pickled])
def test_resume_keeps_the_models_of_the_blocks(store):
    fun = Sum([squares])
    stored = store(rough := minimize(fun, np.zeros(6), eps=1e-3))
    assert np.array_equal(stored.primal, rough.primal) and stored.certificate.verify(fun)
    assert len(stored.memory.block_cuts) == len(rough.memory.block_cuts) > 2 * len(B)
    result = minimize(fun, np.zeros(6), resume=stored)
    assert_solved(result, np.linalg.lstsq(A, B)[1][0])
    assert result.nfev < minimize(fun, rough.x).nfev and result.certificate.verify(fun)


def test_a_run_in_many_short_parts_ends():
    result = None
    for _ in range(40):
        result = minimize(Sum([squares]), np.zeros(6), maxfev=4, resume=result and pickled(result))
        if result.success:
            break
    assert_solved(result, np.linalg.lstsq(A, B)[1][0])


def knapsack(k, forced):
    """Item k's block of a dual: it is taken if that pays, unless a branch has decided."""

    def term(y):
        z = forced.get(k, float(A[k] @ y > abs(B[k])))
        return (abs(B[k]) - A[k] @ y) * z, -A[k] * z, z

    return term


@pytest.mark.parametrize("forced", [{3: 1.0}, {5: 0.0}, {3: 0.0, 8: 1.0, 9: 1.0}])
def test_a_child_node_rests_on_its_own_blocks(forced):
    def dual(forced):
        return Sum([linear(A.mean(axis=0) * 20), *(knapsack(k, forced) for k in range(len(B)))])

    child = maximize(dual(forced), np.zeros(6), resume=maximize(dual({}), np.zeros(6)))
    bounds = [(forced.get(k, 0), forced.get(k, 1)) for k in range(len(B))]
    optimum = optimize.linprog(abs(B), A_eq=A.T, b_eq=A.mean(axis=0) * 20, bounds=bounds).fun
    assert child.success and child.lower_bound - 1e-9 <= optimum <= child.upper_bound + 1e-9
    assert child.certificate.verify(dual(forced)) and child.primal_violation < 1e-6
    assert [child.primal[1 + k] for k in forced] == pytest.approx(list(forced.values()))


def test_a_bound_from_recombined_cuts_goes_when_one_of_their_old_parts_proves_wrong():
    a, b = np.random.default_rng(0).normal(size=(8, 2)), np.random.default_rng(1).normal(size=8)

    def with_floors(floors):
        def term(x):
            r = a @ x - b
            return np.maximum(abs(r), floors), (np.sign(r) * (abs(r) > floors))[:, None] * a

        return Sum([term])

    parent = minimize(
        with_floors(np.random.default_rng(0).random(8) * np.repeat([1, 1e-3], 4)), [0, 0]
    )
    child = minimize(with_floors(0), [0, 0], resume=parent)
    assert_solved(child, -optimize.linprog(b, A_eq=a.T, b_eq=[0, 0], bounds=(-1, 1)).fun)
    assert child.certificate.verify(with_floors(0))


def test_a_changed_block_beside_huge_terms_is_not_taken_for_nonconvex():
    def raised(by):
        return Sum([linear([1e9]), lambda x: (abs(x[0] - 1) + by, np.sign(x - 1)), linear([-1e9])])

    result = minimize(raised(0), [3], eps=1e-4, resume=minimize(raised(5e-4), [3], eps=1e-4))
    assert result.success and "fun has changed" in result.message


def test_a_sum_and_a_function_with_other_blocks_resume_from_each_other():
    funs = [fit(), Sum([errors]), lambda x: fit()(x)[:2]]
    for earlier, fun in itertools.permutations(funs, 2):
        result = minimize(fun, np.zeros(6), resume=minimize(earlier, np.zeros(6)))
        assert_solved(result, LEAST_ERROR)
        assert "fun has changed" in result.message and result.certificate.verify(fun)


def test_range_of_refuses_a_sum_in_which_changes_cancel():
    result = minimize(Sum([distance(0.0), distance(2.0)]), [5])
    with pytest.raises(ValueError, match="other values"):
        range_of(Sum([distance(2.0), distance(0.0)]), result, [1])


def test_range_of_takes_a_sum_whose_terms_cancel():
    fun = Sum([linear([1e7, 1e7]), distance(0.0), distance(2.0), linear([-1e7, -1e7])])
    ends = range_of(fun, minimize(fun, [5, 5]), [1, 1], slack=1)
    assert ends == pytest.approx((-0.5, 4.5), abs=2e-6)


def test_the_models_keep_no_repeats_and_drop_idle_cuts(monkeypatch):
    assert len(minimize(fit(), np.zeros(6)).memory.block_cuts) <= 2 * len(B)
    monkeypatch.setattr(tuning, "LONGEST_IDLENESS", 5)
    squares = Sum([lambda x: ((A @ x - B) ** 2, 2 * (A @ x - B)[:, None] * A)])
    result = minimize(squares, np.zeros(6), eps=1e-9)
    assert result.success and len(result.memory.block_cuts) <= 12 * len(B) < result.nfev * len(B)


@pytest.mark.parametrize(
    ("term", "name"),
    [
        (lambda x: (-0.5 * abs(x[0] - 1), -0.5 * np.sign(x - 1)), "terms[1] contradict"),
        (lambda x: ([x @ x, -x @ x], [2 * x, -2 * x]), "terms[1], block 1 contradict"),
        (lambda x: Outside(1, [1]) if x[0] < 8 else (0, [0]), "terms[1], whose Outside"),
        (lambda x: (abs(x[0]), 0.9 * np.sign(x)), "terms[1] has the slope"),
        (lambda x: (np.nan, x), "terms[1] returned NaN"),
        (lambda x: ([0, 1], [0, np.inf]), "terms[1], block 1 returned NaN"),
        (lambda x: (-np.inf, x), "terms[1] returned NaN or infinity"),
    ],
)
def test_an_ending_names_the_term(term, name):
    result = minimize(with_a_term(term), [9])
    assert not result.success and name in result.message


@pytest.mark.parametrize("slip", [0.5, 1e-3])
def test_slips_in_g_that_cancel_in_the_sum_are_found(slip):
    def swapped(x):
        f, g, _ = errors(x)
        g[7, 2] += slip
        g[8, 2] -= slip
        return f, g

    result = minimize(Sum([linear(np.zeros(6)), swapped]), np.zeros(6))
    assert result.status is Status.NONCONVEX and result.lower_bound == -np.inf
    assert re.search(r"terms\[1\], block [78] has the slope .* g\[2\]", result.message)


def test_the_rounding_of_g_counts_in_each_term_though_it_cancels():
    steep = np.array([1e4 / 3, 0])
    coarse = Sum([distance(1.0), linear(-steep), lambda x: (steep @ x, steep.astype(np.float32))])
    for eps in (1e-6, 0.1):
        result = minimize(coarse, [5, 5], eps=eps)
        assert result.lower_bound <= 0 and result.status is not Status.NONCONVEX
    assert result.success


@pytest.mark.parametrize(
    ("late", "words"),
    [
        (lambda x: 1 / 0, "this came from terms[1]"),
        (lambda x: 1.0, "terms[1] must return a pair"),
        (lambda x: (0, [1, 2, 3]), "terms[1] returned a subgradient of shape (3,)"),
        (lambda x: (np.eye(2), np.eye(2)), "terms[1] must return one value, or a vector"),
        (lambda x: ([0, 0, 0], np.zeros((2, 3))), "must have the shape (3, 2), not (2, 3)"),
        (lambda x: ([0, 0], np.zeros((2, 2)), np.zeros(3)), "must have 2 rows"),
        (lambda x: ([0, 0], np.zeros((2, 2))), "terms[1] must keep its number of blocks"),
        (lambda x: (0, [0, 0], [1]), "solution from terms[1] must keep its shape"),
        (lambda x: (Inexact(1, 0), [0, 0]), "terms[1] returned Inexact"),
        (lambda x: Outside(0, [1, 0]), "terms[1] returned an Outside"),
    ],
)
def test_an_error_names_the_term_and_loses_nothing(late, words):
    def sound(x):
        return 0, [0, 0]

    @counted
    def term(x):
        return sound(x) if term.calls < 3 else late(x)

    with pytest.raises((TypeError, ValueError, ZeroDivisionError)) as caught:
        minimize(with_a_term(term), [9, 9])
    error = caught.value
    assert words in " ".join([str(error), *error.__notes__]) and error.partial_result.fun <= 28
    assert_solved(minimize(with_a_term(sound), [9, 9], resume=error.partial_result), 4)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((errors,), "must be a list of functions"),
        (([],), "at least one"),
        (([errors, 3],), r"terms\[1\] must be a function"),
        (([errors], 0), "at least 1"),
        (([errors], 2.5), "whole number or a concurrent.futures.Executor"),
        (([errors], True), "whole number"),
    ],
)
def test_bad_arguments(arguments, words):
    with pytest.raises((TypeError, ValueError), match=words):
        Sum(*arguments)


def test_a_drift_on_rounding_along_a_flat_direction_is_not_unbounded():
    assert set(trials.tally([5_000_380, 5_001_086])["all"]) <= {"trials", "certified"}


def test_a_sample_of_the_seeded_trials():
    found = trials.tally(range(20))["all"]
    assert found["certified"] > 8 and set(found) == {"trials", "certified"}
