"""The Snakefile's view of the config: which files a job reads, with what options, for how long."""

import math
import os
import time
from functools import cached_property
from pathlib import Path
from typing import Any

from emshor.replication import files
from emshor.replication.engines.octave_setup import find_octave, require_octave
from emshor.replication.errors import require_posix
from emshor.replication.paper.cells import PAPER_GRID, Cell, Grid, number_text
from emshor.replication.paper.theory import predicted_iterations
from emshor.replication.workflow.job import JUST_NOW
from emshor.replication.workflow.lifecycle import prepare_environment, refusing_mistakes
from emshor.replication.workflow.receipts import Audit
from emshor.replication.workflow.settings import (
    CONFIG_FILE,
    STARTED_IN_VARIABLE,
    check_cell,
    load_settings,
    merge_overrides,
)
from emshor.replication.workflow.sources import sources_of

# Microseconds of one core for one iteration, as a + b·n², from runs at n = 20, 50 and 100.
MICROSECONDS = {
    "python": (25, 0.018),
    "octave": (45, 0.004),
    "crosscheck": (170, 0.04),
    "twin": (0.02, 0.0004),
    "high_precision": (25, 0.16),
    "claims": (5, 0.05),
}
PAPER_SIZES = "|".join(map(str, PAPER_GRID.n))
SLOW_MACHINE = 5


class Plan:
    def __init__(self, command_line: Any, directory: Path | None) -> None:
        """The arguments are Snakemake's ConfigSettings, and the folder given with -d."""
        with refusing_mistakes():
            require_posix("the workflow")
            overrides = merge_overrides(command_line.configfiles, command_line.config)
            # Snakemake has already left the folder in which the command was given, and a
            # cluster's jobs are not even told of -d.
            default = files.ROOT if directory else Path.cwd()
            started_in = Path(os.environ.setdefault(STARTED_IN_VARIABLE, str(default)))
            paths = [started_in / CONFIG_FILE] * (started_in != Path.cwd()) + [CONFIG_FILE]
            octave = find_octave()
            self.request = load_settings(overrides, *paths)._replace(octave=octave or "")
        prepare_environment(self.request)
        self.grid = self.request.grid
        self._audit = Audit(self.request)
        self.languages = ["python", "octave"] if octave else ["python"]
        self.sizes_in_octave = self.grid.n if octave else []

    def sharing_a_job(self, run: str) -> list[str]:
        """A start costs more than most of the paper's cells do, so those of one f and n share it.

        No others join them, so that adding a cell reruns no finished one.
        """
        radii = [r0 for r0 in self.grid.r0 if r0 in PAPER_GRID.r0] or PAPER_GRID.r0[:1]
        tolerances = [eps for eps in self.grid.eps if eps in PAPER_GRID.eps] or PAPER_GRID.eps[:1]
        return [
            run.replace("{r0}", number_text(r0)).replace("{eps}", number_text(eps))
            for r0 in radii
            for eps in tolerances
        ]

    def part(self, wildcards: Any) -> Grid:
        """The cells that a job covers: the grid, narrowed by the job's wildcards."""
        named = dict(wildcards.items())
        first = {key: values[0] for key, values in self.grid._asdict().items()}
        first |= {"r0": number_text(self.grid.r0[-1]), "eps": number_text(self.grid.eps[0])}
        with refusing_mistakes():
            check_cell(Cell.from_name("{function}_n{n}_r{r0}_eps{eps}".format(**first | named)))
        grid: Grid = self.request.options(named)["grid"]
        return grid

    def command(self, step: str, *wildcards: str) -> str:
        """The shell command that runs `step`, on the part of the grid that `wildcards` name."""
        with refusing_mistakes():
            sources_of(step)
        named = "".join(f" {name}={{wildcards.{name}:q}}" for name in wildcards)
        return (
            f'"$EMSHOR_JOB_PYTHON" -P -m emshor.replication.workflow.job {step} {{log:q}}{named}'
            " --inputs {input:q} --outputs {output:q}"
        )

    def if_stale(self, *outputs: str) -> Any:
        """An input that reruns a job whose stored results were not made as they are now asked."""

        def inputs(wildcards: Any) -> list[str]:
            self.part(wildcards)  # Refuses a cell that is asked for by name and cannot be run.
            results = [Path(output.format_map(wildcards)) for output in outputs]
            stale = any(self._audit.why_stale(result) for result in results if result.exists())
            return [self._just_now] if stale else []

        return inputs

    @cached_property
    def _just_now(self) -> str:
        # Snakemake overlooks a newer input whose content it has seen before.
        files.write(JUST_NOW, str(time.time_ns()))
        return str(JUST_NOW)

    def data(self, *paths: Path) -> Any:
        # A function, because Snakemake would read braces in a path as wildcards.
        return lambda wildcards: _present(*paths)

    def octave_code(self, *helpers: str) -> Any:
        def paths(wildcards: Any) -> list[str]:
            with refusing_mistakes():
                require_octave()
            # Not an input: a listing may have any name, and Snakemake reads <x> as a variable.
            _present(self.request.setup.program)
            names = [*helpers, "has_reference_arithmetic", *self.part(wildcards).function]
            return _present(*(files.OCTAVE / f"{name}.m" for name in names))

        return paths

    def runs(self, *languages: str) -> Any:
        """The runs of a job's cells, in the languages given or the one that a wildcard names."""
        return lambda wildcards: [
            str(files.stored(language, cell.name))
            for language in languages or [wildcards.language]
            for cell in self.part(wildcards).cells
        ]

    def on_paper(self, result: str, **wildcards: str) -> list[str]:
        """That result for each n and r0 that both the grid and the paper have."""
        names = (
            result.format(n=n, r0=number_text(r0), **wildcards)
            for n in reversed(PAPER_GRID.n)
            for r0 in PAPER_GRID.r0
            if n in self.grid.n and (r0 in self.grid.r0 or "{r0}" not in result)
        )
        return list(dict.fromkeys(names))

    @property
    def precise_runs(self) -> list[str]:
        return [str(files.stored("high_precision", part.name)) for part in self.grid.trajectories]

    @property
    def ensemble_mb(self) -> int:
        """Memory for a job that holds the counts of every ordering, and the orderings."""
        bytes_per_ordering = 100 * len(self.grid.cells) + 32 * max(self.grid.n)
        return 500 + self.request.orderings * bytes_per_ordering // 2**20

    def minutes(self, work: str, repeats: int = 1) -> Any:
        """A run time for a scheduler: the predicted work, with room for a slower machine."""
        fixed, per_entry = MICROSECONDS[work]

        def estimate(wildcards: Any) -> int:
            part = self.part(wildcards)
            microseconds = sum(
                min(predicted_iterations(path.cell(part.eps[-1])), self.request.maxitn)
                * (fixed + per_entry * path.n**2)
                for path in part.trajectories
            )
            return 2 + math.ceil(SLOW_MACHINE * repeats * microseconds / 60e6)

        return estimate


def _present(*paths: Path) -> list[str]:
    """Where an input is missing, Snakemake keeps the old result and says nothing."""
    with refusing_mistakes():
        for path in paths:
            files.read_bytes(path)
    return list(map(str, paths))
