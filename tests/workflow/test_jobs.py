"""A job runs the very text of the sources, and vouches for no result if they change under it."""

import py_compile
import subprocess
from pathlib import Path

import pytest

from emshor.replication import files
from emshor.replication.workflow import from_source, lifecycle
from emshor.replication.workflow.fingerprint import Fingerprint
from emshor.replication.workflow.receipts import RECEIPTS
from emshor.replication.workflow.settings import load_settings

RUN = Path("results/python/f2_n5_r5_eps1e-06.json")
IN_PYTHON = "emshor/replication/engines/python_run.py::store_runs"
IN_OCTAVE = "emshor/replication/engines/octave_run.py::store_runs"
COMPILED_STEP = """
from emshor.replication import files
from emshor.replication.engines.compiling import compiled

@compiled
def count():
    return 1

def store(outputs):
    files.write_json(outputs[0], count())
"""


@pytest.fixture
def job(running_copy, monkeypatch):
    """Start a step as its rule would, and return the words that it printed."""
    script = files.PACKAGE / "replication/workflow/from_source.py"
    monkeypatch.setattr(from_source, "SCRIPT", script)
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)

    def run(step, expect=0, octave=""):
        lifecycle.prepare_environment(
            load_settings({})._replace(octave=octave), Fingerprint.take({}, listing="")
        )
        command = f"{lifecycle.JOB_COMMAND} {step} job.log --outputs {RUN}"
        done = subprocess.run(command, shell=True, capture_output=True, text=True)
        assert done.returncode == expect and "Traceback" not in done.stderr, done.stderr
        assert RECEIPTS.exists() == (expect == 0)
        return done.stderr

    return run


def when_the_port_is_loaded(statement):
    with Path("emshor/port.py").open("a") as port:
        port.write(f"from pathlib import Path\n{statement}\n")


def test_no_result_rests_on_code_that_the_fingerprint_leaves_out(job):
    when_the_port_is_loaded("from emshor import cli")
    assert "imported emshor.cli, which the fingerprint does not" in job(IN_PYTHON, expect=3)


def test_a_port_that_is_saved_while_a_job_starts_gets_no_result(job):
    when_the_port_is_loaded("Path(__file__).write_text('another port')")
    assert "emshor/port.py changed during the run" in job(IN_PYTHON, expect=3)
    assert not RUN.exists()


def test_an_edit_that_is_undone_while_a_job_runs_gets_no_receipt(job):
    Path("emshor/saving.py").write_text(
        "from pathlib import Path\n"
        "def store(outputs):\n"
        "    source = Path('octave/f2.m')\n"
        "    for text in ('wrong', source.read_text()): source.write_text(text)\n"
    )
    assert "octave/f2.m changed during the run" in job("emshor/saving.py::store", expect=3)
    assert Path("octave/f2.m").read_text() == (files.OCTAVE / "f2.m").read_text()


def test_an_edit_that_keeps_size_and_time_is_not_hidden_by_the_pyc(job, running_copy):
    py_compile.compile("emshor/port.py", invalidation_mode=py_compile.PycInvalidationMode.TIMESTAMP)
    job(IN_PYTHON)
    assert files.read_json(RUN)["itn"] == 873
    running_copy.edit("emshor/port.py", "radn / (dn + 1.0)", "radn / (dn + 1.1)", keep_time=True)
    job(IN_PYTHON)
    assert files.read_json(RUN)["itn"] != 873


def test_an_edit_that_keeps_size_and_time_is_not_hidden_by_numbas_cache(job, running_copy):
    Path("emshor/counting.py").write_text(COMPILED_STEP)
    job("emshor/counting.py::store")
    assert list(Path().rglob("*.nbi"))
    running_copy.edit("emshor/counting.py", "return 1", "return 2", keep_time=True)
    job("emshor/counting.py::store")
    assert files.read_json(RUN) == 2


def test_a_compiled_step_needs_no_cache(job, monkeypatch):
    # Numba may use only this folder, which cannot be made.
    monkeypatch.setenv("NUMBA_CACHE_DIR", "/dev/null/x")
    monkeypatch.setenv("NUMBA_CACHE_LOCATOR_CLASSES", "UserProvidedCacheLocator")
    Path("emshor/counting.py").write_text(COMPILED_STEP)
    job("emshor/counting.py::store")
    assert files.read_json(RUN) == 1 and not list(Path().rglob("*.nbi"))


@pytest.mark.parametrize(
    ("source", "step", "code", "message"),
    [
        ("paper_results/published.csv", "power.py::store_power", 2, "published.csv: No such file"),
        ("emshor/replication/engines/simd.py", "rounding.py::store_ensembles", 3, "simd"),
    ],
)
def test_a_missing_source_is_named(job, source, step, code, message):
    Path(source).unlink()
    assert message in job(f"emshor/replication/evidence/{step}", expect=code)


def test_a_missing_octave_helper_is_named(job, running_copy, setup):
    running_copy.edit("octave/f2.m", "2 .^", "base_of_weights () .^")
    assert "'base_of_weights' undefined" in job(IN_OCTAVE, expect=3, octave=setup.executable)


def test_a_file_that_shadows_one_of_octaves_is_run(job, setup):
    Path("octave/sign.m").write_text("function s = sign (x) error ('the shadow'); end")
    assert "the shadow" in job(IN_OCTAVE, expect=1, octave=setup.executable)
