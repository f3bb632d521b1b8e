"""What a result keeps of its run, so that `resume` and `range_of` pay for no call twice.

A pickle holds it as a dict of arrays and built-in types, which names no class of ours. Whoever
changes that dict raises FORMAT, and goes on reading the formats before it.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from emshor.arrays import Array
from emshor.solver.method.planner import Pace
from emshor.solver.model.model import Noises
from emshor.solver.model.noise import Noise
from emshor.solver.problem.forms import Form, linear_form
from emshor.solver.problem.inner import weighted_sum
from emshor.solver.problem.plane import CUT, FUN, Plane, RowOfSource, plane_through
from emshor.solver.proof.bound import Blend

FORMAT = 3


@dataclass(frozen=True, eq=False, repr=False)
class Memory:
    """`planes` ends with the one last used, and `blend` is that of the certificate.

    Functions and their arguments need not pickle, so after a pickle `forms` and `args` may be None.
    """

    planes: Sequence[Plane]
    blend: Blend
    noises: Noises
    greatest: Mapping[int, float]
    tight: frozenset[RowOfSource]
    bounds: Array
    constraint_count: int
    forms: Sequence[Form] | None
    args: tuple[Any, ...] | None
    pace: Pace | None

    def primal(self) -> Any:
        """The mean of the inner solutions, plus the rays of any cuts, under the blend's weights."""
        pairs = list(zip(self.blend.planes, self.blend.weights.tolist(), strict=True))
        solutions = [(plane.inner, w) for plane, w in pairs if plane.source == FUN]
        rays = [(one.inner, w) for one, w in pairs if one.source == CUT and one.inner is not None]
        if not solutions or any(inner is None for inner, _ in solutions):
            return None
        total = sum(w for _, w in solutions)
        inners, weights = zip(*solutions, *rays, strict=True)
        return weighted_sum(inners, [w / total for w in weights])

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (_stored(self),)

    def __repr__(self) -> str:
        return f"<Memory: {len(self.planes)} planes>"


def memory_of(result: Any) -> Memory | None:
    """Also of SciPy's kind of result, in which a pickle leaves the stored dict."""
    memory = getattr(result, "memory", None)
    return _restored(memory) if isinstance(memory, dict) else memory


def require_known_format(version: int) -> None:
    if version > FORMAT:
        raise ValueError(f"This result has the format {version}, which needs a newer emshor.")


def _stored(memory: Memory) -> dict[str, Any]:
    # The blend may hold planes that have since made room for others.
    planes = list(dict.fromkeys([*memory.planes, *memory.blend.planes]))
    place_of = {plane: place for place, plane in enumerate(planes)}
    return {
        "format": FORMAT,
        "sources": np.array([plane.source for plane in planes], dtype=int),
        "rows": np.array([plane.row for plane in planes], dtype=int),
        "points": np.array([plane.point for plane in planes]),
        "values": np.array([plane.value for plane in planes]),
        "slopes": np.array([plane.slope for plane in planes]),
        "inners": [plane.inner for plane in planes],
        "plane_count": len(memory.planes),
        "blended": np.array([place_of[plane] for plane in memory.blend.planes], dtype=int),
        "weights": memory.blend.weights,
        "pressures": memory.blend.pressures,
        "noises": [(source, *noise) for source, noise in memory.noises.items()],
        "greatest": list(memory.greatest.items()),
        "tight": sorted(memory.tight),
        "bounds": memory.bounds,
        "constraint_count": memory.constraint_count,
        "linear_constraints": _linear_parts(memory.forms),
        "args": None if memory.args else memory.args,
        "pace": tuple(memory.pace) if memory.pace else None,
    }


def _restored(stored: Mapping[str, Any]) -> Memory:
    require_known_format(stored["format"])
    planes = planes_from(*(stored[name] for name in _PLANE_COLUMNS))
    blended = [planes[place] for place in stored["blended"].tolist()]
    linear = stored["linear_constraints"]
    return Memory(
        planes=planes[: stored["plane_count"]],
        blend=Blend(blended, stored["weights"], stored["pressures"]),
        noises={source: Noise(*noise) for source, *noise in stored["noises"]},
        greatest=dict(stored["greatest"]),
        tight=frozenset(stored["tight"]),
        bounds=stored["bounds"],
        constraint_count=stored["constraint_count"],
        forms=None if linear is None else [linear_form(*parts) for parts in linear],
        args=stored["args"],
        pace=Pace(*stored["pace"]) if stored["pace"] else None,
    )


_PLANE_COLUMNS = ("sources", "rows", "points", "values", "slopes", "inners")


def planes_from(
    sources: Any, rows: Any, points: Array, values: Array, slopes: Array, inners: Sequence[Any]
) -> list[Plane]:
    columns = sources.tolist(), rows.tolist(), points, values.tolist(), slopes, inners
    return [plane_through(*parts) for parts in zip(*columns, strict=True)]


def _linear_parts(forms: Sequence[Form] | None) -> list[tuple[Any, Array, Array]] | None:
    if forms is None or any(form.matrix is None for form in forms):
        return None
    return [(form.matrix, form.low, form.high) for form in forms]
