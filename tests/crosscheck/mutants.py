"""Every change of one token in the 16 rows, by rules that know nothing of the checks."""

import re
from typing import NamedTuple

from emshor.replication.engines.listing import statements_by_row

TOKEN = re.compile(r"f\"|is not|[<=]=?|\.T\b|\d+\.\d+(?!e)|\d+|[A-Za-z]\w*|\S")
REPLACEMENTS = {
    "+": ["-", "*"],
    "-": ["+", "/"],
    "*": ["/", "+"],
    "/": ["*", "-"],
    "<": ["<=", ">", "!="],
    "==": ["!=", "<=", ">="],
    "is not": ["is"],
    "and": ["or"],
    "'": [""],
    ".T": [""],
    "sqrt": [""],
}
# A variable gives way to each of its neighbours here, which have its shape and are most like it.
ALIKE = [
    ["x0", "x", "dx", "xi", "g", "g1", "B"],
    ["rad", "radn", "hs", "dg", "f", "epsf", "beta", "dn"],
    ["maxitn", "itn", "intr", "ist"],
]
ARGUMENTS = ["x0", "rad", "epsf", "maxitn", "intr"]


class Mutant(NamedTuple):
    row: int
    statement: str
    text: str


def replacements(token, is_assigned):
    if token[0].isdigit():
        number = float(token) if "." in token else int(token)
        return [str(number + 1), str(number - 1)]
    found = list(REPLACEMENTS.get(token, []))
    for names in filter(lambda names: token in names, ALIKE):
        place = names.index(token)
        found += [names[place - 1], names[(place + 1) % len(names)]]
    if token in [*ARGUMENTS, "B"] and not is_assigned:
        found.append(f"(0 * {token})")
    return found


def mutants(text, statements):
    """`statements` gives the row, start and end of each."""
    for row, start, end in statements:
        assignment = re.match(r"[][\w, ]+ =", text[start:end].strip())
        values_from = text.index("=", start) if assignment else start
        for token in TOKEN.finditer(text, start, end):
            for new in replacements(token[0], is_assigned=token.start() < values_from):
                before, after = text[: token.start()] + new, text[token.end() :]
                statement = before[start:] + after[: end - token.end()]
                yield Mutant(row, " ".join(statement.split()), before + after)


def of_octave(program):
    """Row 01 only names the arguments, so it has nothing to compute wrongly."""
    rows = statements_by_row(program)
    return list(mutants(program, [(row, *statement.span) for row, statement in rows if row > 1]))


def of_port(source):
    lines = re.finditer(r"^(.*?)  # rows? (\d+)", source, re.M)
    return list(mutants(source, [(int(m[2]), *m.span(1)) for m in lines if int(m[2]) > 1]))
