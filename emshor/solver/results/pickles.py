"""Write pickles that name no private module, and open those of the formats 1 and 2, which do.

Only the names that `emshor` exports are sure to stay where they are.
"""

import copyreg
import pkgutil
import sys
from types import ModuleType, SimpleNamespace
from typing import Any

from emshor import _blank
from emshor.solver.certifier.aggregate import no_proof
from emshor.solver.certifier.sets import Ball, Ellipsoid
from emshor.solver.model.noise import Noise
from emshor.solver.oracle.constraint import linear_form
from emshor.solver.results.certificate import Certificate, WeightedPlanes
from emshor.solver.results.memory import Memory, cuts_from
from emshor.solver.results.result import Result
from emshor.solver.status import Status


def pickle_by_public_name(*classes: type[object]) -> None:
    for cls in classes:
        copyreg.pickle(cls, lambda one: (_blank, (type(one).__name__,), one.__getstate__()))
    copyreg.pickle(Status, lambda status: (pkgutil.resolve_name, (f"emshor:Status.{status.name}",)))


class _MemoryOfFormat2(Memory):
    """It has cuts but no weights, so a resumed run works out the bound again."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        sources, rows, points, values, slopes = state["answers"]
        noises = dict(enumerate(state["noises"]))  # That of f, and then one for each constraint.
        linear = state["constraints"]
        memory = Memory(
            cuts=cuts_from(
                sources, rows, points, values, slopes, [None] * len(values), uppers=values
            ),
            aggregate=no_proof(len(state["bounds"])).aggregate,
            noises={k: Noise(one.stated, one.absolute, one.relative) for k, one in noises.items()},
            greatest_values={k: noises[k].greatest for k in set(sources.tolist())},
            tight=frozenset(state["no_room"]),
            bounds=state["bounds"],
            constraint_count=len(noises) - 1,
            forms=None if linear is None else [linear_form(c.A, c.lb, c.ub) for c in linear],
            args=state["args"],
            warm_start=None,
        )
        vars(self).update(vars(memory))


_CLASSES_BY_MODULE: dict[str, dict[str, type]] = {
    "emshor.solver.result": {"Result": Result},
    "emshor.solver.ellipsoid": {"Ball": Ball, "Ellipsoid": Ellipsoid},
    "emshor.solver.certificate": {"Certificate": Certificate, "WeightedPlanes": WeightedPlanes},
    "emshor.solver.resume": {"Memory": _MemoryOfFormat2},
    "emshor.solver.calls": {"Noise": SimpleNamespace},
}


def register_old_modules() -> None:
    """Pickle imports `emshor.solver` before it looks for one of these, so that is early enough."""
    for name, classes in _CLASSES_BY_MODULE.items():
        vars(sys.modules.setdefault(name, ModuleType(name))).update(classes)
