"""Shor's ellipsoid method: the paper's program, `emshor`, and a solver for use, `minimize`."""

from emshor.port import emshor

__all__ = ["emshor"]
