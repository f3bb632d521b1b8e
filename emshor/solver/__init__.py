"""A proximal bundle method with a certificate. Its parts are private: import from `emshor`.

Start with loop.py. Each part imports only from those below it:

    api/           minimize, maximize, range_of and SciPy's method; resuming
    results/       Result and Certificate, their messages and their stored form
    loop.py        the algorithm, with its formulas and its endings
    audit/         the calls that check a bound before the run ends
    steps/         proximal, level and ellipsoid steps; t; stalls
    master/        the master problem, its metric and its QP solvers
    certifier/     aggregate cut → lower bound on a ball → the ending
    model/         the cuts, the stability centre and the noise; the models of a Sum's blocks
    oracle/        the user's function, bounds and constraints → cuts; Sum and its workers
    status.py      how a run can end
    tuning.py      the constants that were tuned
    floats.py      the limits of doubles
"""

from emshor.solver.api.optimize import maximize, minimize
from emshor.solver.api.ranges import range_of
from emshor.solver.api.scipy_adapter import scipy_method
from emshor.solver.certifier.sets import Ball, Ellipsoid
from emshor.solver.oracle.objective import Inexact, Outside
from emshor.solver.oracle.sum import Sum
from emshor.solver.results.certificate import Certificate, WeightedPlanes
from emshor.solver.results.pickles import pickle_by_public_name, register_old_modules
from emshor.solver.results.result import Result
from emshor.solver.status import Status

__all__ = [
    "Ball",
    "Certificate",
    "Ellipsoid",
    "Inexact",
    "Outside",
    "Result",
    "Status",
    "Sum",
    "WeightedPlanes",
    "maximize",
    "minimize",
    "range_of",
    "scipy_method",
]

pickle_by_public_name(Ball, Certificate, Ellipsoid, Inexact, Outside, Result, WeightedPlanes)
register_old_modules()
