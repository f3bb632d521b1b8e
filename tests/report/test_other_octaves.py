"""The verdict and the report tell the port's counts from those of the Octave that ran."""

import re

import pytest
from finished_run import FITTED_CELL, ON_ITS_WORKER, Steps
from project_copy import words

from emshor.replication.crosscheck import paper_cells
from emshor.replication.engines import octave_run
from emshor.replication.engines.octave_setup import REFERENCE_BLAS
from emshor.replication.evidence.compare import store_comparison
from emshor.replication.report.page import store_page
from emshor.replication.report.verdict import Verdict


@pytest.mark.parametrize(
    ("counts", "blas", "said"),
    [
        ([None] * 4, None, ""),
        (
            [10, 20, 31, 41],
            REFERENCE_BLAS,
            " Here Octave 11.3.0 gives the same counts as the port.",
        ),
        (
            [10, 22, 30, 40],
            REFERENCE_BLAS,
            " Here Octave 11.3.0 gives 3 of the paper's counts, and 1 of the port's.",
        ),
        (
            [10, 22, 30, 40],
            "OpenBLAS",
            " Here Octave 11.3.0, with its own arithmetic, gives 3 of the paper's counts, "
            "and 1 of the port's.",
        ),
    ],
    ids=["no Octave", "the port's arithmetic", "that, and a wrong port", "another"],
)
@ON_ITS_WORKER
def test_the_counts_of_the_octave_that_ran_stand_beside_the_ports(finished, counts, blas, said):
    four = finished.table("comparison").dropna(subset="published_itn")[:4]
    comparison = four.assign(
        published_itn=[10, 20, 30, 40],
        python_itn=[10, 20, 31, 41],
        octave_itn=counts,
        octave="11.3.0",
        blas=blas,
    )
    answer = Verdict.on({"comparison": comparison}).answers["Do the paper's numbers come out?"]
    assert f"untested.{said} A reconstruction" in answer


@ON_ITS_WORKER
def test_the_steps_on_an_octave_with_another_arithmetic(finished, foreign_setup):
    def crosscheck(steps):
        steps.call(paper_cells.store_rows, "crosscheck/n5.json")
        steps.call(paper_cells.gather_rows, "crosscheck.csv")
        return finished.table("crosscheck")

    steps = Steps(foreign_setup.executable, **FITTED_CELL)
    steps.call(octave_run.store_runs, *steps.runs("octave"))
    steps.call(store_comparison, "comparison.csv")
    rows, table = crosscheck(steps), finished.table("comparison")
    assert set(rows["mode"]) == {"exact"} and rows.arithmetic_supplied.all()
    # What this Octave counts depends on the processor, and may be the port's or the paper's.
    table.assign(octave_itn=1527).to_csv("results/comparison.csv", index=False)
    steps.call(store_page, "report.html")
    output = words(steps.verdict("comparison.csv", "crosscheck.csv"))
    name, page = f"Octave {table.octave[0]}", finished.result("report.html")
    note = f"{name} rounds in its own way here, so the order of the sums was supplied"
    assert "Yes. In 1 of 1 cells our Python port agrees bit for bit" in output
    assert note in output and note in page and f"Here {name}, with its own" in output
    assert re.findall(r">†?(\d+)</td>", page)[:5] == ["5", "1530", "1530", "1524", "1527"]

    steps = Steps(foreign_setup.executable, **FITTED_CELL, blas="system")
    rows, output = crosscheck(steps), words(steps.verdict("crosscheck.csv"))
    assert set(rows["mode"]) == {"bounded"} and not rows.arithmetic_supplied.any()
    assert "agrees within rounding error" in output and "supplied" not in output
