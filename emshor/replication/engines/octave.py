"""A private, time-limited Octave. This is the only module that knows oct2py."""

import io
import os
import re
import shutil
import tempfile
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import chdir, contextmanager, redirect_stderr, redirect_stdout, suppress
from functools import cached_property
from pathlib import Path
from typing import Any, BinaryIO, TypeVar
from unittest.mock import patch

from emshor.arrays import Array
from emshor.replication import files
from emshor.replication.engines.octave_setup import OctaveSetup
from emshor.replication.engines.trace import Values, read_trace
from emshor.replication.engines.watchdog import Expired, Watchdog
from emshor.replication.errors import EmshorError, UsageError
from emshor.replication.files import Record
from emshor.replication.paper.cells import Trajectory

LONGEST_START = 60.0
T = TypeVar("T")


@contextmanager
def open_octave(
    setup: OctaveSetup, timeout: float, without: Collection[str] = ()
) -> Iterator["Octave"]:
    """Start Octave in an empty folder with our .m files, so that no user's file shadows them."""
    with tempfile.TemporaryDirectory(prefix="emshor-") as folder:
        for source in files.OCTAVE.glob("*.m"):
            if source.stem not in without:
                shutil.copyfile(source, Path(folder, source.name))
        # Octave finds a function by its file's name and reads UTF-8; no statement is changed.
        files.write(Path(folder, "emshor.m"), files.read_text(setup.program))
        octave = Octave(setup, timeout, Path(folder))
        try:
            octave.start()
            yield octave
        finally:
            octave.close()


