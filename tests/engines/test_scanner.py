"""The scanner reads generated text as Octave itself does."""

import os
import re
from random import Random

import pytest

from emshor.replication.engines.scanner import Kind, tokens
from emshor.replication.engines.syntax import statements
from emshor.user_function import octave_text

SCRIPTS = int(os.environ.get("EMSHOR_SCANNER_SCRIPTS", "60"))
# `ran (k)` prints k if it is code, and `said` prints the strings among its arguments.
RECORDERS = {
    "ran": "function y = ran (k)\n  printf ('<%d>', k); y = 1;\nend\n",
    "said": """function said (varargin)
  for value = varargin
    if (iscell (value{1})), said (value{1}{:});
    elseif (is_function_handle (value{1})), said (value{1} ());
    elseif (ischar (value{1})), printf ('(%s)', value{1});
    end
  end
end
""",
}
BAIT = ["%", "#", "...", ";", ",", " ", "[", ")", "{", "%{", "end", "if ", "’", "“", "−", "ran (0)"]


# Each statement runs once, and each string reaches `said`. A value may stand in a cell.
GRAMMAR = {
    "bait": [*BAIT, *["<bait><bait>"] * 6],
    "single": ["<bait>", "''", '"', "\\", "<single><single>"],
    "double": ["<bait>", '""', '\\"', "'", "\\\\", "<double><double>"],
    "string": ["'<single><single>'", '"<double><double>"'],
    "prose": ["<bait>x", "it's", '"', "<call>;"],
    "mark": ["%", "#", " %", "\t#"],
    "hidden": ["<prose>\n", "%} no end\n", "%{ no start\n", "<block>"],
    "block": ["<mark>{ \n<hidden><hidden><mark>}\n"],
    "value": [
        *("<string>", "<string>", '"<double>\\\n<double>"', '"<double>z"\'', "<cell>", "<call>'"),
        *("a'", "a''", "a.'", "2'", "2.'", "[a a]'", "[a' a']", "a(end)'", "a(end')", "a'*a'"),
        *("(a ')", "c{a '}", "c{1}'", "s.end'", "s.if", "(@() <string>)", "{@() a ', <string>}"),
    ],
    "gap": [" ", ", ", ",", " ... <prose>\n "],
    "cell": ["{<value><gap><value><gap><value>}"],
    "end": [";", "; ", ";\n", "; <mark> <prose>\n", ";\n<block>", "; <block>\n"],
    "action": [
        *("<call>", "said (<value>)", "said (<cell>)", "said (<cell>)", "b = a '", "a -= 0'"),
        *("said <string>", "if (a) said <string>; end", "try said <string>; end"),
        *("ignored if end", "ignored -a b(1,')", "if a', <statement> end"),
        *("for k = 1, <statement> endfor", "do <statement> until a'"),
        "switch a, case {2 3}', otherwise <statement> end",
    ],
    "statement": ["<action><end>"],
}


def generated(template, draw):
    def expanded(symbol):
        if symbol[1] == "call":
            return f"ran({draw.randrange(1, 10**6)})"
        return generated(draw.choice(GRAMMAR[symbol[1]]), draw)

    return re.sub(r"<(\w+)>", expanded, template)


def value_of(literal):
    quote, inner, value = literal[0], iter(literal[1:-1]), ""
    for one in inner:
        is_escape = one == quote or (one, quote) == ("\\", '"')
        value += next(inner).replace("\n", "") if is_escape else one
    return value


def expected_of(script):
    """What the recorders print if the scanner is right. Arguments run first, so order is lost."""
    read = list(tokens(script))
    code = "".join(token.text for token in read if token.kind is Kind.CODE).replace(" ", "")
    calls = [f"<{part.partition(')')[0]}>" for part in code.split("ran(")[1:]]
    return calls, [f"({value_of(token.text)})" for token in read if token.kind is Kind.STRING]


def test_octave_reads_generated_text_as_the_scanner_does(octave, tmp_path):
    for name, text in (RECORDERS | {"ignored": "function ignored (varargin)\nend\n"}).items():
        (tmp_path / f"{name}.m").write_text(text)
    scripts = [generated("<statement>" * 30 + "\n", Random(seed)) for seed in range(SCRIPTS)]
    for seed, script in enumerate(scripts):
        (tmp_path / f"script{seed}.m").write_text(script, "utf-8")
    (tmp_path / "each.m").write_text(
        f"a = 1; c = {{1}}; s.end = s.if = 1; addpath ('{tmp_path}');\n"
        f"for seed = 0:{SCRIPTS - 1}\n"
        f"  out = fopen (sprintf ('{tmp_path}/%d.txt', seed), 'w');\n"
        f"  fwrite (out, evalc (sprintf ('script%d', seed))); fclose (out);\nend\n"
    )
    octave.evaluate(f"source ('{tmp_path}/each.m')", nout=0)
    for seed, script in enumerate(scripts):
        printed = (tmp_path / f"{seed}.txt").read_text("utf-8")
        calls, strings = expected_of(script)
        for call in calls:
            assert call in printed, script
            printed = printed.replace(call, "", 1)
        assert printed == "".join(strings), script
        assert sum(statement.nesting for statement in statements(script)) == 0, script
        # What Octave can read has nothing to be mended.
        assert "".join(token.text for token in tokens(script)) == script


def test_any_text_is_scanned_whole():
    for seed in range(300):
        text = "".join(Random(seed).choices([*BAIT, *"'\"\n\\@(}a…\u00a0"], k=30))
        assert "".join(token.source for token in tokens(text)) == text


@pytest.mark.parametrize(
    "before",
    ["%{\n%{\nold\n%}\nfunction y = gone (q)\n%}\n", "s = \"ab\"'; % it's; function gone\n"],
    ids=["nested block comments", "a transpose after a string"],
)
def test_a_function_in_a_comment_is_not_declared(before):
    text = f"{before}function y = kept (x)\nend\n"
    assert [one.name for one in octave_text.declarations(text)] == ["kept"]
    assert [one.keyword for one in statements(text)].count("function") == 1
