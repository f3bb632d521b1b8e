"""One row a cell: the paper, the recorded listing, the port, Octave, and the verdict."""

from pathlib import Path

from emshor.replication import files
from emshor.replication.crosscheck.rows import disagreement
from emshor.replication.errors import UsageError
from emshor.replication.evidence import verdicts
from emshor.replication.files import Record
from emshor.replication.paper.cells import Cell, Grid
from emshor.replication.paper.references import RECORD_NAME, read_published, read_recorded
from emshor.replication.paper.theory import iteration_bound, iteration_limit

FIGURES = ("itn", "f", "time")
OUTPUTS = ["itn", "ist", "f", "x"]
# The ist of a run that has used up its iterations.
OUT_OF_ITERATIONS = 4
RECONSTRUCTION = files.RESULTS / "reconstruction.json"


def gives_up(run: Record) -> bool:
    """Whether it raised an exception, or ended short of ε at any iteration but `maxitn`."""
    return "error" in run or bool(run["ist"] == OUT_OF_ITERATIONS and run["itn"] != run["maxitn"])


def is_cut_short(run: Record, recorded: Record) -> bool:
    """A maxitn below the listing's count is the user's choice, and no regression."""
    if run["ist"] != OUT_OF_ITERATIONS or gives_up(run):
        return False
    return not recorded or bool(run["itn"] < recorded["itn"])


def _wrong_exit(run: Record) -> str:
    if not run or not gives_up(run):
        return ""
    if "error" in run:
        return f"the port raises {run['error']}"
    if run["itn"] >= iteration_limit(cell := Cell.of(run), run["maxitn"]):
        return (
            f"a right run stops by iteration {iteration_bound(cell):.0f}, "
            f"but this one is still going at {run['itn']}"
        )
    return f"maxitn is {run['maxitn']}, but the run gives up at iteration {run['itn']}"


def regression(run: Record, recorded: Record) -> str:
    if gives_up(run):
        return _wrong_exit(run)
    if is_cut_short(run, recorded):
        return ""
    keys = [key for key in recorded if key in run]
    return disagreement(run, recorded, keys, RECORD_NAME)


def _figures(published: Record, python: Record, octave: Record) -> Record:
    row: Record = {}
    for figure in FIGURES:
        row |= {
            f"published_{figure}": published.get(figure),
            f"python_{figure}": python[figure],
            f"octave_{figure}": octave.get(figure),
        }
        for name, other in (("published", published), ("octave", octave)):
            row[f"python_minus_{name}_{figure}"] = python[figure] - other[figure] if other else None
    return row


def _verdict(python: Record, published: Record, recorded: Record, ensemble: list[int]) -> str:
    if gives_up(python):
        return verdicts.GAVE_UP
    if is_cut_short(python, recorded):
        return verdicts.CUT_SHORT
    return verdicts.verdict(published.get("itn"), python["itn"], ensemble)


def _unlike_octave(python: Record, octave: Record) -> str:
    if wrong_exit := _wrong_exit(octave):
        return f"{wrong_exit} in Octave"
    if octave.get("reference_arithmetic"):
        return disagreement(python, octave, OUTPUTS, "Octave")
    return ""


def compare_cell(
    python: Record,
    octave: Record,
    published: Record,
    recorded: Record,
    ensemble: list[int],
    precise: list[Record],
    reconstructed: Record,
) -> Record:
    """`octave`, `published`, `recorded` and `reconstructed` are empty where the cell has none."""
    itn, printed = python["itn"], published.get("itn")
    cut_short, regressed = is_cut_short(python, recorded), regression(python, recorded)
    judged = bool(published) and not cut_short
    return (
        {key: python[key] for key in Cell._fields}
        | _figures(published, python, octave)
        | {
            "deviation_percent": 100 * (itn - printed) / printed if judged and printed else None,
            "f_agrees": verdicts.prints_as(python["f"], published["f"]) if judged else None,
            "python_ist": python["ist"],
            "octave_ist": octave.get("ist"),
            "recorded_itn": recorded.get("itn"),
            "recorded_f": recorded.get("f"),
            "equals_record": not regressed if recorded and not cut_short else None,
            "ensemble_min": min(ensemble),
            "ensemble_max": max(ensemble),
            "published_percentile": verdicts.percentile(published["itn"], ensemble)
            if judged
            else None,
            "same_in_every_ordering": None if cut_short else set(ensemble) == {itn},
            "high_precision_itn": precise[-1]["itn"],
            "high_precision_f": precise[-1]["f"],
            "precisions_agree": len({run["itn"] for run in precise}) == 1,
            "verdict": _verdict(python, published, recorded, ensemble),
            "failure": regressed or _unlike_octave(python, octave) or None,
        }
        | {key: octave.get(key) for key in ("program", "program_sha256", "octave", "blas")}
        | {"alignment": reconstructed.get("alignment")}
        | {f"reconstructed_{figure}": reconstructed.get(figure) for figure in ("itn", "f")}
    )


def _stored_run(language: str, cell: Cell, maxitn: int) -> Record:
    return {**files.read_json(files.stored(language, cell.name)), "maxitn": maxitn}


def wrong_exits(languages: list[str], grid: Grid, maxitn: int) -> dict[Cell, str]:
    """The cells whose stored run ends in a way that no right program's does."""
    return {
        cell: f"{cell.name}: {failure}" + " in Octave" * (language == "octave")
        for cell in grid.cells
        for language in languages
        if (failure := _wrong_exit(_stored_run(language, cell, maxitn)))
    }


def store_comparison(outputs: list[Path], grid: Grid, maxitn: int, with_octave: bool) -> None:
    published, recorded = read_published(), read_recorded()
    ensembles = files.read_merged("ensemble", grid.size_names)
    precise = files.read_merged("high_precision", [part.name for part in grid.trajectories])
    reconstructed = files.read_json(RECONSTRUCTION)
    rows = [
        compare_cell(
            _stored_run("python", cell, maxitn),
            _stored_run("octave", cell, maxitn) if with_octave else {},
            published.get(cell, {}),
            recorded.get(cell, {}),
            ensembles[cell.name],
            precise[cell.name],
            reconstructed.get(cell.name, {}),
        )
        for cell in grid.cells
    ]
    files.write_csv(outputs[0], rows)


def store_proof(outputs: list[Path], inputs: list[Path], grid: Grid) -> None:
    """Octave's runs under the 2008 arithmetic, beside the paper and the compiled port."""
    published, reconstructed = read_published(), files.read_json(RECONSTRUCTION)
    parts = [path for path in inputs if path.parent == files.RESULTS / "reconstruct"]
    checks = {Cell.of(check): check for part in parts for check in files.read_json(part)}
    rows = [
        checks[cell]
        | {f"published_{figure}": published[cell][figure] for figure in ("itn", "f")}
        | {f"reconstructed_{figure}": reconstructed[cell.name][figure] for figure in ("itn", "f")}
        for cell in grid.cells
        if cell in published
    ]
    if not rows:
        raise UsageError("reconstruct needs a cell that the paper prints, and this grid has none")
    files.write_csv(outputs[0], rows)
