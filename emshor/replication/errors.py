"""The failures that a user sees as one message and an exit code, never as a traceback."""

from importlib.util import find_spec

INTERRUPTED = 130


class EmshorError(Exception):
    """A step could not be carried out."""

    exit_code = 3
    # What was found all the same, to be shown before the message.
    findings = ""

    @property
    def report(self) -> str:
        return f"emshor: {self}"


class ReplicationError(EmshorError):
    """Everything ran, and the results disagree with what they are held to."""

    exit_code = 1

    def __init__(self, message: str, findings: str = "") -> None:
        super().__init__(message)
        self.findings = findings


class UsageError(EmshorError):
    """The config, an argument or an input file is wrong."""

    exit_code = 2


def require_posix(task: str) -> None:
    if not find_spec("fcntl"):
        raise UsageError(f"{task} needs Linux or macOS. On Windows, run it in WSL.")
