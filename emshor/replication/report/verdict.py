"""The one verdict of a run, from which the terminal, the report and the exit code all come."""

import textwrap
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple, Self

import pandas as pd

from emshor.replication.errors import ReplicationError
from emshor.replication.evidence.compare import wrong_exits
from emshor.replication.paper.cells import Cell, Grid
from emshor.replication.paper.theory import iteration_bound
from emshor.replication.report import counts, findings
from emshor.replication.report.answers import answers
from emshor.replication.report.findings import Tables, cells_of, records
from emshor.replication.report.withdrawal import REPORT

WIDTH = 100
# Cross-checks one cell, and returns the first difference or "".
Locator = Callable[[Cell], str]


class Verdict(NamedTuple):
    """The replication has failed if and only if there are `failures`."""

    answers: dict[str, str]
    failures: list[str]
    caveats: list[str]

    @classmethod
    def on(cls, tables: Tables, other_failures: Sequence[str] = ()) -> Self:
        found = list(answers(tables, list(other_failures)))
        return cls(
            {answer.question: answer.text for answer in found},
            list(dict.fromkeys(failure for answer in found for failure in answer.failures)),
            findings.caveats(tables["comparison"]) if "comparison" in tables else [],
        )


def judge(inputs: list[Path], grid: Grid, maxitn: int, locate: Locator | None) -> str:
    """Say what was found, and fail if the replication did."""
    results = sorted({Path(*path.parts[:2]) for path in inputs})
    tables = {path.stem: findings.read_result(path) for path in results if path.suffix == ".csv"}
    verdict = Verdict.on(tables, _failures_of_runs(tables, inputs, grid, maxitn, locate))
    words = "\n".join(_lines(verdict, tables, results))
    if verdict.failures:
        message = "the replication failed; its files are kept.\n  "
        raise ReplicationError(message + findings.listed(verdict.failures), words)
    return words


def _failures_of_runs(
    tables: Tables, inputs: list[Path], grid: Grid, maxitn: int, locate: Locator | None
) -> list[str]:
    """What no table of this run shows: a broken run, and the row in which a cell goes wrong."""
    if "comparison" in tables:
        failed, failures = cells_of(tables["comparison"].dropna(subset="failure")), []
    else:
        # The target `tables` compares no counts, but is not to show a broken run as a result.
        languages = {path.parent.name for path in inputs if path.parts[1] == "tables"}
        broken = wrong_exits(sorted(languages), grid, maxitn)
        failed, failures = list(broken), list(broken.values())
    rows = findings.rows_that_differ(tables)
    if failed and locate and "crosscheck" not in tables and not rows:
        rows = list(filter(None, [locate(min(failed, key=iteration_bound))]))
    return [*rows, *failures]


def _lines(verdict: Verdict, tables: Tables, results: list[Path]) -> list[str]:
    indented = textwrap.TextWrapper(WIDTH, "  ", "  ", break_on_hyphens=False).fill
    lines = [line for asked, text in verdict.answers.items() for line in (asked, indented(text))]
    if "reconstruct" in tables:
        lines += _counts_printed(tables["reconstruct"])
    if REPORT in results:
        return [*lines, *verdict.caveats, f"Report: {REPORT.absolute()}"]
    if "comparison" in tables and not findings.published(tables["comparison"]).empty:
        lines += ["", counts.counts_table(tables["comparison"], "plain"), counts.LEGEND, ""]
        results = [*results, counts.COUNTS]
    return [*lines, *verdict.caveats, *(f"Results: {path.absolute()}" for path in results)]


def _counts_printed(proof: pd.DataFrame) -> list[str]:
    lines: dict[str, str] = {}
    for row in sorted(records(proof), key=lambda row: (row["function"], -row["eps"], row["r0"])):
        block = f"  {row['function']}, ε = {row['eps']:g}, r0 = {row['r0']:g}"
        lines[block] = lines.get(block, "") + f"  n = {row['n']}: {row['octave_itn']:<5}"
    return [f"{block:27}{counts.rstrip()}" for block, counts in lines.items()]
