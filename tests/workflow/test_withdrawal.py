"""When a report is withdrawn, and what a run says when its jobs could say nothing."""

import errno
import os
import sys
import tempfile

import pytest

from emshor.replication import files
from emshor.replication.errors import EmshorError, ReplicationError
from emshor.replication.report.withdrawal import REPORT, WITHDRAWN_REPORT
from emshor.replication.workflow import launch, lifecycle, mailbox
from emshor.replication.workflow.fingerprint import Fingerprint
from emshor.replication.workflow.receipts import describe_job, write_receipts
from emshor.replication.workflow.settings import load_settings

PASSED, FAILED = '<p class="verdict">Yes.</p>', '<p class="verdict failed">No.</p>'


@pytest.fixture(autouse=True)
def in_a_run_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(os, "environ", os.environ.copy())
    monkeypatch.setattr(lifecycle, "run", lifecycle.Run())
    lifecycle.prepare_environment(load_settings({}), Fingerprint({}, {}))


def start_a_run(**changed_parts):
    request = load_settings({})
    files.STATE.mkdir(parents=True)
    lifecycle.prepare_environment(request, Fingerprint(changed_parts, {}))
    lifecycle.on_start(request.grid)


def make_report(page):
    files.write(REPORT, page)
    write_receipts([REPORT], describe_job(Fingerprint.of_this_run(), [], {}, {}))


def end_a_run(cause, error):
    mailbox.open_empty()
    mailbox.leave_words(cause, error.exit_code)
    lifecycle.on_error()


def test_each_failed_check_shows_its_cause_and_the_page_is_kept():
    make_report(PASSED)
    end_a_run("1530 < 1531", ReplicationError)
    assert "1530 &lt; 1531" in REPORT.read_text() and "Yes" not in REPORT.read_text()
    end_a_run("another cause", ReplicationError)
    assert "another cause" in REPORT.read_text()
    assert WITHDRAWN_REPORT.read_text() == PASSED


@pytest.mark.parametrize(
    ("page", "error"),
    [(FAILED, ReplicationError), (PASSED, EmshorError)],
    ids=["it shows the failure itself", "a step crashed, and no check failed"],
)
def test_a_report_that_still_holds_stays(page, error):
    make_report(page)
    end_a_run("a cause", error)
    assert REPORT.read_text() == page and not WITHDRAWN_REPORT.exists()


def test_a_stale_report_goes_before_any_job_and_returns_if_the_run_passes():
    make_report(PASSED)
    start_a_run(port="edited")
    assert "has not finished" in REPORT.read_text() and WITHDRAWN_REPORT.read_text() == PASSED
    lifecycle.on_success()
    assert REPORT.read_text() == PASSED and not WITHDRAWN_REPORT.exists()


def test_a_new_report_is_not_replaced_by_the_stale_one():
    make_report(PASSED)
    start_a_run(port="edited")
    make_report("new")
    lifecycle.on_success()
    assert REPORT.read_text() == "new" and not WITHDRAWN_REPORT.exists()


def test_a_report_that_its_failed_job_deleted_gets_the_notice():
    make_report(PASSED)
    start_a_run()
    assert REPORT.read_text() == PASSED
    REPORT.unlink()  # As Snakemake does.
    end_a_run("File too large", EmshorError)
    assert "File too large" in REPORT.read_text() and "href" not in REPORT.read_text()


@pytest.fixture
def full_disk(monkeypatch):
    real = tempfile.TemporaryFile

    def refuse(dir=None):
        if dir:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return real()

    monkeypatch.setattr(tempfile, "TemporaryFile", refuse)


def test_a_full_disk_is_named_when_no_job_could_leave_a_word(request, capsys):
    lifecycle.on_error()
    assert "is full" not in capsys.readouterr().err
    request.getfixturevalue("full_disk")
    lifecycle.on_error()
    assert "results is full. Free some space" in capsys.readouterr().err


def test_a_full_disk_is_named_when_snakemake_calls_no_hook(full_disk, monkeypatch, capsys):
    monkeypatch.setattr("snakemake.cli.main", lambda arguments: sys.exit(1))
    monkeypatch.setattr("signal.signal", lambda *arguments: None)
    assert launch.reproduce(["--verbose"]) == 3
    assert "results is full. Free some space" in capsys.readouterr().err
