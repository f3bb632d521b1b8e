"""The examples run, the links lead somewhere, and the README's figures are true."""

import re
import runpy

import pandas as pd
import pytest
from PIL import Image
from project_copy import ROOT, words

from emshor.replication.evidence.compare import compare_cell
from emshor.replication.evidence.reconstruction import reconstruct
from emshor.replication.evidence.rounding import counts_under, draw_orderings
from emshor.replication.evidence.verdicts import EXACT, WITHIN_ROUNDING
from emshor.replication.paper.cells import PAPER_GRID
from emshor.replication.paper.references import (
    cells_fitted_by_controls,
    read_alignments,
    read_published,
    read_recorded,
)
from emshor.replication.report import findings
from emshor.replication.report.controls_plot import plot_controls
from emshor.replication.report.counts import counts_table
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
    names = {"__name__": "__main__"}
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


def entries(markdown):
    """The entries of a table, row by row, however they are padded."""
    return re.findall(r"^\|[^-].*", markdown.replace(" ", ""), re.M)


def test_the_headline_its_table_and_its_picture_are_true():
    settings, published, recorded = load_settings({}), read_published(), read_recorded()
    patterns = {cell: row["alignment"] for cell, row in read_alignments().items()}
    rows, ensembles, reconstructed = [], {}, reconstruct(patterns, settings.maxitn)
    for trajectory in PAPER_GRID.trajectories:
        drawn = draw_orderings(trajectory.n, settings.orderings, settings.seed)
        counts = counts_under(drawn, trajectory, PAPER_GRID.eps, settings.maxitn)
        for cell, ensemble in zip(map(trajectory.cell, PAPER_GRID.eps), counts, strict=True):
            # The record stands in for the port, which test_port.py holds to it.
            run = cell._asdict() | recorded[cell] | {"time": 0.0}
            references = published.get(cell, {}), recorded[cell]
            rows.append(
                compare_cell(run, {}, *references, ensemble, [run], reconstructed.get(cell, {}))
            )
            ensembles[cell.name] = ensemble
    comparison = pd.DataFrame(rows)
    readme = words(PAGES[0].read_text())
    table = PAGES[0].read_text().split("## The iteration counts")[1].split("##")[0]
    assert entries(table) == entries(counts_table(comparison))

    printed = findings.published(comparison)
    equal = (printed.python_itn == printed.published_itn).sum()
    fitted = sum(map(findings.is_fitted, findings.records(printed)))
    controls = cells_fitted_by_controls(list(published)).values()
    assert (printed.reconstructed_itn == printed.published_itn).all()
    assert set(printed.verdict) == {EXACT, WITHIN_ROUNDING}
    for figures in [
        f"in every iteration of {len(recorded)} runs",
        f"gives {equal} of the {len(printed)} published",
        f"the other {len(printed) - equal} by at most {printed.deviation_percent.abs().max():.2f}%",
        f"gives all {len(printed)}.",
        f"{len(printed) - fitted} counts need no fit; for {fitted},",
        f"As controls, {len(controls)} deliberately",
        f"match {min(controls)} to {max(controls)} of the {len(printed)}",
    ]:
        assert figures in readme

    plot_ensembles(comparison, ensembles)
    plot_controls()
    for name in ("ensemble", "controls"):
        with (
            Image.open(f"results/figures/{name}.png") as fresh,
            Image.open(ROOT / f"docs/{name}.png") as shown,
        ):
            assert shown.info["Description"] == fresh.info["Description"]
