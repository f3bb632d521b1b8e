"""`Sum` beside the summed function, a multi-cut L-shaped method, and HiGHS on the whole LP.

Each run gets the problem built anew, so that none starts from another's LP bases.
"""

import itertools
import math
import resource
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import emshor
from benchmarks.checkouts import new_process, peak_megabytes
from benchmarks.runs import Cost
from benchmarks.sums import l_shaped
from benchmarks.sums.instances import EIGHT, HELD_OUT, LARGE, Builder, drawn_facilities
from benchmarks.sums.linear_program import minimum_of
from benchmarks.sums.problem import RTOL, BlockProblem
from emshor.arrays import Array

# A solver is stopped after this many CPU seconds.
PATIENCE = 90.0
# The L-shaped method's first trust region, as a share of the largest entry of the solution.
FIRST_RADII = 0.01, 0.1, 1.0
# HiGHS's optimum may be off by this share, for its tolerances.
HIGHS_TOLERANCE = 1e-7


def _certified(problem: BlockProblem, fun: object) -> tuple[emshor.Result, Cost]:
    started = time.process_time()
    result = problem.solve(fun)
    cost = Cost(result.nfev, time.process_time() - started)
    assert result.success and result.certificate and result.certificate.verify(), result.message
    return result, cost


def _by_l_shaped(build: Callable[[], BlockProblem], solved: emshor.Result) -> Cost | None:
    """To a value as good as RTOL asks for, with no proof, from the best of the first radii."""
    best: Cost | None = None
    for share in FIRST_RADII:
        values = l_shaped.values(build(), share * np.abs(solved.x).max())
        started = time.process_time()
        for calls, value in enumerate(itertools.islice(values, best and best.calls), start=1):
            seconds = time.process_time() - started
            short = solved.upper_bound - value if solved.maximized else value - solved.lower_bound
            if short <= RTOL * abs(value):
                best = Cost(calls, seconds)
            if short <= RTOL * abs(value) or seconds > PATIENCE / len(FIRST_RADII):
                break
    return best


def _by_highs(problem: BlockProblem, solved: emshor.Result) -> str:
    """The seconds of the quicker of two methods, whose optimum must be within our bounds."""
    if not problem.whole:
        return ""
    whole = problem.whole()
    best = math.inf
    for solver in ("simplex", "ipm"):
        started = time.process_time()
        try:
            optimum = minimum_of(whole.model(solver=solver), seconds=min(best, PATIENCE))
        except TimeoutError:
            continue
        best = min(best, time.process_time() - started)
        slack = HIGHS_TOLERANCE * abs(optimum)
        assert solved.lower_bound - slack <= optimum <= solved.upper_bound + slack
    return f"{best:.2f}" if best < math.inf else f"over {PATIENCE:.0f}"


def _cell(cost: Cost | None) -> str:
    return f"{cost.calls:,} / {cost.seconds:.2f}" if cost else "unfinished"


def _sizes(name: str, result: emshor.Result) -> dict[str, str]:
    assert result.certificate
    blocks = sum(result.certificate.block_counts)
    return {"problem": name, "n": f"{len(result.x):,}", "blocks": f"{blocks:,}"}


def _warm_up() -> None:
    problem = drawn_facilities(3, 5, seed=0)
    problem.solve(emshor.Sum(problem.terms))


def _comparison(builders: dict[str, Builder], data: Path) -> pd.DataFrame:
    _warm_up()
    rows = []
    costs: list[dict[str, Cost | None]] = []
    for name, builder in builders.items():
        build = partial(builder, data)
        problem, summed = build(), build()
        result, ours = _certified(problem, emshor.Sum(problem.terms))
        _, of_the_summed = _certified(summed, summed.summed)
        costs.append(
            {"`Sum`": ours, "summed": of_the_summed, "L-shaped": _by_l_shaped(build, result)}
        )
        cells = {solver: _cell(cost) for solver, cost in costs[-1].items()}
        rows.append(_sizes(name, result) | cells | {"HiGHS": _by_highs(problem, result)})
    totals = {solver: _cell(_total([row[solver] for row in costs])) for solver in costs[0]}
    return pd.DataFrame([*rows, {"problem": "**all**"} | totals]).fillna("")


def _total(costs: list[Cost | None]) -> Cost | None:
    finished = [cost for cost in costs if cost]
    return Cost(*map(sum, zip(*finished, strict=True))) if finished == costs else None


def held_out(data: Path) -> pd.DataFrame:
    return _comparison(HELD_OUT, data)


def eight(data: Path) -> pd.DataFrame:
    return _comparison(EIGHT, data)


def _impatient(problem: BlockProblem) -> BlockProblem:
    """Its first term raises a TimeoutError once the patience has run out."""
    deadline = time.process_time() + PATIENCE
    first, *others = problem.terms

    def term(x: Array) -> tuple[Any, ...]:
        if time.process_time() > deadline:
            raise TimeoutError
        return first(x)

    return problem._replace(terms=[term, *others])


def _within_the_patience(problem: BlockProblem, fun: object) -> tuple[emshor.Result, str]:
    try:
        result, cost = _certified(problem, fun)
    except TimeoutError as error:
        result = vars(error)["partial_result"]
        return result, f"unfinished at {result.fun:,.0f}"
    return result, _cell(cost)


def _large(name: str, data: Path) -> dict[str, str]:
    _warm_up()
    problem = _impatient(LARGE[name](data))
    result, ours = _within_the_patience(problem, emshor.Sum(problem.terms))
    row = _sizes(name, result) | {"`Sum`": ours, "MB": f"{peak_megabytes():.0f}"}
    summed = _impatient(LARGE[name](data))
    _, of_the_summed = _within_the_patience(summed, summed.summed)
    return row | {"summed": of_the_summed, "HiGHS": _by_highs(problem, result)}


def large(data: Path) -> pd.DataFrame:
    """Each in a new process, whose peak memory is then its own."""
    rows = []
    for name in LARGE:
        with new_process() as process:
            rows.append(process.submit(_large, name, data).result())
    return pd.DataFrame(rows)


def _seconds_of_the_workers() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def workers(data: Path) -> pd.DataFrame:
    """20term-500 by the wall clock, with the workers' start. That needs two idle cores."""
    _warm_up()
    rows = []
    answers = set()
    for count in (None, 1, 2):
        problem = LARGE["20term-500"](data)
        before = np.array([time.perf_counter(), time.process_time(), _seconds_of_the_workers()])
        with emshor.Sum(problem.terms, count) as fun:
            result = problem.solve(fun)
        seconds = [time.perf_counter(), time.process_time(), _seconds_of_the_workers()] - before
        answers.add((result.success, result.x.tobytes(), result.lower_bound))
        names = "seconds", "CPU seconds of the caller", "of the workers"
        rows.append(
            {"workers": str(count)} | dict(zip(names, map("{:.1f}".format, seconds), strict=True))
        )
    assert len(answers) == 1 and result.success
    return pd.DataFrame(rows)
