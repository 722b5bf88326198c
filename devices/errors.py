"""The root of pbwatch's errors, and the error that bad input raises."""

__all__ = ["InputError", "PbwatchError"]


class PbwatchError(Exception):
    """The base class of every error that pbwatch defines.

    A function that is called wrongly raises Python's own ValueError or TypeError instead.
    """


class InputError(PbwatchError, ValueError):
    """A file or an option cannot be used. The message gives the cause and the remedy."""
