"""Solve the seeded problems, and count the bounds and successes that are false."""

import sys
from collections import Counter

import numpy as np

import emshor
from benchmarks import trial_oracles, trial_problems
from benchmarks.trial_problems import Trial

# No fault in n trials puts its rate below 3/n, at 95% confidence.
COUNTS = {
    "ravine": 3_000,
    "flat": 10_000,
    "collinear": 3_000,
    "sums": 1_000,
    "warm": 3_000,
    "polyhedron": 3_000,
    "constrained": 3_000,
    "noisy": 3_000,
    "inner": 5_000,
    "domain": 3_000,
    "scale": 3_000,
    "mip_gap": 500,
    "mip_noise": 500,
    "mip_unstated": 500,
    "slip": 1_000,
    "single_g": 1_000,
    "time_limit": 1_000,
    "child": 1_000,
    "branch_on_x": 1_000,
}
KINDS = {kind: (vars(trial_problems) | vars(trial_oracles))[kind] for kind in COUNTS}
# Nothing was tuned or mended on the seeds from here on. If one of them leads to a change in the
# solver, it becomes a test, and its kind moves on to new seeds.
FIRST_UNSEEN_SEEDS = dict.fromkeys(COUNTS, 5_000_000) | dict.fromkeys(
    ("mip_gap", "slip", "scale"), 6_000_000
)
FIRST_UNSEEN_SEEDS["sums"] = 7_000_000
FINDINGS = (
    "trials",
    "certified",
    "g accused",
    "false bounds",
    "false for a hidden error",
    "false successes",
    "failed rechecks",
    "lost minimisers",
)
# The documented allowance for the rounding of a value, as a share of |f| + Σ|gᵢxᵢ|.
ROUNDING = 4 * 2.0**-53


def solved(kind: str, seed: int) -> tuple[Trial, emshor.Result]:
    trial = KINDS[kind](np.random.default_rng(seed))
    solve = emshor.maximize if trial.is_maximized else emshor.minimize
    with np.errstate(all="ignore"):
        return trial, solve(trial.fun, trial.x0, **trial.options)


def judged(kind: str, seed: int) -> list[str]:
    """What one trial showed. A success is false unless it holds for the optimum anywhere."""
    trial, result = solved(kind, seed)
    tolerance = max(trial.options.get("eps", 0), trial.options.get("rtol", 0) * abs(result.fun))
    is_inside = result.ball.contains(trial.minimiser)
    from_cuts, from_x = _violations(trial, result)
    certificate = result.certificate
    findings = {
        "trials": True,
        "certified": result.success,
        "g accused": "subgradient g is wrong" in result.message,
        "false bounds": (is_inside and from_cuts > 0) or (from_x > 0 and not trial.hides_its_error),
        "false for a hidden error": from_x > 0 and trial.hides_its_error,
        "false successes": result.success and trial.excess(result.x) > tolerance,
        "failed rechecks": certificate and not certificate.verify(),
        "lost minimisers": seed % 10 == 0
        and is_inside
        and result.status is not emshor.Status.NONCONVEX
        and not result.ellipsoid.contains(trial.minimiser),
    }
    return [name for name, found in findings.items() if found]


def _violations(trial: Trial, result: emshor.Result) -> tuple[float, float]:
    """How far f* is beyond the bound from the cuts, and beyond that from f(x) and its rounding."""
    too_high = result.lower_bound - trial.optimum - trial.uncertainty
    too_low = trial.optimum - result.upper_bound - trial.uncertainty
    from_cuts, from_x = (too_low, too_high) if trial.is_maximized else (too_high, too_low)
    if from_x > 0 and (g := trial.fun(result.x)[1]) is not None:
        slope = np.abs(g)
        from_x -= ROUNDING * (abs(result.fun) + slope @ np.abs(result.x))
    return from_cuts, from_x


def allowed_in(kind: str) -> set[str]:
    return {"trials", "certified", "g accused" if kind == "slip" else "false for a hidden error"}


def tally(kind: str, count: int, first_seed: int = 0) -> Counter[str]:
    found: Counter[str] = Counter()
    for seed in range(first_seed, first_seed + count):
        found.update(findings := judged(kind, seed))
        if faults := set(findings) - allowed_in(kind):
            print(f"{kind}, seed {seed}: {', '.join(faults)}", file=sys.stderr)
    return found
