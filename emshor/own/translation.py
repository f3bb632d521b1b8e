"""Hold a user's Python function to the Octave function that it translates."""

from collections import Counter
from contextlib import suppress
from math import isfinite

import numpy as np

from emshor.arrays import Array, as_value_and_gradient
from emshor.own import likeness
from emshor.own.answers import Answers, Asker, lengths_at
from emshor.own.python_function import PythonFunction
from emshor.replication.errors import UsageError
from emshor.replication.files import Record

MOST_KINKS_REVISITED = 20
KINDS = ("identical", "rounding", "kink")
# Where a point is from.
RUN, BALL, NEAR, BESIDE_KINK = "run", "ball", "near_answer", "beside_kink"


class Translation:
    """`sign` turns the user's values into those that are minimised, which `original` gives."""

    def __init__(self, function: PythonFunction, original: Asker, r0: float, sign: float) -> None:
        self.difference: Record | None = None
        self._function, self._original, self._r0, self._sign = function, original, r0, sign
        self._points: dict[str, Counter[str]] = {place: Counter() for place in (RUN, BALL, NEAR)}
        self._beside_kinks: list[tuple[int | None, Array]] = []
        self._data = {
            name: value.copy("K")
            for name, value in function.data.items()
            if isinstance(value, np.ndarray) and value.dtype.kind in "biufc"
        }

    def evaluate(self, x: Array) -> tuple[float, Array]:
        return self._answer(x, x.copy())

    def compare(self, run: Answers, ball: Answers, near: Answers) -> None:
        """Compare at all these points, up to the first real difference."""
        for place, answers in ((RUN, run), (BALL, ball.finite()), (NEAR, near.finite())):
            for index, (x, f, g) in enumerate(zip(*answers, strict=True)):
                iteration = index if place == RUN else None
                kind = self._kind_of_difference(x, f, g, place, iteration)
                self._points[place][kind] += 1
                if self.difference:
                    return
        self._compare_beside_kinks()

    def findings(self) -> Record:
        elsewhere = self._points[BALL] + self._points[NEAR]
        return {
            "file": str(self._function.file.path),
            "points": {kind: self._points[RUN][kind] for kind in KINDS},
            "points_off_the_run": {kind: elsewhere[kind] for kind in KINDS},
            "compared": {place: kinds.total() for place, kinds in self._points.items()},
            "difference": self.difference,
        }

    def _answer(self, x: Array, argument: Array) -> tuple[float, Array]:
        function = self._function
        with function.file.running("failed", x):
            f, g = as_value_and_gradient(function(argument), len(x), function.name)
        return self._sign * f, self._sign * g

    def _compare_beside_kinks(self) -> None:
        """Where we chose another piece at a kink, that piece must be the original's too."""
        if not self._beside_kinks:
            return
        iterations, points = zip(*self._beside_kinks, strict=True)
        for iteration, x, f, g in zip(iterations, *self._original(np.array(points)), strict=True):
            if not self.difference and np.isfinite([f, *g]).all():
                self._kind_of_difference(x, f, g, BESIDE_KINK, iteration)

    def _kind_of_difference(
        self, x: Array, f: float, g: Array, place: str, iteration: int | None
    ) -> str:
        argument = x.copy()
        # Warnings about points of our choosing would only mislead.
        with np.errstate(all="ignore"):
            our_f, our_g = self._answer(x, argument)
            found = self._change(x, argument) or self._judged(x, f, g, our_f, our_g, iteration)
        if isinstance(found, str):
            return found
        self.difference = {"iteration": iteration, "place": place, "x": x.tolist()} | found
        return "real"

    def _change(self, x: Array, argument: Array) -> Record | None:
        """What the call did to its arguments. Octave passes by value, and Python does not."""
        if not np.array_equal(x, argument):
            after = np.resize(argument, x.shape)
            i = int((x != after).argmax())
            values = {"octave": float(x[i]), "python": float(after[i])}
            return {"entry": f"x({i + 1})", **values, "changed": "x"}
        for name, before in self._data.items():
            now = self._function.data[name]
            if now.shape != before.shape or now.tobytes("A") != before.tobytes("A"):
                return {"entry": name, "octave": None, "python": None, "changed": name}
        return None

    def _judged(
        self, x: Array, f: float, g: Array, our_f: float, our_g: Array, iteration: int | None
    ) -> str | Record:
        """The kind of a difference that passes, or the entry of one that does not."""
        if (our_f == f or np.isnan([f, our_f]).all()) and np.array_equal(our_g, g):
            return "identical"
        # The program never uses f. Where Octave's overflows or is NaN, only g can be compared.
        f_error, size = (abs(our_f - f), f) if isfinite(f) else (0.0, 0.0)
        g_error, lengths = np.abs(our_g - g), lengths_at(x, self._r0)
        f_room, g_room = likeness.rounding_room(lengths, size, g, np.zeros_like(g))
        if not (f_error <= f_room and (g_error <= g_room).all()):
            cancelled = likeness.cancelled_terms(self._subgradients, x, our_g, lengths)
            f_room, g_room = likeness.rounding_room(lengths, size, g, cancelled)
        wrong = ~(g_error <= g_room)
        if not f_error <= f_room and (wrong.any() or not self._has_lost_digits(x, lengths)):
            return self._entry("f", f, our_f)
        if not wrong.any():
            return "rounding"
        slopes = self._subgradients
        if all(likeness.is_subgradient(slopes, x, one, lengths, g_room) for one in (g, our_g)):
            if len(self._beside_kinks) < MOST_KINKS_REVISITED:
                step = likeness.NEARBY * lengths * wrong * np.sign(our_g - g)
                self._beside_kinks.append((iteration, x + step))
            return "kink"
        i = int(wrong.argmax())
        return self._entry(f"g({i + 1})", g[i], our_g[i])

    def _entry(self, entry: str, theirs: float, ours: float) -> Record:
        in_users_sign = (float(self._sign * value) + 0.0 for value in (theirs, ours))
        return {"entry": entry} | dict(zip(("octave", "python"), in_users_sign, strict=True))

    def _has_lost_digits(self, x: Array, lengths: Array) -> bool:
        points = likeness.round_about(x, lengths)
        return likeness.has_lost_digits(self._original(points), self._answers(points).f)

    def _subgradients(self, points: Array) -> Array:
        return self._answers(points).g

    def _answers(self, points: Array) -> Answers:
        """These points are ours, and may lie outside the function's domain: that gives NaN."""
        f, g = np.full(len(points), np.nan), np.full(points.shape, np.nan)
        for index, point in enumerate(points):
            with suppress(UsageError):
                f[index], g[index] = self.evaluate(point)
        return Answers(points, f, np.where(np.isfinite(g), g, np.nan))
