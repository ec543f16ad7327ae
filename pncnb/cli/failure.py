"""The error of a run that was asked for correctly and did not succeed."""


class RunFailed(Exception):
    """The command exits with 1 and this message."""
