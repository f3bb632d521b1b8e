"""Each result has a receipt that says what made it. Receipts decide what is stale, not timestamps.

A receipt holds the checksums of the result and of every file that its job read, and the settings
that the job was given.
"""

import hashlib
import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from emshor.replication import files
from emshor.replication.errors import UsageError
from emshor.replication.files import Record
from emshor.replication.workflow.request import Request

RECEIPTS = files.RESULTS / "receipts"
# Sources go by their names in the project, so that its folder may move.
_HOME_OF = {"results": Path(), "emshor": files.PACKAGE.parent}
_NO_EFFECT_ON_A_RESULT = {"octave_timeout", "inputs", "outputs"}


def _receipt_path(result: Path) -> Path:
    return RECEIPTS / f"{result.relative_to(files.RESULTS)}.json"


def _name(path: Path) -> str:
    homes = [home for home in (files.ROOT, files.PACKAGE.parent) if path.is_relative_to(home)]
    return (path.relative_to(homes[0]) if homes else path).as_posix()


def _path(name: str) -> Path:
    return _HOME_OF.get(name.split("/")[0], files.ROOT) / name


def _checksum(path: Path) -> str | None:
    try:
        return hashlib.sha256(path.read_bytes()).hexdigest()
    except OSError:
        return None


def _settings(options: Mapping[str, Any]) -> Record:
    settings = {key: options[key] for key in options.keys() - _NO_EFFECT_ON_A_RESULT}
    if "setup" in settings:
        settings["program_sha256"] = _checksum(settings["setup"].program)
    plain: Record = json.loads(json.dumps(settings, sort_keys=True))
    return plain


def describe_job(
    read: Iterable[Path], wildcards: Mapping[str, str], options: Mapping[str, Any]
) -> Record:
    """Call this before the job starts, so that an edit while it runs leaves its results stale."""
    checksums = {_name(path): _checksum(path) for path in read}
    return {"wildcards": dict(wildcards), "settings": _settings(options), "read": checksums}


def write_receipts(results: Iterable[Path], job: Record) -> None:
    for result in results:
        identity = {"result": result.as_posix(), "sha256": _checksum(result)}
        files.write_json(_receipt_path(result), identity | job)


class Audit:
    """Holds stored results to what is asked for now."""

    def __init__(self, request: Request) -> None:
        self._request = request
        self._checksums: dict[Path, str | None] = {}

    def why_stale(self, result: Path) -> str:
        """Empty if the result's own job would be given the same files and settings today."""
        try:
            receipt = files.read_json(_receipt_path(result))
            if (receipt["result"], receipt["sha256"]) != (result.as_posix(), self._now(result)):
                return "it is not the file that its job wrote"
            options = self._request.options(receipt["wildcards"])
            wanted = _settings({key: options[key] for key in options.keys() & receipt["settings"]})
            for key, then in receipt["settings"].items():
                if wanted[key] != then:
                    return f"it was made with {key} = {then!s:.70}, not {wanted[key]!s:.70}"
            for name, checksum in receipt["read"].items():
                if self._now(_path(name)) != checksum:
                    return f"{name} has changed since it was made"
        except (UsageError, KeyError, TypeError, ValueError, AttributeError):
            return "nothing records what made it"
        return ""

    def require_current(self, paths: Iterable[Path]) -> None:
        """Refuse a stale result, and a result that rests on one."""
        results = dict.fromkeys(path for path in paths if path.is_relative_to(files.RESULTS))
        queue = list(results)
        for result in queue:
            if reason := self.why_stale(result):
                raise UsageError(f"{result} is stale: {reason}. Delete it, and run again.")
            for path in map(_path, files.read_json(_receipt_path(result))["read"]):
                if path.is_relative_to(files.RESULTS) and path not in results:
                    results[path] = None
                    queue.append(path)

    def _now(self, path: Path) -> str | None:
        if path not in self._checksums:
            self._checksums[path] = _checksum(path)
        return self._checksums[path]
