"""The undocumented parts of libraries that we rely on, and for which pyproject.toml has caps.

Each test uses as little of our code as it can, so that a failure names the part that has changed.
"""

import json
import os
import subprocess
import sys

import daqp
import numba
import numpy as np
import pytest

from emshor.replication.engines import simd

SNAKEFILE = """
import json, logging
from pathlib import Path
from snakemake.logging import logger

seen = {
    "config": dict(workflow.config_settings.config),
    "configfiles": [Path(path).name for path in workflow.config_settings.configfiles],
    "workdir": Path(workflow.overwrite_workdir).name,
    "is_main_snakefile": workflow.modifier.is_main_snakefile(),
    "progress": [],
    "errors": [],
}

module used:
    snakefile: "used.smk"
    config: {"seen": seen}
    prefix: "elsewhere"

use rule * from used

def note_the_mode(wildcards):
    seen["mode"] = [workflow.execution_settings.no_hooks, workflow.is_main_process, workflow.dryrun]
    return "first"

class Listener(logging.Handler):
    def emit(self, record):
        if getattr(record, "event", None) == "progress":
            seen["progress"].append([record.done, record.total])
        if record.levelno >= logging.ERROR:
            seen["errors"].append([record.getMessage(), hasattr(record, "rule_msg")])

onstart:
    logger.addHandler(Listener())

onerror:
    Path("seen.json").write_text(json.dumps(seen))

rule fails:
    input: note_the_mode
    shell: "false"

rule passes:
    output: touch("first")
"""
MODULE = """
config["seen"]["module"] = {
    "is_main_snakefile": workflow.modifier.is_main_snakefile(),
    "has_config": workflow.modifier.skip_configfile,
    "path": str(workflow.modifier.modify_path("results/file")),
}
"""


@pytest.fixture(scope="module")
def snakemake_run(tmp_path_factory):
    """The exit code of `snakemake.cli.main`, and what a Snakefile with a failing job saw."""
    folder = tmp_path_factory.mktemp("snakemake")
    (folder / "Snakefile").write_text(SNAKEFILE)
    (folder / "used.smk").write_text(MODULE)
    (folder / "extra.yaml").write_text("from_file: 1\n")
    arguments = "--cores 1 --directory work --configfile extra.yaml --config typed=2"
    program = f"from snakemake.cli import main; main({arguments.split()})"
    done = subprocess.run([sys.executable, "-c", program], cwd=folder, timeout=120)
    return done.returncode, json.loads((folder / "work/seen.json").read_text())


@pytest.mark.xdist_group("snakemake's internals")
class TestSnakemake:
    def test_main_takes_a_list_of_arguments_and_exits_with_1_on_a_failure(self, snakemake_run):
        assert snakemake_run[0] == 1

    def test_the_workflow_keeps_the_command_lines_options_apart(self, snakemake_run):
        _, seen = snakemake_run
        assert seen["config"] == {"typed": 2}
        assert seen["configfiles"] == ["extra.yaml"]
        assert seen["workdir"] == "work"

    def test_the_workflow_knows_its_mode_while_the_dag_is_built(self, snakemake_run):
        no_hooks, is_main_process, dryrun = snakemake_run[1]["mode"]
        assert (no_hooks, is_main_process, dryrun) == (False, True, False)

    def test_the_modifier_describes_a_module_statement(self, snakemake_run):
        _, seen = snakemake_run
        assert seen["is_main_snakefile"]
        assert seen["module"] == {
            "is_main_snakefile": False,
            "has_config": True,
            "path": "elsewhere/results/file",
        }

    def test_a_handler_on_its_logger_gets_progress_and_errors(self, snakemake_run):
        _, seen = snakemake_run
        assert seen["progress"] == [[1, 2]]
        of_the_job = [message for message, has_rule_msg in seen["errors"] if has_rule_msg]
        assert any("Error in rule fails" in message for message in of_the_job)


def test_daqp_takes_none_for_the_identity_as_the_hessian():
    # min ½‖z‖² subject to z₁ + 2z₂ ≤ −5 and z₁ ≤ 7. A zero Hessian would allow any feasible z.
    A, b = np.array([[1.0, 2.0], [1.0, 0.0]]), np.array([-5.0, 7.0])
    z, _, flag, info = daqp.solve(None, None, A, b, None, None)
    assert flag > 0
    assert z == pytest.approx([-1, -2])
    assert info["lam"] == pytest.approx([1, 0])


def test_numba_compiles_our_simd_type_to_numpys_bits():
    @numba.njit(error_model="numpy")
    def combine(a, b, out):
        for group in range(a.size // simd.LANES):
            p, q = simd.load(a, group), simd.load(b, group)
            rounded_twice = p * q + simd.spread(0.1)
            quotient = simd.root(simd.absolute(p - q)) / q
            simd.store(out, group, simd.if_less(p, q, rounded_twice, quotient))

    a, b = np.random.default_rng(0).normal(size=(2, 8 * simd.LANES))
    out = simd.aligned(np.zeros_like(a))
    combine(a, b, out)
    assert out.tobytes() == np.where(a < b, a * b + 0.1, np.sqrt(np.abs(a - b)) / b).tobytes()


def test_oct2py_imports_without_an_octave_and_says_when_a_session_has_died(setup, tmp_path):
    program = f"""
from oct2py import Oct2Py, Oct2PyError
with Oct2Py(executable={setup.command!r}, load_octaverc=False, backend="disable") as session:
    try:
        session.eval("kill (getpid (), 9);")
    except Oct2PyError as error:
        print("raised after", type(error.__context__).__name__)
"""
    environment = os.environ | {"OCTAVE_EXECUTABLE": os.devnull}
    command = [sys.executable, "-c", program]
    printed = subprocess.check_output(command, cwd=tmp_path, env=environment, timeout=120)
    assert b"raised after EOF" in printed
