"""Why a section, or a value in one, is missing."""

Reasons = dict[str, str]
"""By the dotted path of what is null."""


class LackingError(Exception):
    """The recording lacks a section's signals, or has too little of them."""
