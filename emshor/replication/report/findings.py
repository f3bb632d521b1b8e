"""Read the result tables, and find what failed in them."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from emshor.replication.evidence.verdicts import (
    CUT_SHORT,
    DIFFERS,
    EXACT,
    WITHIN_ROUNDING,
    prints_as,
    span,
)
from emshor.replication.paper.arithmetic_2008 import ALIGNED, pattern_text
from emshor.replication.paper.cells import Cell
from emshor.replication.paper.references import cells_fitted_by_controls

# The tables in results/ that a run has made, by the names of their files.
Tables = Mapping[str, pd.DataFrame]
# Gives the failures in one row of a table.
Finder = Callable[[Mapping[str, Any]], Iterator[str]]
MOST_FAILURES_SHOWN = 6
NONE_PUBLISHED = "The paper prints none of this run's cells."


def read_result(path: Path) -> pd.DataFrame:
    # Python's own float() gives back the very double that was written; pandas' parser need not.
    floats = map(str, pd.read_csv(path).select_dtypes(float))
    return pd.read_csv(path, converters=dict.fromkeys(floats, lambda text: float(text or "nan")))


def records(table: pd.DataFrame) -> list[Any]:
    return table.astype(object).where(table.notna(), None).to_dict("records")


def cells_of(table: pd.DataFrame) -> list[Cell]:
    return [Cell(*key) for key in table[list(Cell._fields)].itertuples(index=False)]


def published(comparison: pd.DataFrame) -> pd.DataFrame:
    return comparison[comparison.published_itn.notna()]


def is_fitted(row: Mapping[str, Any]) -> bool:
    return bool(row["alignment"] != pattern_text(ALIGNED))


def fit_note(table: pd.DataFrame) -> str:
    """Wherever the reconstruction is shown, this says what in it is fitted."""
    fitted = sum(map(is_fitted, records(table)))
    text = "The order of its sums comes from the sources of the authors' Octave and its BLAS."
    if not fitted:
        return f"{text} No cell of this run needs a fit."
    reached = cells_fitted_by_controls(cells_of(table)).values()
    return (
        f"{text} {len(table) - fitted} cells need no fit; in {fitted}, a pattern of memory "
        "alignments is fitted to the tables. As controls, deliberately wrong arithmetics get the "
        f"same fit, and match {span(min(reached), max(reached))} of the {len(table)}."
    )


def judged(comparison: pd.DataFrame) -> pd.DataFrame:
    return comparison[comparison.verdict.isin([EXACT, WITHIN_ROUNDING, DIFFERS])]


def misses_paper(row: Mapping[str, Any], runner: str) -> bool:
    """Whether the `runner`'s count, or its f to the printed digits, is not the paper's."""
    same_count = row[f"{runner}_itn"] == row["published_itn"]
    return not (same_count and prints_as(row[f"{runner}_f"], row["published_f"]))


def caveats(comparison: pd.DataFrame) -> list[str]:
    notes = {
        "Stopped at maxitn, so not judged": comparison.verdict == CUT_SHORT,
        "The precisions disagree, so raise `precisions`": ~comparison.precisions_agree,
        "Stopped on ε with f above ε, at the limit of doubles": (comparison.python_ist == 1)
        & (comparison.python_f > comparison.eps),
    }
    return [
        f"{note}: {shortened([cell.label for cell in cells_of(comparison[rows])], '; ', 3)}."
        for note, rows in notes.items()
        if rows.any()
    ]


def failures(tables: Tables, finders: Sequence[tuple[str, Finder]]) -> list[str]:
    found = (
        failure
        for name, find in finders
        if name in tables
        for row in records(tables[name])
        for failure in find(row)
    )
    return list(dict.fromkeys(found))


def rows_that_differ(tables: Tables) -> list[str]:
    return failures(tables, [("record_check", _row_that_differs)])


def _row_that_differs(row: Mapping[str, Any]) -> Iterator[str]:
    if row["row_that_differs"]:
        yield row["row_that_differs"]


def _stated_failure(row: Mapping[str, Any]) -> Iterator[str]:
    if row["failure"]:
        yield row["failure"]


def _proof_failures(row: Mapping[str, Any]) -> Iterator[str]:
    yield from _stated_failure(row)
    yield from _reconstruction_failures(row, "octave")
    if any(row[f"octave_{figure}"] != row[f"reconstructed_{figure}"] for figure in ("itn", "f")):
        yield f"{Cell.of(row).name}: under the 2008 arithmetic, the compiled port is not Octave"


def _reconstruction_failures(row: Mapping[str, Any], runner: str) -> Iterator[str]:
    if row["published_itn"] is not None and misses_paper(row, runner):
        ours, theirs = (
            f"{row[f'{who}_itn']:.0f} and f = {row[f'{who}_f']:.1e}"
            for who in (runner, "published")
        )
        yield (
            f"{Cell.of(row).name}: the 2008 arithmetic with {row['alignment']} gives {ours}, "
            f"but the paper prints {theirs}"
        )


def _run_failures(row: Mapping[str, Any]) -> Iterator[str]:
    if row["failure"]:
        yield f"{Cell.of(row).name}: {row['failure']}"


def _count_failures(row: Mapping[str, Any]) -> Iterator[str]:
    name = Cell.of(row).name
    yield from _reconstruction_failures(row, "reconstructed")
    # The ensemble shows what rounding does to the right program, and excuses no other.
    if row["verdict"] == WITHIN_ROUNDING and row["equals_record"] is False:
        yield from _run_failures(row)
    if row["verdict"] == DIFFERS:
        yield (
            f"{name} differs: the paper has {row['published_itn']:.0f}, and reordering gives "
            f"{span(row['ensemble_min'], row['ensemble_max'])} (a range from few is too narrow)"
        )


def _power_failures(row: Mapping[str, Any]) -> Iterator[str]:
    if row["must_differ"] and row["verdict"] != DIFFERS:
        yield f"the wrong program with {row['program']} was not detected"


# For each question, the tables that can make its answer "No". Those that name a row come first.
OF_THE_PROGRAMS: list[tuple[str, Finder]] = [
    ("record_check", _row_that_differs),
    ("crosscheck", _stated_failure),
    ("comparison", _run_failures),
    ("record_check", _stated_failure),
]
OF_THE_COUNTS: list[tuple[str, Finder]] = [
    ("comparison", _count_failures),
    ("power", _power_failures),
]
OF_THE_PROOF: list[tuple[str, Finder]] = [("reconstruct", _proof_failures)]


def listed(failures: list[str]) -> str:
    return shortened(failures, "\n  ", MOST_FAILURES_SHOWN)


def shortened(items: list[str], separator: str, most: int) -> str:
    rest = [f"and {len(items) - most} more"] if len(items) > most else []
    return separator.join(items[:most] + rest)
