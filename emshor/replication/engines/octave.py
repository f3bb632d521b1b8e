"""A private, time-limited Octave. This is the only module that knows oct2py."""

import errno
import io
import os
import re
import shutil
import tempfile
import uuid
from collections.abc import Callable, Collection, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, chdir, contextmanager, redirect_stderr, redirect_stdout, suppress
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar
from unittest.mock import patch

import numpy as np

from emshor.arrays import Array
from emshor.replication import files
from emshor.replication.engines import unreadable
from emshor.replication.engines.listing import read_listing
from emshor.replication.engines.octave_setup import REFERENCE_BLAS, OctaveSetup
from emshor.replication.engines.trace import Trace, Values
from emshor.replication.engines.watchdog import Expired, Watchdog
from emshor.replication.errors import EmshorError, UsageError
from emshor.replication.files import Record
from emshor.replication.paper.cells import Trajectory

LONGEST_START = 60.0
# Bytes: a quarter of a container's usual /dev/shm, since many jobs may start at once.
LEAST_FREE_SPACE = 16 * 2**20
FULL_DISK_HINT = "\nOctave's temporary folder is full. Set OCT2PY_TEMP_DIR to one that has room."
# These call the program, and so lie beside its private folder.
RUNNERS = ("run_case", "run_cell", "trace_emshor")
SUPPLIED_HINT = (
    "\nThe arithmetic was supplied, so B has only sums, and products with a number or a vector. "
    "blas=system checks a program with others, within rounding error."
)
T = TypeVar("T")


@contextmanager
def open_octave(
    setup: OctaveSetup, timeout: float, without: Collection[str] = ()
) -> Iterator["Octave"]:
    """Start Octave in an empty folder with our .m files, so that no user's file shadows them."""
    # Octave finds a function by its file's name and reads UTF-8; no statement is changed.
    program = read_listing(setup.program).code
    with _reporting_a_full_disk(), ExitStack() as cleanup:
        octave = Octave(setup, timeout, cleanup)
        for source in files.OCTAVE.glob("*.m"):
            if source.stem not in [*without, *RUNNERS]:
                shutil.copyfile(source, octave.folder / source.name)
        files.write(octave.folder / "emshor.m", program)
        # Octave 11 reads a file again in the second of its writing, and loses what was persistent.
        octave.call("ignore_function_time_stamp", "all", nout=0)
        octave.call("cd", str(octave.folder), nout=0)
        octave.call("addpath", str(octave.folder), nout=0)
        if octave.signature(program) != (6, 4):
            raise UsageError(
                f"{setup.program} must hold one function with emshor's 6 arguments and 4 results"
            )
        # A bare number only prints itself, which is for the preflight to judge.
        if unreadable.PROSE in unreadable.stray_lines(program, octave.knows).values():
            octave.refuse_stray_lines(program)
        octave.load(program)
        yield octave


