"""Each family of sums agrees with HiGHS on its whole LP, and so does the L-shaped rival."""

import itertools

import numpy as np
import pytest

from benchmarks.sums import instances, l_shaped, smps, stochastic
from benchmarks.sums.linear_program import minimum_of
from benchmarks.sums.unit_commitment import unit_commitment
from emshor import Sum

# Buy x ≤ 1 at 2, or make up for it at 5 once the demand is known.
CORE = """NAME SHOP
ROWS
 N COST
 L LIMIT
 G DEMAND
COLUMNS
 M1 'MARKER' 'INTORG'
 X COST 2 LIMIT 1
 X DEMAND 1
 M2 'MARKER' 'INTEND'
 Y COST 5 DEMAND 1
RHS
 RHS LIMIT 1 DEMAND 1
ENDATA
"""
TIME = "TIME SHOP\nPERIODS\n X LIMIT FIRST\n Y DEMAND SECOND\nENDATA\n"
STOCH = "STOCH SHOP\nINDEP DISCRETE\n RHS DEMAND 0.5 0.75\n RHS DEMAND 2 0.25\nENDATA\n"


@pytest.fixture
def shop(tmp_path):
    for name, text in {"cor": CORE, "tim": TIME, "sto": STOCH}.items():
        (tmp_path / name).write_text(text)
    return smps.read(tmp_path / "cor", tmp_path / "tim", tmp_path / "sto")


def assert_optimum(problem, optimum):
    for fun in (Sum(problem.terms), problem.summed):
        result = problem.solve(fun)
        assert result.success and result.fun == pytest.approx(optimum, rel=2e-6)
    values = list(itertools.islice(l_shaped.values(problem, radius=1.0), 200))
    assert (max if problem.is_maximized else min)(values) == pytest.approx(optimum, rel=1e-6)


def test_a_two_stage_program(shop):
    problem, at_one_half = stochastic.l_shaped_form(shop), 2 * 0.5 + 0.25 * 5 * 1.5
    assert minimum_of(problem.whole().model()) == pytest.approx(at_one_half)
    assert_optimum(problem, at_one_half)


def test_its_dual_decomposition_keeps_the_first_stage_whole(shop):
    assert_optimum(stochastic.dual_decomposition(shop), 2 + 0.25 * 5)


def test_facility_location():
    problem = instances.drawn_facilities(4, 6, seed=0)
    assert_optimum(problem, minimum_of(problem.whole().model()))


def test_each_knapsack_of_an_assignment_is_solved():
    _, *agents = instances.drawn_assignment(2, 8, seed=0).terms
    choices = np.array(list(itertools.product((0, 1), repeat=8)))
    prices = np.linspace(40, 120, 8)
    for agent in agents:
        costs, sizes, capacity = agent.args
        value, _, taken = agent(prices)
        assert value == pytest.approx(
            (choices[choices @ sizes <= capacity] @ (costs - prices)).min()
        )
        assert value < 0 and taken @ sizes <= capacity


def test_unit_commitment():
    def unit(k):
        return {
            "piecewise_production": [{"mw": 2, "cost": 9 + k}, {"mw": 10, "cost": 20 + 9 * k}],
            "power_output_maximum": 10,
            "startup": [{"cost": 7 * k}],
            "time_up_minimum": 1 + k,
            "time_down_minimum": 3 - k,
            "unit_on_t0": k % 2,
            "time_up_t0": k % 2,
            "time_down_t0": 2 - 2 * (k % 2),
            "must_run": 0,
        }

    wind = {"power_output_minimum": [0] * 5, "power_output_maximum": [1, 0, 3, 0, 2]}
    problem = unit_commitment(
        {
            "time_periods": 5,
            "demand": [9, 24, 6, 17, 8],
            "reserves": [1] * 5,
            "thermal_generators": {k: unit(k) for k in range(3)},
            "renewable_generators": {"wind": wind},
        }
    )
    assert_optimum(problem, minimum_of(problem.whole().model()))
