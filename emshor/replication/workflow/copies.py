"""Refuse to judge one copy of the project where the user has another in mind."""

from collections.abc import Iterator
from importlib.machinery import PathFinder
from pathlib import Path

from emshor.replication import files
from emshor.replication.errors import UsageError
from emshor.replication.workflow.fingerprint import checksums_of_sources, differences


def _copies_in_sight(folder: Path) -> Iterator[Path]:
    """The package of the clone that `folder` lies in, and the one on Python's path."""
    for place in [folder, *folder.parents]:
        if (place / "Snakefile").is_file() and (place / "emshor" / "replication").is_dir():
            yield place / "emshor"
            break
    spec = PathFinder.find_spec("emshor")
    if spec and spec.origin:
        yield Path(spec.origin).parent


def require_one_copy(folder: Path) -> None:
    """`folder` is where the user works. Another copy with the same code does no harm."""
    for package in _copies_in_sight(folder.resolve()):
        if package.resolve() == files.PACKAGE:
            continue
        if names := differences(checksums_of_sources(package), checksums_of_sources(files.PACKAGE)):
            raise UsageError(
                f"two copies of emshor differ in {names}:\n"
                f"  {files.PACKAGE} is running, and\n"
                f"  {package} is not.\n"
                "To check a clone, take any other copy off PYTHONPATH, and in the clone run "
                "'pip install --editable .'. To check an installed copy, work outside the clone."
            )
