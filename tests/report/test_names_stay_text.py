"""A listing's name is the user's text, and no table may turn it into a formula or a tag."""

import csv

import pandas as pd
import pytest
from markdown_it import MarkdownIt

from emshor.replication import files
from emshor.replication.engines.octave import open_octave
from emshor.replication.report.tables import render

TABLE = pd.DataFrame([["5"]], columns=pd.MultiIndex.from_tuples([("", "n")]))


@pytest.mark.parametrize("name", ["=2*3.m", "+1.m", "-1.m", "@SUM(1).m"])
def test_no_csv_cell_starts_a_formula(name):
    [row] = csv.DictReader(render(TABLE, ".csv", name, "").splitlines())
    assert row["program"] == f"./{name}"


def test_nor_does_the_name_that_every_other_result_gets(setup, tmp_path):
    listing = tmp_path / "=2*3.m"
    listing.write_bytes(files.OUR_PROGRAM.read_bytes())
    with open_octave(setup._replace(listing=str(listing)), 60) as octave:
        assert octave.provenance["program"] == "./=2*3.m"


@pytest.mark.parametrize("name", ["<b>.m", "a`<b>`.m", "a``<b>``.m", "```<b>", "by"])
def test_markdown_shows_the_name_as_code(name):
    caption = render(TABLE, ".md", name, "").splitlines()[-1]
    [line] = MarkdownIt().parseInline(caption)
    assert [(token.type, token.content) for token in line.children[1:-1]] == [("code_inline", name)]
