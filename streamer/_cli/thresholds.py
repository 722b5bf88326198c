"""Apply the --threshold options."""

from argparse import Namespace

from devices import InputError
from streamer.thresholds import Thresholds, _with


def with_threshold_options(thresholds: Thresholds, arguments: Namespace) -> Thresholds:
    """Return the thresholds with each --threshold NAME=VALUE in place of its usual value."""
    for text in arguments.threshold or ():
        name, _, value = text.partition("=")
        try:
            number = float(value)
        except ValueError:
            raise InputError(
                f"--threshold {text} is not NAME=NUMBER, as in pulse_bpm=120."
            ) from None
        try:
            thresholds = _with(thresholds, name, number)
        except ValueError as error:
            raise InputError(f"--threshold: {error}.") from None
    return thresholds
