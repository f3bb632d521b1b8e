import pytest
from project_copy import ROOT

from emshor.replication.errors import UsageError
from emshor.replication.paper.cells import PAPER_GRID, Cell
from emshor.replication.workflow.settings import SCHEMA, load_settings, read_config

CONFIG = "# сетка\nfunction: f2\nn: [5, 10]\n\neps: 1e-8\n"


def test_the_shipped_config_shows_every_default():
    assert set(read_config(ROOT / "config.yaml")) == set(SCHEMA["properties"])
    assert load_settings({}, ROOT / "config.yaml") == load_settings({})
    assert load_settings({}).grid == PAPER_GRID and len(PAPER_GRID.cells) == 48


@pytest.mark.parametrize(
    "config",
    [
        {"function": "f1", "n": 5, "r0": 5, "eps": 1e-5},
        {"function": "F1", "dim": "5.0", "r0": 5.0, "eps": "1E-05"},
        {"function": ["f1", "F1"], "n": [5], "r0": ["5", 5.0], "eps": ["0.00001", "1e-5"]},
    ],
)
def test_spellings_name_the_same_cell(config):
    [cell] = load_settings(config).grid.cells
    assert cell.name == "f1_n5_r5_eps1e-05" and Cell.from_name(cell.name) == cell


def test_a_larger_n_joins_the_papers_grid_with_the_radius_that_reaches():
    cells = load_settings({"n": [*PAPER_GRID.n, 30]}).grid.cells
    assert {(cell.n, cell.r0) for cell in set(cells) - set(PAPER_GRID.cells)} == {(30, 500)}
    assert len(cells) == 54


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"epss": 1}, "Did you mean 'eps'"),
        ({"n": 1}, "from 2 to 100"),
        ({"n": 5.5}, "whole numbers"),
        ({"n": []}, "one or more"),
        ({"n": True}, "whole numbers"),
        ({"eps": 0}, "from 1e-15 to 1"),
        ({"eps": "nan"}, "from 1e-15 to 1"),
        ({"r0": "2,5"}, "a decimal as 2.5"),
        ({"r0": [3, 500]}, "r0 = 3 does not reach the minimiser for n = 20"),
        ({"r0": 5, "n": 30}, "r0 = 5 does not reach the minimiser for n = 30"),
        ({"function": "f1; rm x"}, "one of f1, f2"),
        ({"n": list(range(2, 26)), "r0": list(range(5, 25))}, "the limit is 2000"),
        ({"precisions": [128]}, "two or more"),
        ({"listing": "no such file"}, "is not a file"),
    ],
)
def test_a_mistake_is_named(config, message):
    with pytest.raises(UsageError, match=message):
        load_settings(config)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1251"])
def test_a_config_saved_on_windows(tmp_path, encoding):
    path = tmp_path / "config.yaml"
    path.write_bytes(CONFIG.replace("\n", "\r\n").encode(encoding))
    assert load_settings({}, path).grid == (["f2"], [5, 10], [5, 500], [1e-8])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("n: [5\n", "line 2"),
        ("n: 5\nn: 10\n", "line 2: the key 'n' is given twice"),
        ("n;5\n", "key: value"),
    ],
)
def test_a_broken_config(tmp_path, text, message):
    (tmp_path / "config.yaml").write_text(text)
    with pytest.raises(UsageError, match=message):
        load_settings({}, tmp_path / "config.yaml")
