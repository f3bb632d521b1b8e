"""A pass means that what is asked for now made the files. Each test starts from a finished run."""

import json
import os
import shutil
import time
from pathlib import Path

import pytest
from project_copy import ProjectCopy

pytestmark = pytest.mark.xdist_group("stale")
GRID = "function: f2\nn: 5\nr0: 5\neps: 1e-6\norderings: 8\n"
VERSION_1 = Path(__file__).with_name("version_1")


@pytest.fixture(scope="module", autouse=True)
def on_our_own_program(setup):
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("EMSHOR_LISTING", raising=False)
        yield


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    copy = ProjectCopy(tmp_path_factory.mktemp("stale"))
    (copy.folder / "config.yaml").write_text(GRID)
    copy.run("diff", "crosscheck")
    shutil.copytree(copy.folder, copy.folder.with_name("finished"))
    return copy


@pytest.fixture
def project(finished):
    shutil.rmtree(finished.folder)
    shutil.copytree(finished.folder.with_name("finished"), finished.folder)
    return finished


def listing(project, old="x - hs * dx", new="x - 1.001 * hs * dx"):
    text = (project.folder / "octave/emshor.m").read_text()
    assert old in text
    (project.folder / "wrong.m").write_text(text.replace(old, new))
    return "--config", "listing=wrong.m"


@pytest.mark.parametrize(
    ("source", "target", "wrong_listing"),
    [
        ("octave/f2.m", "crosscheck", False),
        ("octave/f2.m", "diff", True),
        ("octave/trace_emshor.m", "crosscheck", False),
        ("paper_results/published.csv", "diff", True),
        ("emshor/replication/engines/lanes.py", "diff", False),
    ],
)
def test_a_missing_source_is_named_before_any_job(project, source, target, wrong_listing):
    config = listing(project) if wrong_listing else ("--config", "eps=1e-5")
    (project.folder / source).unlink()
    before = sorted(project.folder.glob("results/*/*"))
    assert f"{source}: No such file" in project.run(target, *config, expect=2)
    assert sorted(project.folder.glob("results/*/*")) == before


def test_touch_does_not_make_a_wrong_listing_pass(project):
    wrong = listing(project)
    project.run("crosscheck", "--touch", *wrong)
    assert "iteration 0, row 08, x: " in project.run("crosscheck", *wrong, expect=1)


def test_touch_does_not_pass_off_other_cells_or_settings(project):
    other = "--config", "eps=1e-5", "maxitn=99"
    project.run("diff", "--touch", *other)
    project.run("diff", *other)
    assert project.table("comparison")[["eps", "python_itn"]].to_numpy().tolist() == [[1e-5, 99]]


def test_an_edit_that_keeps_its_timestamp_is_seen(project):
    source = project.folder / "octave/f2.m"
    before = source.stat()
    source.write_text(source.read_text().replace("2 .^", "3 .^"))
    os.utime(source, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert "row 05, f: " in project.run("crosscheck", expect=1)


def test_results_from_the_future_are_refused_and_not_judged(project):
    wrong = listing(project)
    project.run("crosscheck", "--touch", *wrong)
    for path in project.folder.glob("results/**/*.*"):
        os.utime(path, (time.time() + 3600,) * 2)
    assert "is stale: it was made with" in project.run("crosscheck", *wrong, expect=2)


def test_a_result_that_was_edited_is_made_again(project):
    with project.edited("results/comparison.csv", ",873,", ",1,"):
        project.run("diff")
        assert project.table("comparison").published_itn.tolist() == [873]


def test_a_wrong_exit_that_no_cell_takes_is_caught(project):
    output = project.run("crosscheck", *listing(project, "ist = 4;", "ist = 3;"), expect=1)
    assert "ist: Python returns 4, Octave 3" in output


def test_diff_does_not_say_yes_to_a_wrong_listing(project):
    if set(project.table("crosscheck")["mode"]) != {"exact"}:
        pytest.skip("this Octave does not have the reference arithmetic")
    assert "program?\n  No. " in project.run("diff", *listing(project), expect=1)


def test_a_moved_folder_reruns_nothing(project):
    moved = ProjectCopy(project.folder.parent / "moved")
    for name in ("results", "config.yaml"):
        shutil.move(project.folder / name, moved.folder)
    now = time.time()
    for path in moved.folder.glob("results/**/*.*"):
        os.utime(path, (now, now))
    assert moved.would_run("diff", "crosscheck") == {"diff": 1, "crosscheck": 1}


def test_results_of_version_1_are_made_again_and_kept(tmp_path):
    project = ProjectCopy(tmp_path)
    results = project.folder / "results"
    shutil.copy(VERSION_1 / "config.yaml", project.folder)
    shutil.copytree(VERSION_1 / "stored", results, copy_function=shutil.copyfile)
    old_table, run = project.table("comparison"), "octave/f1_n5_r5_eps1e-05.json"

    output = project.run("diff", "crosscheck", "--config", "function=f1", "n=5", "r0=5", "eps=1e-5")
    assert "copied to results/version-1" in output
    for path in (VERSION_1 / "stored").rglob("*.*"):
        kept = results / "version-1" / path.relative_to(VERSION_1 / "stored")
        assert kept.read_bytes() == path.read_bytes()
    old, new = (json.loads((home / run).read_text()) for home in (VERSION_1 / "stored", results))
    assert list(new) == list(old) and new["itn"] == old["itn"] and new["time"] != old["time"]
    table = project.table("comparison")
    assert list(table)[: len(list(old_table))] == list(old_table)
    assert (table.verdict[0], table.reconstructed_itn[0]) == (old_table.verdict[0], 710)
