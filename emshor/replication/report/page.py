"""One self-contained page with everything that the workflow found."""

import base64
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from emshor.replication import files
from emshor.replication.evidence import verdicts
from emshor.replication.files import Record
from emshor.replication.paper.cells import Grid, number_text
from emshor.replication.paper.references import read_published
from emshor.replication.report import findings
from emshor.replication.report.ensemble_plot import plot_ensembles
from emshor.replication.report.environment import describe_environment
from emshor.replication.report.plotting import figure_path
from emshor.replication.report.tables import PRINTED_AS

TONES = {
    verdicts.EXACT: "good",
    verdicts.HOLDS: "good",
    verdicts.DIFFERS: "bad",
    verdicts.FAILS: "bad",
    verdicts.UNPUBLISHED: "plain",
}


def _records(table: pd.DataFrame) -> list[Any]:
    return table.astype(object).where(table.notna(), None).to_dict("records")


def _tables(comparison: pd.DataFrame) -> dict[str, list[Record]]:
    published = read_published()
    tables: dict[str, list[Record]] = {
        "Table 1": [],
        "Table 2": [],
        "Cells that the paper leaves out": [],
    }
    rows = zip(findings.cells_of(comparison), _records(comparison), strict=True)
    for cell, row in sorted(rows, key=lambda pair: (pair[0].function, -pair[0].eps, pair[0].r0)):
        title = f"Table {published[cell]['table']}" if cell in published else list(tables)[2]
        tables.setdefault(title, []).append(row)
    return {title: rows for title, rows in tables.items() if rows}


def _rows_checked(crosscheck: pd.DataFrame) -> list[Record]:
    return _records(
        crosscheck.groupby(["row", "variable"], sort=False, as_index=False)
        .agg({"values_compared": "sum", "worst_error": "max", "worst_share_of_bound": "max"})
        .sort_values("row", kind="stable")
    )


def _embedded(name: str) -> str:
    image = base64.b64encode(figure_path(name, "svg").read_bytes())
    return f"data:image/svg+xml;base64,{image.decode()}"


def _shown(value: Any, form: str) -> str:
    return "–" if value is None else PRINTED_AS.get(form, form).format(value)


def store_page(
    outputs: list[Path], grid: Grid, orderings: int, seed: int, precisions: list[int]
) -> None:
    comparison, crosscheck, claims, power = map(
        findings.read_result, ["comparison", "crosscheck", "claims", "power"]
    )
    ensembles = files.read_merged("ensemble", grid.size_names)
    captions = files.read_json(files.stored("figures", "captions"))
    captions["ensemble"] = plot_ensembles(comparison, ensembles)
    environment = describe_environment()
    if not crosscheck.empty:
        octave = comparison.iloc[0]
        environment |= {
            "Octave": octave.octave,
            "BLAS": octave.blas,
            "Program": findings.program_of(comparison),
        }
    judged = findings.judged(comparison)

    templates = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True
    )
    templates.filters |= {"shown": _shown, "number": number_text, "embedded": _embedded}
    page = templates.from_string(files.read_text(files.REPORT_TEMPLATE)).render(
        verdict=[
            findings.against_paper(comparison),
            findings.against_rounding(comparison),
            findings.against_octave(crosscheck),
        ],
        failures=findings.crosscheck_failures(crosscheck)
        + findings.comparison_failures(comparison)
        + findings.power_failures(power),
        caveats=findings.caveats(comparison),
        against_record=findings.against_record(comparison),
        tables=_tables(comparison),
        cells=_records(comparison),
        judged=_records(judged),
        same_without_rounding=int((judged.high_precision_itn == judged.published_itn).sum()),
        rows_checked=_rows_checked(crosscheck),
        bounded="bounded" in set(crosscheck["mode"]),
        claims=_records(claims),
        power=_records(power),
        captions=captions,
        environment=environment,
        orderings=orderings,
        seed=seed,
        precisions=precisions,
        tones=TONES,
    )
    files.write(outputs[0], page)
