"""The whole workflow on a small grid, in a copy of the project under an awkward path."""

import os
import re
import shutil

import pytest
from project_copy import ONE_CELL, ProjectCopy, words

from emshor.replication import files

pytestmark = pytest.mark.xdist_group("workflow")
LISTING = "<b>it's 100% {a}_$x.m"
FITTED_CELL = ["function=f1", "r0=500", "eps=1e-10"]
SUMMARIES = {"comparison": 1, "report_page": 1, "all": 1}


@pytest.fixture(scope="module")
def project(tmp_path_factory, setup):
    """Bare Snakemake, with more jobs than cores and a cold Numba cache."""
    copy = ProjectCopy(tmp_path_factory.mktemp("workflow"))
    (copy.folder / "config.yaml").write_text("n: 5\n")
    shutil.copy(setup.program, copy.folder / LISTING)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("EMSHOR_LISTING", LISTING)
        patch.delenv("NUMBA_CACHE_DIR", raising=False)
        copy.output = copy.run("--cores", str(4 * os.cpu_count()), bare=True)
        yield copy


def test_the_summary(project):
    text = words(project.output)
    assert "Yes. 8 of 8 counts and values of f come out under a reconstruction" in text
    assert "7 cells need no fit; in 1, a pattern of memory alignments is fitted" in text
    assert "reference BLAS, gives 7 of the 8 counts" in text and "by at most 0.39%" in text
    assert f"12 of 12 cells our Python port agrees bit for bit with the listing {LISTING}" in text
    assert "execution_exception" not in text


def test_a_whole_run_fits_on_a_screen_and_ends_with_the_report(project):
    lines = project.run().splitlines()
    assert len(lines) <= 25 and lines[-1] == f"Report: {project.folder}/results/report.html"


@pytest.mark.parametrize(("encoding", "bare"), [("iso-8859-1", False), ("koi8-r", True)])
def test_a_terminal_without_greek(project, encoding, bare):
    output = project.run(bare=bare, PYTHONIOENCODING=encoding)
    assert re.search(r"an error of [\d.]+ eps", words(output))


def test_the_run_script_in_such_a_terminal(project):
    assert "Report: " in project.run_script(PYTHONIOENCODING="iso-8859-1")


def test_the_comparison(project):
    table = project.table("comparison").set_index(["function", "r0", "eps"])
    assert table.verdict.value_counts().to_dict() == {
        "exact": 7,
        "unpublished": 4,
        "within rounding": 1,
    }
    row = table.loc["f1", 500, 1e-10]
    assert (row.published_itn, row.python_itn, row.python_minus_published_itn) == (1530, 1524, -6)
    assert row.ensemble_min < 1530 < row.ensemble_max and not row.same_in_every_ordering
    assert (row.alignment, row.reconstructed_itn) == ("h00021", 1530)
    assert (table.alignment.isna() == table.published_itn.isna()).all()
    assert table.equals_record.all() and table.precisions_agree.all()
    assert set(table.program) == set(project.table("crosscheck").program) == {LISTING}


def test_the_tables_have_the_papers_layout(project):
    table = project.table("tables/python/table2")
    assert table[["r0", "itn (f1, eps=1e-06)", "itn (f2, eps=1e-06)"]].to_numpy().tolist() == [
        [5, 821, 873],
        [500, 1069, 1080],
    ]
    comment, *body = (project.folder / "results/tables/octave/table1.tex").read_text().splitlines()
    assert comment.startswith("% ") and LISTING in comment
    assert any(line.startswith("5 & 5 & 710 & 1.6e-06 & ") for line in body)


def test_the_report_is_self_contained_and_escapes_text(project):
    page = (project.folder / "results/report.html").read_text()
    assert "8 of 8 counts and values" in page and "&lt;b&gt;it&#39;s" in page and "<b>" not in page
    assert page.count("<img") == 5
    assert {link[:5] for link in re.findall(r'(?:src|href)="([^#].*?)"', page)} == {"data:"}
    assert re.search(r'<td>1530</td>\s*<td>†1530</td>\s*<td class="other">1524</td>', page)
    text = re.sub(r'src=".*?"', "", page)
    assert not re.search(r"f\d_n\d|\b(\d+)(–| to )\1\b", text) and "SHA" not in text.split("<h2")[0]
    assert not re.search(r">(nan|None)<|\bnan\b", re.sub(r'src=".*?"', "", page))


