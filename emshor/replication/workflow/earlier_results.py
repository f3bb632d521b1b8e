"""Keep the results of an earlier format, for Snakemake deletes a result before it is made again."""

import shutil
from pathlib import Path

from emshor.replication import files
from emshor.replication.workflow.receipts import LAST_FINGERPRINT, RECEIPTS

# Format 1 has no receipts, and those of format 2 have no fingerprint.
_KEPT_1 = files.RESULTS / "version-1"
_KEPT_2 = files.RESULTS / "version-2"


def keep_earlier_results() -> Path | None:
    """The folder to which they were copied, if there were any."""
    kept = _KEPT_2 if RECEIPTS.exists() else _KEPT_1
    if LAST_FINGERPRINT.exists() or kept.exists() or not any(files.RESULTS.rglob("*.json")):
        return None
    draft = kept.with_name(f".{kept.name}")
    ignore = shutil.ignore_patterns(draft.name, _KEPT_1.name, _KEPT_2.name)
    shutil.copytree(files.RESULTS, draft, ignore=ignore, dirs_exist_ok=True)
    draft.rename(kept)
    return kept
