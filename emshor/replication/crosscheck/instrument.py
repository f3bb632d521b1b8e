"""Compile the port's own source with a probe after each row, so no second copy of the rows exists.

for itn in ...:                for itn in ...:
                                   probe.begin(itn)
    dg = norm(g)         →         dg = norm(g)
                                   dg = probe.check("dg", dg)
    if TEST:                       if probe.stop(lambda epsf: TEST, lambda epsf: RESULT):
        return RESULT                  return RESULT
"""

import ast
import re
import traceback
from collections.abc import Callable, Mapping
from typing import Any

from emshor.replication.engines.trace import START_ROWS, STEP_ROWS

_FILE = "<probed port>"


class _Probed(ast.NodeTransformer):
    def visit_For(self, node: ast.For) -> ast.For:
        self.generic_visit(node)
        node.body[:0] = ast.increment_lineno(ast.parse("probe.begin(itn)"), node.lineno - 1).body
        return node

    def visit_If(self, node: ast.If) -> ast.If:
        self.generic_visit(node)
        if "epsf" in names_in(node.test) or isinstance(node.body[-1], ast.Return):
            first = node.body[0]
            result = (
                ast.unparse(first.value) if isinstance(first, ast.Return) and first.value else None
            )
            test = f"probe.stop(lambda epsf: {ast.unparse(node.test)}, lambda epsf: {result})"
            node.test = ast.increment_lineno(ast.parse(test, mode="eval").body, node.lineno - 1)
        return node

    def visit_Assign(self, node: ast.Assign) -> list[ast.stmt]:
        return [node, *_checks(*node.targets)]

    def visit_AugAssign(self, node: ast.AugAssign) -> list[ast.stmt]:
        return [node, *_checks(node.target)]


def names_in(node: ast.AST) -> list[str]:
    return [part.id for part in ast.walk(node) if isinstance(part, ast.Name)]


def _checks(*targets: ast.expr) -> list[ast.stmt]:
    traced = [name for node in targets for name in names_in(node) if name in START_ROWS | STEP_ROWS]
    return ast.parse("\n".join(f"{name} = probe.check('{name}', {name})" for name in traced)).body


def with_probe(source: str, probe: object, replacing: Mapping[str, Any]) -> Callable[..., Any]:
    """The function `emshor` of the module text `source`, with some of its globals replaced."""
    module = ast.parse(source)
    for node in module.body:
        if isinstance(node, ast.FunctionDef) and node.name == "emshor":
            _Probed().visit(node)
    namespace: dict[str, Any] = {"__name__": "probed_port", "probe": probe}
    exec(compile(module, _FILE, "exec"), namespace)
    namespace |= replacing
    probed: Callable[..., Any] = namespace["emshor"]
    return probed


def row_of_line(source: str, line: int) -> int | None:
    """The row that the port's comment on that line names."""
    comment = re.search(r"# rows? (\d+)", source.split("\n")[line - 1])
    return int(comment[1]) if comment else None


def row_that_raised(source: str, error: Exception) -> int | None:
    """None if it was the port's checks of its input, or `calcfg`, that raised it."""
    frames = traceback.extract_tb(error.__traceback__)
    lines = [frame.lineno for frame in frames if frame.filename == _FILE and frame.lineno]
    return row_of_line(source, lines[-1]) if lines else None
