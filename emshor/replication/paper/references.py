"""The committed facts: the printed figures, the recorded runs of the listing, and the fits."""

import io
import re
from collections.abc import Callable, Collection, Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from emshor.replication import files
from emshor.replication.errors import UsageError
from emshor.replication.files import Record
from emshor.replication.paper.arithmetic_2008 import ALIGNMENTS, PERIOD, Pattern
from emshor.replication.paper.cases import GENERATED, WHOLE_CELLS
from emshor.replication.paper.cells import PAPER_GRID, PUBLISHED_CELLS, Cell
from emshor.replication.paper.controls import CONTROLS

RECORD_NAME = "the recorded listing"
Columns = Mapping[str, Callable[[str], Any]]


def read_published(path: Path = files.PUBLISHED) -> dict[Cell, Record]:
    columns: Columns = {"table": _whole, "itn": _whole, "f": _decimal, "time": _decimal}
    return _read_table(path, columns, PUBLISHED_CELLS)


def read_recorded(path: Path = files.RECORDED) -> dict[Cell, Record]:
    columns: Columns = {"itn": _whole, "ist": _whole, "f": _decimal, "digest": str}
    return _read_table(path, columns, PAPER_GRID.cells)


def read_recorded_cases(path: Path = files.RECORDED_CASES) -> dict[str, Record]:
    """What the listing returned on each of `cases.CASES`, by name."""
    columns: Columns = {"case": str, "itn": _whole, "ist": _whole, "f": _double, "x": _doubles}
    texts: Columns = {"digest": str, "printed": str}
    table = {row.pop("case"): row for _, row in _read_rows(path, {**columns, **texts})}
    _require_rows(path, [case.name for case in GENERATED], table)
    cells = read_recorded()
    return table | {cell.name: cells[cell] for cell in WHOLE_CELLS}


def read_alignments(path: Path = files.ALIGNMENTS) -> dict[Cell, Record]:
    """For each published cell, the first pattern that fits it, and how many do."""
    return _read_table(path, {"alignment": _pattern, "fits": _whole}, PUBLISHED_CELLS)


def read_controls(path: Path = files.CONTROLS) -> dict[Cell, Record]:
    """For each published cell, how many patterns fit it under each control."""
    return _read_table(path, dict.fromkeys(CONTROLS, _whole), PUBLISHED_CELLS)


def cells_fitted_by_controls(cells: list[Cell]) -> dict[str, int]:
    fits = read_controls()
    return {name: sum(fits[cell][name] > 0 for cell in cells) for name in CONTROLS}


def _pattern(text: str) -> Pattern:
    if not re.fullmatch(rf"[hH][0-{ALIGNMENTS - 1}]{{{PERIOD}}}", text):
        raise ValueError("h and five digits from 0 to 3, such as h00021")
    return tuple(map(int, text[1:]))


def _whole(text: str) -> int:
    # 13.000 may be thirteen thousand, so only a spreadsheet's ".0" is let through.
    if not re.fullmatch(r"\d+([.,]00?)?", text):
        raise ValueError("a whole number without separators")
    return int(_decimal(text))


def _decimal(text: str) -> float:
    if not re.fullmatch(r"\d*[.,]?\d+([eE][-+]?\d+)?", text):
        raise ValueError("a number, 0 or more")
    return float(text.replace(",", "."))


def _doubles(text: str) -> list[float]:
    return list(map(_double, text.split()))


def _double(text: str) -> float:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        raise ValueError("a number") from None


def _read_table(path: Path, values: Columns, cells: list[Cell]) -> dict[Cell, Record]:
    """One row for each of `cells`, and no other."""
    columns = {"function": str.lower, "n": _whole, "r0": _decimal, "eps": _decimal, **values}
    table: dict[Cell, Record] = {}
    for line, row in _read_rows(path, columns):
        cell = Cell(*(row.pop(key) for key in Cell._fields))
        if cell not in cells:
            where = "in the paper's tables" if cell in PAPER_GRID.cells else "on the paper's grid"
            raise UsageError(f"{path}, line {line}: {cell.name} is not {where}")
        if cell in table:
            raise UsageError(f"{path}, line {line}: {cell.name} has a row already")
        table[cell] = row
    _require_rows(path, [cell.name for cell in cells], [cell.name for cell in table])
    return table


def _require_rows(path: Path, needed: list[str], found: Collection[str]) -> None:
    for name in needed:
        if name not in found:
            raise UsageError(f"{path} has no row for {name}")


def _read_rows(path: Path, columns: Columns) -> Iterator[tuple[int, Record]]:
    for line, texts in _read_texts(path, list(columns)).items():
        row = {}
        for column, convert in columns.items():
            try:
                row[column] = convert(texts[column])
            except ValueError as error:
                raise UsageError(
                    f"{path}, line {line}: {column} must be {error}, not '{texts[column]}'"
                ) from None
        yield line, row


def _read_texts(path: Path, columns: list[str]) -> dict[int, dict[str, str]]:
    """The rows below the header, by line number, wherever the header is."""
    lines = files.read_text(path).split("\n")
    is_header = [set(columns) <= set(re.findall(r"\w+", line.lower())) for line in lines]
    if not any(is_header):
        raise UsageError(f"{path} has no header row with the columns {', '.join(columns)}")
    start = is_header.index(True)
    try:
        # Blank lines stand in for the title, so that line numbers stay the file's own.
        frame = pd.read_csv(
            io.StringIO("\n" * start + "\n".join(lines[start:])),
            sep=max(",;\t|", key=lines[start].count),
            skiprows=start,
            header=None,
            dtype=str,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        )
    except pd.errors.ParserError as error:
        raise UsageError(f"{path}: {str(error).split('error: ')[-1].strip()}") from None
    names, *rows = [[text.strip() for text in row] for row in frame.to_numpy()]
    names = [name.lower() for name in names]
    for column in columns:
        if names.count(column) != 1:
            raise UsageError(f"{path}, line {start + 1}: the header must have '{column}' once")
    numbered = enumerate(rows, start + 2)
    return {line: dict(zip(names, row, strict=True)) for line, row in numbered if any(row)}
