"""Compare the port with the Octave program on every row of every iteration.

The port runs in step with Octave's trace. In `exact` mode each value must have Octave's bits.
In `bounded` mode it must lie within its row's rounding-error bound, and is then replaced by
Octave's, so that the next row has Octave's inputs.
"""

import inspect
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from itertools import zip_longest
from typing import Any, NamedTuple, NoReturn, Self

import numpy as np
from numpy.typing import NDArray

from emshor import port
from emshor.arrays import Array, Oracle
from emshor.port import EmshorResult
from emshor.replication.crosscheck.error_bounds import error_bound
from emshor.replication.crosscheck.instrument import row_that_raised, with_probe
from emshor.replication.engines.trace import (
    LOOP_ROW,
    MAXITN_ROW,
    RETURN_ROW,
    START_ROWS,
    STEP_ROWS,
    STOP_ROW,
    Values,
)
from emshor.replication.files import Record
from emshor.replication.paper.cells import Cell, Trajectory, calcfg_of

Mask = NDArray[np.bool_]


class PortCall(NamedTuple):
    """How the port is run. `source` and `replacing` stand in for its module's text and globals."""

    calcfg: Oracle
    x0: Array
    maxitn: int
    intr: int | None = None
    source: str = ""
    replacing: Mapping[str, Any] = {}

    @classmethod
    def of_paper(cls, trajectory: Trajectory, maxitn: int) -> Self:
        function, n, _ = trajectory
        return cls(calcfg_of(function), np.zeros(n), maxitn)


class _Mismatch(Exception):
    pass


class _Probe:
    """Follows one trajectory. `runs` are Octave's own runs of its cells, loosest ε first."""

    def __init__(self, trace: Iterator[Values], runs: dict[Cell, Record], exact: bool) -> None:
        self.results: list[Record] = []
        self._trace, self._running, self._exact = trace, dict(runs), exact
        self._itn, self._rows = 0, START_ROWS
        self._expected = next(trace, {})
        self._inputs: Values = {}
        # For each (row, variable): values compared, worst error, worst share of the bound.
        self._tally: dict[tuple[int, str], list[float]] = {}

    def begin(self, itn: int) -> None:
        if self._rows is STEP_ROWS:
            self._require_that_octave_goes_on()
        for variable in self._expected:
            if variable != "itn":
                self._fail(self._rows[variable], variable, "the port does not compute it")
        if self._expected:
            self.check("itn", float(itn))
        self._itn, self._rows = itn, STEP_ROWS
        self._expected = next(self._trace, {})
        if not self._expected:
            self._require_that_octave_goes_on()
            self._fail(LOOP_ROW, "itn", "Octave has left the loop, and Python has not")

    def _require_that_octave_goes_on(self) -> None:
        for cell, run in self._running.items():
            if run["ist"] == 1 and run["itn"] == self._itn:
                self._fail(STOP_ROW, "stop", "only Octave stops with ist = 1", cell)

    def check(self, variable: str, value: Any) -> Any:
        row = self._rows.get(variable, LOOP_ROW)
        if variable not in self._expected:
            self._require_those_before(RETURN_ROW, f"sets {variable}")
            self._fail(row, variable, "Octave's trace has no such value at this point")
        expected = self._expected.pop(variable)
        ours, theirs = np.asarray(value), np.asarray(expected)
        tally = self._count(row, variable, theirs.size)
        if ours.shape != theirs.shape:
            self._require_those_before(row, f"sets {variable}")
            self._fail(row, variable, f"shape {ours.shape} in Python, {theirs.shape} in Octave")
        if ours.tobytes() != theirs.tobytes():
            differs = _differing(ours, theirs)
            bound = 0.0 if self._exact else error_bound(variable, expected, self._inputs)
            error = np.where(differs, np.abs(ours - theirs), 0.0)
            share = np.where(error == 0, 0.0, error / bound)
            tally[1:] = max(tally[1], float(error.max())), max(tally[2], float(share.max()))
            wrong = differs if self._exact else ~(share <= 1)
            if wrong.any():
                self._require_those_before(row, f"sets {variable}")
                self._fail(row, variable, _first_entry(variable, ours, theirs, wrong))
            value = expected
        self._inputs[variable] = expected
        return value

    def _require_those_before(self, row: int, instead: str) -> None:
        """A statement that sets the wrong variable is the fault of the row that it stands for."""
        for variable in self._expected:
            if variable != "itn" and self._rows[variable] < row:
                detail = f"the port does not compute it before it {instead}"
                self._fail(self._rows[variable], variable, detail)

    def stop(self, test: Callable[[float], bool], result: Callable[[float], Any]) -> bool:
        """Apply the port's test and its `return` to each running cell. True when none goes on."""
        self._count(STOP_ROW, "stop", 1)
        stopping = []
        for cell, run in self._running.items():
            stops = run["ist"] == 1 and run["itn"] == self._itn
            if bool(test(cell.eps)) != stops:
                if stops and not same_bits(run["x"], self._inputs["x"]):
                    self._fail(MAXITN_ROW, "ist", "Octave returns 1 after a further step", cell)
                who = "Octave" if stops else "Python"
                self._fail(STOP_ROW, "stop", f"only {who} stops with ist = 1", cell)
            if stops:
                stopping.append(cell)
        if len(stopping) == len(self._running):
            return True
        for cell in stopping:
            if (returned := result(cell.eps)) is None:
                self._fail(STOP_ROW, "stop", "the port does not return its result at once", cell)
            self._finish(cell, returned)
        return False

    def end(self, returned: EmshorResult) -> None:
        for cell, run in list(self._running.items()):
            if returned.ist != 1 and run["itn"] > self._itn and not same_bits(returned.x, run["x"]):
                self._fail(LOOP_ROW, "itn", "Python has left the loop, and Octave has not", cell)
            self._finish(cell, returned)

    def raised(self, row: int, error: Exception) -> NoReturn:
        cause = f"raises {type(error).__name__}: {error}"
        self._require_those_before(row, cause)
        self._fail(row, "exception", f"the port {cause}")

    def _finish(self, cell: Cell, returned: EmshorResult) -> None:
        for output, value in returned._asdict().items():
            ours, theirs = np.asarray(value).tolist(), self._running[cell][output]
            self._tally[RETURN_ROW, output] = [np.size(ours), 0.0, 0.0]
            if not same_bits(ours, theirs):
                entry, ours, theirs = first_difference(output, ours, theirs)
                detail = f"Python returns {ours}, Octave {theirs}"
                detail += f" for {entry}" * (entry != output)
                stopped = 1 in (returned.ist, self._running[cell]["ist"])
                detail += f", at the exit of row {STOP_ROW if stopped else MAXITN_ROW:02d}"
                self._fail(RETURN_ROW, output, detail, cell)
        self._report(cell, "")
        del self._running[cell]

    def _count(self, row: int, variable: str, values: int) -> list[float]:
        tally = self._tally.setdefault((row, variable), [0, 0.0, 0.0])
        tally[0] += values
        return tally

    def _fail(self, row: int, variable: str, detail: str, first: Cell | None = None) -> NoReturn:
        self._count(row, variable, 0)
        first = first or next(iter(self._running))
        failure = f"{first.name}, iteration {self._itn}, row {row:02d}, {variable}: {detail}"
        for cell in self._running:
            self._report(cell, failure)
        raise _Mismatch

    def _report(self, cell: Cell, failure: str) -> None:
        self.results += [
            cell._asdict()
            | {"row": row, "variable": variable, "values_compared": count, "worst_error": error}
            | {"worst_share_of_bound": None if self._exact else share, "failure": failure}
            | {"mode": "exact" if self._exact else "bounded"}
            for (row, variable), (count, error, share) in self._tally.items()
        ]


