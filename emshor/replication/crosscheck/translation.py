"""Hold a user's Python function to the Octave function that it translates."""

import runpy
import sys
import traceback
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np

from emshor.arrays import Array, as_value_and_gradient
from emshor.replication import files
from emshor.replication.errors import UsageError
from emshor.replication.files import Record

# A difference is of rounding size below this share of the terms that were added: 9,000 roundings.
ROUNDING = 1e-12
# The terms cancel near a minimum. Their size shows in the slopes at this share of |x| away.
NEARBY = 1e-3


class Translation:
    def __init__(self, path: Path, names: list[str], r0: float) -> None:
        self.difference: Record | None = None
        self._path, self._unit = path, min(r0, 1.0)
        self._points: Counter[str] = Counter()
        files.read_bytes(path)
        sys.path.insert(0, str(path.absolute().parent))
        with self._users_code("could not be loaded"):
            defined = runpy.run_path(str(path.absolute()), run_name=path.stem)
        if not (found := [name for name in names if callable(defined.get(name))]):
            raise UsageError(f"{path} has no function called {' or '.join(names)}")
        self._name, self._function = found[0], defined[found[0]]

    def evaluate(self, x: Array) -> tuple[float, Array]:
        with self._users_code("failed", x):
            return as_value_and_gradient(self._function(x.copy()), len(x), self._name)

    def compare(self, x: Array, f: float, g: Array) -> None:
        """Take Octave's f and g at the next point of the run. The first real difference is kept."""
        if not self.difference:
            self._points[self._kind_of_difference(x, f, g)] += 1

    def findings(self) -> Record:
        kinds = {kind: self._points[kind] for kind in ("identical", "rounding", "kink")}
        return {"file": str(self._path), "points": kinds, "difference": self.difference}

    def _kind_of_difference(self, x: Array, f: float, g: Array) -> str:
        our_f, our_g = self.evaluate(x)
        if our_f == f and np.array_equal(our_g, g):
            return "identical"
        f_error, g_error = abs(our_f - f), np.abs(our_g - g)
        f_room = ROUNDING * (abs(f) + np.abs(g) @ np.abs(x))
        g_room = ROUNDING * np.abs(g).max()
        if f_error <= f_room and g_error.max() <= g_room:
            return "rounding"

        length = max(np.abs(x).max(), self._unit)
        axes = length * np.vstack([np.eye(len(x)), -np.eye(len(x))])
        slope = (
            np.fmax.reduce(np.abs(self._subgradients(x + NEARBY * axes)), None, initial=0) / NEARBY
        )
        f_room, g_room = f_room + ROUNDING * slope * length, g_room + ROUNDING * slope
        wrong = ~(g_error <= g_room)
        if not f_error <= f_room:
            return self._differs(x, "f", f, our_f)
        if not wrong.any():
            return "rounding"
        # At a kink, entry i of a subgradient lies between its values on the two sides along axis
        # i. Steps askew add the pieces that only rounding brings in, and stay on no kink.
        along = self._subgradients(x + ROUNDING * axes).reshape(2, len(x), -1).diagonal(0, 1, 2)
        askew = axes + length * np.cos(np.arange(len(x))) / 16
        around = np.vstack([along, self._subgradients(x + ROUNDING * askew)])
        low, high = np.fmin.reduce(around), np.fmax.reduce(around)
        wrong &= ~((low - g_room <= np.minimum(g, our_g)) & (np.maximum(g, our_g) <= high + g_room))
        if not wrong.any():
            return "kink"
        entry = int(np.argmax(np.where(wrong, g_error, -1)))
        return self._differs(x, f"g({entry + 1})", g[entry], our_g[entry])

    def _subgradients(self, points: Array) -> Array:
        """These points are ours, and may lie outside the function's domain: that gives NaN."""
        found = np.full(points.shape, np.nan)
        for index, point in enumerate(points):
            with suppress(UsageError), np.errstate(all="ignore"):
                found[index] = self.evaluate(point)[1]
        return np.where(np.isfinite(found), found, np.nan)

    def _differs(self, x: Array, entry: str, octave: float, python: float) -> str:
        self.difference = {"iteration": self._points.total(), "x": x.tolist(), "entry": entry}
        self.difference |= {"octave": float(octave), "python": float(python)}
        return "real"

    @contextmanager
    def _users_code(self, verb: str, x: Array | None = None) -> Iterator[None]:
        try:
            yield
        except (Exception, SystemExit) as error:
            folder = self._path.absolute().parent
            lines = [
                (frame.filename, frame.lineno)
                for frame in traceback.extract_tb(error.__traceback__)
            ]
            if isinstance(error, SyntaxError):
                lines.append((error.filename or "", error.lineno))
            own = [
                f"{Path(file).name}, line {line}: "
                for file, line in lines
                if Path(file).parent == folder
            ]
            where = "" if x is None else f" at x = {x.tolist()}"
            cause = f"{''.join(own[-1:])}{type(error).__name__}: {getattr(error, 'msg', error)}"
            raise UsageError(f"{self._path} {verb}{where}:\n  {cause}") from None
