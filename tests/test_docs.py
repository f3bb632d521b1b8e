"""The examples run, the links lead somewhere, and the README's figures are true."""

import re
import runpy

import pandas as pd
import pytest
from PIL import Image
from project_copy import ROOT

from emshor.replication.evidence.compare import compare_cell
from emshor.replication.evidence.rounding import counts_under, draw_orderings
from emshor.replication.paper.cells import PAPER_GRID
from emshor.replication.paper.references import read_published, read_recorded
from emshor.replication.report import findings
from emshor.replication.report.ensemble_plot import plot_ensembles
from emshor.replication.workflow.settings import load_settings

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCKS = {
    f"{page.name}-{index}": block
    for page in PAGES
    for index, block in enumerate(re.findall(r"```python\n(.*?)```", page.read_text(), re.S))
}


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("name", BLOCKS)
def test_python_in_the_docs(name, capsys):
    names = {}
    exec(BLOCKS[name], names)
    result = names["result"]
    assert result.ist == 1 if hasattr(result, "ist") else result.success
    for promised in re.findall(r"print\(.*\)  # (.*)", BLOCKS[name]):
        assert promised in capsys.readouterr().out


@pytest.mark.parametrize("path", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.name)
def test_an_example_passes_its_own_check(path):
    assert runpy.run_path(str(path))["result"].success


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    targets = re.findall(r"\]\(([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_headline_and_its_picture_are_true():
    settings, published, recorded = load_settings({}), read_published(), read_recorded()
    rows, ensembles = [], {}
    for trajectory in PAPER_GRID.trajectories:
        drawn = draw_orderings(trajectory.n, settings.orderings, settings.seed)
        counts = counts_under(drawn, trajectory, PAPER_GRID.eps, settings.maxitn)
        for cell, ensemble in zip(map(trajectory.cell, PAPER_GRID.eps), counts, strict=True):
            # The record stands in for the port, which test_port.py holds to it.
            run = cell._asdict() | recorded[cell] | {"time": 0.0}
            rows.append(
                compare_cell(run, {}, published.get(cell, {}), recorded[cell], ensemble, [run])
            )
            ensembles[cell.name] = ensemble
    judged = findings.judged(comparison := pd.DataFrame(rows))
    verdicts = judged.verdict.value_counts()
    readme = " ".join(PAGES[0].read_text().split())
    assert set(verdicts.index) == {"exact", "within rounding"}
    assert f"{verdicts['exact']} of the {len(judged)} published counts" in readme
    worst = judged.deviation_percent.abs().max()
    assert f"other {verdicts['within rounding']} are off by at most {worst:.2f}%" in readme
    assert f"all {len(recorded)} cells" in readme and f"{settings.orderings} orderings" in readme

    plot_ensembles(comparison, ensembles)
    with (
        Image.open("results/figures/ensemble.png") as fresh,
        Image.open(ROOT / "docs/ensemble.png") as shown,
    ):
        assert shown.info["Description"] == fresh.info["Description"]
