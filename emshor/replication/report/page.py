"""One self-contained page with everything that the workflow found."""

import base64
from pathlib import Path
from typing import Any

import jinja2

from emshor.replication import files
from emshor.replication.engines.listing import read_listing
from emshor.replication.engines.octave_setup import OctaveSetup
from emshor.replication.evidence import verdicts
from emshor.replication.files import Record
from emshor.replication.paper.cells import Cell, Grid, number_text
from emshor.replication.paper.references import read_alignments, read_published
from emshor.replication.report import findings
from emshor.replication.report.controls_plot import plot_controls
from emshor.replication.report.ensemble_plot import plot_ensembles
from emshor.replication.report.environment import describe_environment
from emshor.replication.report.findings import records
from emshor.replication.report.line_by_line import line_by_line
from emshor.replication.report.plotting import figure_path
from emshor.replication.report.tables import PRINTED_AS
from emshor.replication.report.verdict import Verdict

TONES = {
    verdicts.EXACT: "good",
    verdicts.HOLDS: "good",
    verdicts.DIFFERS: "bad",
    verdicts.GAVE_UP: "bad",
    verdicts.FAILS: "bad",
    verdicts.UNPUBLISHED: "plain",
    verdicts.SHOWN: "plain",
}


def _papers_tables(cells: list[Record]) -> dict[int, dict[float, dict[Cell, list[Record]]]]:
    """By table and by r0, the paper's blocks: each has a row for each n of one function and ε."""
    published, alignments = read_published(), read_alignments()
    tables: dict[int, dict[float, dict[Cell, list[Record]]]] = {}
    for row in sorted(cells, key=lambda row: (row["r0"], row["function"], -row["eps"])):
        if (cell := Cell.of(row)) in published:
            blocks = tables.setdefault(published[cell]["table"], {}).setdefault(cell.r0, {})
            blocks.setdefault(cell._replace(n=0), []).append(row)
            row["fits"] = alignments[cell]["fits"]
    return dict(sorted(tables.items()))


def _embedded(name: str) -> str:
    image = base64.b64encode(figure_path(name, "svg").read_bytes())
    return f"data:image/svg+xml;base64,{image.decode()}"


def _shown(value: Any, form: str) -> str:
    return "–" if value is None else PRINTED_AS.get(form, form).format(value)


def store_page(
    outputs: list[Path],
    grid: Grid,
    orderings: int,
    seed: int,
    precisions: list[int],
    setup: OctaveSetup,
) -> None:
    names = ["comparison", "crosscheck", "claims", "power", "record_check"]
    tables = {name: findings.read_result(files.RESULTS / f"{name}.csv") for name in names}
    comparison, crosscheck, claims, power, cases = tables.values()
    verdict = Verdict.on(tables)
    captions = files.read_json(files.stored("figures", "captions"))
    captions["ensemble"] = plot_ensembles(
        comparison, files.read_merged("ensemble", grid.size_names)
    )
    captions["controls"] = plot_controls()
    environment = describe_environment()
    # For each figure of the paper's tables: who else has computed it, and under what heading.
    runners = {figure: {"reconstructed": "2008", "python": "port"} for figure in ("itn", "f")}
    lines = []
    if not crosscheck.empty:
        lines = line_by_line(read_listing(setup.program).code, crosscheck, cases)
        runners["itn"]["octave"] = "Octave"
        run = comparison.iloc[0]
        program = f"{run.program} (SHA-256 {run.program_sha256[:12]})"
        environment |= {"Octave": run.octave, "BLAS": run.blas, "Program": program}
    judged, cells = findings.judged(comparison), records(comparison)

    templates = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True
    )
    templates.filters |= {"shown": _shown, "number": number_text, "embedded": _embedded}
    templates.filters["label"] = lambda name: Cell.from_name(name).label
    page = templates.from_string(files.read_text(files.REPORT_TEMPLATE)).render(
        **verdict._asdict(),
        tables=_papers_tables(cells),
        runners=runners,
        cells=sorted(cells, key=lambda row: (row["function"], -row["eps"], row["r0"])),
        judged=len(judged),
        same_without_rounding=int((judged.high_precision_itn == judged.published_itn).sum()),
        lines=lines,
        program=comparison.program.iloc[0],
        claims=records(claims),
        power=records(power),
        captions=captions,
        environment=environment,
        orderings=orderings,
        seed=seed,
        precisions=precisions,
        tones=TONES,
        is_fitted=findings.is_fitted,
        span=verdicts.span,
    )
    files.write(outputs[0], page)
