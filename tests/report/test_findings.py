import numpy as np
import pandas as pd

from emshor.replication import files
from emshor.replication.evidence.verdicts import span
from emshor.replication.report import findings
from emshor.replication.report.verdict import Verdict


def test_a_result_reads_back_to_the_last_bit(tmp_path):
    doubles = np.ldexp(np.random.default_rng(0).random(2000), np.arange(-1000, 1000)).tolist()
    rows = [{"f": f, "itn": 7, "agrees": True} for f in doubles] + [{"itn": 8}]
    files.write_csv(tmp_path / "table.csv", rows)
    *read, last = findings.records(findings.read_result(tmp_path / "table.csv"))
    assert read == rows[:-1] and last == {"f": None, "itn": 8, "agrees": None}


def test_a_range_of_one_value_is_that_value():
    assert (span(715, 715), span(715.0, 720)) == ("715", "715 to 720")


def test_a_failed_theorem_is_not_counted_among_those_that_hold():
    claims = [("Theorem 1: so", "fails", None), ("It serves", "holds", None)]
    claims.append(("It is quick", "shown", None))
    table = pd.DataFrame(claims, columns=["claim", "verdict", "in_short"])
    assert list(Verdict.on({"claims": table}).answers.values()) == [
        "1 of 2 do. Theorem 1: so fails: the report has the evidence."
    ]
