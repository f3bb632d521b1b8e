"""A listing as a PDF viewer or a browser copies it."""

import re

import pytest

from emshor.cli import main
from emshor.replication import files
from emshor.replication.engines import unreadable
from emshor.replication.engines.syntax import in_ascii

PROGRAM = files.OUR_PROGRAM.read_text()
PASTED = re.sub(r'"(.*)"', r"“\1”", PROGRAM).translate(str.maketrans("'- ", "’−\u00a0"))


@pytest.mark.parametrize(
    ("pasted", "meant"),
    [
        ("y = A’ * x − 1e–3;\u00a0% it’s − so", "y = A' * x - 1e-3; % it’s − so"),
        ("s = ‘a − “b” %’; t = ’it’’s’;", "s = 'a − “b” %'; t = 'it''s';"),
        ("s = “it’s”’; t = ”a\\”b”;", 's = "it’s"\'; t = "a\\"b";'),
        ("s = 'it’s'; t = \"“a”\u00a0\";", "s = 'it’s'; t = \"“a”\u00a0\";"),
        ("c = {a’\u00a0’b’\u2009−1};", "c = {a' 'b' -1};"),
        ("load Ann’s–2.mat\u00a0\nload\u00a0‘a b’", "load Ann’s–2.mat \nload 'a b'"),
        ("k = ﬁnd (x ≥ 2 ∗ yˆ2 … it’s\n);\u200b", "k = find (x >= 2 * y^2 ... it’s\n);"),
        ("\u00a0%{\n−\n\u00a0%}\n\fx = −1", " %{\n−\n %}\n x = -1"),
        ("x = a — b × c", "x = a — b × c"),
    ],
)
def test_code_is_read_as_ascii_and_the_rest_stays(pasted, meant):
    assert in_ascii(pasted) == meant


def run(tmp_path, capsys, text):
    (tmp_path / "pasted.md").write_text(text, "utf-8")
    code = main(["run", "--listing", str(tmp_path / "pasted.md")])
    assert (tmp_path / "pasted.md").read_text("utf-8") == text
    return code, "".join(capsys.readouterr())


def before(statement, line, text=PASTED):
    """The text with a line put in, before the one with that statement."""
    at = text.rindex("\n", 0, text.index(statement)) + 1
    return f"{text[:at]}{line}\n{text[at:]}"


def lines_named(message):
    return re.findall(r"line \d+: .*\n    (.*)", message)


def test_a_pasted_listing_runs_with_a_notice(setup, tmp_path, capsys):
    code, output = run(tmp_path, capsys, f"It’s the “program”:\n{PASTED}")
    assert code == 0
    assert re.search(
        r"pasted.md \(lines 2-\d+; typographic characters read as ASCII\) +710 ", output
    )


def test_page_numbers_and_headings_are_bad_input(setup, tmp_path, capsys):
    text = before(
        "xi\u00a0=", "17", before("radn\u00a0/\u00a0sqrt", "Journal of Results 18", PASTED + "19\n")
    )
    code, output = run(tmp_path, capsys, before("dn\u00a0=", "format long", text))
    assert (code, lines_named(output)) == (2, ["17", "Journal of Results 18"])
    assert f"pasted.md, line {text.splitlines().index('17') + 2}: " in output


def test_all_lines_that_cannot_be_read_are_listed_at_once(setup, tmp_path, capsys):
    bad = ["a = b — c;", "if (a +) b = 1; end", "17", "18 A. Author", "b = );", "a = [1, (2];"]
    code, output = run(tmp_path, capsys, "Prose.\n" + before("xi\u00a0=", "\n".join(bad)))
    assert (code, lines_named(output)) == (2, bad)
    assert "'—' (em dash) is not Octave" in output


@pytest.mark.parametrize(
    ("body", "lines"),
    [
        ("for k = 1:\n  a = 1 +;\nend\nwhile (a b)\nendwhile", [2, 3, 5]),
        ("a = [1 2\n3 * * 4\n5 6];\nb = 'open;", [3, 5]),
        ("a = [1 2\nb = 3;\nc = * 2;", [2, 4]),
        ("if (a)\n  b = 1;\nelseif (a ==)\nelse\n  c = );\nend", [4, 6]),
        ("a = 1;\nif (a)\n  b = 2 +\nend", [4]),
        ("a = 1; % −\nb = 'caf\ufffd';\nc = a \ufffd b;", [4]),
    ],
)
def test_no_sound_line_is_blamed(octave, body, lines):
    code = f"function y = cost (x)\n{body}\nend\n"
    assert sorted(unreadable.syntax_errors(octave.parse(code), code, octave.parse)) == lines


def test_an_invisible_character_is_named():
    faults = unreadable.syntax_errors("parse error near line 1", "\x1b[0ma = 1;\n")
    assert "'\\x1b' (a control code) is not Octave" in faults[1]


@pytest.mark.parametrize(
    "message",
    ["parse error near line 2 of file a.m", "syntax error near line 2, column 5 in file a.m"],
    ids=["Octave 9", "Octave 10"],
)
def test_both_wordings_of_a_parse_error(message):
    assert unreadable.syntax_errors(message, "a = 1;\nb = );\n") == {2: "syntax error"}
