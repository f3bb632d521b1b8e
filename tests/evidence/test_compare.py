"""Every figure of a comparison's row, from runs in which no two figures are alike."""

import pandas as pd
import pytest

from emshor.replication import files
from emshor.replication.evidence import compare
from emshor.replication.paper.cells import Cell, Grid
from emshor.replication.report.verdict import Verdict

CELL = Cell("f1", 5, 5.0, 1e-5)
RECORDED = {"itn": 204, "ist": 1, "f": 0.5, "digest": "d"}
PYTHON = CELL._asdict() | RECORDED | {"time": 8.0, "x": [1.0, 2.0], "maxitn": 1000}
PROVENANCE = {"program": "p.m", "program_sha256": "s", "octave": "7.3.0", "blas": "b"}
OCTAVE = PYTHON | PROVENANCE | {"itn": 211, "f": 0.75, "time": 3.0, "reference_arithmetic": False}
PUBLISHED = {"itn": 200, "f": 0.125, "time": 1.0}
ENSEMBLE = [220, 190, 200, 230]
PRECISE = [{"itn": 240, "f": 0.3}, {"itn": 250, "f": 0.4}]
RECONSTRUCTED = {"alignment": "h00021", "itn": 260, "f": 0.6}


def row(**changes):
    given = {
        "python": PYTHON,
        "octave": OCTAVE,
        "published": PUBLISHED,
        "recorded": RECORDED,
        "ensemble": ENSEMBLE,
        "precise": PRECISE,
        "reconstructed": RECONSTRUCTED,
    }
    return compare.compare_cell(**given | changes)


def ended_at(itn, maxitn, run=PYTHON):
    return run | {"itn": itn, "ist": 4, "maxitn": maxitn}


def test_every_column():
    assert row() == CELL._asdict() | PROVENANCE | {
        "published_itn": 200,
        "python_itn": 204,
        "octave_itn": 211,
        "python_minus_published_itn": 4,
        "python_minus_octave_itn": -7,
        "published_f": 0.125,
        "python_f": 0.5,
        "octave_f": 0.75,
        "python_minus_published_f": 0.375,
        "python_minus_octave_f": -0.25,
        "published_time": 1.0,
        "python_time": 8.0,
        "octave_time": 3.0,
        "python_minus_published_time": 7.0,
        "python_minus_octave_time": 5.0,
        "deviation_percent": 2.0,
        "f_agrees": False,
        "python_ist": 1,
        "octave_ist": 1,
        "recorded_itn": 204,
        "recorded_f": 0.5,
        "equals_record": True,
        "ensemble_min": 190,
        "ensemble_max": 230,
        "published_percentile": 37.5,
        "same_in_every_ordering": False,
        "high_precision_itn": 250,
        "high_precision_f": 0.4,
        "precisions_agree": False,
        "verdict": "within rounding",
        "failure": None,
        "alignment": "h00021",
        "reconstructed_itn": 260,
        "reconstructed_f": 0.6,
    }


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"published": PUBLISHED | {"f": 0.5}}, {"f_agrees": True}),
        ({"published": PUBLISHED | {"itn": 204}}, {"verdict": "exact", "deviation_percent": 0}),
        ({"published": PUBLISHED | {"itn": 231}}, {"verdict": "differs"}),
        ({"published": {}}, {"verdict": "unpublished", "published_percentile": None}),
        ({"ensemble": [204, 204]}, {"same_in_every_ordering": True}),
        ({"ensemble": [205, 205]}, {"same_in_every_ordering": False}),
        ({"precise": [PRECISE[0], PRECISE[0] | {"f": 0.1}]}, {"precisions_agree": True}),
        ({"octave": {}}, {"octave_itn": None, "python_minus_octave_f": None, "failure": None}),
        ({"octave": ended_at(1000, 1000, OCTAVE)}, {"python_ist": 1, "octave_ist": 4}),
        ({"recorded": {}}, {"equals_record": None, "recorded_itn": None}),
        (
            {"recorded": RECORDED | {"itn": 205, "f": 0.7}},
            {"equals_record": False, "recorded_itn": 205, "recorded_f": 0.7},
        ),
        ({"recorded": RECORDED | {"digest": "e"}}, {"equals_record": False}),
        (
            {"python": ended_at(203, 203)},
            {"verdict": "stopped at maxitn", "failure": None}
            | dict.fromkeys(["f_agrees", "equals_record", "same_in_every_ordering"]),
        ),
        # The listing stops on ε in that very iteration.
        ({"python": ended_at(204, 204)}, {"equals_record": False}),
    ],
)
def test_what_a_change_of_the_runs_changes(changes, expected):
    assert {key: row(**changes)[key] for key in expected} == expected


@pytest.mark.parametrize(
    ("key", "value"), [("itn", 205), ("ist", 2), ("f", 0.6), ("x", [1.0, 3.0])]
)
def test_each_output_is_held_to_an_octave_with_the_ports_arithmetic(key, value):
    octave = PYTHON | {"reference_arithmetic": True}
    assert row(octave=octave)["failure"] is None
    failure = row(octave=octave | {key: value})["failure"]
    assert failure.startswith(key) and failure.endswith("in Octave")


@pytest.mark.parametrize(
    "changes",
    [
        {"python": ended_at(100, 1000)},
        {"python": ended_at(100, 150)},
        {"python": ended_at(100, 1000), "recorded": {}, "published": {}, "reconstructed": {}},
        {"octave": ended_at(100, 1000, OCTAVE)},
    ],
    ids=["the port", "below the listing's count", "off the paper's grid", "Octave on any BLAS"],
)
def test_to_give_up_before_maxitn_is_a_failure(changes):
    found = row(**{"published": {}} | changes)
    assert "the run gives up at iteration 100" in found["failure"]
    verdict = Verdict.on({"comparison": pd.DataFrame([found])})
    assert verdict.answers["Is the port the authors' program?"].startswith("No. ")
    assert verdict.failures and found["verdict"] != "stopped at maxitn"


def test_rounding_is_not_blamed_for_a_count_that_is_not_the_listings():
    table = pd.DataFrame([row(python=PYTHON | {"itn": 100}, reconstructed={"alignment": "h00000"})])
    table = table.assign(reconstructed_itn=200, reconstructed_f=0.125)
    answers = Verdict.on({"comparison": table}).answers
    assert "does not explain 1" in answers["Why do the two differ?"]
    numbers = answers["Do the paper's numbers come out?"]
    assert numbers.startswith("No. ") and "and 0 within rounding" in numbers


def test_each_stored_figure_reaches_its_column(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    files.write_json(files.stored("python", CELL.name), PYTHON)
    files.write_json(files.stored("octave", CELL.name), OCTAVE)
    files.write_json(files.stored("ensemble", "n5"), {CELL.name: ENSEMBLE})
    files.write_json(files.stored("high_precision", CELL.trajectory.name), {CELL.name: PRECISE})
    files.write_json(compare.RECONSTRUCTION, {CELL.name: RECONSTRUCTED})
    grid = Grid(*([value] for value in CELL))
    compare.store_comparison([tmp_path / "table.csv"], grid, maxitn=1000, with_octave=True)
    [stored] = pd.read_csv("table.csv").to_dict("records")
    columns = ["published", "recorded", "python", "octave", "high_precision", "reconstructed"]
    assert [stored[f"{name}_itn"] for name in columns] == [710, 710, 204, 211, 250, 260]
    assert (stored["ensemble_min"], stored["ensemble_max"]) == (190, 230)
