"""The paper's other claims, each with a stated test, checked on real runs."""

import math
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from emshor.arithmetic import total
from emshor.arrays import Array, Oracle
from emshor.problems import FUNCTIONS, weights
from emshor.replication import files
from emshor.replication.engines.compiled_port import Stops, run_compiled
from emshor.replication.engines.python_run import run_port
from emshor.replication.evidence import block_lp, minimisers
from emshor.replication.evidence.ellipsoids import measure_ellipsoids
from emshor.replication.evidence.verdicts import FAILS, FAILS_IN_DOUBLES, HOLDS, IN_PART, SHOWN
from emshor.replication.files import Record
from emshor.replication.paper.cells import PAPER_GRID, Cell, Grid
from emshor.replication.paper.theory import iteration_limit, log_volume_ratio, predicted_iterations

EPS, RADIUS, LARGE_SIZES = 1e-6, 10.0, (30, 40, 50)
VOLUME_TOLERANCE, PREDICTION_TOLERANCE = 1e-9, 0.15
# Our reading of the paper's “weakly” and “hardly”: the count grows more slowly than this power.
WEAK_EXPONENT = 0.1
LINKING_CONSTRAINTS, LP_EPS = (2, 5, 10), 1e-10
# linprog's optimum has a rounding error of its own, of about 1e-13.
LP_TOLERANCE = 2 * LP_EPS
TIMED_SIZE = 20


class Claim(NamedTuple):
    claim: str
    test: str
    evidence: str
    verdict: str
    in_short: str = ""


def _verdict(holds: object) -> str:
    return HOLDS if holds else FAILS


def containment(measured: pd.DataFrame, precise: dict[str, list[Record]]) -> Claim:
    outside = measured[measured.first_outside.notna()]
    evidence = (
        f"In doubles x* stays inside in {len(measured) - len(outside)} of {len(measured)} cells."
    )
    for row in outside.to_dict("records"):
        evidence += (
            f" In {row['cell']} it is first outside at iteration {row['first_outside']} of "
            f"{row['itn']}, and the ratio reaches {row['largest_reach']:.3g}."
        )
    best = [runs[-1] for runs in precise.values()]
    reach = max(run["reach"] for run in best)
    evidence += f" With {best[0]['bits']} bits the ratio at the stop is at most {reach:.3g}."
    return Claim(
        "Theorem 1: x* stays inside every ellipsoid",
        "‖B⁻¹(x − x*)‖/r ≤ 1 at every iteration of every cell",
        evidence,
        HOLDS if outside.empty else FAILS_IN_DOUBLES if reach <= 1 else FAILS,
    )


def volume(measured: pd.DataFrame) -> list[Claim]:
    error = measured.volume_ratio_error.max(skipna=False)
    sizes = range(2, 101)
    margin = min(-1 / (2 * n) - log_volume_ratio(n) for n in sizes)
    return [
        Claim(
            "Theorem 2: each step shrinks the volume by qₙ",
            f"the ratio of rⁿ·det B is within {VOLUME_TOLERANCE:g} of qₙ at every step",
            f"The largest relative difference in {len(measured)} cells is {error:.1e}.",
            _verdict(error <= VOLUME_TOLERANCE),
        ),
        Claim(
            "Theorem 2: qₙ < exp(−1/2n)",
            f"formula (6) for n from {sizes[0]} to {sizes[-1]}",
            f"−1/2n − ln qₙ is at least {margin:.1e}.",
            _verdict(margin > 0),
        ),
    ]


def accuracy(runs: list[Record]) -> Claim:
    shares = [run["f"] / run["eps"] for run in runs if run["ist"] == 1]
    evidence = f"{len(shares)} of {len(runs)} cells stop on ε"
    return Claim(
        "Theorem 2: f − f* ≤ ε at the stop",
        "the port's f in every cell that stops on ε",
        f"{evidence}, and the largest (f − f*)/ε is {max(shares):.2f}."
        if shares
        else f"{evidence}.",
        _verdict(max(shares) <= 1) if shares else "not tested",
    )


