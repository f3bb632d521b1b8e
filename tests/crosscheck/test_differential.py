"""The port against the Octave program on generated functions: every row, output and printed line.

EMSHOR_CASES=2000 runs more of them.
"""

import os
import shutil
from collections import Counter
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from emshor import emshor
from emshor.replication.crosscheck.rows import PortCall, check_trajectory, first_failure
from emshor.replication.engines.octave import open_octave
from emshor.replication.engines.octave_run import run_in_octave
from emshor.replication.paper.cells import Cell

CASES = int(os.environ.get("EMSHOR_CASES", "70"))
KINDS = [
    *("distance", "mirrored distance", "distance that reads the sign of a zero"),
    *("bowl", "largest entry", "planes", "slope"),
]
SCALES = [1.0] * 8 + [0.1, 1e-320, 1e-300, 1e-160, 1e160, 1e300, 5e307]


def draw(seed):
    """Small whole numbers make ties, zeros of both signs and flat directions."""
    random = np.random.default_rng(seed)
    n = int(random.choice([2, 2, 3, 3, 4, 5, 8, 13, 33]))
    slope, length = random.choice(SCALES, 2)

    def numbers(*shape):
        whole = random.choice([-2.0, -1.0, -0.0, 0.0, 1.0, 1.0, 3.0], shape)
        return whole * random.uniform(0.1, 1, shape) if random.random() < 0.4 else whole

    problem = {
        "kind": KINDS[seed % len(KINDS)],
        "length": length,
        "centre": length * numbers(n),
        "weights": slope * numbers(n),
        "planes": slope * numbers(2 * n + 1, n),
        "spoilt_from": random.choice([np.inf, np.inf, 0.0, -np.inf]),
        "spoilt_f": random.choice([np.nan, np.inf, -np.inf]),
    }
    size = min(float(slope) * float(length), 1e300)
    eps = size * float(random.choice([0, 1e-12, 1e-3, 1e-3, 0.5, 1]))
    cell = Cell("generated", n, float(length * random.choice([0.5, 1, 3])), eps)
    maxitn, intr = random.choice([0, 1, 7, 60, 300, 300]), random.choice([0, 1, 7])
    return problem, cell, length * numbers(n), int(maxitn), int(intr)


def follow(trace, cell, run, x0, maxitn, intr, printed):
    """The probed port follows the trace. Then the port as users have it gets the same answers."""
    current, answers = {}, []

    def remembering():
        for values in trace:
            current.update(values)
            yield values

    def calcfg(x):
        answers.append((current["f"], current["g1"]))
        return answers[-1]

    call = PortCall(calcfg, x0, maxitn, intr, replacing={"print": printed.append})
    try:
        rows = check_trajectory(remembering(), {cell: run}, True, call)
    except ValueError:
        # The one place where the port leaves the listing, which goes on with NaN to maxitn.
        assert not np.isfinite(current["g1"]).all()
        return None
    assert first_failure(rows) == ""
    with np.errstate(all="ignore"):
        return emshor(lambda x: answers.pop(0), x0, cell.r0, cell.eps, maxitn)


def check(octave, seed):
    problem, cell, x0, maxitn, intr = draw(seed)
    octave.call("generated", 0, problem, nout=0)
    octave.printed.clear()
    run = run_in_octave(octave, cell, maxitn, x0, intr)
    theirs, ours = list(octave.printed), []
    read = partial(follow, cell=cell, run=run, x0=x0, maxitn=maxitn, intr=intr, printed=ours)
    result = octave.trace(cell.trajectory, run["itn"], read, x0)
    if result is None:
        assert ours == theirs[: len(ours)]
        return ["refused for a g that is not finite"]
    assert ours == theirs
    # repr tells 0 from -0, and no NaN from another.
    outputs = [result.x.tolist(), result.f, result.itn, result.ist]
    assert repr(outputs) == repr([run[key] for key in ("x", "f", "itn", "ist")])
    return [f"ist = {result.ist}", *["f is not finite"] * (not np.isfinite(result.f))]


@pytest.mark.parametrize("supplied", [False, True], ids=["own arithmetic", "supplied"])
def test_the_port_is_the_program_on_generated_functions(setup, supplied):
    seen = Counter()
    with open_octave(setup._replace(blas="system" if supplied else "reference"), 120) as octave:
        if supplied:
            octave.supply()
        if not octave.exact:
            pytest.skip("this Octave does not have the reference arithmetic")
        shutil.copy(Path(__file__).with_name("generated.m"), octave.folder)
        octave.call("rehash", nout=0)
        for seed in range(CASES):
            try:
                seen.update(check(octave, seed))
            except AssertionError as failure:
                failure.add_note(f"The case is draw({seed}).")
                raise
    print(dict(seen))
    assert min(seen["ist = 1"], seen["ist = 4"], seen["f is not finite"]) > CASES / 10
