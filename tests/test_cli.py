import json

import pytest

from emshor.cli import main
from emshor.replication import files
from emshor.replication.workflow import single


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_published_cell_stands_beside_the_paper(capsys):
    assert main(["run", "--function", "F1", "--r0", "500.0", "--eps", "1E-10"]) == 0
    ours, paper = capsys.readouterr().out.splitlines()[2:]
    assert ours.split()[:2] == ["emshor/port.py", "1524"]
    assert paper.split() == ["the", "paper", "1530", "3.6e-12", "0.48"]


def test_a_cell_off_the_grid_as_json(capsys):
    assert main(["run", "--n", "3", "--r0", "2", "--maxitn", "7", "--json"]) == 0
    run = json.loads(capsys.readouterr().out)
    assert (run["itn"], run["ist"], len(run["x"]), run["published"]) == (7, 4, 3, None)


def test_a_cell_in_octave(setup, capfd):
    assert main(["run", "--octave", "--json"]) == 0
    out, err = capfd.readouterr()
    run = json.loads(out)
    assert (run["itn"], run["published"]["itn"], err) == (710, 710, "")
    assert run["program"].endswith(setup.program.name)


def test_exit_codes_tell_a_mistake_from_a_failed_replication(capsys, monkeypatch):
    assert main(["run", "--n", "1"]) == 2
    assert capsys.readouterr().err.startswith("emshor: n must be")
    wrong = {cell: run | {"itn": 1} for cell, run in single.read_recorded().items()}
    monkeypatch.setattr(single, "read_recorded", lambda: wrong)
    assert main(["run"]) == 1
    assert "itn is 710, but 1 in the recorded listing" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "code", "text"),
    [
        (["--version"], 0, "emshor 0."),
        (["--help"], 0, "exit codes"),
        (["reproduce", "--help"], 0, "emshor reproduce tables"),
        (["run", "--epss", "1"], 2, "unrecognized arguments"),
        ([], 2, "required"),
    ],
)
def test_help_and_usage(capsys, arguments, code, text):
    with pytest.raises(SystemExit) as leaving:
        main(arguments)
    assert leaving.value.code == code and text in "".join(capsys.readouterr())


def test_a_listing_that_returns_a_wrong_x_fails(setup, tmp_path, capsys):
    text = files.OUR_PROGRAM.read_text().replace("ist = 1;", "ist = 1; x(2) = 7;")
    (tmp_path / "wrong.m").write_text(text)
    code = main(["run", "--listing", "wrong.m", "--json"])
    out, err = capsys.readouterr()
    if not json.loads(out)["reference_arithmetic"]:
        pytest.skip("this Octave does not have the reference arithmetic")
    assert code == 1 and "x(2) is 7.0, but 1.0000" in err
