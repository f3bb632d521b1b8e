"""What a result keeps of its run, so that `resume` and `range_of` pay for no call twice.

A pickle holds it as a dict of arrays and built-in types, which names no class of ours. Whoever
changes that dict raises FORMAT, and goes on reading the formats before it.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from emshor.arrays import Array
from emshor.solver.certifier.aggregate import Aggregate
from emshor.solver.model.noise import Noise, Noises
from emshor.solver.oracle.block_cuts import Block, BlockCut, distinct_points
from emshor.solver.oracle.constraint import Form, linear_form
from emshor.solver.oracle.cut import Cut, RowOfSource, answer_of, make_cut, parts_in, recombined
from emshor.solver.steps.control import WarmStart

FORMAT = 5


@dataclass(frozen=True, eq=False, repr=False)
class Memory:
    """`cuts` ends with the one last used, and `aggregate` is that of the certificate.

    Of the cuts that the run inherited from another, some are `unchecked`. The `rechecked` ones have
    taken the place of others. `block_cuts` are those in the models of a sum's blocks.

    Functions and their arguments need not pickle, so after a pickle `forms` and `args` may be None.
    """

    cuts: Sequence[Cut]
    aggregate: Aggregate
    noises: Noises
    greatest_values: Mapping[int, float]
    tight: frozenset[RowOfSource]
    bounds: Array
    constraint_count: int
    forms: Sequence[Form] | None
    args: tuple[Any, ...] | None
    warm_start: WarmStart | None
    unchecked: frozenset[Cut] = frozenset()
    rechecked: frozenset[Cut] = frozenset()
    block_cuts: Sequence[BlockCut] = ()

    def checked_cuts(self) -> list[Cut]:
        return [cut for cut in self.cuts if cut not in self.unchecked]

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (_stored(self),)

    def __repr__(self) -> str:
        return f"<Memory: {len(self.cuts)} cuts>"


def memory_of(result: Any) -> Memory | None:
    """Also of SciPy's kind of result, in which a pickle leaves the stored dict."""
    memory = getattr(result, "memory", None)
    return _restored(memory) if isinstance(memory, dict) else memory


def require_known_format(version: int) -> None:
    if version > FORMAT:
        raise ValueError(f"This result has the format {version}, which needs a newer emshor.")


def _stored(memory: Memory) -> dict[str, Any]:
    # The aggregate may hold cuts that have since left the bundle.
    cuts = list(dict.fromkeys([*memory.cuts, *memory.aggregate.cuts]))
    place_of = {cut: place for place, cut in enumerate(cuts)}
    return {
        "format": FORMAT,
        "sources": np.array([cut.source for cut in cuts], dtype=int),
        "rows": np.array([cut.row for cut in cuts], dtype=int),
        "points": np.array([cut.point for cut in cuts]),
        "values": np.array([cut.value for cut in cuts]),
        "uppers": np.array([cut.upper for cut in cuts]),
        "slopes": np.array([cut.slope for cut in cuts]),
        "inners": [cut.inner for cut in cuts],
        "plane_count": len(memory.cuts),
        "blended": np.array([place_of[cut] for cut in memory.aggregate.cuts], dtype=int),
        "weights": memory.aggregate.weights,
        "pressures": memory.aggregate.bound_multipliers,
        "noises": [(source, *noise) for source, noise in memory.noises.items()],
        "greatest": list(memory.greatest_values.items()),
        "tight": sorted(memory.tight),
        "bounds": memory.bounds,
        "constraint_count": memory.constraint_count,
        "linear_constraints": _linear_parts(memory.forms),
        "args": None if memory.args else memory.args,
        "unchecked": [place for place, cut in enumerate(cuts) if cut in memory.unchecked],
        "rechecked": [place for place, cut in enumerate(cuts) if cut in memory.rechecked],
        "pace": tuple(memory.warm_start) if memory.warm_start else None,
        "blocks": _stored_blocks(cuts, memory.block_cuts),
    }


def _stored_blocks(cuts: Sequence[Cut], in_the_models: Sequence[BlockCut]) -> dict[str, Any] | None:
    """Each block's cut is stored once, and those in the models come first."""
    parts = list(dict.fromkeys([*in_the_models, *parts_in(cuts)]))
    if not parts:
        return None
    place_of = {part: place for place, part in enumerate(parts)}
    points, calls = distinct_points(parts)
    return {
        "blocks": [tuple(part.block) for part in parts],
        "points": points,
        "calls": calls,
        "fields": [(part.value, part.upper, part.slope, part.tilt, part.inner) for part in parts],
        "model_count": len(in_the_models),
        "parts": [np.array([place_of[part] for part in cut.parts], np.int32) for cut in cuts],
        "recombined": [cut.is_recombined for cut in cuts],
    }


def _with_their_parts(
    cuts: list[Cut], stored: Mapping[str, Any] | None
) -> tuple[list[Cut], list[BlockCut]]:
    """The cuts, and those in the blocks' models."""
    if not stored:
        return cuts, []
    points = list(stored["points"])
    columns = stored["blocks"], stored["calls"].tolist(), stored["fields"]
    parts = [
        BlockCut(Block(*block), points[call], *fields)
        for block, call, fields in zip(*columns, strict=True)
    ]
    whole = []
    for cut, places, is_recombined in zip(cuts, stored["parts"], stored["recombined"], strict=True):
        own = [parts[i] for i in places.tolist()]
        if is_recombined:
            whole.append(recombined(own, cut.point, cut.upper))
        else:
            whole.append(answer_of(own) if own else cut)
    return whole, parts[: stored["model_count"]]


def _restored(stored: Mapping[str, Any]) -> Memory:
    require_known_format(stored["format"])
    uppers = stored.get("uppers", stored["values"])  # Format 3 knows no oracle with a gap.
    cuts = cuts_from(*(stored[name] for name in _CUT_COLUMNS), uppers=uppers)
    cuts, block_cuts = _with_their_parts(cuts, stored.get("blocks"))
    aggregated = [cuts[place] for place in stored["blended"].tolist()]
    linear = stored["linear_constraints"]
    return Memory(
        cuts=cuts[: stored["plane_count"]],
        aggregate=Aggregate(aggregated, stored["weights"], stored["pressures"]),
        noises={source: Noise(*noise) for source, *noise in stored["noises"]},
        greatest_values=dict(stored["greatest"]),
        tight=frozenset(stored["tight"]),
        bounds=stored["bounds"],
        constraint_count=stored["constraint_count"],
        forms=None if linear is None else [linear_form(*parts) for parts in linear],
        args=stored["args"],
        warm_start=WarmStart(*stored["pace"]) if stored["pace"] else None,
        unchecked=frozenset(cuts[place] for place in stored.get("unchecked", ())),
        rechecked=frozenset(cuts[place] for place in stored.get("rechecked", ())),
        block_cuts=block_cuts,
    )


_CUT_COLUMNS = ("sources", "rows", "points", "values", "slopes", "inners")


def cuts_from(*columns: Any, uppers: Array) -> list[Cut]:
    """From the `_CUT_COLUMNS`, in their order."""
    sources, rows, points, values, slopes, inners = columns
    fields = sources.tolist(), rows.tolist(), points, values.tolist(), slopes, inners
    return [make_cut(*parts) for parts in zip(*fields, uppers.tolist(), strict=True)]


def _linear_parts(forms: Sequence[Form] | None) -> list[tuple[Any, Array, Array]] | None:
    if forms is None or any(form.matrix is None for form in forms):
        return None
    return [(form.matrix, form.low, form.high) for form in forms]
