"""The source files that a step runs, so that an edit reruns what depends on it and no more."""

import re
from functools import cache
from pathlib import Path

from emshor.replication import files

# Every job asks, and a syntax tree of each file would cost it thirty times as much.
_IMPORT = re.compile(r"^ *from (emshor[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


@cache
def _imported_by(source: Path) -> list[Path]:
    """A module that is missing stays in the list, so that reading it gives the error."""
    found = []
    for module, names in _IMPORT.findall(files.read_text(source)):
        place = files.PACKAGE.parent / module.replace(".", "/")
        if place.is_dir():
            found += [place / f"{name}.py" for name in re.findall(r"\w+", names)]
        else:
            found.append(place.with_suffix(".py"))
    return found


def sources_of(step: str) -> list[Path]:
    """The file of a `file::function`, and all that it imports from here, directly or not."""
    found = [files.PACKAGE.parent / step.partition("::")[0]]
    for source in found:
        found += [path for path in dict.fromkeys(_imported_by(source)) if path not in found]
    return sorted(found)
