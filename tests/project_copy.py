"""A copy of the project that a test may edit, and run as a user would."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

ROOT = Path(__file__).parents[1]
AWKWARD = "it's a тест $x"
ONE_CELL = ["function=f1", "dim=5", "r0=5", "eps=1e-5"]


class ProjectCopy:
    def __init__(self, parent, **environment):
        self.folder, self.environment = parent / AWKWARD, environment
        ignore = shutil.ignore_patterns("__pycache__")
        for name in ("emshor", "octave", "paper_results", "profiles", "rules"):
            shutil.copytree(ROOT / name, self.folder / name, ignore=ignore)
        shutil.copy(ROOT / "Snakefile", self.folder)

    def start(self, *arguments, bare=False, **environment):
        """`emshor reproduce`, or bare Snakemake. An empty variable counts as unset."""
        program = "from emshor.cli import main; raise SystemExit(main())"
        command = ["-m", "snakemake"] if bare else ["-c", program, "reproduce"]
        return subprocess.Popen(
            [sys.executable, *command, *arguments],
            cwd=self.folder,
            env=os.environ | self.environment | environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            errors="replace",
            start_new_session=True,
        )

    def run(self, *arguments, expect=0, **options):
        with self.start(*arguments, **options) as process:
            output = process.communicate(timeout=300)[0]
        assert process.returncode == expect, output
        assert "Traceback" not in output
        return output

    def run_script(self, *arguments, expect=0, **environment):
        """`./run snakemake`, with this Python standing in for a finished install."""
        venv, inputs = self.folder / ".venv", ("requirements.lock", "pyproject.toml")
        for name in ("run", *inputs):
            shutil.copy(ROOT / name, self.folder)
        (venv / "bin").mkdir(parents=True, exist_ok=True)
        python = f'[ "$1" = -I ] || exec {shlex.quote(sys.executable)} "$@"'
        (venv / "bin/python").write_text(f"#!/bin/sh\n{python}\n")
        (venv / "bin/python").chmod(0o755)
        locked = b"".join((ROOT / name).read_bytes() for name in inputs)
        stamp = subprocess.check_output(["cksum"], input=locked).decode().strip()
        (venv / "installed").write_text(f"{stamp} {self.folder}\n")
        done = subprocess.run(
            ["sh", "run", "snakemake", *arguments],
            cwd=self.folder,
            env=os.environ | self.environment | environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
        assert done.returncode == expect, done.stdout
        return done.stdout

    def would_run(self, *arguments, **environment):
        """The number of jobs of each rule in a dry run."""
        output = self.run("--dry-run", *arguments, **environment)
        counts = dict(re.findall(r"^(\w+) +(\d+)$", output, re.M))
        return {rule: int(count) for rule, count in counts.items() if rule != "total"}

    def result(self, name):
        return (self.folder / "results" / name).read_text(encoding="utf-8")

    def table(self, name):
        return pd.read_csv(self.folder / "results" / f"{name}.csv")

    def edit(self, name, old, new, keep_time=False):
        path = self.folder / name
        before, text = path.stat(), path.read_text()
        assert old in text
        path.write_text(text.replace(old, new, 1))
        if keep_time:
            os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))

    @contextmanager
    def edited(self, name, old="\n", new="\n\n"):
        path = self.folder / name
        before, text = path.stat(), path.read_text()
        self.edit(name, old, new)
        try:
            yield
        finally:
            path.write_text(text)
            os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def words(output):
    """The text as one line, however it was wrapped."""
    return " ".join(output.split())
