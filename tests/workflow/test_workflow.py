"""The whole workflow at n = 5, in a copy of the project under an awkward path."""

import os
import re
import time

import pytest
from finished_run import LISTING, ON_ITS_WORKER, PROGRAM, Steps
from project_copy import ONE_CELL, words

pytestmark = ON_ITS_WORKER
LISTING_AND_LINES = f"{LISTING} (lines 2-{len(PROGRAM.splitlines()) + 1})"


def test_the_summary(finished):
    text = words(finished.output)
    assert "Yes. In 12 of 12 cells our Python port agrees bit for bit with the listing" in text
    assert f"the listing {LISTING_AND_LINES} in Octave" in text
    assert "Yes. The port gives 7 of the paper's 32 counts exactly, and 1 within rounding." in text
    assert "2008 arithmetic gives 8 of the paper's 32 counts and values of f" in text
    assert "7 cells need no fit; in 1, a pattern of memory alignments is fitted" in text
    assert "by at most 0.39%" in text and "execution_exception" not in text


def test_a_whole_run_fits_on_a_screen_and_ends_with_the_report_in_any_terminal(finished):
    output = finished.run(PYTHONIOENCODING="iso-8859-1")
    assert len(output.splitlines()) <= 25 and output.endswith("/results/report.html\n")
    assert output.splitlines()[-1].startswith(f"Report: {finished.folder.parent}/it's a ")
    assert "minimisers at eps = 1e-10" in words(output)


def test_bare_snakemake_in_a_terminal_without_greek(finished):
    output = finished.run(bare=True, PYTHONIOENCODING="koi8-r")
    assert "minimisers at eps = 1e-10" in words(output)


def test_several_targets_get_one_verdict_with_the_counts(finished):
    """Through the run script, past an equal copy of the package, in a terminal without Greek."""
    equal_copy = str(finished.folder.with_name("as it finished"))
    output = finished.run_script(
        "diff", "crosscheck", PYTHONIOENCODING="iso-8859-1", PYTHONPATH=equal_copy
    )
    assert output.count("Is the port the authors' program?") == 1
    assert "on every row of every iteration. The port returns the recorded" in words(output)
    assert re.search(r"f1 1e-10 5 1256 1256 0 1256 1530 1524 -6 \S+1530", words(output))


def test_the_comparison(finished):
    table = finished.table("comparison").set_index(["function", "r0", "eps"])
    assert table.verdict.value_counts().to_dict() == {
        "exact": 7,
        "unpublished": 4,
        "within rounding": 1,
    }
    row = table.loc["f1", 500, 1e-10]
    assert (row.published_itn, row.python_itn, row.python_minus_published_itn) == (1530, 1524, -6)
    assert row.ensemble_min < 1530 < row.ensemble_max and not row.same_in_every_ordering
    assert (row.alignment, row.reconstructed_itn) == ("h00021", 1530)
    assert (table.alignment.isna() == table.published_itn.isna()).all()
    assert table.equals_record.all() and table.precisions_agree.all()
    assert set(table.program) == set(finished.table("crosscheck").program) == {LISTING_AND_LINES}


def test_a_changed_port_fails_whatever_the_results_dates_and_withdraws_the_report(finished):
    passed, arguments = finished.result("report.html"), ("crosscheck", "--config", *ONE_CELL)
    finished.edit("emshor/pace.py", "1.0", "1.000001")
    finished.run("--touch", *arguments)
    for path in finished.folder.glob("results/**/*.*"):
        os.utime(path, (time.time() + 3600,) * 2)

    output, named = finished.run(*arguments, expect=1), "iteration 0, row 08, hs: "
    assert named in output and "report.html is withdrawn" in output
    assert finished.table("crosscheck").failure.str.contains(named).all()
    notice = finished.result("report.html")
    assert "Yes" not in notice and named in notice
    assert "Yes." in passed and finished.result("report-withdrawn.html") == passed
    assert "program?\n  No. " in finished.run("--no-hooks", *arguments, expect=2)


@pytest.mark.parametrize("failed", ["crosscheck", "comparison", "record_check"])
def test_one_failing_table_among_several_leaves_no_yes_to_its_question(finished, setup, failed):
    finished.table(failed).assign(failure="a cause").to_csv(f"results/{failed}.csv", index=False)
    failure = Steps(setup.executable).failure(
        "crosscheck.csv", "comparison.csv", "record_check.csv"
    )
    assert failure.count("program?\n") == 1 and "program?\n  No. " in failure
    assert "a cause" in failure
