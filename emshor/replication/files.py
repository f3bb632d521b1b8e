"""Where the project's files are, and how they are read and written."""

import codecs
import csv
import errno
import hashlib
import io
import json
import os
import re
import tempfile
from pathlib import Path
from typing import Any

from emshor.replication.errors import UsageError


def root_of(package: Path) -> Path:
    """A wheel carries the Snakefile and its data inside the package; a clone has them beside it."""
    return package / "_workflow" if (package / "_workflow").is_dir() else package.parent


PACKAGE = Path(__file__).resolve().parents[1]
ROOT = root_of(PACKAGE)
OCTAVE = ROOT / "octave"
OUR_PROGRAM_NAME = "octave/emshor.m"
OUR_PROGRAM = ROOT / OUR_PROGRAM_NAME
PUBLISHED = ROOT / "paper_results" / "published.csv"
RECORDED = ROOT / "paper_results" / "listing_runs.csv"
RECORDED_CASES = ROOT / "paper_results" / "listing_cases.csv"
ALIGNMENTS = ROOT / "paper_results" / "alignments.csv"
CONTROLS = ROOT / "paper_results" / "controls.csv"
REPORT_TEMPLATE = PACKAGE / "replication" / "report" / "page.html.jinja"
RESULTS = Path("results")
# What a run keeps for itself, and may be deleted between runs.
STATE = Path(".snakemake", "emshor")
_UTF16_MARKS = codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE
# More than Snakemake frees when it deletes the outputs of a failed job.
_ROOM_FOR_A_RUN = 4 * 2**20

Record = dict[str, Any]


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise UsageError(f"cannot read {path}: {error.strerror}") from None


def checksum(path: Path | str) -> str:
    """Empty if the file cannot be read."""
    try:
        return hashlib.sha256(Path(path).read_bytes()).hexdigest()
    except OSError:
        return ""


def is_utf16(path: Path) -> bool:
    return path.is_file() and read_bytes(path).startswith(_UTF16_MARKS)


def read_text(path: Path) -> str:
    """Read a file that a user may have saved again, on any system."""
    data = read_bytes(path)
    # What we need of these files is ASCII, so a legacy code page spoils only comments and titles.
    text = data.decode("utf-16" if data.startswith(_UTF16_MARKS) else "utf-8-sig", errors="replace")
    if "\0" in text:
        raise UsageError(f"{path} is not text in a known encoding: save it as plain UTF-8")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def write(path: Path, content: str | bytes) -> None:
    """Write all or nothing, so that a killed job leaves no half of a result."""
    data = content.encode() if isinstance(content, str) else content
    # A run has no verdict if `refit` or `record` saves a committed table, so none is saved idly.
    if checksum(path) == hashlib.sha256(data).hexdigest():
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        draft.write_bytes(data)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def is_disk_full(folder: Path) -> bool:
    """Found by writing, since a quota does not show in the free space."""
    try:
        with tempfile.TemporaryFile(dir=folder) as probe:
            probe.write(os.urandom(_ROOM_FOR_A_RUN))
    except OSError as error:
        return error.errno in (errno.ENOSPC, errno.EDQUOT)
    return False


def name_as_text(name: str) -> str:
    """The same file's name, spelt so that no spreadsheet takes it for a formula."""
    return f"./{name}" if re.match(r"\s*[-+=@]", name) else name


def write_json(path: Path, content: object) -> None:
    write(path, json.dumps(content, indent=1, ensure_ascii=False) + "\n")


def write_csv(path: Path, rows: list[Record], columns: list[str] | None = None) -> None:
    text = io.StringIO()
    writer = csv.DictWriter(text, columns or list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    write(path, text.getvalue())


def stored(kind: str, name: str) -> Path:
    """The file in which the rule `kind` keeps its result for a cell or a part of the grid."""
    return RESULTS / kind / f"{name}.json"


def read_json(path: Path) -> Any:
    try:
        return json.loads(read_text(path))
    except json.JSONDecodeError as error:
        raise UsageError(f"{path} is damaged ({error}): delete it and run again") from None


def read_merged(kind: str, names: list[str]) -> dict[str, Any]:
    """Join the results that several jobs stored by cell name."""
    return {key: value for name in names for key, value in read_json(stored(kind, name)).items()}
