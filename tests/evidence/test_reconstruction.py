"""The 2008 arithmetic gives the printed tables, and the committed fits are the search's own."""

import numpy as np
import pytest

from emshor.replication.evidence import refit
from emshor.replication.evidence.reconstruction import enough_iterations, reconstruct
from emshor.replication.evidence.verdicts import prints_as
from emshor.replication.paper.arithmetic_2008 import ALIGNED, aligned_norm, pattern_text
from emshor.replication.paper.controls import RULES
from emshor.replication.paper.references import read_alignments, read_controls, read_published

PUBLISHED = read_published()
PATTERNS = {cell: row["alignment"] for cell, row in read_alignments().items()}


def right_cells(patterns, **rules):
    return sum(
        run["itn"] == PUBLISHED[cell]["itn"] and prints_as(run["f"], PUBLISHED[cell]["f"])
        for cell, run in reconstruct(patterns, enough_iterations(), **rules).items()
    )


def test_every_count_and_value_is_the_papers():
    assert right_cells(PATTERNS) == len(PUBLISHED) == 32


def test_without_the_fit_or_the_order_many_are_not():
    assert right_cells(dict.fromkeys(PATTERNS, ALIGNED)) == 18
    assert right_cells(PATTERNS, order=range(20)) < 20


def test_the_norm_sums_in_the_order_that_its_alignment_gives():
    # Each 1 is lost if it is added to 2⁵⁴ alone, and kept in a sum of four.
    vector = np.array([2.0**27, *[1.0] * 16])
    assert aligned_norm(vector, 0) == np.sqrt(2.0**54 + 12)
    assert aligned_norm(vector[:7], 3) == 2.0**27 == aligned_norm(vector[:1].repeat(4) / 2, 0)


@pytest.mark.parametrize("rules", ["2008", "shuffled_1", "left_to_right", "period_7"])
def test_the_search_finds_what_is_committed(rules):
    small = {cell: row for cell, row in PUBLISHED.items() if cell.n == 5}
    for cell, fits in refit.fitting_patterns(RULES[rules], small).items():
        if rules == "2008":
            assert (fits[0], len(fits)) == (
                pattern_text(PATTERNS[cell]),
                read_alignments()[cell]["fits"],
            )
        else:
            assert len(fits) == read_controls()[cell][rules]


@pytest.mark.parametrize("period", [5, 6, 8])
def test_every_period_gets_the_same_freedom(period):
    patterns = refit.patterns_of(period)
    assert np.unique(patterns, axis=0).shape == patterns.shape == (1024, period)


def test_a_search_that_is_not_the_committed_one_fails(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for rules in RULES:
        found = {cell.name: ["h00000"] for cell in PUBLISHED}
        refit.files.write_json(refit.files.stored(f"refit/{rules}", "n5"), found)
    with pytest.raises(refit.ReplicationError, match="fits is 1, but 1024 in paper_results"):
        refit.record_fits(refit.Grid(["f1"], [5], [5.0], [1e-5]))
    assert not (tmp_path / "paper_results").exists()
