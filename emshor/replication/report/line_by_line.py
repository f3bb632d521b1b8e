"""The cross-check as the report shows it: each pair of statements, with what was compared."""

import re

import pandas as pd

from emshor.replication.crosscheck.statements import Pair, paired_statements
from emshor.replication.engines.trace import PRINT_TEST_ROW
from emshor.replication.files import Record
from emshor.replication.paper.cells import Trajectory

# How a failure of the cross-check names its row and, but for printed lines, its variable.
_PLACE = re.compile(r", row (\d+)(?:, (\w+):)?")


def line_by_line(program: str, crosscheck: pd.DataFrame, cases: pd.DataFrame) -> list[Record]:
    failures = list(dict.fromkeys([*crosscheck.failure.dropna(), *cases.row_that_differs.dropna()]))
    crosscheck = each_value_once(crosscheck)
    pairs, lines = paired_statements(program), []
    for pair in pairs:
        checks = crosscheck[crosscheck.row == pair.checked_in]
        if pair.variables:
            checks = checks[checks.variable.isin(pair.variables)]
        elif any(other.row == pair.row and other.variables for other in pairs):
            checks = checks[:0]  # A statement that the paper lacks.
        own = [failure for failure in failures if _is_about(pair, failure)]
        result, tone = ("differs", "bad") if own else _agreement(checks, bool(failures))
        lines.append(
            {"row": pair.row, "octave": pair.octave, "python": pair.python}
            | {"variables": list(dict.fromkeys(checks.variable))}
            | {"values_compared": int(checks.values_compared.sum())}
            | {"result": result, "tone": tone, "failure": own[0] if own else ""}
        )
    return lines


def each_value_once(crosscheck: pd.DataFrame) -> pd.DataFrame:
    """Cells that differ only in ε share their iterations, so the longest has all but the exits."""
    is_shared = crosscheck.row < PRINT_TEST_ROW
    by_length = crosscheck[is_shared].sort_values("values_compared", kind="stable")
    longest = by_length.drop_duplicates([*Trajectory._fields, "row", "variable"], keep="last")
    return pd.concat([longest, crosscheck[~is_shared]]).sort_index()


def _is_about(pair: Pair, failure: str) -> bool:
    if not (place := _PLACE.search(failure)) or int(place[1]) != pair.row:
        return False
    return not pair.variables or place[2] in (*pair.variables, "exception")


def _agreement(checks: pd.DataFrame, failed_elsewhere: bool) -> tuple[str, str]:
    if not checks.values_compared.sum():
        return "", ""
    if failed_elsewhere:
        return "agrees until the failure", "plain"
    if (share := checks.worst_share_of_bound.max()) > 0:
        return f"within {share:.2g} of its error bound", "fair"
    return "identical", "good"
