"""What a run shows: the diff, the statements side by side, and the page."""

import html
import re
import zipfile

import pytest
from browser import find_chromiums, layout_problems
from finished_run import LISTING, ON_ITS_WORKER, PROGRAM
from project_copy import words

from emshor.replication.crosscheck.statements import paired_statements

pytestmark = ON_ITS_WORKER
needs_chromium = pytest.mark.skipif(not find_chromiums(), reason="Chromium is missing")


@pytest.fixture
def page(finished):
    return finished.result("report.html")


def test_the_table_of_counts(finished):
    markdown = finished.result("tables/counts.md")
    assert "f1 1e-10 5 1256 1256 0 1256 1530 1524 -6 †1530" in words(markdown.replace("|", " "))
    assert "As controls" in markdown
    counts = finished.table("tables/counts").to_numpy().tolist()
    assert len(counts) == 8 and ["f1", 5, 500, 1e-10, 1530, 1524, -6, 1530, True] in counts


def test_the_tables_have_the_papers_layout(finished):
    table = finished.table("tables/python/table2")
    assert table[["r0", "itn (f1, eps=1e-06)", "itn (f2, eps=1e-06)"]].to_numpy().tolist() == [
        [5, 821, 873],
        [500, 1069, 1080],
    ]
    comment, *body = finished.result("tables/octave/table1.tex").splitlines()
    assert comment.startswith("% ") and LISTING in comment
    assert any(line.startswith("5 & 5 & 710 & 1.6e-06 & ") for line in body)


def test_the_reconstructed_table_says_what_is_fitted(finished):
    table = finished.result("tables/reconstructed/table1.tex")
    assert re.search("500 & 5 & .* & no & 1530 & 3.6e-12 & yes", table)
    assert "is fitted to the tables" in table


def test_the_report_is_self_contained_and_escapes_text(page):
    assert "7 of the paper&#39;s 32 counts" in page
    assert "&lt;b&gt;it&#39;s" in page and "<b>" not in page
    assert page.count("<img") == 5
    assert {link[:5] for link in re.findall(r'(?:src|href)="([^#].*?)"', page)} == {"data:"}
    assert re.search(r'<td>1530</td>\s*<td>†1530</td>\s*<td class="other">1524</td>', page)
    text = re.sub(r'src=".*?"', "", page)
    assert not re.search(r"f\d_n\d|\b(\d+)(–| to )\1\b", text) and "SHA" not in text.split("<h2")[0]
    assert not re.search(r">(nan|None)<|\bnan\b", text)


def test_every_statement_stands_beside_the_ports(finished, page):
    section = page.split('<table class="lines">')[1].split("</table>")[0]
    lines = [words(html.unescape(re.sub("<.*?>", " ", row))) for row in section.split("<tr>")]
    # The cells of one function and radius share the iterations of the tightest ε.
    steps = finished.table("comparison").query("eps == 1e-10").python_itn.sum()
    assert f"08 x = x - hs * dx; x = x - hs * dx {5 * steps:,} (x) identical" in lines
    compared = {line[:2] for line in lines if line.endswith("identical")}
    assert compared == {f"{row:02d}" for row in [*range(2, 13), 15, 16]}


def test_no_statement_is_left_without_its_partner():
    lonely = [pair.row for pair in paired_statements(PROGRAM) if not (pair.octave and pair.python)]
    assert lonely == [13, 14, 16]  # Python has no `end`.


@needs_chromium
def test_nothing_is_cut_off_with_the_longest_counts(page):
    page = re.sub(r"15(30|24)<", "26085<", page).replace("<td>5<", "<td>20<")
    assert layout_problems(page) == []


@needs_chromium
def test_the_browser_notices_a_table_that_is_cut_off(page):
    narrow = page.replace("</style>", ".scroll { max-width: 20rem; }</style>")
    assert any('at 1280 px, the table "f1' in problem for problem in layout_problems(narrow))


def test_snakemakes_report_holds_the_tables_and_figures(finished):
    finished.run("--report", "snakemake.zip", bare=True)
    with zipfile.ZipFile(finished.folder / "snakemake.zip") as archive:
        held = {archive.read(name) for name in archive.namelist()}
    results = finished.folder / "results"
    wanted = [*results.glob("tables/**/*.*"), *results.glob("figures/*g"), *results.glob("*.*sv")]
    assert len(wanted) > 30
    assert [
        path for path in [*wanted, results / "report.html"] if path.read_bytes() not in held
    ] == []
