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
<h1>A later check failed, so this report is withdrawn</h1>
<pre style="white-space: pre-wrap; background: #fdeeee; padding: 1rem">{cause}</pre>
<p>A run with no target makes a new report. <a href="{kept}">The withdrawn one</a> is kept.</p>
</body>
</html>
"""


def report_shows_a_failure() -> bool:
    return _MARK_OF_A_FAILURE in files.read_bytes(REPORT)


def withdraw_report(cause: str) -> None:
    page = files.read_bytes(REPORT)
    if _TITLE.encode() not in page:
        files.write(WITHDRAWN_REPORT, page)
    notice = _NOTICE.format(title=_TITLE, cause=html.escape(cause), kept=WITHDRAWN_REPORT.name)
    # A path in the cause may be no valid text.
    files.write(REPORT, notice.encode(errors="replace"))
