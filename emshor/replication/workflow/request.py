"""What a run is asked for, in the form that its jobs get."""

import json
import os
from collections.abc import Mapping
from typing import Any, NamedTuple, Self

from emshor.replication.engines.octave_setup import OctaveSetup
from emshor.replication.paper.cells import Cell, Grid

# The variable in which the Snakefile hands the request to its jobs, on a cluster's nodes too.
REQUEST_VARIABLE = "EMSHOR_REQUEST"


class Request(NamedTuple):
    """The checked config, and the path of Octave, which is empty if there is none."""

    grid: Grid
    maxitn: int
    orderings: int
    seed: int
    precisions: list[int]
    listing: str
    blas: str
    octave_timeout: int
    # Whether the config names the listing. One from the environment may go unused.
    needs_listing: bool = False
    octave: str = ""

    @classmethod
    def of_this_run(cls) -> Self:
        grid, *rest = json.loads(os.environ[REQUEST_VARIABLE])
        return cls(Grid(*grid), *rest)

    @property
    def setup(self) -> OctaveSetup:
        return OctaveSetup(self.octave, self.listing, self.blas)

    def options(self, wildcards: Mapping[str, str]) -> dict[str, Any]:
        """What a rule's function may name as parameters, with the grid narrowed to its job.

        A job that several cells share has a list for a wildcard, such as "5,10".
        """
        narrowed = {
            key: list(map(kind, wildcards[key].lower().split(",")))
            for key, kind in Cell.__annotations__.items()
            if key in wildcards
        }
        derived = {"setup": self.setup, "with_octave": bool(self.octave)}
        return {**wildcards, **self._asdict(), **derived, "grid": self.grid._replace(**narrowed)}