@cache
def _runs_of_all_functions(n: int, r0: float, eps: float) -> Stops:
    """Runs side by side cost the compiled port no more than one does."""
    longest = max(predicted_iterations(Cell(function, n, r0, eps)) for function in FUNCTIONS)
    w = np.array([weights(function, n) for function in FUNCTIONS])
    return run_compiled(w, r0, [eps], maxitn=int(10 * longest))


def _run(cell: Cell) -> tuple[int, float]:
    stops, run = _runs_of_all_functions(cell.n, cell.r0, cell.eps), FUNCTIONS.index(cell.function)
    return int(stops.itn[run, 0]), float(stops.f[run, 0])


def _difficulty(cell: Cell) -> float:
    """r0/ε times the ratio of the largest weight to the smallest, which measures the ravine."""
    w = weights(cell.function, cell.n)
    return float(cell.r0 / cell.eps * w.max() / w.min())


def dependence(claim: str, change: str, cell: Cell, harder: Record) -> Claim:
    """How the change `harder` to `cell` raises the count, at each of the paper's sizes."""
    parts, errors, exponents = [], [], []
    for n in PAPER_GRID.n:
        before = cell._replace(n=n)
        after = before._replace(**harder)
        count, factor = _run(before)[0], _difficulty(after) / _difficulty(before)
        added = _run(after)[0] - count
        predicted = predicted_iterations(after) - predicted_iterations(before)
        errors.append(abs(added - predicted) / count)
        exponents.append(math.log1p(added / count) / math.log(factor))
        parts.append(
            f"n = {n}: {added:+d} (predicted {predicted:+.0f}), or {added / count:+.0%} "
            f"for K = {factor:.5g}, so p = {exponents[-1]:.3f}"
        )
    return Claim(
        claim,
        f"{change} by a factor K multiplies the count by K^p with p < {WEAK_EXPONENT:g}, and adds "
        f"the iterations that the volume predicts, to {PREDICTION_TOLERANCE:.0%} of the count",
        "; ".join(parts) + ".",
        _verdict(max(exponents) < WEAK_EXPONENT and max(errors) <= PREDICTION_TOLERANCE),
    )


def _reaches_eps(claim: str, problem: str, runs: dict[int, tuple[int, float]]) -> Claim:
    parts = [f"n = {n}: f = {f:.1e} after {itn} iterations" for n, (itn, f) in runs.items()]
    test = f"{problem} with r0 = {RADIUS:g} and ε = {EPS:g} ends with f − f* ≤ ε"
    return Claim(
        claim, test, "; ".join(parts) + ".", _verdict(all(f <= EPS for _, f in runs.values()))
    )


def _run_port(calcfg: Oracle, x0: Array, r0: float, eps: float) -> Record:
    """No bound is proved for these functions. The limit for f1 only ends a port that is wrong."""
    return run_port(calcfg, x0, r0, eps, iteration_limit(Cell("f1", len(x0), r0, eps)))


def smooth() -> Claim:
    def quadratic(x: Array) -> tuple[float, Array]:
        slope = weights("f1", len(x)) * (x - 1)
        return total(slope * (x - 1)), 2 * slope

    results = {n: _run_port(quadratic, np.zeros(n), RADIUS, EPS) for n in (5, 20, LARGE_SIZES[-1])}
    runs = {n: (result["itn"], result["f"]) for n, result in results.items()}
    return _reaches_eps("It serves smooth functions", "Σ i·(xᵢ − 1)²", runs)


def large(claim: str, function: str) -> Claim:
    return _reaches_eps(
        claim, function, {n: _run(Cell(function, n, RADIUS, EPS)) for n in LARGE_SIZES}
    )


