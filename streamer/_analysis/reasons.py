"""Why a section of an analysis, or a value in one, is missing."""

from devices import PbwatchError

Reasons = dict[str, str]
"""The reason for each missing value, by its dotted path in the JSON, such as `scaling.hr.beta`."""


class NotEnoughDataError(PbwatchError):
    """The recording lacks the signals that a section needs, or has too little of them."""
