"""`python from_source.py MODULE ...` is `python -m MODULE ...` on the very text of this copy.

Python would take any copy that is first on its path, and would trust a .pyc whose source has
kept its size and its second. This file is run by its path, and imports nothing of ours.
"""

import runpy
import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType

SCRIPT = Path(__file__).resolve()
_ABOVE_THE_PACKAGE = SCRIPT.parents[3]


class _Loader(SourceFileLoader):
    def get_code(self, fullname: str) -> CodeType:
        return compile(self.get_data(self.path), self.path, "exec", dont_inherit=True)


class _Finder:
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name.partition(".")[0] != "emshor":
            return None
        spec = PathFinder.find_spec(name, path or [str(_ABOVE_THE_PACKAGE)], target)
        if spec and isinstance(spec.loader, SourceFileLoader):
            spec.loader = _Loader(name, spec.loader.path)
        return spec


if __name__ == "__main__":
    sys.meta_path.insert(0, _Finder())
    runpy.run_module(sys.argv.pop(1), run_name="__main__", alter_sys=True)
