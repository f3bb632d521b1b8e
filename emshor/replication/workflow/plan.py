"""The Snakefile's view of the config: which files a job reads, with what options, for how long."""

import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from emshor.replication import files
from emshor.replication.engines.octave_setup import OctaveSetup, find_octave, require_octave
from emshor.replication.paper.cells import PAPER_GRID, Cell, Grid, number_text
from emshor.replication.paper.theory import predicted_iterations
from emshor.replication.workflow.lifecycle import prepare_environment, refusing_mistakes
from emshor.replication.workflow.settings import CONFIG_FILE, check_cell, load_settings
from emshor.replication.workflow.sources import sources_of

COMMAND = '"$EMSHOR_PYTHON" -P -m emshor.replication.workflow.job {params.job:q} {log:q} {output:q}'
# The timeout is a resource and not a parameter, because a new one should rerun nothing.
OCTAVE_COMMAND = COMMAND + " --timeout {resources.octave_timeout}"

# Microseconds of one core for one iteration, as a + b·n², from runs at n = 20, 50 and 100.
MICROSECONDS = {
    "python_run": (25, 0.018),
    "octave_run": (45, 0.004),
    "crosscheck": (170, 0.04),
    "rounding": (0.02, 0.0004),
    "high_precision": (25, 0.16),
    "claims": (5, 0.05),
}
PAPER_SIZES = "|".join(map(str, PAPER_GRID.n))
SLOW_MACHINE = 5


class Plan:
    def __init__(self, overrides: Mapping[str, Any]) -> None:
        with refusing_mistakes():
            self.settings = load_settings(overrides, CONFIG_FILE)
            self.with_octave = find_octave() is not None
        prepare_environment()
        self.grid = self.settings.grid
        self.languages = ["python", "octave"] if self.with_octave else ["python"]
        # A start costs more than most of the paper's cells do. Only those share a job, so that
        # adding another reruns no finished cell.
        self.shared = {
            "r0": [number_text(r0) for r0 in self.grid.r0 if r0 in PAPER_GRID.r0] or ["5"],
            "eps": [number_text(eps) for eps in self.grid.eps if eps in PAPER_GRID.eps]
            or ["1e-05"],
        }

    @property
    def setup(self) -> OctaveSetup:
        with refusing_mistakes():
            return OctaveSetup(require_octave(), self.settings.listing, self.settings.blas)

    def part(self, wildcards: Any) -> Grid:
        """The cells that a job covers: the grid, narrowed by the job's wildcards."""
        named = dict(wildcards.items())
        first = {key: values[0] for key, values in self.grid._asdict().items()}
        first |= {"r0": number_text(self.grid.r0[-1]), "eps": number_text(self.grid.eps[0])}
        with refusing_mistakes():
            cell = Cell.from_name("{function}_n{n}_r{r0}_eps{eps}".format(**first | named))
            check_cell(cell)
        return self.grid._replace(
            **{key: [getattr(cell, key)] for key in Cell._fields if key in named}
        )

    def job(self, step: str, *keys: str, **options: Any) -> Any:
        """The parameter that names a step and its options. `keys` are read from the config."""

        def parameter(wildcards: Any) -> list[str]:
            known = self.settings._asdict() | {"grid": self.part(wildcards)}
            chosen = {key: known[key] if key in known else getattr(self, key) for key in keys}
            return [step, json.dumps(chosen | options)]

        return parameter

    def code(self, step: str, *data: Path) -> Any:
        # A function, because Snakemake would read braces in a path as wildcards.
        return lambda wildcards: [*sources_of(step), *map(str, data)]

    def octave_code(self, *helpers: str) -> Any:
        def paths(wildcards: Any) -> list[str]:
            names = [*helpers, "has_reference_arithmetic", *self.part(wildcards).function]
            return [str(files.OCTAVE / f"{name}.m") for name in names]

        return paths

    def program_checksum(self, wildcards: Any) -> str:
        """Not an input: a listing may have any name, and Snakemake reads <x> as a variable."""
        with refusing_mistakes():
            return self.setup.checksum

    def runs(self, *languages: str) -> Any:
        """The runs of a job's cells, in the languages given or the one that a wildcard names."""
        return lambda wildcards: [
            str(files.stored(language, cell.name))
            for language in languages or [wildcards.language]
            for cell in self.part(wildcards).cells
        ]

    @property
    def ensembles(self) -> list[str]:
        return [str(files.stored("ensemble", name)) for name in self.grid.size_names]

    @property
    def precise_runs(self) -> list[str]:
        return [str(files.stored("high_precision", part.name)) for part in self.grid.trajectories]

    @property
    def crosschecks(self) -> list[str]:
        names = self.grid.size_names if self.with_octave else []
        return [str(files.stored("crosscheck", name)) for name in names]

    @property
    def ensemble_mb(self) -> int:
        """Memory for a job that holds the counts of every ordering, and the orderings."""
        bytes_per_ordering = 100 * len(self.grid.cells) + 32 * max(self.grid.n)
        return 500 + self.settings.orderings * bytes_per_ordering // 2**20

    def minutes(self, step: str, repeats: int = 1) -> Any:
        """A run time for a scheduler: the predicted work, with room for a slower machine."""
        fixed, per_entry = MICROSECONDS[step]

        def estimate(wildcards: Any) -> int:
            part = self.part(wildcards)
            microseconds = sum(
                min(predicted_iterations(path.cell(part.eps[-1])), self.settings.maxitn)
                * (fixed + per_entry * path.n**2)
                for path in part.trajectories
            )
            return 2 + math.ceil(SLOW_MACHINE * repeats * microseconds / 60e6)

        return estimate