class Octave:
    def __init__(self, setup: OctaveSetup, timeout: float, cleanup: ExitStack) -> None:
        """Start Octave, which `cleanup` ends."""
        self.printed: list[str] = []
        self.supplied = False
        self._setup, self._timeout = setup, timeout
        self.program = ""
        self._watchdog = Watchdog()
        self._session = self._start(cleanup)
        cleanup.callback(self._session.exit)
        cleanup.callback(self._watchdog.kill)
        # A snap or a flatpak cannot see our temporary folder, and oct2py knows one that it can.
        self.folder = Path(tempfile.mkdtemp(prefix="emshor-", dir=self._session.settings.temp_dir))

    def _start(self, cleanup: ExitStack) -> Any:
        # Of oct2py's settings only the folder is the user's: the others change what calls return.
        environment = {
            name: value
            for name, value in os.environ.items()
            if not name.upper().startswith("OCT2PY_")
        }
        libraries = [*self._setup.library_folders, os.environ.get("LD_LIBRARY_PATH", "")]
        environment["LD_LIBRARY_PATH"] = os.pathsep.join(filter(None, libraries))
        environment |= {"OCTAVE_CLI_OPTIONS": "", "OCTAVE_PATH": ""}
        folder = cleanup.enter_context(_chosen_folder(self._setup))

        # Importing oct2py starts an Octave of its own, with the user's .octaverc, unless it
        # finds none. It then prints a complaint and carries on.
        silence = io.StringIO()
        nowhere = environment | {"OCTAVE_EXECUTABLE": os.devnull}
        with (
            patch.dict(os.environ, nowhere, clear=True),
            redirect_stdout(silence),
            redirect_stderr(silence),
        ):
            from oct2py import Oct2Py

        with (
            self._guarded("start", min(self._timeout, LONGEST_START)),
            patch.dict(os.environ, environment, clear=True),
            chdir("/"),  # Every sandbox has this folder, and no user's .m file is in it.
            _stderr_discarded(),
        ):
            return Oct2Py(
                executable=self._setup.command,
                load_octaverc=False,
                temp_dir=folder,
                oned_as="column",
                convert_to_float=True,
                backend="disable",
            )

    def load(self, program: str) -> None:
        """From now on the runners call this text of the program, which no other file can shadow."""
        # A new folder each time, as Octave may overlook a change in one that it knows.
        home = Path(tempfile.mkdtemp(dir=self.folder))
        if self.supplied:
            supplied = files.OCTAVE / "supplied"
            for source in supplied.rglob("*.m"):
                files.write(home / source.relative_to(supplied), files.read_bytes(source))
        for name in RUNNERS:
            shutil.copyfile(files.OCTAVE / f"{name}.m", home / f"{name}.m")
        files.write(home / "private" / "emshor.m", program)
        self.call("addpath", str(home), nout=0)
        self.program = program

    def supply(self, order: Sequence[int] = (), pattern: Sequence[int] = ()) -> None:
        """Give the unedited program its arithmetic: the port's, or that of 2008.

        `order` lists the columns from 0, and `pattern` holds the alignments of the 2008 norm.
        """
        if not self.supplied:
            self.supplied = True
            self.load(self.program)
        self.call("supply_rules", np.add(order, 1.0), np.array(pattern, float), nout=0)

    def prepare_crosscheck(self) -> None:
        """Supply the port's arithmetic, unless Octave has it or its own is to be checked."""
        if self.needs_supplying:
            self.supply()

    @property
    def needs_supplying(self) -> bool:
        return not self.provenance["reference_arithmetic"] and self._setup.blas != "system"

    @property
    def exact(self) -> bool:
        """Whether the program's every bit is prescribed."""
        return self.supplied or bool(self.provenance["reference_arithmetic"])

    def call(self, function: str, *arguments: object, nout: int = 1) -> Any:
        with self._guarded(f"finish {function}", self._timeout):
            return self._session.feval(
                function,
                *map(self._whole, arguments),
                nout=nout,
                stream_handler=self.printed.append,
            )

    def _whole(self, argument: object) -> object:
        """Text that is not ASCII would arrive cut short, so Octave builds it from its bytes."""
        if isinstance(argument, str) and not argument.isascii():
            codes = np.array(list(os.fsencode(argument)), float)
            name = f"emshor_text_{uuid.uuid4().hex}"
            self._session.feval("char", codes[None, :], store_as=name)
            return self._session.get_pointer(name)
        return argument

    def evaluate(self, expression: str, nout: int = 1) -> Any:
        return self.call("evalin", "base", expression, nout=nout)

    @cached_property
    def provenance(self) -> Record:
        version, blas, exact = self.evaluate(
            "deal (version (), version ('-blas'), has_reference_arithmetic ())", nout=3
        )
        return {
            "program": self._program_name,
            "program_sha256": self._setup.checksum,
            "octave": version,
            # The name may be that of a library that is loaded but not used.
            "blas": REFERENCE_BLAS if exact else blas,
            "reference_arithmetic": bool(exact),
        }

    @property
    def _program_name(self) -> str:
        if not self._setup.listing:
            return files.OUR_PROGRAM_NAME
        name = files.name_as_text(self._setup.program.name)
        listing = read_listing(self._setup.program)
        remarks = [f"lines {listing.lines}"] * bool(listing.lines)
        remarks += ["typographic characters read as ASCII"] * listing.has_typographic_characters
        return f"{name} ({'; '.join(remarks)})" if remarks else name

    def link_to(self, folder: Path) -> str:
        """A plain name for it: addpath splits at a colon."""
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

        def read_and_drain(trace: Trace) -> T:
            try:
                return read(trace)
            finally:
                trace.skip_the_rest()

        with pipe.open("rb", buffering=1 << 16) as stream, ThreadPoolExecutor(1) as pool:
            trace = Trace(stream, trajectory.n)
            reading = pool.submit(read_and_drain, trace)
            try:
                function, n, r0 = trajectory
                start = n if x0 is None else x0
                iterations = self.call("trace_emshor", function, start, r0, last, str(pipe))
            finally:
                os.close(keeper)
        trace.require_whole(int(iterations))
        return reading.result()

    def signature(self, program: str) -> tuple[int, int] | None:
        """The numbers of arguments and results of emshor.m, or None. `program` is its text."""
        counts = self.evaluate("eval ('[nargin(\"emshor\"), nargout(\"emshor\")]', '0')")
        if not isinstance(counts, float):
            return int(counts.item(0)), int(counts.item(1))
        if faults := unreadable.syntax_errors(self.parse(program), program, self.parse):
            faults = unreadable.stray_lines(program, self.knows) | faults
            raise UsageError(unreadable.described(self._setup.program, faults))
        return None

    def refuse_stray_lines(self, program: str) -> None:
        if faults := unreadable.stray_lines(program, self.knows):
            raise UsageError(unreadable.described(self._setup.program, faults))

    def knows(self, name: str) -> bool:
        return bool(self.call("builtin", "exist", name))

    def parse(self, text: str) -> str:
        """Octave's complaint about this text, which is not run."""
        folder = Path(tempfile.mkdtemp(prefix="emshor_", dir=self.folder))
        files.write(folder / f"{folder.name}.m", text)
        self.call("builtin", "addpath", str(folder), nout=0)
        attempt = f"builtin ('nargin', '{folder.name}');"
        # Without the quoted line, which may not be ASCII.
        report = "builtin ('disp', builtin ('lasterr')(builtin ('lasterr') < 128));"
        return str(self.call("builtin", "evalc", attempt, report))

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
                cause = (
                    "Check that it is GNU Octave and runs, or set OCTAVE_EXECUTABLE. "
                    "An Octave from conda needs OCTAVE_HOME set to its environment, "
                    "and any other needs it unset."
                )
            elif _follows_end_of_output(error):
                cause = "It crashed or was killed. Run again to resume."
            else:
                cause = f"Running {program}:\n{str(error).strip()}"
                cause += FULL_DISK_HINT if _is_full(self.folder) else SUPPLIED_HINT * self.supplied
            raise EmshorError(f"{name} did not {task}. {cause}") from error


