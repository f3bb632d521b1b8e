"""The Snakefile's view of the config: which results a job reads, how, and for how long."""

import copy
import math
import time
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from emshor.replication import files
from emshor.replication.engines.octave_setup import INSTALL_HINT, find_octave, require_octave
from emshor.replication.errors import UsageError, require_posix
from emshor.replication.paper.cells import PAPER_GRID, Cell, Grid, number_text
from emshor.replication.paper.theory import predicted_iterations
from emshor.replication.workflow.fingerprint import Fingerprint
from emshor.replication.workflow.invocation import Invocation
from emshor.replication.workflow.job import JUST_NOW
from emshor.replication.workflow.lifecycle import (
    JOB_COMMAND,
    prepare_environment,
    refusing_mistakes,
)
from emshor.replication.workflow.receipts import Audit, undo_future_date
from emshor.replication.workflow.settings import check_cell
from emshor.replication.workflow.versions import installed_versions

# Microseconds of one core for one iteration, as a + b·n², from runs at n = 20, 50 and 100.
MICROSECONDS = {
    "python": (25, 0.018),
    "octave": (45, 0.004),
    "crosscheck": (170, 0.04),
    "compiled_port": (0.02, 0.0004),
    "high_precision": (25, 0.16),
    "claims": (5, 0.05),
}
PAPER_SIZES = "|".join(map(str, PAPER_GRID.n))
SLOW_MACHINE = 5
# Each rule declares its own resources, since a profile's default-resources would replace the
# user's, with their account and partition. On Slurm a job holds two Snakemakes beside its Python
# and Octave, about 500 MB in all.
JOB_MB = 1000
SHORT_JOB_MINUTES = 5


class Plan:
    def __init__(self, workflow: Any, config: Mapping[str, Any]) -> None:
        """The arguments are the Snakefile's variables of those names."""
        self._started = time.time()
        self._invocation = Invocation(workflow)
        with refusing_mistakes():
            require_posix("the workflow")
            request = self._invocation.read_request(config)
            octave = find_octave()
        self.request = request._replace(octave=octave or "")
        fingerprint = Fingerprint.take(installed_versions(self.request), self.request.listing)
        prepare_environment(self.request, fingerprint)
        self.grid = self.request.grid
        self._audit = Audit(self.request, fingerprint)
        self.languages = ["python", "octave"] if octave else ["python"]
        self._shared: dict[str, list[str]] = {}
        self.sizes_in_octave = self.grid.n if octave else []

    def sharing_a_job(self, *keys: str) -> Self:
        """The plan of a job for all the paper's values of `keys` that the grid has.

        To start a job, and above all Octave, costs more than most of the paper's cells do. No other
        values join them, so that adding one reruns no finished cell.
        """
        shared = copy.copy(self)
        shared._shared = {}
        for key in keys:
            asked, papers = getattr(self.grid, key), getattr(PAPER_GRID, key)
            values = [value for value in asked if value in papers] or papers[:1]
            shared._shared[key] = list(map(number_text, values))
        return shared

    def results(self, pattern: str) -> list[str]:
        """Those of a shared job, in the order of the grid."""
        results = [pattern]
        for key, values in self._shared.items():
            results = [path.replace(f"{{{key}}}", value) for path in results for value in values]
        return results

    def part(self, wildcards: Any) -> Grid:
        """The cells that a job covers: the grid, narrowed by the job's wildcards."""
        named = dict(wildcards.items())
        if named:
            first = {key: values[0] for key, values in self.grid._asdict().items()}
            first |= {"r0": number_text(self.grid.r0[-1]), "eps": number_text(self.grid.eps[0])}
            name = "{function}_n{n}_r{r0}_eps{eps}".format(**first | named)
            with refusing_mistakes():
                check_cell(Cell.from_name(name))
        grid: Grid = self.request.options(named | self._shared_lists)["grid"]
        return grid

    def command(self, step: str, *wildcards: str) -> str:
        """The shell command that runs `step`, on the part of the grid that `wildcards` name."""
        values = {name: f"{{wildcards.{name}:q}}" for name in wildcards} | self._shared_lists
        named = "".join(f" {name}={value}" for name, value in values.items())
        return f"{JOB_COMMAND} {step} {{log:q}}{named} --inputs {{input:q}} --outputs {{output:q}}"

    @property
    def _shared_lists(self) -> dict[str, str]:
        return {key: ",".join(values) for key, values in self._shared.items()}

    def if_stale(self, *outputs: str) -> Any:
        """An input that reruns a job whose stored results were not made as they are now asked."""

        def inputs(wildcards: Any) -> list[str]:
            self.part(wildcards)  # Refuses a cell that is asked for by name and cannot be run.
            self._invocation.claim_folder_unless_a_hook_will()
            results = [Path(output.format_map(wildcards)) for output in outputs]
            stored = list(filter(Path.exists, results))
            with refusing_mistakes():
                for result in stored:
                    undo_future_date(result, self._started)
            return [self._just_now] if any(map(self._audit.why_stale, stored)) else []

        return inputs

    @cached_property
    def _just_now(self) -> str:
        # Snakemake overlooks a newer input whose content it has seen before.
        files.write(JUST_NOW, str(time.time_ns()))
        return str(JUST_NOW)

    def needs_octave(self, wildcards: Any) -> list[str]:
        """An input of no files, which refuses a job that lacks Octave, its program or its f."""
        self._require_octave(self.part(wildcards).function)
        return []

    def needs_its_programs(self, wildcards: Any) -> list[str]:
        """The same for the record's cases, which do without Octave unless a listing is to run."""
        if self.request.octave:
            self._require_octave(PAPER_GRID.function)
        elif self.request.needs_listing:
            with refusing_mistakes():
                raise UsageError(
                    f"the listing {self.request.listing} cannot be run, because Octave is "
                    f"missing. Leave out `listing`, or {INSTALL_HINT}"
                )
        return []

    def _require_octave(self, functions: list[str]) -> None:
        sources = [files.OCTAVE / f"{name}.m" for name in functions]
        with refusing_mistakes():
            require_octave()
            for path in [self.request.setup.program, *sources]:
                files.read_bytes(path)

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
        return JOB_MB + self.request.orderings * bytes_per_ordering // 2**20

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
