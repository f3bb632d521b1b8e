"""How a run of `minimize` can end."""

from enum import IntEnum


class Status(IntEnum):
    """Only SUCCESS certifies `eps`. RUNNING is seen by callbacks alone."""

    RUNNING = -1
    SUCCESS = 0
    MAXITER = 1
    PRECISION_LIMIT = 2
    INFEASIBLE = 3
    UNBOUNDED = 4
    NONFINITE = 5
    NONCONVEX = 6
    # SciPy's number for a stop by the callback.
    STOPPED = 99
