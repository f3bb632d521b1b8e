"""The parts of `emshor.minimize`. They are private: import the names from `emshor`."""

from emshor.solver.certificate import Certificate as Certificate
from emshor.solver.ellipsoid import Ball as Ball
from emshor.solver.ellipsoid import Ellipsoid as Ellipsoid
from emshor.solver.interface import minimize as minimize
from emshor.solver.ranges import range_of as range_of
from emshor.solver.result import Result as Result
from emshor.solver.scipy_adapter import scipy_method as scipy_method
from emshor.solver.status import Status as Status
