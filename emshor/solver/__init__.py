"""The parts of the solver. They are private: import the names from `emshor`.

Data flows up this list, and each folder imports only from those below it:

    api/       minimize, maximize, range_of and SciPy's method; resuming
    results/   Result, its messages and its stored form
    method/    the loop, the step, the stride, the metric, the ball; start with method/loop.py
    proof/     from weights on the planes to a bound; the certificate and its recheck
    model/     the stored planes, the best point and the noise
    problem/   from the user's function, bounds and constraints to planes
    status.py  how a run can end

Words that all the folders use:

    plane      value + slope·(x − point), from one call. It is below f, or ≤ 0 where x is feasible.
    least      the best value so far. The point that has it is the anchor, from which steps start.
    promise    how far below the least the planes are at a step's end
    gain       how far below the least f is there
    drop       how far below the least a new plane passes at the anchor
    blend      weights on planes, and pressures, which are the multipliers of the bounds
    floor      the least value of a blend on the ball. Less the allowances, it is the lower bound.
    tolerance  the gap that the user asked for. Less the allowances, it is the goal for the open
               gap, which is the part that calls can close.
    settled    no call can help in this ball: success, no feasible point, or a gap within the error
"""

from emshor.solver.api.optimize import maximize, minimize
from emshor.solver.api.ranges import range_of
from emshor.solver.api.scipy_adapter import scipy_method
from emshor.solver.problem.objective import Outside
from emshor.solver.proof.certificate import Certificate, WeightedPlanes
from emshor.solver.proof.sets import Ball, Ellipsoid
from emshor.solver.results.earlier import register_their_modules
from emshor.solver.results.result import Result
from emshor.solver.status import Status

__all__ = [
    "Ball",
    "Certificate",
    "Ellipsoid",
    "Outside",
    "Result",
    "Status",
    "WeightedPlanes",
    "maximize",
    "minimize",
    "range_of",
    "scipy_method",
]

# A pickle names a class by its module, and only the public one is sure to stay.
for _public in (Ball, Certificate, Ellipsoid, Outside, Result, Status, WeightedPlanes):
    _public.__module__ = "emshor"
register_their_modules()
