"""The questions that a run can answer. Each answer rests on that run's tables alone."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from emshor.replication import files
from emshor.replication.crosscheck.rows import supplied_note
from emshor.replication.engines.octave_setup import INSTALL_HINT, REFERENCE_BLAS
from emshor.replication.engines.python_run import PORT_NAME
from emshor.replication.evidence.verdicts import (
    DIFFERS,
    EXACT,
    GAVE_UP,
    HOLDS,
    SHOWN,
    WITHIN_ROUNDING,
)
from emshor.replication.paper.cells import PUBLISHED_CELLS
from emshor.replication.report import findings
from emshor.replication.report.findings import Tables, cells_of, misses_paper, records

SAME_PROGRAM = "Is the port the authors' program?"
NUMBERS = "Do the paper's numbers come out?"
DIFFERENCE = "Why do the two differ?"
PROOF = "Does Octave itself print the paper's numbers?"
CLAIMS = "Do the paper's claims hold?"
_OF_THE_PAPERS = f"of the paper's {len(PUBLISHED_CELLS)}"


class Answer(NamedTuple):
    question: str
    text: str
    failures: list[str]

    @classmethod
    def yes_or_no(
        cls, question: str, sentences: list[str], failures: list[str], tested: bool = True
    ) -> "Answer":
        """The only source of a "Yes", so that none can stand beside a failure."""
        opening = "No." if failures else "Yes." if tested else "Not tested here."
        return cls(question, " ".join([opening, *sentences]), failures)


def answers(tables: Tables, other_failures: list[str]) -> Iterator[Answer]:
    """`other_failures` are those of a program that no table holds."""
    if other_failures or tables.keys() & {"record_check", "crosscheck", "comparison"}:
        yield _same_program(tables, other_failures)
    if (comparison := tables.get("comparison")) is not None:
        yield _numbers(comparison, tables)
        if not (judged := findings.judged(comparison)).empty:
            yield Answer(DIFFERENCE, _difference(judged), [])
    if "reconstruct" in tables:
        yield _proof(tables["reconstruct"])
    if "claims" in tables:
        yield Answer(CLAIMS, _claims(tables["claims"]), [])


def _program(name: str) -> str:
    ours = {PORT_NAME: "the port", files.OUR_PROGRAM_NAME: "our Octave implementation"}
    return ours.get(name, f"the listing {name}")


def _how(table: pd.DataFrame) -> str:
    return "bit for bit" if set(table["mode"]) == {"exact"} else "within rounding error"


def _same_program(tables: Tables, other_failures: list[str]) -> Answer:
    sentences: list[str] = []
    if (rows := tables.get("crosscheck")) is not None and not rows.empty:
        sentences += _row_by_row(rows)
    if "comparison" in tables:
        sentences += _whole_cells(tables["comparison"])
    if (cases := tables.get("record_check")) is not None:
        # The cells may all agree, and what follows a "No" should be its reason.
        place = 0 if cases.failure.notna().any() else len(sentences)
        sentences.insert(place, _recorded_cases(cases))
    tested = bool(sentences)
    only_port_ran = cases is not None and set(cases.program) == {PORT_NAME}
    if only_port_ran or (rows is not None and rows.empty):
        sentences.append(f"The cross-check did not run, because Octave is missing: {INSTALL_HINT}.")
    failures = findings.failures(tables, findings.OF_THE_PROGRAMS)
    return Answer.yes_or_no(SAME_PROGRAM, sentences, other_failures + failures, tested)


def _row_by_row(rows: pd.DataFrame) -> Iterator[str]:
    cells, failed = (len(set(cells_of(part))) for part in (rows, rows[rows.failure.notna()]))
    program = rows.program.iloc[0]
    where = " in Octave" * (program != files.OUR_PROGRAM_NAME)
    yield (
        f"In {cells - failed} of {cells} cells our Python port agrees {_how(rows)} with "
        f"{_program(program)}{where}, on every row of every iteration."
    )
    if rows.arithmetic_supplied.any():
        yield supplied_note(rows.octave.iloc[0])


def _whole_cells(comparison: pd.DataFrame) -> Iterator[str]:
    if len(held := comparison.equals_record.dropna()):
        yield (
            f"The port returns the recorded bits of the authors' own listing in {held.sum()} "
            f"of {len(held)} cells."
        )
    if unlike := comparison.failure.astype(str).str.endswith("in Octave").sum():
        yield f"In {unlike} of the cells, the program in Octave returns something else."
    if early := (comparison.verdict == GAVE_UP).sum():
        yield f"In {early} of the cells, the port stops neither on ε nor at maxitn."


def _recorded_cases(cases: pd.DataFrame) -> str:
    scores = [
        f"{_program(str(program))} matches {own.failure.isna().sum()} {_how(own)}"
        for program, own in cases.groupby("program", sort=False)
    ]
    return f"Of {cases.case.nunique()} recorded test cases, {', and '.join(scores)}."


def _numbers(comparison: pd.DataFrame, tables: Tables) -> Answer:
    judged = findings.judged(comparison)
    exact = (judged.verdict == EXACT).sum()
    near = ((judged.verdict == WITHIN_ROUNDING) & judged.equals_record.ne(False)).sum()
    sentences = [
        f"The port gives {exact} {_OF_THE_PAPERS} counts exactly, and {near} within rounding."
    ]
    if untested := len(PUBLISHED_CELLS) - len(judged):
        sentences.append(f"This run leaves {untested} untested.")
    if not judged.empty:
        sentences += _counts_in_octave(judged)
        right = sum(not misses_paper(row, "reconstructed") for row in records(judged))
        sentences += [
            f"A reconstruction of the authors' 2008 arithmetic gives {right} {_OF_THE_PAPERS} "
            "counts and values of f.",
            findings.fit_note(judged),
        ]
    failures = findings.failures(tables, findings.OF_THE_COUNTS)
    return Answer.yes_or_no(NUMBERS, sentences, failures, tested=not judged.empty)


def _counts_in_octave(judged: pd.DataFrame) -> Iterator[str]:
    """Those of the Octave that ran, which need not be the port's."""
    ports, octaves = judged.python_itn, judged.octave_itn
    if octaves.isna().all():
        return
    name = f"Octave {judged.octave.iloc[0]}"
    if (octaves == ports).all():
        yield f"Here {name} gives the same counts as the port."
    else:
        # On the port's arithmetic, rounding is no excuse for other counts.
        excuse = "" if (judged.blas == REFERENCE_BLAS).all() else ", with its own arithmetic,"
        yield (
            f"Here {name}{excuse} gives "
            f"{(octaves == judged.published_itn).sum()} of the paper's counts, and "
            f"{(octaves == ports).sum()} of the port's."
        )