class Octave:
    def __init__(self, setup: OctaveSetup, timeout: float, folder: Path) -> None:
        self.printed: list[str] = []
        self._setup, self._timeout, self.folder = setup, timeout, folder
        self._watchdog = Watchdog()
        self._session: Any = None

    def start(self) -> None:
        # Importing oct2py starts an Octave of its own, with the user's .octaverc, unless it
        # finds none. It then prints a complaint and carries on.
        silence = io.StringIO()
        nowhere = {"OCTAVE_EXECUTABLE": str(self.folder / "none")}
        with patch.dict(os.environ, nowhere), redirect_stdout(silence), redirect_stderr(silence):
            from oct2py import Oct2Py

        libraries = [*self._setup.library_folders, os.environ.get("LD_LIBRARY_PATH", "")]
        environment = {
            "LD_LIBRARY_PATH": os.pathsep.join(filter(None, libraries)),
            "OCTAVE_CLI_OPTIONS": "",
            "OCTAVE_PATH": "",
        }
        with (
            self._guarded("start", min(self._timeout, LONGEST_START)),
            patch.dict(os.environ, environment),
            chdir(self.folder),
            _stderr_discarded(),
        ):
            self._session = Oct2Py(
                executable=self._setup.command,
                load_octaverc=False,
                temp_dir=str(self.folder),
                oned_as="column",
                convert_to_float=True,
                backend="disable",
            )
        program = self._setup.program
        if self.signature("emshor", program) != (6, 4):
            raise UsageError(
                f"{program} must hold one function with emshor's 6 arguments and 4 results"
            )

    def close(self) -> None:
        self._watchdog.kill()
        if self._session is not None:
            self._session.exit()

    def call(self, function: str, *arguments: object, nout: int = 1) -> Any:
        with self._guarded(f"finish {function}", self._timeout):
            return self._session.feval(
                function, *arguments, nout=nout, stream_handler=self.printed.append
            )

    def evaluate(self, expression: str, nout: int = 1) -> Any:
        return self.call("evalin", "base", expression, nout=nout)

    @cached_property
    def provenance(self) -> Record:
        version, blas, exact = self.evaluate(
            "deal (version (), version ('-blas'), has_reference_arithmetic ())", nout=3
        )
        return {
            "program": self._setup.program.name if self._setup.listing else files.OUR_PROGRAM_NAME,
            "program_sha256": self._setup.checksum,
            "octave": version,
            # The name may be that of a library that is loaded but not used.
            "blas": "reference BLAS (by probe)" if exact else blas,
            "reference_arithmetic": bool(exact),
        }

    def link_to(self, folder: Path) -> str:
        """A plain name for it: addpath splits at a colon, and non-ASCII text arrives cut short."""
        link = Path(tempfile.mkdtemp(dir=self.folder), "link")
        link.symlink_to(folder.absolute())
        return str(link)

    def trace(
        self,
        trajectory: Trajectory,
        last: int,
        read: Callable[[Iterator[Values]], T],
        x0: Array | None = None,
    ) -> T:
        """Give `read` the tracer's output as it comes, through a pipe, so that none is stored."""
        pipe = self.folder / "trace"
        pipe.unlink(missing_ok=True)
        os.mkfifo(pipe)
        # While this end is open, the reader waits for Octave; once closed, it sees the end.
        keeper = os.open(pipe, os.O_RDWR)
        # A roomy pipe spares the two processes many turns. Only Linux offers one.
        with suppress(AttributeError, OSError):
            import fcntl

            fcntl.fcntl(keeper, fcntl.F_SETPIPE_SZ, 1 << 20)

        def read_and_drain(stream: BinaryIO) -> T:
            try:
                return read(read_trace(stream, trajectory.n))
            finally:
                while stream.read(1 << 16):
                    pass

        with pipe.open("rb", buffering=1 << 16) as stream, ThreadPoolExecutor(1) as pool:
            reading = pool.submit(read_and_drain, stream)
            try:
                function, n, r0 = trajectory
                start = n if x0 is None else x0
                self.call("trace_emshor", function, start, r0, last, str(pipe), nout=0)
            finally:
                os.close(keeper)
        return reading.result()

    def signature(self, function: str, path: Path) -> tuple[int, int] | None:
        """The numbers of arguments and results, or None if its file `path` holds no function."""
        problem = self.evaluate(
            f"evalc ('try, nargin (\"{function}\"); catch e, disp (e.message); end')"
        )
        if mistake := syntax_error(str(problem), path):
            raise UsageError(mistake)
        counts = self.evaluate(f"""eval ('[nargin("{function}"), nargout("{function}")]', '0')""")
        return None if isinstance(counts, float) else (int(counts.item(0)), int(counts.item(1)))

    @contextmanager
    def _guarded(self, task: str, seconds: float) -> Iterator[None]:
        name, program = f"Octave ({self._setup.executable})", str(self._setup.program)
        try:
            with self._watchdog.limit(seconds):
                yield
        except Expired:
            raise EmshorError(
                f"{name} did not {task} within {seconds:g} s and was ended. "
                "If it is only slow, raise octave_timeout."
            ) from None
        except Exception as error:
            self._watchdog.kill()
            # Our own .m files mark what is a mistake in the user's.
            if mistake := re.search("<<(.*)>>", str(error), re.DOTALL):
                raise UsageError(re.sub("^PROGRAM", lambda _: program, mistake[1])) from error
            if task == "start":
                cause = "Check that it is GNU Octave and runs, or set OCTAVE_EXECUTABLE."
            elif "Session died" in str(error):
                cause = "It crashed or was killed. Run again to resume."
            else:
                cause = f"Running {program}:\n{str(error).strip()}"
            raise EmshorError(f"{name} did not {task}. {cause}") from error


def syntax_error(message: str, path: Path) -> str:
    """The line of `path` that Octave's message is about, if that is a parse error, and why."""
    # Octave 10 changed the first word.
    if not (match := re.search(r"(?:parse|syntax) error near line (\d+)", message)):
        return ""
    lines = files.read_text(path).split("\n")
    line = lines[min(int(match[1]), len(lines)) - 1].strip()
    foreign = re.search(r"[^\x00-\x7f]", line.split("#")[0])
    cause = (
        f"the typographic character {foreign[0]!r} is not Octave; retype it as ASCII"
        if foreign
        else "syntax error"
    )
    return f"{path}, line {match[1]}: {cause}\n    {line}"


@contextmanager
def _stderr_discarded() -> Iterator[None]:
    """Octave 7 prints an 'error' on a clean exit, as when oct2py asks for its version."""
    saved = os.dup(2)
    with Path(os.devnull).open("w") as nowhere:
        os.dup2(nowhere.fileno(), 2)
    try:
        yield
    finally:
        os.dup2(saved, 2)
        os.close(saved)
