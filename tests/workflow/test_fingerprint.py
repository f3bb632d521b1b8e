"""What counts as a save of a source during a run."""

import pytest

from emshor.replication import files
from emshor.replication.errors import EmshorError
from emshor.replication.workflow.fingerprint import Fingerprint


def test_a_table_that_is_recorded_again_is_saved_only_if_it_differs(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "PACKAGE", tmp_path / "emshor")
    table = tmp_path / "paper_results" / "alignments.csv"
    files.write_csv(table, [{"fits": 1}])
    fingerprint = Fingerprint.take({}, listing="")
    files.write_csv(table, [{"fits": 1}])
    fingerprint.require_no_save(listing="")
    files.write_csv(table, [{"fits": 10}])
    with pytest.raises(EmshorError, match=r"paper_results/alignments\.csv changed during the run"):
        fingerprint.require_no_save(listing="")