def _follows_end_of_output(error: BaseException | None) -> bool:
    """However oct2py reports that Octave has died, it began with pexpect's EOF."""
    while error and type(error).__name__ != "EOF":
        error = error.__context__
    return error is not None


@contextmanager
def _reporting_a_full_disk() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT):
            raise
        raise EmshorError(
            f"cannot write a file: {error.strerror}. Free some space, or if the full disk "
            "holds Octave's temporary folder, name another with OCT2PY_TEMP_DIR."
        ) from error


def _is_full(folder: Path) -> bool:
    return folder.is_dir() and shutil.disk_usage(folder).free < LEAST_FREE_SPACE


def _instead_of_full_shared_memory(setup: OctaveSetup) -> str:
    """oct2py takes /dev/shm however full it is, except for a snap or a flatpak."""
    is_sandboxed = re.search("snap|flatpak", setup.command)
    return tempfile.gettempdir() if _is_full(Path("/dev/shm")) and not is_sandboxed else ""


@contextmanager
def _chosen_folder(setup: OctaveSetup) -> Iterator[str | None]:
    """A folder of our own in the one that the user has named for oct2py, since jobs run at once."""
    if not (chosen := os.environ.get("OCT2PY_TEMP_DIR") or _instead_of_full_shared_memory(setup)):
        yield None
    elif not (Path(chosen).is_dir() and os.access(chosen, os.W_OK)):
        raise UsageError(f"OCT2PY_TEMP_DIR is '{chosen}', which is not a folder that you may write")
    else:
        with tempfile.TemporaryDirectory(prefix="emshor-", dir=Path(chosen).absolute()) as folder:
            yield folder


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
