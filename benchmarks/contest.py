"""Run entries side by side, and tabulate time, calls, error and false successes."""

import time
from collections.abc import Callable
from typing import NamedTuple

import pandas as pd

from benchmarks.solvers import Solver, Task
from emshor.arrays import Array

ROUNDS = 5
# Seconds that a quick entry is repeated for, so that no single moment decides its time.
WINDOW = 0.3
# An entry that takes longer than this many seconds runs once.
SLOW = 10


class Outcome(NamedTuple):
    f: float
    claimed: bool
    calls: int


# Solves all the tasks, and returns the seconds that it took.
Entry = Callable[[], tuple[float, list[Outcome]]]


def timed(run: Callable[[], list[Outcome]]) -> Entry:
    def entry() -> tuple[float, list[Outcome]]:
        started = time.perf_counter()
        outcomes = run()
        return time.perf_counter() - started, outcomes

    return entry


def counted(solver: Solver, task: Task) -> Outcome:
    calls = 0

    def fun(x: Array) -> tuple[float, Array]:
        nonlocal calls
        calls += 1
        return task.fun(x)

    try:
        f, claimed = solver(task._replace(fun=fun))
    except (ArithmeticError, ValueError):
        f, claimed = float("inf"), False
    return Outcome(f, claimed, calls)


def entry_for(solver: Solver, tasks: list[Task]) -> Entry:
    return timed(lambda: [counted(solver, task) for task in tasks])


def _mean_over_a_window(entry: Entry) -> tuple[float, list[Outcome]]:
    runs = [entry()]
    while sum(seconds for seconds, _ in runs) < WINDOW:
        runs.append(entry())
    return sum(seconds for seconds, _ in runs) / len(runs), runs[0][1]


def fastest(entries: dict[str, Entry]) -> dict[str, tuple[float, list[Outcome]]]:
    """The entries take turns, so a busy spell hits all alike. The best round has no compiling."""
    best = {name: _mean_over_a_window(entry) for name, entry in entries.items()}
    for _ in range(ROUNDS - 1):
        for name, entry in entries.items():
            if best[name][0] < SLOW:
                best[name] = min(best[name], _mean_over_a_window(entry))
    return best


def contest(
    entries: dict[str, Entry], tasks: list[Task], baselines: dict[str, str]
) -> pd.DataFrame:
    results, rows = fastest(entries), []
    for name, (seconds, outcomes) in results.items():
        pairs = list(zip(outcomes, tasks, strict=True))
        errors = [outcome.f - task.optimum - task.uncertainty for outcome, task in pairs]
        solved = [error <= task.eps for error, task in zip(errors, tasks, strict=True)]
        speeds = {
            f"speed, {short} = 1": f"{results[baseline][0] / seconds:.1f}"
            for short, baseline in baselines.items()
            if baseline in results
        }
        rows.append(
            {"solver": name, "seconds": f"{seconds:.3g}"}
            | speeds
            | {
                "oracle calls": f"{sum(outcome.calls for outcome in outcomes):,}",
                "worst f − f*": f"{max(errors):.0e}",
                "within ε": str(sum(solved)),
                "false successes": str(
                    sum(o.claimed and not ok for o, ok in zip(outcomes, solved, strict=True))
                ),
            }
        )
    return pd.DataFrame(rows)