def check_trajectory(
    trace: Iterator[Values], runs: dict[Cell, Record], exact: bool, call: PortCall
) -> list[Record]:
    """One record per cell, row and variable."""
    *_, r0, eps = list(runs)[-1]
    probe = _Probe(trace, runs, exact)
    source = call.source or inspect.getsource(port)
    probed = with_probe(source, probe, call.replacing)
    with suppress(_Mismatch), np.errstate(all="ignore"):
        try:
            probe.end(probed(call.calcfg, call.x0, r0, eps, call.maxitn, call.intr))
        except Exception as error:
            if isinstance(error, _Mismatch) or not (row := row_that_raised(source, error)):
                raise
            probe.raised(row, error)
    return probe.results


def same_bits(ours: Any, theirs: Any) -> bool:
    """0 is not −0. Every NaN is the same, as processors differ in the bits that they give one."""
    ours, theirs = np.asarray(ours, float), np.asarray(theirs, float)
    if ours.shape != theirs.shape:
        return False
    return ours.tobytes() == theirs.tobytes() or not _differing(ours, theirs).any()


def _differing(ours: Array, theirs: Array) -> Mask:
    equal = (ours == theirs) & (np.signbit(ours) == np.signbit(theirs))
    return np.asarray(~(equal | np.isnan(ours) & np.isnan(theirs)))


def _first_entry(variable: str, ours: Array, theirs: Array, wrong: Mask) -> str:
    at = np.unravel_index(wrong.argmax(), wrong.shape)
    entry = f" for {variable}({', '.join(str(index + 1) for index in at)})" if at else ""
    return f"{ours[at].item()!r} in Python, {theirs[at].item()!r} in Octave{entry}"


def supplied_note(version: str) -> str:
    return (
        f"Octave {version} rounds in its own way here, so the order of the sums was supplied to "
        "the unedited program."
    )


def first_difference(name: str, ours: Any, theirs: Any) -> tuple[str, Any, Any]:
    """Two unequal values, or of two lists the first entry that differs, counted from 1."""
    if isinstance(ours, list):
        for place, pair in enumerate(zip_longest(ours, theirs), 1):
            if None in pair or not same_bits(*pair):
                return f"{name}({place})", *pair
    return name, ours, theirs


def disagreement(run: Record, other: Record, keys: list[str], source: str) -> str:
    """The first of `keys` in which the run is not exactly the other one, or ""."""
    for key in keys:
        if not _is_same(run[key], other[key]):
            entry, ours, theirs = first_difference(key, run[key], other[key])
            return f"{entry} is {ours!r:.70}, but {theirs!r:.70} in {source}"
    return ""


def _is_same(ours: Any, theirs: Any) -> bool:
    return ours == theirs if isinstance(theirs, str) else same_bits(ours, theirs)


def last_iteration(runs: dict[Cell, Record]) -> int:
    """A wrong program may return anything for itn."""
    return int(max(np.nan_to_num(run["itn"], posinf=0).clip(0) for run in runs.values()))


def first_failure(results: list[Record]) -> str:
    return next((result["failure"] for result in results if result["failure"]), "")
