"""Compile the port's own source with a probe after each row, so no second copy of the rows exists.

for itn in ...:                for itn in ...:
                                   probe.begin(itn)
    dg = norm(g)         →         dg = norm(g)
                                   dg = probe.check("dg", dg)
    if TEST: return ...            if probe.stop(lambda epsf: TEST): return ...
"""

import ast
from collections.abc import Callable, Mapping
from typing import Any

from emshor.replication.engines.trace import START_ROWS, STEP_ROWS


class _Probed(ast.NodeTransformer):
    def visit_For(self, node: ast.For) -> ast.For:
        self.generic_visit(node)
        node.body[:0] = ast.parse("probe.begin(itn)").body
        return node

    def visit_If(self, node: ast.If) -> ast.If:
        self.generic_visit(node)
        if "epsf" in _names(node.test):
            test = f"probe.stop(lambda epsf: {ast.unparse(node.test)})"
            node.test = ast.parse(test, mode="eval").body
        return node

    def visit_Assign(self, node: ast.Assign) -> list[ast.stmt]:
        return [node, *_checks(*node.targets)]

    def visit_AugAssign(self, node: ast.AugAssign) -> list[ast.stmt]:
        return [node, *_checks(node.target)]


def _names(node: ast.AST) -> list[str]:
    return [part.id for part in ast.walk(node) if isinstance(part, ast.Name)]


def _checks(*targets: ast.expr) -> list[ast.stmt]:
    traced = [name for node in targets for name in _names(node) if name in START_ROWS | STEP_ROWS]
    return ast.parse("\n".join(f"{name} = probe.check('{name}', {name})" for name in traced)).body


def with_probe(source: str, probe: object, replacing: Mapping[str, Any]) -> Callable[..., Any]:
    """The function `emshor` of the module text `source`, with some of its globals replaced."""
    module = ast.parse(source)
    for node in module.body:
        if isinstance(node, ast.FunctionDef) and node.name == "emshor":
            _Probed().visit(node)
    namespace: dict[str, Any] = {"__name__": "probed_port", "probe": probe}
    exec(compile(module, "<probed port>", "exec"), namespace)
    namespace |= replacing
    probed: Callable[..., Any] = namespace["emshor"]
    return probed
