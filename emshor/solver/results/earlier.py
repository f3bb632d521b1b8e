"""Open the pickles of formats 1 and 2, which name classes by modules that no file holds."""

import sys
from types import ModuleType, SimpleNamespace
from typing import Any

from emshor.solver.model.noise import Noise
from emshor.solver.problem.forms import linear_form
from emshor.solver.proof.bound import no_proof
from emshor.solver.proof.certificate import Certificate, WeightedPlanes
from emshor.solver.proof.sets import Ball, Ellipsoid
from emshor.solver.results.memory import Memory, planes_from
from emshor.solver.results.result import Result


class _MemoryOfFormat2(Memory):
    """It has planes but no weights, so a resumed run works out the bound again."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        sources, rows, points, values, slopes = state["answers"]
        noises = dict(enumerate(state["noises"]))  # That of f, and then one for each constraint.
        linear = state["constraints"]
        memory = Memory(
            planes=planes_from(sources, rows, points, values, slopes, [None] * len(values)),
            blend=no_proof(len(state["bounds"])).blend,
            noises={k: Noise(one.stated, one.absolute, one.relative) for k, one in noises.items()},
            greatest={k: noises[k].greatest for k in set(sources.tolist())},
            tight=frozenset(state["no_room"]),
            bounds=state["bounds"],
            constraint_count=len(noises) - 1,
            forms=None if linear is None else [linear_form(c.A, c.lb, c.ub) for c in linear],
            args=state["args"],
            pace=None,
        )
        vars(self).update(vars(memory))


_CLASSES_BY_MODULE: dict[str, dict[str, type]] = {
    "emshor.solver.result": {"Result": Result},
    "emshor.solver.ellipsoid": {"Ball": Ball, "Ellipsoid": Ellipsoid},
    "emshor.solver.certificate": {"Certificate": Certificate, "WeightedPlanes": WeightedPlanes},
    "emshor.solver.resume": {"Memory": _MemoryOfFormat2},
    "emshor.solver.calls": {"Noise": SimpleNamespace},
}


def register_their_modules() -> None:
    """Pickle imports `emshor.solver` before it looks for one of these, so that is early enough."""
    for name, classes in _CLASSES_BY_MODULE.items():
        sys.modules[name] = ModuleType(name)
        vars(sys.modules[name]).update(classes)