def _difference(judged: pd.DataFrame) -> str:
    moved = judged[judged.verdict != EXACT]
    if moved.empty:
        return "In this run's cells, the counts do not."
    worst = f"{moved.deviation_percent.abs().max():.2f}%"
    if unexplained := ((moved.verdict == DIFFERS) | moved.equals_record.eq(False)).sum():
        return f"Rounding does not explain {unexplained} of the counts. The worst is {worst} off."
    return (
        "Rounding. The port adds as Octave 7.3 does on the reference BLAS, in another order than "
        f"the authors' Octave. That moves {len(moved)} of the counts, by at most {worst}. Merely "
        "listing the coordinates in other orders moves them as far."
    )


def _proof(proof: pd.DataFrame) -> Answer:
    right = sum(not misses_paper(row, "octave") for row in records(proof))
    sentences = [
        f"Under the reconstructed 2008 arithmetic, {_program(proof.program.iloc[0])} gives {right} "
        f"{_OF_THE_PAPERS} counts and values of f.",
        f"In {proof.failure.isna().sum()} of {len(proof)} cells Python agrees with it bit for bit, "
        "on every row of every iteration.",
        findings.fit_note(proof),
    ]
    failures = findings.failures({"reconstruct": proof}, findings.OF_THE_PROOF)
    return Answer.yes_or_no(PROOF, sentences, failures)


def _claims(claims: pd.DataFrame) -> str:
    claims = claims[claims.verdict != SHOWN]
    doubtful = claims[claims.verdict != HOLDS]
    theorems = ", both theorems among them" * (not doubtful.claim.str.startswith("Theorem").any())
    exceptions = [
        f"{re.sub('^(It|The) ', lambda word: f'The claim that {word[0].lower()}', row['claim'])} "
        f"{row['verdict']}: {row['in_short'] or 'the report has the evidence'}."
        for row in records(doubtful)
    ]
    return " ".join([f"{len(claims) - len(doubtful)} of {len(claims)} do{theorems}.", *exceptions])
