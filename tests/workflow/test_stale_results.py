"""A pass means that what is asked for now made the files. Each test starts from a finished run."""

import os
import shutil
import time
from pathlib import Path

import pytest
from finished_run import LISTING, ON_ITS_WORKER, Steps
from project_copy import ProjectCopy

from emshor.replication import files
from emshor.replication.errors import UsageError
from emshor.replication.workflow.fingerprint import Fingerprint
from emshor.replication.workflow.receipts import LAST_FINGERPRINT, RECEIPTS, Audit

pytestmark = ON_ITS_WORKER
RUN = "python/f2_n5_r5_eps1e-06.json"
SUMMARIES = {"comparison": 1, "report_page": 1, "all": 1}
ON_OCTAVE = {"octave_cells": 2, "record_check": 1, "crosscheck_rows": 1}


@pytest.fixture
def audit(finished, setup):
    def with_changed(parts=(), **settings):
        fingerprint = Fingerprint(files.read_json(LAST_FINGERPRINT) | dict(parts), {})
        return Audit(Steps(setup.executable, **settings).request, fingerprint)

    return with_changed


def stored_results():
    receipts = set(RECEIPTS.rglob("*.json")) - {LAST_FINGERPRINT}
    return [Path(files.read_json(receipt)["result"]) for receipt in receipts]


def stale_kinds(audit):
    return {Path(result.parts[1]).stem for result in stored_results() if audit.why_stale(result)}


def date_in_the_future(project):
    """As after a copy from a machine whose clock is ahead."""
    for days, path in enumerate(sorted(project.folder.glob("results/**/*.*")), start=1):
        os.utime(path, (time.time() + days * 86400,) * 2)


def test_what_cannot_matter_reruns_nothing(finished):
    finished.edit("emshor/solver/__init__.py", "\n", "\n\n")
    (finished.folder / "emshor/port.py").touch()
    date_in_the_future(finished)
    same = "--config", "octave_timeout=99", "eps=[1E-05,0.000001,1e-10]"
    assert finished.would_run(*same) == {"all": 1}


def test_a_moved_folder_reruns_nothing(finished, tmp_path):
    moved = ProjectCopy(tmp_path, EMSHOR_LISTING=str(finished.folder / LISTING))
    shutil.copytree(finished.folder, moved.folder, dirs_exist_ok=True)
    shutil.rmtree(moved.folder / ".snakemake")
    now = time.time()
    for path in moved.folder.glob("results/**/*.*"):
        os.utime(path, (now, now))
    assert moved.would_run() == {"all": 1}


def test_an_edit_makes_everything_again(finished):
    finished.edit("octave/base_of_weights.m", "b = 2", "b = 3")
    jobs = finished.would_run()
    assert jobs.keys() >= {"python_cells", "ensemble", "claims", *ON_OCTAVE, *SUMMARIES}
    assert f"{sum(jobs.values())} steps (100%) done" in finished.output


def test_another_fingerprint_leaves_no_result_current(audit):
    assert not stale_kinds(audit())
    reasons = set(map(audit({"numpy": "2.99"}).why_stale, stored_results()))
    assert reasons == {"it was made with other code, or another Python, package or Octave"}


def test_an_edit_of_the_listing_reruns_only_what_octave_made(finished):
    finished.edit(LISTING, "\n", "\n\n")
    tables = {"paper_tables": 1, "crosscheck_table": 1}
    assert finished.would_run() == ON_OCTAVE | tables | SUMMARIES


def test_a_new_size_reruns_no_finished_cell(finished):
    jobs = finished.would_run("--config", "n=[5,30]")
    assert (jobs["python_cell"], jobs["octave_cell"], jobs["ensemble_size"]) == (6, 6, 1)
    assert not {"python_cells", "octave_cells", "power"} & set(jobs)


def test_a_setting_makes_stale_what_it_shapes(audit):
    assert stale_kinds(audit(seed=1)) == {"ensemble", "power", "report", "figures"}
    assert stale_kinds(audit(maxitn=99)) >= {"python", "octave", "ensemble", "comparison"}
    other_cells = stale_kinds(audit(eps=1e-5))
    assert "comparison" in other_cells and not {"python", "octave"} & other_cells


def test_a_result_is_stale_if_it_or_what_it_rests_on_is_edited(finished, audit):
    finished.edit(f"results/{RUN}", "873", "1")
    assert audit().why_stale(files.RESULTS / RUN) == "it is not the file that its job wrote"
    with pytest.raises(UsageError, match=f"comparison.csv is stale: results/{RUN} has changed"):
        audit().require_current([files.RESULTS / "comparison.csv"])
    with pytest.raises(UsageError, match="is stale"):
        audit().require_current([files.RESULTS / "report.html"])


def test_an_edited_result_is_made_again_though_its_inputs_are_dated_in_the_future(finished):
    table, run = finished.result("comparison.csv"), finished.result(RUN)
    finished.edit("results/comparison.csv", ",873,", ",1,")
    date_in_the_future(finished)
    finished.run("results/comparison.csv")
    assert (finished.result("comparison.csv"), finished.result(RUN)) == (table, run)


def test_a_stale_result_that_may_not_be_made_again_is_refused_and_not_judged(finished):
    finished.edit(LISTING, "\n", "\n\n")
    output = finished.run("crosscheck", "--allowed-rules", "crosscheck", expect=2)
    assert "is stale: it was made with" in output
