"""The paper's Steps 0-4 in multiprecision, for counts that double rounding has not touched."""

from pathlib import Path
from typing import Any

from flint import arb, arb_mat, ctx

from emshor.problems import weights
from emshor.replication import files
from emshor.replication.files import Record
from emshor.replication.paper.cells import Grid, Trajectory


def run_precisely(trajectory: Trajectory, eps: list[float], maxitn: int, bits: int) -> list[Record]:
    """For each of the falling `eps`: itn, f, and ‖B⁻¹(x − x*)‖/r, which Theorem 1 keeps ≤ 1."""
    n = trajectory.n
    with ctx.workprec(bits):
        w = [arb(weight) for weight in weights(trajectory.function, n).tolist()]
        zero, slopes = arb(0), [(weight, -weight) for weight in w]
        shrink, growth = (arb(n - 1) / (n + 1)).sqrt() - 1, n / arb(n * n - 1).sqrt()
        # Only midpoints are kept: ball radii would grow without bound and switch off low bits.
        offset, r = arb_mat(n, 1, [-1] * n), arb(trajectory.r0)
        B = arb_mat(n, n, [int(i == j) for i in range(n) for j in range(n)])
        stops: list[Record] = []
        for itn in range(maxitn + 1):
            entries = zip(offset.entries(), slopes, strict=True)
            g1 = arb_mat(
                1, n, [up if d > zero else down if d < zero else zero for d, (up, down) in entries]
            )
            g = g1 * B
            column = g.transpose()
            dg = (g * column)[0, 0].mid().sqrt()
            bound = float(r * dg)
            while bound < eps[len(stops)] or itn == maxitn:
                stops.append(
                    {"itn": itn, "f": float((g1 * offset)[0, 0]), "reach": _reach(B, offset, r)}
                )
                if len(stops) == len(eps):
                    return stops
            dx = B * column
            offset = (offset - dx * (r / ((n + 1) * dg))).mid()
            B = B + (dx * (shrink / (dg * dg))) * g
            B = B.mid() if itn % 4 == 0 else B
            r = (r * growth).mid()
    raise AssertionError("the last iteration records every remaining ε")


def _reach(B: Any, offset: Any, r: Any) -> float:
    y = B.solve(offset, nonstop=True, algorithm="approx")
    return float((y.transpose() * y)[0, 0].mid().sqrt() / r)


def store_runs(outputs: list[Path], grid: Grid, maxitn: int, precisions: list[int]) -> None:
    """Store, for each cell, its result at each precision, the highest last."""
    results: dict[str, list[Record]] = {cell.name: [] for cell in grid.cells}
    for trajectory in grid.trajectories:
        for bits in precisions:
            stops = run_precisely(trajectory, grid.eps, maxitn, bits)
            for eps, stop in zip(grid.eps, stops, strict=True):
                results[trajectory.cell(eps).name].append({"bits": bits} | stop)
    files.write_json(outputs[0], results)
