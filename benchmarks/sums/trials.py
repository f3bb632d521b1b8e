"""Solve the seeded sums, and count the bounds and successes that are false."""

import sys
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

import emshor
from benchmarks.sums.trial_problems import FEATURES, SumTrial, drawn_sum
from benchmarks.trials import ROUNDING
from emshor import Status

# Nothing was tuned or mended on these.
UNSEEN_SEEDS = range(6_000_000, 6_002_000)
FINDINGS = (
    "trials",
    "certified",
    "false bounds",
    "false alarms",
    "false successes",
    "failed rechecks",
    "forgeries passed",
    "lost minimisers",
)


def _findings(trial: SumTrial, seed: int) -> list[str]:
    solve = emshor.minimize if trial.sign > 0 else emshor.maximize
    earlier = solve(trial.parent, trial.x0, **trial.options) if trial.parent else None
    result = solve(trial.fun, trial.x0, resume=earlier, **trial.options)
    assert result.certificate
    from_cuts, from_x = sorted([trial.sign * result.lower_bound, trial.sign * result.upper_bound])
    least = trial.exactly_at(trial.minimiser)
    is_inside = result.ball.contains(trial.minimiser)
    rounding = ROUNDING * trial.size_at(result.x)
    findings = {
        "trials": True,
        "certified": result.success,
        "false bounds": (is_inside and from_cuts > least) or from_x + rounding < least,
        "false alarms": result.status not in (Status.SUCCESS, Status.PRECISION_LIMIT),
        "false successes": result.success
        and trial.exactly_at(result.x) - least > trial.options["eps"],
        "failed rechecks": not result.certificate.verify(trial.fun),
        "forgeries passed": result.success and _forged(result.certificate, seed).verify(),
        "lost minimisers": seed % 10 == 0
        and is_inside
        and not result.ellipsoid.contains(trial.minimiser),
    }
    return [name for name, found in findings.items() if found]


def _forged(certificate: emshor.Certificate, seed: int) -> emshor.Certificate:
    """One weight of one block changes by its last digit."""
    weights = certificate.weights.copy()
    place = seed % len(weights)
    weights[place] += np.spacing(weights[place])
    return replace(certificate, weights=weights)


def tally(seeds: Iterable[int]) -> dict[str, Counter[str]]:
    """For all the trials, and for those with each feature."""
    found: dict[str, Counter[str]] = defaultdict(Counter)
    for seed in seeds:
        trial = drawn_sum(np.random.default_rng(seed))
        findings = _findings(trial, seed)
        for feature in ("all", *trial.features):
            found[feature].update(findings)
        if faults := set(findings) - {"trials", "certified"}:
            print(f"seed {seed}: {', '.join(faults)}", file=sys.stderr)
    return found


def soundness() -> pd.DataFrame:
    found = tally(UNSEEN_SEEDS)
    return pd.DataFrame(
        {"with": feature} | {name: f"{found[feature][name]:,}" for name in FINDINGS}
        for feature in (*FEATURES, "all")
    )
