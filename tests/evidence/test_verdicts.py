"""The compiled port, the high-precision runs and the verdicts."""

from functools import partial

import numpy as np
import pytest

from emshor import emshor
from emshor.problems import weighted_distance, weights
from emshor.replication.engines.compiled_port import Batch, run_compiled
from emshor.replication.engines.high_precision import run_precisely
from emshor.replication.evidence import power
from emshor.replication.evidence.rounding import counts_under, draw_orderings
from emshor.replication.evidence.verdicts import percentile, verdict
from emshor.replication.paper.cells import PAPER_GRID, Trajectory
from emshor.replication.paper.digest import Digest
from emshor.replication.paper.references import read_published, read_recorded


@pytest.mark.parametrize("trajectory", PAPER_GRID.trajectories, ids=lambda t: t.name)
def test_the_compiled_port_has_the_ports_bits_along_every_cell(trajectory):
    """The record is the port's own trajectory, as test_port.py shows."""
    recorded = [read_recorded()[trajectory.cell(eps)] for eps in PAPER_GRID.eps]
    batch = Batch(weights(trajectory.function, trajectory.n)[None], trajectory.r0, PAPER_GRID.eps)
    digest, digests, finished = Digest(), [], False
    while not finished:
        x, finished = batch.x[:, 0].copy(), batch.advance(1)
        digest.add(x, batch.f[0])
        digests.append(digest.text)
    [itn], [f] = batch.stops
    assert [(k, value, digests[k]) for k, value in zip(itn, f, strict=True)] == [
        (run["itn"], run["f"], run["digest"]) for run in recorded
    ]


@pytest.mark.parametrize("maxitn", [100, 10_000])
def test_each_lane_is_the_port_on_its_own_ordering(maxitn):
    reordered = weights("f1", 5)[draw_orderings(5, 11, seed=0)]
    stops = run_compiled(reordered, 500, [1e-10], maxitn)
    runs = [
        emshor(partial(weighted_distance, w), np.zeros(5), 500, 1e-10, maxitn) for w in reordered
    ]
    assert [(run.itn, run.f) for run in runs] == list(
        zip(stops.itn[:, 0], stops.f[:, 0], strict=True)
    )
    assert len({run.f for run in runs}) > 1


def test_high_precision_is_the_same_method_without_the_rounding():
    trajectory, eps = Trajectory("f1", 5, 500.0), [1e-5, 1e-10]
    low, high = (run_precisely(trajectory, eps, 10_000, bits) for bits in (106, 400))
    assert [run["itn"] for run in low] == [run["itn"] for run in high]
    steady, sensitive = counts_under(draw_orderings(5, 64, 0), trajectory, eps, 10_000)
    assert set(steady) == {high[0]["itn"]} and len(set(sensitive)) > 1
    assert high[0]["f"] == pytest.approx(read_recorded()[trajectory.cell(1e-5)]["f"], rel=1e-5)


def test_the_rule_for_a_verdict():
    outcomes = [verdict(published, 10, [9, 12]) for published in (10, 9, 12, 8, 13, None)]
    assert outcomes == ["exact", *["within rounding"] * 2, *["differs"] * 2, "unpublished"]
    assert percentile(2, [1, 2, 3, 4]) == 37.5


@pytest.mark.parametrize("name", power.MUST_BE_CAUGHT)
def test_a_wrong_program_differs(name):
    catch = power.first_catch(power.MUST_BE_CAUGHT[name], read_published(), 256, 0)
    assert not catch["ensemble_min"] <= catch["published_itn"] <= catch["ensemble_max"]


def test_the_right_program_does_not():
    assert power.first_catch(lambda right, n: right, read_published(), 256, 0) == {}
