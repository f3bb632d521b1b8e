"""Each check of a claim passes the right program, and fails a wrong one."""

from functools import partial

import numpy as np
import pytest

from emshor import port
from emshor.replication.engines.compiled_port import Batch, Program
from emshor.replication.evidence import block_lp, claims, ellipsoids, minimisers
from emshor.replication.paper.cells import Cell, Grid


def test_the_theorems_fail_for_a_program_that_shrinks_too_fast(monkeypatch):
    def verdicts():
        measured = ellipsoids.measure_ellipsoids(Grid(["f1"], [5], [5.0], [1e-5]), 2000)
        precise = {"cell": [{"bits": 128, "reach": 0.5}]}
        return claims.containment(measured, precise).verdict, claims.volume(measured)[0].verdict

    assert verdicts() == ("holds", "holds")
    monkeypatch.setattr(
        ellipsoids, "Batch", partial(Batch, program=Program.of_paper(5)._replace(beta=0.3))
    )
    assert verdicts() == ("fails in doubles", "fails")


def test_the_other_claims_can_fail(monkeypatch):
    assert claims.accuracy([{"f": 2e-6, "eps": 1e-6, "ist": 1}]).verdict == "fails"
    monkeypatch.setattr(claims, "_run", lambda cell: (int(100 * cell.r0), 1.0))
    assert claims.dependence("", "", Cell("f1", 5, 5, 1e-6), {"r0": 500}).verdict == "fails"
    assert claims.large("", "f1").verdict == "fails"


CHANGES = [{"eps": 1e-10}, {"r0": 500.0}, {"function": "f2"}]


@pytest.mark.parametrize(
    ("exponent", "verdicts"), [(0.1, {"holds"}), (0.04, {"fails"})], ids=["ours", "stricter"]
)
def test_weakly_and_hardly_have_one_rule(monkeypatch, exponent, verdicts):
    monkeypatch.setattr(claims, "WEAK_EXPONENT", exponent)
    found = [claims.dependence("", "", Cell("f1", 5, 5.0, 1e-6), change) for change in CHANGES]
    assert {claim.verdict for claim in found} == verdicts
    assert len({claim.test for claim in found}) == 1


def test_only_doubles_on_a_line_at_the_tightest_eps_miss_a_minimiser():
    claim = claims.many_minimisers()
    assert claim.verdict == "holds in part"
    assert claim.in_short == "it fails only in doubles, on a line of minimisers at ε = 1e-10"


def test_a_miss_in_multiprecision_is_not_blamed_on_doubles(monkeypatch):
    monkeypatch.setattr(claims, "_run_port", lambda *arguments: {"f": 0.0})
    monkeypatch.setattr(minimisers, "precise_errors", lambda function, eps: [1.0] * len(eps))
    assert claims.many_minimisers().verdict == "fails"


def test_the_segment_ends_where_it_is_said_to():
    for end in minimisers.SEGMENT_ENDS:
        assert minimisers.segment(end)[0] == 0 < minimisers.segment(1.001 * end)[0]
        assert np.linalg.norm(end - minimisers.START) < minimisers.RADIUS


def test_the_ellipsoid_holds_the_minimisers_and_not_their_neighbours(monkeypatch):
    assert claims.all_minimisers_stay_inside().verdict == "holds"
    monkeypatch.setattr(minimisers, "SEGMENT_ENDS", minimisers.SEGMENT_ENDS + 1e-6 * np.eye(10)[0])
    assert claims.all_minimisers_stay_inside().verdict == "fails"


def test_the_block_lp_is_solved_and_a_slightly_wrong_optimum_is_noticed(monkeypatch):
    monkeypatch.setattr(claims, "LINKING_CONSTRAINTS", (2, 5))
    assert claims.decomposition().verdict == "holds"
    optimum = block_lp.BlockProgram.optimum
    monkeypatch.setattr(block_lp.BlockProgram, "optimum", lambda self: optimum(self) + 1e-9)
    assert claims.decomposition().verdict == "fails"


@pytest.mark.parametrize("check", [claims.all_minimisers_stay_inside, claims.decomposition])
def test_a_port_that_raises_fails_the_claim_and_not_the_job(monkeypatch, check):
    monkeypatch.setattr(port, "eye", None)
    assert check().verdict == "fails"


def test_a_time_is_shown_and_never_judged():
    claim = claims.seconds([{"n": n, "ist": 1, "time": 1000.0 * n} for n in (5, 20)])
    assert claim.verdict == "shown" and "20000.00 to 20000.00 s" in claim.evidence
    assert claims.seconds([]).verdict == "shown"
