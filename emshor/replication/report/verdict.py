"""The short answer, which the README, the report and the end of a run share."""

import re
import textwrap
from pathlib import Path

import pandas as pd

from emshor.replication import files
from emshor.replication.crosscheck.rows import supplied_note
from emshor.replication.engines.octave_setup import INSTALL_HINT
from emshor.replication.errors import ReplicationError
from emshor.replication.evidence.verdicts import DIFFERS, EXACT, GAVE_UP, HOLDS, span
from emshor.replication.paper.arithmetic_2008 import ALIGNED, pattern_text
from emshor.replication.paper.references import cells_fitted_by_controls
from emshor.replication.report import findings
from emshor.replication.report.findings import Tables, cells_of, misses_paper, records
from emshor.replication.report.withdrawal import REPORT

WIDTH = 100


def answers(tables: Tables) -> dict[str, str]:
    """Each of the four questions that these tables can answer."""
    comparison, found = tables.get("comparison"), {}
    if "crosscheck" in tables or comparison is not None:
        found["Is the port the authors' program?"] = _same_program(tables)
    if comparison is not None:
        found["Do the paper's numbers come out?"] = _numbers(comparison)
        if not (judged := findings.judged(comparison)).empty:
            found["Why do the two differ?"] = _difference(judged)
    if "reconstruct" in tables:
        found["Does Octave itself print the paper's numbers?"] = _proof(tables["reconstruct"])
    if "claims" in tables:
        found["Do the paper's claims hold?"] = _claims(tables["claims"])
    return found


def _program(table: pd.DataFrame) -> str:
    name = table.program.iloc[0]
    return "our text of the program" if name == files.OUR_PROGRAM_NAME else f"the listing {name}"


def _same_program(tables: Tables) -> str:
    sentences, agreed = [], []
    rows, ran_listing = tables.get("crosscheck"), False
    if rows is not None and not rows.empty:
        cells, failed = (len(set(cells_of(part))) for part in (rows, rows[rows.failure.notna()]))
        how = "bit for bit" if set(rows["mode"]) == {"exact"} else "within rounding error"
        ran_listing = rows.program.iloc[0] != files.OUR_PROGRAM_NAME
        agreed.append(not failed)
        sentences.append(
            f"In {cells - failed} of {cells} cells our Python port agrees {how} with "
            f"{_program(rows)} in Octave, on every row of every iteration."
        )
        if rows.arithmetic_supplied.any():
            sentences.append(supplied_note(rows.octave.iloc[0]))
    if "comparison" in tables and len(held := tables["comparison"].equals_record.dropna()):
        agreed.append(bool(held.all()))
        if not (ran_listing and held.all()):
            sentences.append(
                f"The port returns the recorded bits of the authors' own listing in {held.sum()} "
                f"of {len(held)} cells."
            )
    if "comparison" in tables and (
        unlike := tables["comparison"].failure.astype(str).str.endswith("in Octave").sum()
    ):
        agreed.append(False)
        sentences.append(f"In {unlike} of the cells, the program in Octave returns something else.")
    if "comparison" in tables and (early := (tables["comparison"].verdict == GAVE_UP).sum()):
        agreed.append(False)
        sentences.append(f"In {early} of the cells, the port gives up, and not at maxitn.")
    if rows is not None and rows.empty:
        sentences.append(f"The cross-check did not run, because Octave is missing: {INSTALL_HINT}.")
    opening = "Not tested here." if not agreed else "Yes." if all(agreed) else "No."
    return " ".join([opening, *sentences])


def _fit(table: pd.DataFrame) -> str:
    """Wherever the reconstruction is shown, this says what in it is fitted."""
    free = int((table.alignment == pattern_text(ALIGNED)).sum())
    text = "The order of its sums comes from the sources of their Octave and its BLAS."
    if free == len(table):
        return f"{text} No cell of this run needs a fit."
    reached = cells_fitted_by_controls(cells_of(table)).values()
    return (
        f"{text} {free} cells need no fit; in {len(table) - free}, a pattern of memory alignments "
        "is fitted to the tables. Wrong rules, given the same freedom, reach "
        f"{span(min(reached), max(reached))} of the {len(table)}."
    )


