"""One whole run at n = 5, which tests share, and its steps as plain function calls."""

import inspect
import os
import shutil
from pathlib import Path

import pytest
from project_copy import ProjectCopy

from emshor.replication import files
from emshor.replication.errors import ReplicationError
from emshor.replication.report.verdict import judge
from emshor.replication.workflow.settings import CONFIG_FILE, load_settings

# Each of xdist's workers would make the run for itself.
ON_ITS_WORKER = pytest.mark.xdist_group("finished run")
LISTING = "<b>it's 100% {a}_$x.md"
PROGRAM = files.OUR_PROGRAM.read_text()
# The one cell at n = 5 whose count is not the port's, and is fitted.
FITTED_CELL = {"function": "f1", "r0": 500, "eps": 1e-10}


def finish_a_run(parent):
    """Bare Snakemake, with more jobs than cores and a cold Numba cache.

    The listing stands amid prose, f2.m has a helper, and the port has a relative import.
    """
    copy = ProjectCopy(parent, EMSHOR_LISTING=LISTING, NUMBA_CACHE_DIR="")
    for name, text in {
        CONFIG_FILE: "n: 5\n",
        LISTING: f"Исследуется\n{PROGRAM}метод.\n",
        "octave/base_of_weights.m": "function b = base_of_weights () b = 2; end",
        "emshor/gait.py": "from .pace import PACE",
        "emshor/pace.py": "PACE = 1.0",
    }.items():
        (copy.folder / name).write_text(text, encoding="utf-8")
    copy.edit("octave/f2.m", "2 .^", "base_of_weights () .^")
    copy.edit("emshor/port.py", "\nimport numpy", "\nfrom emshor.gait import PACE\nimport numpy")
    copy.edit("emshor/port.py", "radn / (dn + 1.0)", "radn / (dn + PACE)")
    copy.output = copy.run("--cores", str(4 * os.cpu_count()), bare=True)
    shutil.copytree(copy.folder, copy.folder.with_name("as it finished"))
    return copy


def restore(copy):
    shutil.rmtree(copy.folder)
    shutil.copytree(copy.folder.with_name("as it finished"), copy.folder)


class Steps:
    """The rules' functions, called in the current folder with its config and these settings."""

    def __init__(self, octave, **settings):
        request = load_settings({"listing": LISTING} | settings, CONFIG_FILE)
        self.request = request._replace(octave=octave)

    def call(self, step, *outputs, inputs=()):
        offered = self.request.options({}) | {"outputs": _paths(outputs), "inputs": _paths(inputs)}
        step(**{name: offered[name] for name in inspect.signature(step).parameters})

    def runs(self, language):
        return [f"{language}/{cell.name}.json" for cell in self.request.grid.cells]

    def verdict(self, *results):
        return judge(_paths(results), self.request.grid, self.request.maxitn, locate=None)

    def failure(self, *results):
        with pytest.raises(ReplicationError) as failed:
            self.verdict(*results)
        return f"{failed.value.findings}\n{failed.value}"


def _paths(results):
    return [Path(files.RESULTS, name) for name in results]
