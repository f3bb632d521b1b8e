"""The source files that a step runs, so that an edit reruns what depends on it and no more."""

import ast
from functools import cache
from pathlib import Path

from emshor.replication import files


@cache
def _imported_by(source: Path) -> list[Path]:
    modules = [
        name
        for node in ast.walk(ast.parse(source.read_bytes()))
        if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("emshor")
        for name in [node.module or "", *(f"{node.module}.{alias.name}" for alias in node.names)]
    ]
    paths = [files.PACKAGE.parent / f"{module.replace('.', '/')}.py" for module in modules]
    return [path for path in paths if path.is_file()]


def sources_of(step: str) -> list[str]:
    """The step's module and all that it imports from this package, directly or not."""
    found = [files.PACKAGE.parent / step.partition("::")[0]]
    for source in found:
        found += [path for path in dict.fromkeys(_imported_by(source)) if path not in found]
    return sorted(map(str, found))
