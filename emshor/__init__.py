"""Shor's ellipsoid method: the paper's program, `emshor`, and a solver for use, `minimize`."""

from importlib import import_module
from typing import TYPE_CHECKING

from emshor.port import emshor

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
    "emshor",
    "maximize",
    "minimize",
    "range_of",
    "scipy_method",
]


def _blank(name: str) -> object:
    """An empty instance of a public class. Stored pickles call this, so its name must stay."""
    return object.__new__(getattr(import_module("emshor"), name))


if TYPE_CHECKING:
    from emshor.solver import (
        Ball,
        Certificate,
        Ellipsoid,
        Inexact,
        Outside,
        Result,
        Status,
        Sum,
        WeightedPlanes,
        maximize,
        minimize,
        range_of,
        scipy_method,
    )
else:

    def __getattr__(name: str) -> object:
        """The solver loads on first use, because none of the workflow's many processes needs it."""
        if name not in __all__:
            raise AttributeError(f"module 'emshor' has no attribute {name!r}")
        return getattr(import_module("emshor.solver"), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
