"""What jobs leave for the end of the run: their words, and the results that await the verdict."""

import hashlib
import json
import os
import sys
from pathlib import Path
from typing import Any

from emshor.replication import files
from emshor.replication.workflow.spelling import show

_MESSAGES = files.STATE / "messages"
_FOR_VERDICT = files.STATE / "for-verdict"
_OPEN_VARIABLE = "EMSHOR_COLLECTS_MESSAGES"


def open_empty() -> None:
    """From now on jobs leave their words here, and do not print them."""
    os.environ[_OPEN_VARIABLE] = "1"
    for path in [*_MESSAGES.glob("*.json"), *_FOR_VERDICT.glob("*.json")]:
        path.unlink(missing_ok=True)


def is_open() -> bool:
    return _OPEN_VARIABLE in os.environ


def leave_words(words: str, exit_code: int = 0) -> None:
    if words and is_open():
        _put(_MESSAGES, [exit_code, words])
    elif words:
        show(words, sys.stderr if exit_code else sys.stdout)


def messages() -> list[tuple[int, str]]:
    """The exit code and the words of each job that had any."""
    return sorted(map(tuple, _contents(_MESSAGES)))


def leave_for_verdict(results: list[Path]) -> None:
    _put(_FOR_VERDICT, list(map(str, results)))


def results_for_verdict() -> list[str]:
    return sorted({result for results in _contents(_FOR_VERDICT) for result in results})


def _put(folder: Path, content: object) -> None:
    """Named after its content, so that what several jobs say is said once."""
    text = json.dumps(content)
    files.write(folder / f"{hashlib.sha256(text.encode()).hexdigest()}.json", text)


def _contents(folder: Path) -> list[Any]:
    return [files.read_json(path) for path in folder.glob("[!.]*.json")]