def _numbers(comparison: pd.DataFrame) -> str:
    published = comparison[comparison.published_itn.notna()]
    if published.empty:
        return "The paper prints none of this run's cells."
    right = sum(not misses_paper(row, "reconstructed") for row in records(published))
    return (
        f"{'Yes' if right == len(published) else 'No'}. {right} of {len(published)} counts and "
        "values of f come out under a reconstruction of the authors' 2008 arithmetic. "
        f"{_fit(published)} {_counts_without_it(published)}"
    )


def _counts_without_it(published: pd.DataFrame) -> str:
    """The port's counts, and beside them those of the Octave that ran, which may be others."""
    ports, octaves = published.python_itn, published.octave_itn
    text = (
        "The port, which rounds as Octave 7.3 does on the reference BLAS, gives "
        f"{(ports == published.published_itn).sum()} of the {len(published)} counts."
    )
    if octaves.isna().all():
        return text
    name = f"Octave {published.octave.iloc[0]}"
    if (octaves == ports).all():
        return f"{text} Here {name} gives the same counts as the port."
    return (
        f"{text} Here {name}, with its own arithmetic, gives "
        f"{(octaves == published.published_itn).sum()} of the paper's counts, and "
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
        "Rounding. The port adds in another order than the authors' Octave did, which moves "
        f"{len(moved)} of the counts, by at most {worst}. Merely listing the coordinates in other "
        "orders moves them as far."
    )


def _proof(proof: pd.DataFrame) -> str:
    right = sum(not misses_paper(row, "octave") for row in records(proof))
    same = int(proof.failure.isna().sum())
    return (
        f"{'Yes' if right == same == len(proof) else 'No'}. Under the reconstructed 2008 "
        f"arithmetic, {_program(proof)} gives {right} of {len(proof)} counts and values of f. "
        f"In {same} of {len(proof)} cells Python agrees with it bit for bit, on every row of "
        f"every iteration. {_fit(proof)}"
    )


def _claims(claims: pd.DataFrame) -> str:
    doubtful = claims[claims.verdict != HOLDS]
    theorems = ", both theorems among them" * (not doubtful.claim.str.startswith("Theorem").any())
    exceptions = [
        f"{re.sub('^(It|The) ', lambda word: f'The claim that {word[0].lower()}', row['claim'])} "
        f"{row['verdict']}: {row['in_short'] or 'the report has the evidence'}."
        for row in records(doubtful)
    ]
    return " ".join([f"{len(claims) - len(doubtful)} of {len(claims)} do{theorems}.", *exceptions])


def _counts_printed(proof: pd.DataFrame) -> list[str]:
    lines: dict[str, str] = {}
    for row in sorted(records(proof), key=lambda row: (row["function"], -row["eps"], row["r0"])):
        block = f"  {row['function']}, ε = {row['eps']:g}, r0 = {row['r0']:g}"
        lines[block] = lines.get(block, "") + f"  n = {row['n']}: {row['octave_itn']:<5}"
    return [f"{block:27}{counts.rstrip()}" for block, counts in lines.items()]


def judge(inputs: list[Path]) -> str:
    """Say what was found, and fail if the replication did."""
    results = sorted({Path(*path.parts[:2]) for path in inputs})
    tables = {path.stem: findings.read_result(path) for path in results if path.suffix == ".csv"}
    lines = []
    for question, answer in answers(tables).items():
        lines += [
            question,
            textwrap.fill(
                answer, WIDTH, initial_indent="  ", subsequent_indent="  ", break_on_hyphens=False
            ),
        ]
    if "reconstruct" in tables:
        lines += _counts_printed(tables["reconstruct"])
    if "comparison" in tables:
        lines += findings.caveats(tables["comparison"])
    if REPORT in results:
        lines.append(f"Report: {REPORT.absolute()}")
    else:
        lines += [f"Results: {path.absolute()}" for path in results]
    if failures := findings.failures(tables):
        message = "the replication failed; its files are kept.\n  "
        raise ReplicationError(message + findings.shortened(failures, "\n  "), "\n".join(lines))
    return "\n".join(lines)
