"""The program is taken, unedited, out of any text that holds it."""

import pytest

from emshor.replication import files
from emshor.replication.engines.listing import program_text, read_listing, statements_by_row
from emshor.replication.engines.octave_run import open_program, run_in_octave
from emshor.replication.errors import UsageError
from emshor.replication.paper.cells import Cell

PROGRAM = files.OUR_PROGRAM.read_text()
LENGTH = PROGRAM.count("\n")
BEFORE = "Исследуется метод эллипсоидов.\nIt calls **function [f, g] = calcfg (x)**; that's all.\n"
AFTER = "Итак, for each n the user's run (see Table 1) comes to an end\nif f is convex.\n"
OTHER_CODE = "```\nfunction y = twice (x)\n  y = 2 * x;\nend\n```\n"
QUOTED_HEADER = "```\nfunction [x, f, itn, ist] = emshor (calcfg, x0, ...)\n```\n"


def listing_in(tmp_path, text, **options):
    (tmp_path / "paper.md").write_text(text, **{"encoding": "utf-8"} | options)
    return read_listing(tmp_path / "paper.md")


@pytest.mark.parametrize(
    ("before", "after"),
    [
        (BEFORE, AFTER),
        (BEFORE, ""),
        ("", AFTER),
        (BEFORE + "```octave\n", "```\n" + AFTER),
        (BEFORE + "~~~\n", "~~~\n" + AFTER),
        (OTHER_CODE + "```\n", "```\n" + OTHER_CODE),
        (QUOTED_HEADER, AFTER),
        (BEFORE, AFTER + PROGRAM),
    ],
    ids=["bare", "last", "first", "fenced", "tildes", "other code", "quoted header", "twice"],
)
def test_the_function_and_its_lines_are_found(tmp_path, before, after):
    code, lines, _ = listing_in(tmp_path, before + PROGRAM + after)
    skipped = before.count("\n")
    assert (code, lines) == ("\n" * skipped + PROGRAM, f"{skipped + 1}-{skipped + LENGTH}")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1251"])
def test_a_text_that_windows_saved(tmp_path, encoding):
    listing = listing_in(tmp_path, BEFORE + PROGRAM + AFTER, encoding=encoding, newline="\r\n")
    assert listing.code.lstrip() == PROGRAM


def test_an_octave_file_is_taken_whole(tmp_path):
    text = f"% Before.\n{PROGRAM}\nfunction y = helper ()\n  y = 1;\nend\n# After.\n"
    assert listing_in(tmp_path, text) == (text, "", False)


def test_two_different_functions_are_refused(tmp_path):
    text = PROGRAM + BEFORE + PROGRAM.replace("ist = 4;", "ist = 3;")
    with pytest.raises(UsageError, match=f"in lines 1-{LENGTH} and {LENGTH + 3}-{2 * LENGTH + 2}"):
        listing_in(tmp_path, text)


def test_comments_and_layout_are_no_part_of_the_program():
    assert program_text("y = x';  % it's\nz = 'a;%';") == "y = x';\nz = 'a;%';"


def test_each_statement_gets_the_papers_row():
    rows = [row for row, _ in statements_by_row(PROGRAM)]
    assert rows == [1, 2, 2, 3, 3, 3, 4, 5, 5, 5, 6, 6, 6, 6, 7, 7, 8, 8, *range(9, 17)]


def test_octave_runs_it_and_names_the_lines(tmp_path, setup):
    listing_in(tmp_path, BEFORE + PROGRAM + AFTER)
    with open_program(setup._replace(listing=str(tmp_path / "paper.md")), 60) as octave:
        run = run_in_octave(octave, Cell("f1", 5, 5.0, 1e-5), 999)
    assert (run["itn"], run["program"]) == (710, f"paper.md (lines 3-{LENGTH + 2})")


def test_a_loop_before_the_main_one_is_not_taken_for_it():
    program = PROGRAM.replace("radn = rad;", "radn = rad; for k = 1:2 unused = k; end;")
    row_of = {statement.text: row for row, statement in statements_by_row(program)}
    assert program != PROGRAM
    for row, statement in statements_by_row(PROGRAM):
        assert statement.keyword == "end" or row_of[statement.text] == row
