"""The paper's Steps 0-4 in multiprecision, for counts that double rounding has not touched."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from flint import arb, arb_mat, ctx

from emshor.problems import weights
from emshor.replication import files
from emshor.replication.files import Record
from emshor.replication.paper.cells import Grid, Trajectory


class Stop(NamedTuple):
    """The method's variables where it passes one ε, as flint's matrices and numbers."""

    itn: int
    x: Any
    g1: Any
    B: Any
    r: Any


def precise_stops(
    subgradient: Callable[[list[Any]], list[Any]],
    x0: list[float],
    r0: float,
    eps: list[float],
    maxitn: int,
) -> list[Stop]:
    """A stop for each of the falling `eps`, at flint's working precision."""
    n = len(x0)
    shrink, growth = (arb(n - 1) / (n + 1)).sqrt() - 1, n / arb(n * n - 1).sqrt()
    # Only midpoints are kept: ball radii would grow without bound and switch off low bits.
    x, r = arb_mat(n, 1, x0), arb(r0)
    B = arb_mat(n, n, [int(i == j) for i in range(n) for j in range(n)])
    stops: list[Stop] = []
    for itn in range(maxitn + 1):
        g1 = arb_mat(1, n, subgradient(x.entries()))
        g = (g1 * B).mid()  # Its terms cancel, so its radius would soon swamp B.
        column = g.transpose()
        dg = (g * column)[0, 0].mid().sqrt()
        bound = float(r * dg)
        while bound < eps[len(stops)] or itn == maxitn:
            stops.append(Stop(itn, x, g1, B, r))
            if len(stops) == len(eps):
                return stops
        dx = B * column
        x = (x - dx * (r / ((n + 1) * dg))).mid()
        B = B + (dx * (shrink / (dg * dg))) * g
        B = B.mid() if itn % 4 == 0 else B
        r = (r * growth).mid()
    raise AssertionError("the last iteration records every remaining ε")


def run_precisely(trajectory: Trajectory, eps: list[float], maxitn: int, bits: int) -> list[Record]:
    """For each of the falling `eps`: itn, f, and ‖B⁻¹(x − x*)‖/r, which Theorem 1 keeps ≤ 1."""
    with ctx.workprec(bits):
        w = [arb(weight) for weight in weights(trajectory.function, trajectory.n).tolist()]
        zero, slopes = arb(0), [(weight, -weight) for weight in w]

        def subgradient(offset: list[Any]) -> list[Any]:
            entries = zip(offset, slopes, strict=True)
            return [up if d > zero else down if d < zero else zero for d, (up, down) in entries]

        # The variable is x − x*.
        stops = precise_stops(subgradient, [-1.0] * trajectory.n, trajectory.r0, eps, maxitn)
        return [
            {"itn": itn, "f": float((g1 * offset)[0, 0]), "reach": _reach(B, offset, r)}
            for itn, offset, g1, B, r in stops
        ]


def _reach(B: Any, offset: Any, r: Any) -> float:
    y = B.solve(offset, nonstop=True, algorithm="approx")
    return float((y.transpose() * y)[0, 0].mid().sqrt() / r)


def store_runs(outputs: list[Path], grid: Grid, maxitn: int, precisions: list[int]) -> None:
    """A file for each trajectory: each cell's result at each precision, the highest last."""
    for output, trajectory in zip(outputs, grid.trajectories, strict=True):
        results: dict[str, list[Record]] = {trajectory.cell(eps).name: [] for eps in grid.eps}
        for bits in precisions:
            stops = run_precisely(trajectory, grid.eps, maxitn, bits)
            for cell_results, stop in zip(results.values(), stops, strict=True):
                cell_results.append({"bits": bits} | stop)
        files.write_json(output, results)