def test_nothing_reruns_without_a_change(project):
    assert project.would_run("--config", "octave_timeout=99", "eps=[1E-05,0.000001,1e-10]") == {
        "all": 1
    }


def test_an_edit_of_the_listing_reruns_only_what_octave_made(project):
    on_octave = {"octave_cells": 2, "paper_tables": 1, "crosscheck_rows": 1, "crosscheck_table": 1}
    with project.edited(LISTING):
        assert project.would_run() == on_octave | SUMMARIES


def test_a_new_seed_or_size_reruns_no_finished_cell(project):
    assert project.would_run("--config", "seed=1") == SUMMARIES | {"ensemble": 1, "power": 1}
    jobs = project.would_run("--config", "n=[5,30]")
    assert (jobs["python_cell"], jobs["octave_cell"], jobs["ensemble"]) == (6, 6, 1)
    assert not {"python_cells", "octave_cells", "power"} & set(jobs)


def test_a_later_check_that_fails_withdraws_the_report(project):
    results = project.folder / "results"
    passed = (results / "report.html").read_text()
    assert "Yes." in passed
    with project.edited(LISTING, "hs * dx", "1.001 * hs * dx"):
        output = project.run("crosscheck", "--config", *ONE_CELL, expect=1)
    assert "report.html is withdrawn" in output
    notice = (results / "report.html").read_text()
    assert "Yes" not in notice and "iteration 0, row 08, x: " in notice
    assert (results / "report-withdrawn.html").read_text() == passed
    assert "report_page" in project.would_run()


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        (files.RECORDED.name, ",710,", ",711,", "itn is 710, but 711 in the recorded listing"),
        (files.RECORDED.name, "1.5856373711820027e-06", "1.585637371182003e-06", "f is 1.58"),
        (files.PUBLISHED.name, ",710,", ",711,", "f1_n5_r5_eps1e-05 differs"),
    ],
)
def test_a_changed_reference_fails_and_keeps_the_diff(project, name, old, new, message):
    with project.edited(f"paper_results/{name}", old, new):
        assert message in project.run("diff", "--config", *ONE_CELL, expect=1)
    first = project.table("comparison").iloc[0]
    assert first.verdict == "differs" or not first.equals_record


def test_a_changed_port_fails_the_crosscheck_and_keeps_it(project):
    with project.edited("emshor/port.py", "radn / (dn + 1.0)", "radn / (dn + 1.000001)"):
        output = project.run("crosscheck", "--config", *ONE_CELL, expect=1)
    assert "f1_n5_r5_eps1e-05, iteration 0, row 08, hs: " in output
    assert project.table("crosscheck").failure.notna().all()


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("paper_results/alignments.csv", "h00021", "h00001", "with h00001 gives 15"),
        (
            "paper_results/published.csv",
            "1530,3.6e-12",
            "1530,3.7e-12",
            "prints 1530 and f = 3.7e-12",
        ),
        (
            "emshor/replication/paper/arithmetic_2008.py",
            "(0, 4, 8, 1,",
            "(0, 1, 8, 4,",
            "with h00021 gives 15",
        ),
    ],
)
def test_a_changed_digit_or_order_fails_diff_and_reconstruct(project, name, old, new, message):
    if set(project.table("comparison").blas) != {"reference BLAS (by probe)"}:
        pytest.skip("this Octave does not have the reference arithmetic")
    with project.edited(name, old, new):
        assert message in project.run("diff", "--config", *FITTED_CELL, expect=1)
        output = project.run("reconstruct", "--config", *FITTED_CELL, expect=1)
    assert message in output and "No. Under the reconstructed" in output
