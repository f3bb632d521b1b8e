"""Open the report in a real Chromium, and find what is cut off.

    python tests/browser.py results/report.html

As a script this cannot skip: without Chromium or DejaVu Sans it fails.
"""

import html
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

DESKTOP_WIDTHS, PHONE_WIDTHS = (1024, 1280, 1920), (360, 390)
# The usual font on Linux, and wider than those of other systems.
FONT = "DejaVu Sans"
# A headless window cannot be as narrow as a phone, so each width gets a frame.
HARNESS = """<!DOCTYPE html><meta charset="utf-8">%s<pre id="found"></pre><script>
function hasFont(name) {
  const pen = document.createElement("canvas").getContext("2d");
  const width = font => (pen.font = "16px " + font, pen.measureText("mill 0123").width);
  return width(`"${name}", monospace`) != width("monospace");
}
function problems(frame) {
  const page = frame.contentDocument, found = [];
  page.body.style.fontFamily = JSON.stringify(font);
  page.querySelectorAll("details").forEach(details => details.open = true);
  const overflow = box => box.scrollWidth - box.clientWidth;
  if (overflow(page.documentElement) > 0) found.push("the page scrolls sideways");
  // Only the appendix of every cell may scroll, and only on a phone.
  const tables = [...page.querySelectorAll("table")]
    .filter(table => !(phones.includes(+frame.width) && table.closest("details")));
  if (!tables.length) found.push("there is no table");
  for (const table of tables) {
    const name = (table.caption ?? table.rows[0]).innerText.replace(/\\s+/g, " ").trim();
    const hidden = overflow(table.parentElement);
    if (hidden > 0) found.push(`the table "${name}" is cut off by ${hidden} px`);
  }
  if ([...page.images].some(image => !image.naturalWidth)) found.push("an image does not load");
  return found.map(problem => `at ${frame.width} px, ${problem}`);
}
const [font, phones] = %s;
onload = () => document.getElementById("found").textContent = JSON.stringify(hasFont(font)
  ? [...document.querySelectorAll("iframe")].flatMap(problems) : [`${font} is not installed`]);
</script>"""
FLAGS = [
    *("--headless", "--disable-gpu", "--no-first-run", "--dump-dom"),
    *("--disable-background-networking", "--disable-component-update", "--disable-sync"),
]


def find_chromiums():
    """One may be there and not start: on GitHub's Ubuntu, chromium has no usable sandbox."""
    names = "google-chrome", "chromium", "chromium-browser"
    return list(filter(None, map(shutil.which, names)))


def layout_problems(page):
    frames = "".join(
        f'<iframe width="{width}" height="800" srcdoc="{html.escape(page)}"></iframe>'
        for width in DESKTOP_WIDTHS + PHONE_WIDTHS
    )
    # Chromium's sandbox refuses root. A snap sees only the visible folders of the home.
    as_root = ["--no-sandbox"] * (os.geteuid() == 0)
    with tempfile.TemporaryDirectory(dir=Path.cwd()) as folder:
        harness = Path(folder, "harness.html")
        harness.write_text(HARNESS % (frames, json.dumps([FONT, PHONE_WIDTHS])), encoding="utf-8")
        # A phone's scroll bars take no room.
        options = [*FLAGS, *as_root, "--hide-scrollbars", f"--user-data-dir={folder}"]
        complaints = []
        for browser in find_chromiums():
            command = [browser, *options, harness.as_uri()]
            done = subprocess.run(command, capture_output=True, timeout=120)
            if found := re.search(r'<pre id="found">(\[.*?\])</pre>', done.stdout.decode()):
                return json.loads(html.unescape(found[1]))
            complaints.append(f"{browser}: {done.stderr.decode()}")
    raise RuntimeError("\n".join(["No browser measured the page.", *complaints]))


if __name__ == "__main__":
    if not find_chromiums():
        sys.exit("Chromium is not on the PATH")
    if problems := layout_problems(Path(sys.argv[1]).read_text(encoding="utf-8")):
        sys.exit("\n".join(problems))
    print(f"Nothing is cut off at {DESKTOP_WIDTHS + PHONE_WIDTHS} px in {FONT}.")
