"""The result of `emshor crosscheck`, in words."""

from math import isinf

from emshor.replication.crosscheck.rows import supplied_note
from emshor.replication.files import Record
from emshor.user_function.python_function import who_got_what
from emshor.user_function.translation import BALL, BESIDE_KINK, KINDS, NEAR, OWN_END, RUN
from emshor.user_function.vectors import vector_text

EXITS = {1: "stopped on eps", 4: "stopped on maxitn"}
PLACES = {
    RUN: "in iteration {iteration}",
    BALL: "away from the run, inside the ball",
    NEAR: "away from the run, near the answer",
    BESIDE_KINK: "a step aside from a kink",
    OWN_END: "at the point where the port ends on it",
}


def describe(result: Record) -> str:
    lines = [
        f"x    {vector_text(result['x'])}",
        f"f    {result['f']:.10g}",
        f"itn  {result['itn']}",
        f"ist  {result['ist']} ({EXITS.get(result['ist'], 'unknown')})",
        "",
        "PASS" if result["agree"] else "FAIL",
    ]
    doubts = [f"  {doubt['message']}" for doubt in result["doubts"]]
    if doubts and result["agree"]:
        lines += ["That says only that the programs agree. Do not trust this answer:", *doubts, ""]
    lines += _rows(result)
    if result["arithmetic_supplied"]:
        lines.append(supplied_note(result["octave"]))
    if translation := result["translation"]:
        lines.append(who_got_what(translation["function"], translation["arguments"]))
        lines += _difference(translation) if translation["difference"] else _likeness(result)
    if doubts and not result["agree"]:
        lines += ["", "Apart from that, do not trust this answer:", *doubts]
    return "\n".join([*lines, *result["notes"]])


def _rows(result: Record) -> list[str]:
    if result["failure"]:
        return [
            f"The port and {result['program']} differ in {result['failure']}",
            "A function that keeps state between calls, or reads the clock, causes this too.",
        ]
    how = "bit for bit" if result["mode"] == "exact" else "within rounding error"
    return [f"The port and {result['program']} agree {how} on every row of every iteration."]


def _difference(translation: Record) -> list[str]:
    name, difference = translation["file"], translation["difference"]
    entry, theirs, ours = (difference[key] for key in ("entry", "octave", "python"))
    at = f"  at x = {vector_text(difference['x'])},"
    if changed := difference.get("changed"):
        how = "it writes into it" if ours is None else f"{entry} becomes {ours!r}"
        return [
            f"{name} changes its argument {changed}:",
            f"{at} {how}.",
            "  Octave passes a copy, and NumPy does not: work on a .copy().",
        ]
    place = PLACES[difference["place"]].format(**difference)
    overflow = "  If that Inf is an overflow, as in log (1 + exp (z)), mend the Octave formula."
    return [
        f"{name} first differs from Octave's function {place},",
        at,
        f"  where {entry} is {theirs!r} in Octave and {ours!r} in Python.",
        *[overflow] * isinf(theirs),
        f"That was point {sum(translation['compared'].values())} of those compared.",
    ]


def _likeness(result: Record) -> list[str]:
    translation = result["translation"]
    name, compared = translation["file"], translation["compared"]
    on, off = translation["points"], translation["points_off_the_run"]
    points = {kind: on[kind] + off[kind] for kind in KINDS}
    total = sum(points.values())
    lines = [
        f"{name} was compared at {total} points: {compared[RUN]} along the run, "
        f"{compared[BALL]} across the ball and {compared[NEAR]} near the answer.",
        f"It returns Octave's very bits at {points['identical']} of {total} points.",
    ]
    largest = translation["largest_difference"]
    if points["rounding"]:
        lines.append(f"At {points['rounding']} it differs only by rounding.")
    if points["kink"]:
        lines.append(
            f"At {points['kink']} it picks another subgradient at a kink, which differs by up to "
            f"{largest['g_at_kink']:.2g}."
        )
    if points["no_value"]:
        lines.append(f"At {points['no_value']} Octave's f is NaN, or neither f is finite.")
    lines.append(
        f"The largest difference that passed as rounding is {largest['f']:.2g} in f, and "
        f"{largest['g']:.2g} in an entry of g."
    )
    own = translation.get("own_run")
    if own and _end_of(own) != _end_of(result):
        lines.append(
            f"By such differences alone the two runs part ways: the port on {name} ends with "
            f"{_end_of(own)}."
        )
    return lines


def _end_of(run: Record) -> str:
    return f"itn = {run['itn']}, ist = {run['ist']} and f = {run['f']:.10g}"
