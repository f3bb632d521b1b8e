"""Which Octave to start, on which BLAS, and which emshor.m it is to run."""

import hashlib
import os
import shlex
import shutil
import sysconfig
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from emshor.replication import files
from emshor.replication.errors import UsageError, require_posix

# What a run stores as its `blas` when Octave has the port's arithmetic.
REFERENCE_BLAS = "reference BLAS (by probe)"
INSTALL_HINT = (
    "install GNU Octave (on Debian: sudo apt-get install --no-install-recommends octave; "
    "without root: conda install -c conda-forge octave)"
)


class OctaveSetup(NamedTuple):
    """`executable` is the path of a program, or a command line such as flatpak's."""

    executable: str
    listing: str = ""
    blas: str = "reference"

    @property
    def program(self) -> Path:
        return Path(self.listing) if self.listing else files.OUR_PROGRAM

    @property
    def checksum(self) -> str:
        return hashlib.sha256(files.read_bytes(self.program)).hexdigest()

    @property
    def library_folders(self) -> list[str]:
        """Debian's reference BLAS and LAPACK, which stay installed beside any faster default."""
        libraries = Path("/usr/lib", sysconfig.get_config_var("MULTIARCH") or "")
        folders = [libraries / "blas", libraries / "lapack"] if self.blas == "reference" else []
        return [str(folder) for folder in folders if folder.is_dir()]

    @property
    def command(self) -> str:
        # Where setpriv exists, the kernel ends Octave even if Python is killed outright.
        words = ["setpriv", "--pdeathsig", "KILL"] if shutil.which("setpriv") else []
        program, *arguments = _words(self.executable)
        # Conda's Octave finds its own functions through a variable that activation sets.
        if prefix := _conda_prefix(program):
            words += ["sh", "-c", 'export OCTAVE_HOME="$0" && exec "$@"', prefix]
        return shlex.join([*words, program, *arguments, "--norc", "--no-history"])


def _conda_prefix(program: str) -> str:
    """The conda environment with an Octave that holds this program, or ""."""
    prefix = Path(shutil.which(program) or os.devnull).resolve().parent.parent
    has_both = (prefix / "conda-meta").is_dir() and (prefix / "share" / "octave").is_dir()
    return str(prefix) if has_both else ""


def _words(executable: str) -> list[str]:
    """A program's path may hold spaces and quotes, so only what names none is split."""
    with suppress(ValueError):
        if not shutil.which(executable) and (words := shlex.split(executable)):
            return words
    return [executable]


def find_octave() -> str | None:
    """What starts Octave, or None. A wrong OCTAVE_EXECUTABLE is an error, and so is none in CI."""
    if chosen := os.environ.get("OCTAVE_EXECUTABLE"):
        program, *arguments = _words(chosen)
        if not (found := shutil.which(program)):
            raise UsageError(
                f"OCTAVE_EXECUTABLE is '{chosen}', which is not a program. Correct or unset it."
            )
        path = str(Path(found).absolute())
        return shlex.join([path, *arguments]) if arguments else path
    found = shutil.which("octave-cli") or shutil.which("octave")
    if not found and os.environ.get("CI", "").lower() == "true":
        raise UsageError(f"Octave is missing, and CI=true demands the cross-check: {INSTALL_HINT}")
    return found and str(Path(found).absolute())


def require_octave() -> str:
    require_posix("running Octave")
    if not (found := find_octave()):
        raise UsageError(f"this needs Octave, which is missing: {INSTALL_HINT}")
    return found
