"""Print the tables of docs/benchmarks.md."""

import argparse
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from inspect import signature
from pathlib import Path

import pandas as pd

from benchmarks import comparison, fits, own_time, record, resuming, trials
from benchmarks.cells import speed_of_the_port
from benchmarks.progress import plot_progress
from benchmarks.sums import tables as sums
from benchmarks.sums import trials as sum_trials
from benchmarks.workflow import whole_workflow
from emshor.replication.engines.octave_setup import find_octave
from emshor.replication.report.environment import processor


def soundness() -> pd.DataFrame:
    seeds = trials.FIRST_UNSEEN_SEEDS.values()
    with ProcessPoolExecutor() as pool:
        tallies = list(pool.map(trials.tally, trials.COUNTS, trials.COUNTS.values(), seeds))
    return pd.DataFrame(
        {"kind": kind} | {name: f"{found[name]:,}" for name in trials.FINDINGS}
        for kind, found in zip(trials.COUNTS, tallies, strict=True)
    )


def markdown(table: pd.DataFrame) -> str:
    """Without padding, as the page has its tables."""
    rows = [list(table.columns), ["---"] * len(table.columns), *table.to_numpy().tolist()]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


# A table's parameters are the options that it needs.
TABLES: dict[str, Callable[..., pd.DataFrame]] = {
    "held-out": comparison.held_out,
    "plot": plot_progress,
    "public": comparison.fourteen,
    "large": comparison.large,
    "problems": comparison.standard_problems,
    "cells": comparison.published_cells,
    "fits": fits.large_fits,
    "ranges": fits.ranges,
    "trials": soundness,
    "resume-public": resuming.on_public_data,
    "resume": resuming.resuming,
    "sums-held-out": sums.held_out,
    "sums": sums.eight,
    "sums-large": sums.large,
    "sums-workers": sums.workers,
    "sums-trials": sum_trials.soundness,
    "port": speed_of_the_port,
    "workflow": whole_workflow,
    "own-time": own_time.small_sets,
    "own-time-large": own_time.large_problems,
    "same-bits": record.same_bits,
}


def _chosen_tables() -> dict[str, Callable[[], pd.DataFrame]]:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--only", choices=TABLES, nargs="+", help="print just these tables")
    parser.add_argument("--data", type=Path, help="the folder with the public data")
    parser.add_argument("--against", type=Path, help="another checkout to compare with")
    arguments = parser.parse_args()
    chosen: dict[str, Callable[[], pd.DataFrame]] = {}
    for name in arguments.only or TABLES:
        options = {key: getattr(arguments, key) for key in signature(TABLES[name]).parameters}
        lacking = " and ".join(f"--{key}" for key, value in options.items() if value is None)
        if not lacking:
            chosen[name] = partial(TABLES[name], **options)
        elif arguments.only:
            parser.error(f"{name} needs {lacking}: see docs/benchmarks.md")
        else:
            print(f"Leaving out {name}, which needs {lacking}.", file=sys.stderr)
    return chosen


if __name__ == "__main__":
    tables = _chosen_tables()
    print(f"Processor: {processor()}", flush=True)
    for name, measure in tables.items():
        if name == "workflow" and not find_octave():
            sys.exit("The workflow is timed against Octave, which is missing.")
        try:
            table = markdown(measure())
        except FileNotFoundError as missing:
            sys.exit(str(missing))
        print(f"\n## {name}\n\n{table}", flush=True)