def many_minimisers() -> Claim:
    parts, misses, holds_precisely = [], [], True
    tolerances = PAPER_GRID.eps
    for name, function in [("segment", minimisers.segment), ("line", minimisers.line)]:
        precise = minimisers.precise_errors(function, tolerances)
        for eps, precise_f in zip(tolerances, precise, strict=True):
            f = _run_port(function, minimisers.START, minimisers.RADIUS, eps)["f"]
            parts.append(
                f"A {name} at ε = {eps:g}: f − f* is {f / eps:.2g} ε in doubles, "
                f"and {precise_f / eps:.2g} ε with {minimisers.BITS} bits"
            )
            holds_precisely &= precise_f <= eps
            if not f <= eps:
                misses.append(f"on a {name} of minimisers at ε = {eps:g}")
    in_part = IN_PART if len(misses) < len(parts) else FAILS_IN_DOUBLES
    return Claim(
        "It finds one of many minimisers",
        f"f − f* ≤ ε at the stop, with n = {minimisers.N} and r0 = {minimisers.RADIUS:g}, on "
        "n·max xᵢ − Σ xᵢ, which has a line of minimisers, and on that plus max(0, |Σ xᵢ| − n), "
        "which has a segment",
        "; ".join(parts) + ".",
        FAILS if not holds_precisely else in_part if misses else HOLDS,
        f"it fails only in doubles, {', '.join(misses)}" if misses and holds_precisely else "",
    )


def all_minimisers_stay_inside() -> Claim:
    """An ellipsoid is convex, so it holds a segment if it holds both ends."""
    watcher, eps = minimisers.EllipsoidWatcher(minimisers.segment), PAPER_GRID.eps[-1]
    run = _run_port(watcher, minimisers.START, minimisers.RADIUS, eps)
    reach = watcher.largest_reach(minimisers.SEGMENT_ENDS)
    return Claim(
        "The ellipsoid holds all the minimisers if the first ball does",
        f"‖B⁻¹(x − p)‖/r ≤ 1 for both ends p of that segment, at every iteration to ε = {eps:g}",
        f"In {run['itn']} iterations of the port the ratio is at most {reach:.3g}.",
        _verdict(run["ist"] == 1 and reach <= 1),
    )


def decomposition() -> Claim:
    parts, errors = [], []
    for links in LINKING_CONSTRAINTS:
        program = block_lp.BlockProgram(links)
        run, optimum = _run_port(program.dual, np.zeros(links), RADIUS, LP_EPS), program.optimum()
        errors.append(abs(run["f"] - optimum))
        parts.append(
            f"{links} linking constraints: {errors[-1]:.0e} from the optimum {optimum:.4f} "
            f"after {run['itn']} iterations"
        )
    return Claim(
        "It solves a block LP with few linking constraints very accurately",
        f"on the Lagrangian dual of {block_lp.BLOCKS} blocks of {block_lp.BLOCK_SIZE} variables, "
        f"with ε = {LP_EPS:g}, the port ends within {LP_TOLERANCE:g} of SciPy's linprog",
        "; ".join(parts) + ".",
        _verdict(all(error <= LP_TOLERANCE for error in errors)),
    )


def seconds(runs: list[Record]) -> Claim:
    times = [run["time"] for run in runs if run["n"] == TIMED_SIZE and run["ist"] == 1]
    return Claim(
        f"It takes a few seconds at n = {TIMED_SIZE}",
        "none, since time depends on the machine",
        f"Here the port takes {min(times):.2f} to {max(times):.2f} s for such a cell."
        if times
        else "No such cell of this run stops on ε.",
        SHOWN,
    )


def store_claims(outputs: list[Path], grid: Grid, maxitn: int) -> None:
    measured = measure_ellipsoids(grid, maxitn)
    precise = files.read_merged("high_precision", [part.name for part in grid.trajectories])
    runs = [files.read_json(files.stored("python", cell.name)) for cell in grid.cells]
    base = Cell("f1", 5, 5.0, EPS)
    claims = [
        containment(measured, precise),
        *volume(measured),
        accuracy(runs),
        dependence("The count depends weakly on ε", "dividing ε", base, {"eps": EPS / 1e4}),
        dependence("The count depends weakly on r0", "raising r0", base, {"r0": 100 * base.r0}),
        dependence(
            "The count hardly depends on the ravine",
            "raising max wᵢ / min wᵢ, from f1's to f2's,",
            base,
            {"function": "f2"},
        ),
        smooth(),
        large("It serves a few tens of variables", "f1"),
        large("It serves a ravine in a few tens of variables", "f2"),
        seconds(runs),
        decomposition(),
        many_minimisers(),
        all_minimisers_stay_inside(),
    ]
    claims_file, ellipsoids_file = outputs
    files.write_csv(claims_file, [claim._asdict() for claim in claims])
    files.write(ellipsoids_file, measured.to_csv(index=False))
