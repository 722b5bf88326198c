"""`streamer.detect`: one call from arrays or a file to windows, alerts and a summary."""

import inspect
import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from devices import InputError, Recording, open_recording
from devices._store import Night, is_recording
from dsp import Calibration
from streamer import _value_rules
from streamer._array_input import ArrayRecording, Signals, read_arrays
from streamer._playback import Detection, default_subject, play
from streamer._station import stored_play
from streamer.pipeline import Pipeline
from streamer.thresholds import Thresholds


def detect(
    signals: Signals | str | os.PathLike[str],
    altitude_m: float | None = None,
    *,
    thresholds: Thresholds | None = None,
    calibration: Calibration | None = None,
    subject: str | None = None,
    **reading_options: Any,
) -> Detection:
    """Detect periodic breathing in one wearer's recording, with the pipeline that runs live.

    `signals` is the path of any file that pbwatch reads, or a mapping from each role to its signal:

    - `(samples, rate_hz)` for evenly spaced samples that start at second 0;
    - `(samples, times_s)` for samples at their own times, such as one `"ve"` for each breath;
    - for `"rr"`, the intervals alone, in milliseconds.

    NaN marks a missing sample. `altitude_m` sets the default `thresholds` of SpO2, and the belts'
    `calibration` gives volumes in litres. `subject` picks one wearer of a .pbw, whose stored
    settings apply unless they are given here. `reading_options` go to `devices.open_recording`.

    Raises `devices.InputError` for input that cannot be used. For example:

        found = detect({"thorax": (belt, 25), "spo2": (spo2, 1)}, altitude_m=4500)
        print(found.summary.pbi, [window.state for window in found.windows])
    """
    _check_settings(thresholds, calibration, reading_options)
    if altitude_m is not None:
        altitude_m = _checked_altitude_m(altitude_m)
    if subject is not None:
        subject = str(subject)  # it may be a number from a table of subjects

    recording: Recording | ArrayRecording
    if isinstance(signals, Mapping):
        if reading_options:
            raise InputError(f"{', '.join(reading_options)} is only for files. Leave it out.")
        recording = read_arrays(signals)
    elif not isinstance(signals, str | os.PathLike):
        raise InputError('give a path, or signals by role, as in {"thorax": (samples, rate_hz)}.')
    elif is_recording(Path(signals)):
        if calibration or reading_options.keys() - {"warn"}:
            raise InputError(f"{signals} has its own channels and calibration. Leave those out.")
        night, warn = Night(Path(signals)), reading_options.get("warn", warnings.warn)
        stored = stored_play(
            night, night.choose(subject), warn, altitude_m, lambda own: thresholds or own
        )
        return play(stored.wearer.pipeline, stored.recording)
    else:
        recording = open_recording(signals, **reading_options)
        subject = subject or default_subject(Path(signals))

    try:
        pipeline = Pipeline(
            recording.channels,
            subject=subject or "",
            recording_id=recording.id,
            altitude_m=altitude_m,
            calibration=calibration,
            thresholds=thresholds,
        )
    except ValueError as error:  # the calibration does not fit the belts
        raise InputError(f"{error}.") from None
    return play(pipeline, recording)


def _check_settings(thresholds: object, calibration: object, options: Mapping[str, Any]) -> None:
    """Refuse a setting of the wrong type, and a keyword that nothing takes."""
    if thresholds is not None and not isinstance(thresholds, Thresholds):
        raise InputError("thresholds must be a streamer.thresholds.Thresholds. Make one.")
    if calibration is not None and not isinstance(calibration, Calibration):
        raise InputError("calibration must be a dsp.Calibration. Make one.")
    known = [
        name
        for function in (detect, open_recording)
        for name, parameter in inspect.signature(function).parameters.items()
        if parameter.default is not parameter.empty
    ]
    for name in options:
        if name not in known:
            raise InputError(f"{name!r} is no option. Use: {', '.join(dict.fromkeys(known))}.")


def _checked_altitude_m(altitude_m: float) -> float:
    try:
        return _value_rules.altitude_m(float(altitude_m))
    except (TypeError, ValueError) as error:
        raise InputError(f"altitude_m: {error}. Give it in metres.") from None
