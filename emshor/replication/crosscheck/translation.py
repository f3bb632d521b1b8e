"""Hold a user's Python function to the Octave function that it translates."""

import runpy
import sys
import traceback
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import chdir, contextmanager, suppress
from pathlib import Path

import numpy as np

from emshor.arrays import Array, as_value_and_gradient
from emshor.replication import files
from emshor.replication.crosscheck import likeness
from emshor.replication.errors import UsageError
from emshor.replication.files import Record

MOST_KINKS_REVISITED = 20


class Translation:
    def __init__(self, path: Path, names: list[str], r0: float, working_folder: Path) -> None:
        self.difference: Record | None = None
        self._path, self._unit = path, min(r0, 1.0)
        self._points: Counter[str] = Counter()
        self._last_g: Array | float = 0.0
        self._beside_kinks: dict[int, Array] = {}
        self._working_folder = working_folder.absolute()
        self._folder = path.absolute().parent
        files.read_bytes(path)
        sys.path.insert(0, str(self._folder))
        with self._users_code("could not be loaded"), chdir(working_folder):
            defined = runpy.run_path(str(self._folder / path.name), run_name=path.stem)
        if not (found := [name for name in names if callable(defined.get(name))]):
            raise UsageError(f"{path} has no function called {' or '.join(names)}")
        self._name, self._function = found[0], defined[found[0]]

    def evaluate(self, x: Array) -> tuple[float, Array]:
        with self._users_code("failed", x), chdir(self._working_folder):
            return as_value_and_gradient(self._function(x.copy()), len(x), self._name)

    def compare(self, x: Array, f: float, g: Array) -> None:
        """Take Octave's f and g at the next point of the run. The first real difference is kept."""
        if not self.difference:
            self._points[self._kind_of_difference(x, f, g, self._points.total())] += 1
            self._last_g = g

    def compare_beside_kinks(self, original: Callable[[Array], tuple[float, Array]]) -> None:
        """Where we chose another piece at a kink, that piece must be the original's too."""
        # Our point may lie outside the original's domain.
        with suppress(UsageError):
            for iteration, x in list(self._beside_kinks.items()):
                if not self.difference:
                    self._kind_of_difference(x, *original(x), iteration)

    def findings(self) -> Record:
        kinds = {kind: self._points[kind] for kind in ("identical", "rounding", "kink")}
        return {"file": str(self._path), "points": kinds, "difference": self.difference}

    def _kind_of_difference(self, x: Array, f: float, g: Array, iteration: int) -> str:
        our_f, our_g = self.evaluate(x)
        if our_f == f and np.array_equal(our_g, g):
            return "identical"
        f_error, g_error = abs(our_f - f), np.abs(our_g - g)
        terms = np.abs(g) + np.abs(self._last_g)
        f_room, g_room = likeness.rounding_room(x, f, terms)
        lengths = np.maximum(np.abs(x), self._unit)
        if not (f_error <= f_room and (g_error <= g_room).all()):
            terms += likeness.cancelled_terms(self._subgradients, x, our_g, lengths)
            f_room, g_room = likeness.rounding_room(lengths, f, terms)
        wrong = ~(g_error <= g_room)
        if not f_error <= f_room:
            entry, values = "f", (f, our_f)
        elif not wrong.any():
            return "rounding"
        elif all(
            likeness.is_subgradient(self._subgradients, x, one, lengths, g_room)
            for one in (g, our_g)
        ):
            if len(self._beside_kinks) < MOST_KINKS_REVISITED:
                step = likeness.NEARBY * lengths * wrong * np.sign(our_g - g)
                self._beside_kinks[iteration] = x + step
            return "kink"
        else:
            i = int(wrong.argmax())
            entry, values = f"g({i + 1})", (g[i], our_g[i])
        self.difference = {"iteration": iteration, "x": x.tolist(), "entry": entry}
        self.difference |= {"octave": float(values[0]), "python": float(values[1])}
        return "real"

    def _subgradients(self, points: Array) -> Array:
        """These points are ours, and may lie outside the function's domain: that gives NaN."""
        found = np.full(points.shape, np.nan)
        for index, point in enumerate(points):
            with suppress(UsageError), np.errstate(all="ignore"):
                found[index] = self.evaluate(point)[1]
        return np.where(np.isfinite(found), found, np.nan)

    @contextmanager
    def _users_code(self, verb: str, x: Array | None = None) -> Iterator[None]:
        try:
            yield
        except (Exception, SystemExit) as error:
            lines = [
                (frame.filename, frame.lineno)
                for frame in traceback.extract_tb(error.__traceback__)
            ]
            if isinstance(error, SyntaxError):
                lines.append((error.filename or "", error.lineno))
            own = [
                f"{Path(file).name}, line {line}: "
                for file, line in lines
                if Path(file).parent == self._folder
            ]
            where = "" if x is None else f" at x = {x.tolist()}"
            cause = f"{''.join(own[-1:])}{type(error).__name__}: {getattr(error, 'msg', error)}"
            raise UsageError(f"{self._path} {verb}{where}:\n  {cause}") from None
