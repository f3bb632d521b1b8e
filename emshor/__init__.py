"""Shor's ellipsoid method: the paper's program, `emshor`, and a solver for use, `minimize`."""

from emshor.port import emshor
from emshor.solver.certificate import Certificate
from emshor.solver.ellipsoid import Ball, Ellipsoid
from emshor.solver.interface import minimize
from emshor.solver.ranges import range_of
from emshor.solver.result import Result
from emshor.solver.scipy_adapter import scipy_method
from emshor.solver.status import Status

__all__ = [
    "Ball",
    "Certificate",
    "Ellipsoid",
    "Result",
    "Status",
    "emshor",
    "minimize",
    "range_of",
    "scipy_method",
]
