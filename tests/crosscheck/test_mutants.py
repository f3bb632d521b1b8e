"""No change of one token in the 16 rows gets past the recorded cases, and its row is named."""

import inspect
import re
from functools import partial

import mutants
import pytest
from project_copy import ROOT, words

from emshor import port
from emshor.replication import files
from emshor.replication.crosscheck.paper_cells import locate_in_case
from emshor.replication.crosscheck.record_check import difference_from_record
from emshor.replication.engines.case_run import run_case_in_octave, run_case_in_python
from emshor.replication.engines.preflight import preflight
from emshor.replication.errors import ReplicationError
from emshor.replication.paper.cases import GENERATED
from emshor.replication.paper.references import read_recorded_cases

pytestmark = pytest.mark.xdist_group("mutants")
PROGRAM, SOURCE = files.OUR_PROGRAM.read_text(), inspect.getsource(port)
OF_OCTAVE, OF_THE_PORT = mutants.of_octave(PROGRAM), mutants.of_port(SOURCE)
RECORD = read_recorded_cases()
UNUSED_FOLDER = re.compile(
    r"/m/(audio|geometry|gui|image|java|ode|plot|polynomial|signal|sparse|statistics|time|web)\b"
)

# These return and print the same as the program for any arguments that both languages take.
EQUIVALENT_IN_OCTAVE = {
    "dn = numel ((0 * x0));": "Only the length is used.",
    "if (mod (itn, intr) <= 0)": "Neither itn nor intr is negative, so their mod is not.",
}
EQUIVALENT_IN_THE_PORT = {
    "dn = float(len((0 * x0)))": "Only the length is used.",
    "B = eye(len(x0))": "x is still x0.",
    "f, g1 = _evaluate(calcfg, x, maxitn)": "The number goes only into an error's message.",
    "f, g1 = _evaluate(calcfg, x, intr)": "The number goes only into an error's message.",
    "if itn is not None and mod(itn, intr) == 0:": "The listing has no intr of None.",
    "if (0 * intr) is not None and mod(itn, intr) == 0:": "The listing has no intr of None.",
    "if intr is not None and mod(itn, intr) <= 0:": "Neither is negative, so their mod is not.",
    "return EmshorResult(x, f, maxitn, ist=4)": "After the loop, itn is maxitn.",
}


@pytest.fixture(scope="module")
def octave(octave):
    octave.prepare_crosscheck()
    return octave


class Replayed:
    """An Octave whose program does not change, so that each question is put to it once."""

    def __init__(self, octave):
        self._octave, self._answers = octave, {}
        self.exact, self.program = octave.exact, octave.program

    def _once(self, method, *arguments, **options):
        if (key := repr(arguments)) not in self._answers:
            self._answers[key] = method(*arguments, **options)
        return self._answers[key]

    def call(self, *arguments, nout):
        return self._once(self._octave.call, *arguments, nout=nout)

    def trace(self, trajectory, last, read, x0):
        return read(map(dict, self._once(self._octave.trace, trajectory, last, list, x0)))


def failed_cases(run):
    return (case for case in GENERATED if difference_from_record(run(case), RECORD[case.name]))


def first_row_named(octave, run):
    """As the rule `record_check` does, but only as far as its first finding."""
    return next(filter(None, (locate_in_case(octave, case) for case in failed_cases(run))), "")


def assert_each_has_its_row(findings, equivalent):
    assert {mutant.statement for mutant, found in findings.items() if not found} == set(equivalent)
    assert {
        mutant.statement: found
        for mutant, found in findings.items()
        if found and f"row {mutant.row:02d}" not in found
    } == {}


def test_without_octave_only_equivalent_mutants_of_the_port_pass(put_in_the_port):
    passing = set()
    for mutant in OF_THE_PORT:
        put_in_the_port(mutant.text)
        if not next(failed_cases(run_case_in_python), None):
            passing.add(mutant.statement)
    assert passing == set(EQUIVALENT_IN_THE_PORT)


def test_octave_names_the_row_of_each_mutant_of_the_port(octave, put_in_the_port):
    octave.load(PROGRAM)
    replayed, findings = Replayed(octave), {}
    for mutant in OF_THE_PORT:
        put_in_the_port(mutant.text)
        findings[mutant] = first_row_named(replayed, run_case_in_python)
    assert_each_has_its_row(findings, EQUIVALENT_IN_THE_PORT)


def shorten_path(octave):
    """Octave reads every folder on its path at every call, and each program has added two."""
    folders = octave.call("path").split(":")
    spare = [one for one in folders if f"{octave.folder}/" in one or UNUSED_FOLDER.search(one)]
    octave.call("rmpath", *spare, nout=0)


def test_each_mutant_of_the_octave_program_is_caught_at_its_row(octave):
    findings = {}
    for place, mutant in enumerate(OF_OCTAVE):
        if place % 6 == 0:
            shorten_path(octave)
        try:
            preflight(octave, mutant.text)
        except ReplicationError as error:
            findings[mutant] = str(error)
        else:
            octave.load(mutant.text)
            replayed = Replayed(octave)
            findings[mutant] = first_row_named(replayed, partial(run_case_in_octave, replayed))
    assert_each_has_its_row(findings, EQUIVALENT_IN_OCTAVE)


def test_the_mutants_reach_every_row_that_computes():
    for found in (OF_OCTAVE, OF_THE_PORT):
        assert {mutant.row for mutant in found} == {*range(2, 13), 15}
        assert not {mutant.text for mutant in found} & {PROGRAM, SOURCE}


def test_the_docs_give_their_number():
    equivalent = len(EQUIVALENT_IN_OCTAVE) + len(EQUIVALENT_IN_THE_PORT)
    text = words((ROOT / "docs/replication.md").read_text())
    assert f"{len(OF_THE_PORT)} mutants of the port and {len(OF_OCTAVE)} of" in text
    assert f"{len(OF_THE_PORT + OF_OCTAVE) - equivalent} are caught" in text
    assert f"The other {equivalent} are equivalent" in text
