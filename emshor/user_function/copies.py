"""Copies of the user's files, in a form that Octave can read. The originals never change."""

import re
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path

from emshor.replication import files
from emshor.replication.engines.syntax import in_ascii
from emshor.replication.errors import UsageError
from emshor.user_function import octave_text
from emshor.user_function.octave_text import quoted

_OWN_PATH = re.compile(r"""\bmfilename *\( *['"]fullpath(ext)?['"] *\)""")


class Copies:
    """`folders` hold the copies. `pasted` are the originals with typographic characters in code."""

    def __init__(self, root: Path) -> None:
        self.folders: list[Path] = []
        self.pasted: list[Path] = []
        self.original_by_name: dict[str, Path] = {}
        self._root = root

    @property
    def notes(self) -> list[str]:
        return [f"Typographic characters in {path} were read as ASCII." for path in self.pasted]

    def code_of(self, original: Path) -> str:
        """What a copy of it is to hold."""
        text = files.read_text(original)
        if (code := in_ascii(text)) != text and original not in self.pasted:
            self.pasted.append(original)
        # Code that looks for its data beside itself must look beside the original.
        whole = original.absolute()
        return _OWN_PATH.sub(lambda call: quoted(whole if call[1] else whole.with_suffix("")), code)

    def text_that_ran(self, original: Path) -> str:
        text = files.read_text(original)
        return in_ascii(text) if original in self.pasted else text

    def write(self, original: Path, name: str, code: str) -> Path:
        """Into a new folder, as Octave may overlook a change in one that it knows."""
        self.folders.append(Path(tempfile.mkdtemp(dir=self._root)))
        files.write(path := self.folders[-1] / name, code.encode(errors="surrogateescape"))
        self.original_by_name[path.name] = original
        return path

    def replace_function(self, original: Path) -> Path:
        """A folder for the load path, from which the copy wins over the original.

        The copy is a constructor, since that comes before even a file in the current folder.
        """
        copy = self.write(original, f"@{original.stem}/{original.name}", self.code_of(original))
        if (private := original.parent / "private").is_dir():
            (copy.parent / "private").symlink_to(private.absolute())
        return copy.parents[1]


def needs_copy(path: Path) -> bool:
    text = files.read_text(path)
    return files.is_utf16(path) or in_ascii(text) != text


def functions_reached(folder: Path, texts: Iterable[str]) -> Iterator[Path]:
    """The function files of that folder which the texts name, or which those name in turn."""
    unseen = {path.stem: path for path in folder.glob("*.m")}
    names = {name for text in texts for name in octave_text.names_in(text)}
    while reached := sorted(names & unseen.keys()):
        for path in map(unseen.pop, reached):
            if octave_text.is_function_file(text := _text_if_any(path)):
                names |= octave_text.names_in(text)
                yield path


def _text_if_any(path: Path) -> str:
    """The name may be only a variable's, so a file that cannot be read is no error yet."""
    try:
        return files.read_text(path)
    except UsageError:
        return ""
