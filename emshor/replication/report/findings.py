"""What the result tables say, in sentences that the terminal and the report share."""

from pathlib import Path

import pandas as pd

from emshor.replication import files
from emshor.replication.engines.octave_setup import INSTALL_HINT
from emshor.replication.errors import ReplicationError
from emshor.replication.evidence.verdicts import CUT_SHORT, DIFFERS, EXACT, HOLDS, WITHIN_ROUNDING
from emshor.replication.paper.cells import Cell


def read_result(name: str) -> pd.DataFrame:
    return pd.read_csv(files.RESULTS / f"{name}.csv", float_precision="round_trip")


def cells_of(table: pd.DataFrame) -> list[Cell]:
    return [Cell(*key) for key in table[list(Cell._fields)].itertuples(index=False)]


def judged(comparison: pd.DataFrame) -> pd.DataFrame:
    return comparison[comparison.verdict.isin([EXACT, WITHIN_ROUNDING, DIFFERS])]


def program_of(table: pd.DataFrame) -> str:
    name, checksum = table.program.iloc[0], table.program_sha256.iloc[0][:12]
    kind = "our Octave file" if name == files.OUR_PROGRAM_NAME else "the listing"
    return f"{kind} {name} (SHA-256 {checksum})"


def against_paper(comparison: pd.DataFrame) -> str:
    cells = judged(comparison)
    if cells.empty:
        return "No cell of this run has a published count to be compared with."
    exact = cells[cells.verdict == EXACT]
    text = f"{len(exact)} of {len(cells)} published counts equal the paper's"
    if len(exact):
        text += f" ({int(exact.f_agrees.sum())} with the printed f too)"
    if len(exact) < len(cells):
        deviations = cells.deviation_percent.abs()
        worst = cells_of(cells)[int(deviations.argmax())]
        text += f", and the worst deviation is {deviations.max():.2f}% ({worst.name})"
    return text + "."


def against_rounding(comparison: pd.DataFrame) -> str:
    within, differs = (
        int((comparison.verdict == kind).sum()) for kind in (WITHIN_ROUNDING, DIFFERS)
    )
    if not within + differs:
        return "No count is left for rounding to explain."
    return (
        f"In {within} of the other {within + differs}, the paper's count lies within the range "
        "that rounding alone produces."
    )


def against_record(comparison: pd.DataFrame) -> str:
    held = comparison.equals_record.dropna()
    if held.empty:
        return "No cell of this run has a recorded run of the authors' listing to be held to."
    return (
        f"In {int(held.sum())} of {len(held)} recorded cells the port returns the very bits "
        "of the authors' listing."
    )


def against_octave(crosscheck: pd.DataFrame) -> str:
    if crosscheck.empty:
        return f"The cross-check did not run, because Octave is missing: {INSTALL_HINT}."
    cells, failed = (
        len(set(cells_of(rows))) for rows in (crosscheck, crosscheck[crosscheck.failure.notna()])
    )
    how = (
        "bit for bit"
        if set(crosscheck["mode"]) == {"exact"}
        else "within each row's rounding-error bound"
    )
    return (
        f"The cross-check {'FAILED' if failed else 'passed'}: {cells - failed} of {cells} cells "
        f"equal {program_of(crosscheck)} {how}, on every row of every iteration."
    )


def caveats(comparison: pd.DataFrame) -> list[str]:
    notes = {
        "Stopped at maxitn, so not judged": comparison.verdict == CUT_SHORT,
        "The precisions disagree, so raise `precisions`": ~comparison.precisions_agree,
        "Stopped on ε with f above ε, at the limit of doubles": (comparison.python_ist == 1)
        & (comparison.python_f > comparison.eps),
    }
    return [
        f"{note}: {shortened([cell.name for cell in cells_of(comparison[rows])], ', ')}."
        for note, rows in notes.items()
        if rows.any()
    ]


def comparison_failures(comparison: pd.DataFrame) -> list[str]:
    failures = []
    for cell, row in zip(cells_of(comparison), comparison.to_dict("records"), strict=True):
        if pd.notna(row["failure"]):
            failures.append(f"{cell.name}: {row['failure']}")
        if row["verdict"] == DIFFERS:
            failures.append(
                f"{cell.name} differs: the paper's {row['published_itn']:.0f} is outside the "
                f"ensemble's {row['ensemble_min']} to {row['ensemble_max']} "
                "(a range from few orderings is too narrow)"
            )
    return failures


def crosscheck_failures(crosscheck: pd.DataFrame) -> list[str]:
    return list(crosscheck.failure.dropna().unique())


def power_failures(power: pd.DataFrame) -> list[str]:
    missed = power[power.must_differ & (power.verdict != DIFFERS)]
    return [f"the wrong program with {name} was not detected" for name in missed.program]


def shortened(items: list[str], separator: str, most: int = 5) -> str:
    rest = [f"and {len(items) - most} more"] if len(items) > most else []
    return separator.join(items[:most] + rest)


def judge(inputs: list[Path]) -> str:
    results = dict.fromkeys(str(Path(*path.parts[:2])) for path in inputs)
    tables = {
        path.stem: read_result(path.stem) for path in map(Path, results) if path.suffix == ".csv"
    }
    lines, failures = [], []
    if (comparison := tables.get("comparison")) is not None:
        lines += [against_paper(comparison), against_rounding(comparison)]
        lines += [against_record(comparison), *caveats(comparison)]
        failures += comparison_failures(comparison)
    if (crosscheck := tables.get("crosscheck")) is not None:
        lines.append(against_octave(crosscheck))
        failures[:0] = crosscheck_failures(crosscheck)
    if (power := tables.get("power")) is not None:
        failures += power_failures(power)
    if (claims := tables.get("claims")) is not None:
        doubtful = claims[claims.verdict != HOLDS]
        lines.append(f"{len(claims) - len(doubtful)} of {len(claims)} other claims hold as stated.")
        lines += [f"  {row.verdict}: {row.claim}" for row in doubtful.itertuples()]
    text = "\n".join([*lines, f"Files: {', '.join(results)}"])
    if failures:
        message = "the replication failed; the files above are kept.\n  "
        raise ReplicationError(message + shortened(failures, "\n  "), text)
    return text
