"""The versions, processor and commit behind a report."""

import json
import platform
import re
import subprocess
from contextlib import suppress
from importlib import metadata
from pathlib import Path

from emshor.replication import files

PACKAGES = [
    "emshor",
    "numpy",
    "numba",
    "oct2py",
    "snakemake",
    "pandas",
    "python-flint",
    "matplotlib",
]


def processor() -> str:
    with suppress(OSError):
        if match := re.search(r"model name\s*: (.+)", Path("/proc/cpuinfo").read_text()):
            return f"{match[1]} ({platform.machine()})"
    return platform.processor() or platform.machine()


def commit() -> str:
    """That of the clone, or the one that pip noted when it installed from a git URL."""
    if (files.ROOT / ".git").exists():
        command = [
            "git",
            "describe",
            "--always",
            "--abbrev=40",
            "--dirty= with changes",
            "--exclude=*",
        ]
        with suppress(OSError, subprocess.CalledProcessError):
            described = subprocess.run(
                command, cwd=files.ROOT, capture_output=True, text=True, check=True
            )
            return described.stdout.strip()
    with suppress(metadata.PackageNotFoundError, KeyError):
        origin = json.loads(metadata.distribution("emshor").read_text("direct_url.json") or "{}")
        return str(origin["vcs_info"]["commit_id"])
    return "unknown: this copy did not come from git"


def version(package: str) -> str:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return "not installed"


def describe_environment() -> dict[str, str]:
    return {
        "Commit": commit(),
        "Processor": processor(),
        "Python": f"{platform.python_version()} on {platform.system()}",
        "Packages": ", ".join(f"{package} {version(package)}" for package in PACKAGES),
    }
