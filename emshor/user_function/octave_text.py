"""What can be read off Octave's source text: its functions, and the names that it uses."""

import re
from functools import lru_cache
from typing import NamedTuple

from emshor.replication.engines.scanner import Kind, tokens
from emshor.replication.engines.syntax import statements

_NOT_CODE = (Kind.STRING, Kind.COMMENT)
_DECLARATION = re.compile(
    r"(?:^|[;,])\s*function\b(?:([^=(\n]*)=)?\s*(\w+)[ \t]*(?:\(((?:[^()]|\([^()]*\))*)\))?",
    re.MULTILINE,
)
_GLOBALS = re.compile(r"\bglobal\b([^;\n]*)")
_CLEAR = re.compile(r"clear(?:vars)?\b\W*(?:(?:all|a|global|g)\b.*)?")


class Declaration(NamedTuple):
    name: str
    parameters: list[str]
    results: list[str]

    @property
    def returns_a_pair(self) -> bool:
        return len(self.results) > 1 or "varargout" in self.results

    @property
    def named_parameters(self) -> list[str]:
        return [name for name in self.parameters if name not in ("varargin", "~")]


@lru_cache
def code_of(text: str) -> str:
    """The text without its comments, strings and continuation marks."""
    return "".join(" " if token.kind in _NOT_CODE else token.text for token in tokens(text))


def declarations(text: str) -> list[Declaration]:
    return [
        Declaration(name, _parameters(parameters), re.findall(r"\w+", results))
        for results, name, parameters in _DECLARATION.findall(code_of(text))
    ]


def _parameters(text: str) -> list[str]:
    without_brackets = re.sub(r"[(\[{].*?[)\]}]", "", text)
    return re.findall(r"(?:^|,)\s*(\w+|~)", without_brackets)


def is_function_file(text: str) -> bool:
    return bool(re.match(r"\s*function\b", code_of(text)))


def names_in(text: str) -> set[str]:
    """Also those in strings, for feval ('cost', x)."""
    parts = (token.text for token in tokens(text) if token.kind is not Kind.COMMENT)
    return set(re.findall(r"[A-Za-z]\w*", "".join(parts)))


def with_first_function(text: str, declaration: str, body: str) -> str:
    """A function file whose functions have all become local ones, each on its old lines."""
    parsed = list(statements(text))
    # Either all functions of a file have an `end`, or none has.
    end = "" if sum(statement.nesting for statement in parsed) else "end; "
    at = parsed[0].span[0]
    return f"{text[:at]}function {declaration}, {body}; {end}{text[at:]}"


def quoted(text: object) -> str:
    return "'" + str(text).replace("'", "''") + "'"


def bare_names(expression: str) -> list[str]:
    """The names that stand as values: not called or indexed, and no field or handle."""
    return re.findall(r"(?<![\w.@])[A-Za-z]\w*\b(?!\s*\()", code_of(expression))


def mentions(expression: str, name: str) -> bool:
    return bool(re.search(rf"(?<![\w.]){name}\b", code_of(expression)))


def anonymous_function(text: str) -> tuple[list[str], str]:
    """The parameters and the body of @(x) ..., which are empty for any other text."""
    parts = re.fullmatch(r"\s*@\s*\((.*?)\)(.*)", text, re.DOTALL)
    return (_parameters(parts[1]), parts[2]) if parts else ([], "")


def arguments_of(function: str, expression: str) -> list[str]:
    """The texts of the arguments in the first call of that function."""
    code = "".join(
        " " * len(token.source) if token.kind in _NOT_CODE else token.source
        for token in tokens(expression)
    )
    if not (call := re.search(rf"(?<![\w.@]){re.escape(function)}\s*\(", code)):
        return []
    texts, depth, begin = [], 0, call.end()
    for at in range(begin, len(code)):
        if depth == 0 and code[at] in ",)":
            texts.append(expression[begin:at].strip())
            begin = at + 1
        depth += (code[at] in "([{") - (code[at] in ")]}")
        if depth < 0:
            break
    return [text for text in texts if text]


def captured_names(text: str, parameters: list[str]) -> set[str]:
    """The names in the anonymous functions of the function that has these parameters."""
    parts = _DECLARATION.split(code_of(text))
    bodies = [
        body
        for declared, body in zip(parts[3::4], parts[4::4], strict=True)
        if _parameters(declared or "") == parameters
    ]
    expressions = re.findall(r"@\s*\(.*", "\n".join(bodies))
    return set(re.findall(r"\w+", " ".join(expressions)))


def may_read_global(text: str, name: str) -> bool:
    """False if the text declares that global and never mentions it again."""
    code, word = code_of(text), rf"(?<![\w.]){name}\b"
    is_declared = re.search(word, " ".join(_GLOBALS.findall(code)))
    return not is_declared or bool(re.search(word, _GLOBALS.sub("", code)))


def sets_empty(text: str, name: str) -> bool:
    return bool(re.search(rf"(?<![\w.]){name}\s*=\s*\[\s*\]", code_of(text)))


def line_that_clears(text: str) -> int | None:
    """The number of the first line in a function that clears all variables, or all globals."""
    is_in_function = False
    for statement in statements(text):
        is_in_function |= statement.keyword == "function"
        if is_in_function and _CLEAR.fullmatch(statement.text):
            return text.count("\n", 0, statement.span[0]) + 1
    return None
