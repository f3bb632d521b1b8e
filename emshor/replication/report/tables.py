"""Tables 1 and 2 in the paper's layout, and the cells that the paper leaves out."""

import re
from pathlib import Path

import pandas as pd

from emshor.replication import files
from emshor.replication.files import Record
from emshor.replication.paper.cells import Cell, Grid, number_text
from emshor.replication.paper.references import read_published

TABLE_NUMBER = {"table1": 1, "table2": 2, "unpublished": None}
PRINTED_AS = {"itn": "{:.0f}", "f": "{:.1e}", "time": "{:.2f}"}


def printed(run: Record) -> dict[str, str]:
    """The three figures, with the paper's number of digits."""
    figures = {figure: form.format(run[figure]) for figure, form in PRINTED_AS.items()}
    figures["itn"] += " (maxitn)" * (run.get("ist") == 4) + " (error)" * ("error" in run)
    return figures


def layout(figures: dict[Cell, dict[str, str]]) -> pd.DataFrame:
    """A block of rows for each r0, a row for each n, and a group of columns for each f and ε."""
    rows: dict[tuple[float, int], dict[tuple[str, str], str]] = {}
    for cell in sorted(figures, key=lambda cell: (cell.function, -cell.eps)):
        group = f"{cell.function}, eps={number_text(cell.eps)}"
        row = rows.setdefault(
            (cell.r0, cell.n), {("", "r0"): number_text(cell.r0), ("", "n"): str(cell.n)}
        )
        row |= {(group, figure): text for figure, text in figures[cell].items()}
    columns = dict.fromkeys([("", "r0"), ("", "n"), *(key for row in rows.values() for key in row)])
    body = [[rows[key].get(column, "") for column in columns] for key in sorted(rows)]
    return pd.DataFrame(body, columns=pd.MultiIndex.from_tuples(columns))


def _latex(table: pd.DataFrame, caption: str) -> str:
    # A comment line takes any text but a line break.
    styled = (
        table.style.hide(axis="index")
        .format(escape="latex")
        .format_index(escape="latex", axis="columns")
    )
    body = styled.to_latex(hrules=True, multicol_align="c", column_format="r" * table.shape[1])
    return f"% {caption} Needs \\usepackage{{booktabs}}.\n{body}"


def _code_span(text: str) -> str:
    """Markdown ends a span at a run of backticks as long as the one that opened it."""
    fence = "`" * (1 + max(map(len, re.findall("`+", text)), default=0))
    return f"{fence} {text} {fence}"


def render(table: pd.DataFrame, suffix: str, program: str, note: str) -> str:
    program = " ".join(program.split())
    if suffix == ".tex":
        return _latex(table, f"Computed by {program}. {note}")
    flat = table.set_axis(
        [f"{figure} ({group})" if group else figure for group, figure in table.columns.to_numpy()],
        axis=1,
    )
    if suffix == ".md":
        grid = flat.to_markdown(index=False, disable_numparse=True, stralign="right")
        return f"{grid}\n\nComputed by {_code_span(program)}. {note}\n"
    return flat.assign(program=files.name_as_text(program)).to_csv(index=False)


def write_tables(
    outputs: list[Path], figures: dict[Cell, dict[str, str]], program: str, note: str
) -> None:
    """The name of each file says which table it is, and in which format."""
    published = read_published()
    for output in outputs:
        number = TABLE_NUMBER[output.stem]
        cells = [cell for cell in figures if published.get(cell, {}).get("table") == number]
        table = layout({cell: figures[cell] for cell in cells})
        files.write(output, render(table, output.suffix, program, note))


def store_tables(outputs: list[Path], grid: Grid) -> None:
    language = outputs[0].parent.name
    runs = {cell: files.read_json(files.stored(language, cell.name)) for cell in grid.cells}
    program = ", ".join(sorted({run["program"] for run in runs.values()}))
    figures = {cell: printed(run) for cell, run in runs.items()}
    write_tables(outputs, figures, program, "Times are in seconds.")
