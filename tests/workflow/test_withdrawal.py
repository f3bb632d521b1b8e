"""Which failures withdraw a report whose own inputs are still current."""

import os

import pytest

from emshor.replication import files
from emshor.replication.errors import EmshorError, ReplicationError
from emshor.replication.report.withdrawal import REPORT, WITHDRAWN_REPORT
from emshor.replication.workflow import lifecycle, mailbox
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
