"""Put a notice in the place of a report that a later run has overtaken."""

import html

from emshor.replication import files

REPORT = files.RESULTS / "report.html"
WITHDRAWN_REPORT = files.RESULTS / "report-withdrawn.html"
# The page's template has this on its verdict if the replication failed.
_MARK_OF_A_FAILURE = b'class="verdict failed"'
_TITLE = "<title>Withdrawn: the replication of emshor</title>"
_NOTICE = """\
<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
{title}
</head>
<body style="font: 16px/1.5 system-ui, sans-serif; max-width: 56rem; margin: auto; padding: 1rem">
<h1>This report is withdrawn</h1>
<pre style="white-space: pre-wrap; background: #fdeeee; padding: 1rem">{cause}</pre>
<p>A run with no target makes a new report.{kept}</p>
</body>
</html>
"""


def report_shows_a_failure() -> bool:
    return _MARK_OF_A_FAILURE in files.read_bytes(REPORT)


def holds_a_report() -> bool:
    """Whether the report's place has a report, and not our notice."""
    return REPORT.is_file() and _TITLE.encode() not in files.read_bytes(REPORT)


def withdraw_report(cause: str) -> None:
    if holds_a_report():
        # Unlike a copy, this works on a full disk.
        REPORT.replace(WITHDRAWN_REPORT)
    kept = f' <a href="{WITHDRAWN_REPORT.name}">The last withdrawn one</a> is kept.'
    notice = _NOTICE.format(
        title=_TITLE, cause=html.escape(cause), kept=kept * WITHDRAWN_REPORT.exists()
    )
    # A path in the cause may be no valid text.
    files.write(REPORT, notice.encode(errors="replace"))


def undo_withdrawal() -> None:
    """Put the report back, unless there is a newer one."""
    if holds_a_report():
        WITHDRAWN_REPORT.unlink(missing_ok=True)
    elif WITHDRAWN_REPORT.exists():
        WITHDRAWN_REPORT.replace(REPORT)
