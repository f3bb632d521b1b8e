"""The config: read, spelt one way, and checked before any job starts."""

import difflib
import math
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import jsonschema
import yaml

from emshor.problems import FUNCTIONS
from emshor.replication import files
from emshor.replication.errors import UsageError
from emshor.replication.paper.cells import PAPER_GRID, Cell, Grid, number_text, reaches
from emshor.replication.workflow.request import Request

SCHEMA = yaml.safe_load(files.read_text(Path(__file__).with_name("config.schema.yaml")))
CONFIG_FILE = Path("config.yaml")
STARTED_IN_VARIABLE = "EMSHOR_STARTED_IN"
# Snakemake's --config refuses a key of one letter.
N_ON_THE_COMMAND_LINE = "dim"
MOST_CELLS = 2000


class _TextLoader(yaml.BaseLoader):
    """Leaves every scalar as text, for YAML's own rules read 1e-5 as a word and 010 as 8."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        keys = [key.value for key, _ in node.value]
        for index, (key, _) in enumerate(node.value):
            if key.value in keys[:index]:
                raise yaml.MarkedYAMLError(
                    problem=f"the key '{key.value}' is given twice", problem_mark=key.start_mark
                )
        return super().construct_mapping(node, deep)


def _parse(text: str, source: object) -> Any:
    try:
        return yaml.load(text, _TextLoader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise UsageError(f"{source}, line {line}: {error.problem}") from None
    except yaml.YAMLError as error:
        raise UsageError(f"{source} is not YAML: {error}") from None


def read_config(path: Path) -> dict[str, Any]:
    text = files.read_text(path)
    # JSON is YAML, except that it may be indented with tabs.
    config = _parse(text.expandtabs() if text.lstrip().startswith("{") else text, path) or {}
    if not isinstance(config, dict):
        raise UsageError(f"{path} must hold lines of the form 'key: value'")
    return config


def parse_value(key: str, text: str) -> Any:
    """The value in --config key=value: a list, a quoted text, or the text as it stands."""
    is_quoted = len(text) > 1 and text[0] == text[-1] in "\"'"
    is_list = text.startswith("[") and key != "listing"
    return _parse(text, f"--config {key}") if is_quoted or is_list else text


def merge_overrides(paths: Iterable[Path], given: Mapping[str, Any]) -> dict[str, Any]:
    """Check the files and then the values `given`, each on its own. The last wins."""
    merged: dict[str, Any] = {}
    for path in paths:
        merged |= _checked(read_config(path), f"{path}: ")
    return merged | _checked(given, "")


def load_octave_settings(overrides: Mapping[str, Any]) -> Request:
    """Beside a user's own function, config.yaml may be another project's: read only our keys."""
    config = read_config(CONFIG_FILE) if CONFIG_FILE.exists() else {}
    keys = {"blas", "octave_timeout"} | (set() if os.environ.get("EMSHOR_LISTING") else {"listing"})
    ours = _checked({key: config[key] for key in config if key in keys}, f"{CONFIG_FILE}: ")
    return load_settings({**ours, **overrides})


def load_settings(overrides: Mapping[str, Any], *paths: Path) -> Request:
    """Merge the defaults, those of `paths` that exist, EMSHOR_LISTING and `overrides`.

    A relative listing is sought in the working folder, and then beside each of `paths`.
    """
    values = {key: rule.get("default") for key, rule in SCHEMA["properties"].items()}
    values |= PAPER_GRID._asdict() | merge_overrides(filter(Path.exists, paths), {})
    ambient = os.environ.get("EMSHOR_LISTING")
    values["listing"] = ambient or values["listing"]
    values |= _checked(overrides, "")
    values["needs_listing"] = bool(values["listing"]) and ("listing" in overrides or not ambient)

    grid = Grid(*(sorted(set(values.pop(key)), reverse=key == "eps") for key in Grid._fields))
    _check_grid(grid)
    if values["listing"]:
        folders = [Path(), *(path.parent for path in paths)]
        places = [folder / os.path.expanduser(values["listing"]) for folder in folders]  # noqa: PTH111
        # Path.is_file raises on a name that is too long.
        if not (listing := next(filter(os.path.isfile, places), None)):
            raise UsageError(f"the listing {places[0].absolute()} is not a file")
        values["listing"] = str(listing.absolute())
    values["precisions"] = sorted(values["precisions"])
    return Request(grid, **values)


def check_cell(cell: Cell) -> None:
    """Hold a cell that is asked for by name to the rules of the grid."""
    _check_grid(Grid(**_checked(cell._asdict(), f"{cell.name}: ")))


def _checked(config: Mapping[str, Any], source: str) -> dict[str, Any]:
    rules = SCHEMA["properties"]
    checked = {}
    for key, given in config.items():
        if key == N_ON_THE_COMMAND_LINE:
            if "n" in config:
                raise UsageError(f"{source}{key} is another name for n: give only one of them")
            key = "n"
        if key not in rules:
            close = difflib.get_close_matches(str(key).lower(), rules, n=1)
            hint = f"Did you mean '{close[0]}'?" if close else f"The keys are {', '.join(rules)}."
            raise UsageError(f"{source}unknown config key '{key}'. {hint}")
        value = _coerced(given, rules[key])
        if key in ("function", "blas"):
            value = _lowercase(value)
        if not jsonschema.Draft202012Validator(rules[key]).is_valid(value):
            hint = " Write a list as [5, 10] and a decimal as 2.5." * (
                isinstance(given, str) and "," in given
            )
            raise UsageError(
                f"{source}{key} must be {rules[key]['description']}, not {value!r:.80}.{hint}"
            )
        checked[key] = value
    return checked


def _lowercase(value: Any) -> Any:
    if isinstance(value, list):
        return [_lowercase(item) for item in value]
    return value.lower() if isinstance(value, str) else value


def _coerced(value: Any, rule: Mapping[str, Any]) -> Any:
    """Give `value` the type that `rule` asks for if it plainly means one; else leave it."""
    if rule["type"] == "array":
        items = value if isinstance(value, list) else [value]
        return [_coerced(item, rule["items"]) for item in items]
    if rule["type"] == "string":
        return "" if value in (None, "null", "~") else value
    try:
        number = float(str(value))
    except ValueError:
        return value
    if not math.isfinite(number):
        return str(value)
    return int(number) if rule["type"] == "integer" and number.is_integer() else number


def _check_grid(grid: Grid) -> None:
    for function in grid.function:
        if function not in FUNCTIONS:
            raise UsageError(f"function must be one of {', '.join(FUNCTIONS)}, not '{function}'")
    # The paper's own radius is let off, so that n = 30 can be added to the paper's grid.
    n, r0 = max(grid.n), min(set(grid.r0) - set(PAPER_GRID.r0) | {max(grid.r0)})
    if not reaches(r0, n):
        raise UsageError(
            f"r0 = {number_text(r0)} does not reach the minimiser for n = {n}, which lies "
            f"{math.sqrt(n):.4f} from the start. Use r0 = {math.ceil(math.sqrt(n))} or more."
        )
    if (count := len(grid.function) * len(grid.n) * len(grid.r0) * len(grid.eps)) > MOST_CELLS:
        raise UsageError(f"the grid has {count} cells, and the limit is {MOST_CELLS}")
