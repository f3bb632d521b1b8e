"""The steps of a finished run, made again with a wrong reference, port or listing."""

import inspect

import pytest
from finished_run import FITTED_CELL, LISTING, ON_ITS_WORKER, Steps

from emshor import port
from emshor.replication import files
from emshor.replication.crosscheck import paper_cells, under_2008
from emshor.replication.crosscheck.record_check import store_record_check
from emshor.replication.engines import octave_run, python_run
from emshor.replication.evidence import claims, compare, reconstruction
from emshor.replication.report.page import store_page

pytestmark = ON_ITS_WORKER
FIRST_CELL = {"function": "f1", "r0": 5, "eps": 1e-5}


@pytest.fixture
def misread(monkeypatch):
    def with_one_change(path, old, new):
        read = files.read_text
        assert old in read(path)
        changed = read(path).replace(old, new, 1)
        monkeypatch.setattr(files, "read_text", lambda at: changed if at == path else read(at))

    return with_one_change


@pytest.fixture
def miswrite(monkeypatch):
    def the_port(old, new):
        source, names = inspect.getsource(port), {"__name__": "wrong_port"}
        assert old in source
        exec(source.replace(old, new), names)
        monkeypatch.setattr(python_run, "emshor", names["emshor"])

    return the_port


def failure_of_diff(steps):
    steps.call(reconstruction.store_reconstruction, "reconstruction.json")
    steps.call(compare.store_comparison, "comparison.csv")
    return steps.failure("comparison.csv")


@pytest.mark.parametrize(
    ("path", "old", "new", "message"),
    [
        (files.RECORDED, ",710,", ",711,", "itn is 710, but 711 in the recorded listing"),
        (files.RECORDED, "1.5856373711820027e-06", "1.585637371182003e-06", "f is 1.58"),
        (files.PUBLISHED, ",710,", ",711,", "f1_n5_r5_eps1e-05 differs"),
    ],
    ids=["a recorded count", "a recorded bit", "a printed count"],
)
def test_a_changed_reference_fails_diff(finished, setup, misread, path, old, new, message):
    misread(path, old, new)
    assert message in failure_of_diff(Steps(setup.executable, **FIRST_CELL))
    [row] = finished.table("comparison").itertuples()
    assert row.verdict == "differs" or not row.equals_record


def prove(steps, part="reconstruct/part.json"):
    steps.call(under_2008.store_checks, part)
    steps.call(compare.store_proof, "reconstruct.csv", inputs=[part])


def assert_diff_and_reconstruct_fail(setup, message):
    steps = Steps(setup.executable, **FITTED_CELL)
    assert message in failure_of_diff(steps)
    prove(steps)
    failure = steps.failure("reconstruct.csv")
    assert message in failure and "No. Under the reconstructed" in failure


def test_a_changed_pattern_fails_diff_and_reconstruct(finished, setup, misread):
    misread(files.ALIGNMENTS, "h00021", "h00001")
    assert_diff_and_reconstruct_fail(setup, "with h00001 gives 15")


def test_a_changed_digit_of_f_fails_diff_and_reconstruct(finished, setup, misread):
    misread(files.PUBLISHED, "1530,3.6e-12", "1530,3.7e-12")
    assert_diff_and_reconstruct_fail(setup, "prints 1530 and f = 3.7e-12")


def test_a_changed_order_of_sums_fails_diff_and_reconstruct(finished, setup, monkeypatch):
    for module in (reconstruction, under_2008):
        monkeypatch.setattr(module, "columns", lambda *arguments: [0, 1, 4, 2, 3])
    assert_diff_and_reconstruct_fail(setup, "with h00021 gives 15")


def test_a_port_that_gives_up_fails_diff_with_no_octave_to_contradict_it(finished, miswrite):
    miswrite("range(maxitn + 1)", "range(min(maxitn, 100) + 1)")
    steps = Steps("", **FIRST_CELL)
    steps.call(python_run.store_runs, *steps.runs("python"))
    failure = failure_of_diff(steps)
    assert "maxitn is 2000000, but the run gives up at iteration 100" in failure
    assert "program?\n  No. " in failure and "Stopped at maxitn" not in failure


def test_a_port_that_never_stops_gets_a_report(finished, setup, miswrite, monkeypatch):
    miswrite("(beta - 1.0)", "(1.0 - beta)")
    monkeypatch.setattr(claims, "LARGE_SIZES", (5,))
    steps = Steps(setup.executable, **FIRST_CELL)
    steps.call(python_run.store_runs, *steps.runs("python"))
    steps.call(claims.store_claims, "claims.csv", "ellipsoids.csv")
    assert "is still going" in failure_of_diff(steps)
    steps.call(store_page, "report.html")
    page = finished.result("report.html")
    assert 'class="verdict failed"' in page and "is still going" in page


def test_each_target_names_the_row_of_a_listing_that_never_stops(finished, setup):
    finished.edit(LISTING, "(beta - 1)", "(1 - beta)")
    steps = Steps(setup.executable)
    steps.call(store_record_check, "record_check.csv")
    steps.call(octave_run.store_runs, *steps.runs("octave"))
    steps.call(paper_cells.store_rows, "crosscheck/n5.json")
    steps.call(paper_cells.gather_rows, "crosscheck.csv")
    steps.call(compare.store_comparison, "comparison.csv")
    assert (finished.table("comparison").eval("octave_itn / python_itn") < 1.2).all()
    prove(Steps(setup.executable, **FIRST_CELL))
    for own in ("crosscheck.csv", "comparison.csv", "tables/octave/table1.md", "reconstruct.csv"):
        failure = steps.failure("record_check.csv", own)
        assert "program?\n  No. " in failure and "iteration 0, row 09, B: " in failure, own

    steps.call(store_page, "report.html")
    lines = finished.result("report.html").split('<table class="lines">')[1].split("</table>")[0]
    [differing] = [line for line in lines.split("<tr>") if 'bad">differs</span>' in line]
    assert "(1 - beta)" in differing and "f1_n5" in differing and "identical" not in lines
