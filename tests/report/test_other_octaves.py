"""The verdict and the report tell the port's counts from those of the Octave that ran."""

import re

import pandas as pd
import pytest
from project_copy import ProjectCopy, words

from emshor.replication.report.verdict import answers

THE_PORTS = (
    "The port, which rounds as Octave 7.3 does on the reference BLAS, gives 2 of the 4 counts."
)


@pytest.mark.parametrize(
    ("counts", "said"),
    [
        ([None] * 4, ""),
        ([10, 20, 31, 41], " Here Octave 11.3.0 gives the same counts as the port."),
        (
            [10, 22, 30, 40],
            " Here Octave 11.3.0, with its own arithmetic, gives 3 of the paper's counts, "
            "and 1 of the port's.",
        ),
    ],
    ids=["no Octave", "the port's arithmetic", "another"],
)
def test_the_counts_of_the_octave_that_ran_stand_beside_the_ports(counts, said):
    printed = [10, 20, 30, 40]
    comparison = pd.DataFrame(
        {"published_itn": printed, "reconstructed_itn": printed, "python_itn": [10, 20, 31, 41]}
        | {"octave_itn": counts, "octave": "11.3.0", "published_f": 1.0, "reconstructed_f": 1.0}
        | {"alignment": "h00000", "equals_record": True, "failure": None, "verdict": "exact"}
    )
    assert answers({"comparison": comparison})["Do the paper's numbers come out?"].endswith(
        THE_PORTS + said
    )


def test_the_workflow_on_an_octave_with_another_arithmetic(foreign_setup, tmp_path):
    project = ProjectCopy(tmp_path)
    (project.folder / "config.yaml").write_text("function: f1\nn: 10\nr0: 5\neps: 1e-10\n")
    chosen = {"OCTAVE_EXECUTABLE": foreign_setup.executable}
    output = words(project.run(**chosen))
    rows, cell = project.table("crosscheck"), project.table("comparison").iloc[0]
    page = (project.folder / "results/report.html").read_text()
    assert set(rows["mode"]) == {"exact"} and rows.arithmetic_supplied.all()
    note = f"Octave {cell.octave} rounds in its own way here, so the order of the sums was supplied"
    assert "Yes. In 1 of 1 cells our Python port agrees bit for bit" in output
    assert note in output and note in page and f"Here Octave {cell.octave}" in output
    first_row = re.findall(r">†?(\d+)</td>", page)[:5]
    assert first_row == ["10", "5423", "5423", "5400", str(cell.octave_itn)]

    output = words(project.run("crosscheck", "--config", "blas=system", **chosen))
    rows = project.table("crosscheck")
    assert set(rows["mode"]) == {"bounded"} and not rows.arithmetic_supplied.any()
    assert "agrees within rounding error" in output and "supplied" not in output
