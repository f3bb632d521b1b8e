"""The failures that a user sees as one message and an exit code, never as a traceback."""

INTERRUPTED = 130


class EmshorError(Exception):
    """A step could not be carried out."""

    exit_code = 3


class ReplicationError(EmshorError):
    """Everything ran, and the results disagree with what they are held to."""

    exit_code = 1


class UsageError(EmshorError):
    """The config, an argument or an input file is wrong."""

    exit_code = 2
