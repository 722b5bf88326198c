"""The warning of a channel that looks like breathing, when a weaker signal is judged."""

import edfio
import numpy as np
import pytest

from devices import Role, open_recording

TIMES_S = np.arange(6000) / 25
NOISE = np.random.default_rng(0).normal(size=len(TIMES_S))
PERIODIC = np.sin(2 * np.pi * 0.25 * TIMES_S) * np.maximum(
    0, np.sin(2 * np.pi * TIMES_S / 20) + 0.5
)
PLETH = np.sin(2 * np.pi * 1.1 * TIMES_S) + 0.5 * np.sin(2 * np.pi * 0.25 * TIMES_S)
SPO2 = 90 + np.round(2 * np.sin(TIMES_S / 10))


def as_edf(path, columns):
    edfio.Edf([edfio.EdfSignal(v, 25, label=label) for label, v in columns.items()]).write(path)


def as_table(path, columns):
    rows = np.column_stack([TIMES_S, *columns.values()])
    np.savetxt(path, rows, "%.3f", ",", header=",".join(["time", *columns]), comments="")


@pytest.fixture(params=[as_edf, as_table])
def warnings_of(request, tmp_path):
    def call(columns, **channels):
        request.param(path := tmp_path / "night", {"SpO2": SPO2} | columns)
        warnings = []
        recording = open_recording(path, warn=warnings.append, channels=channels)
        assert {channel.role for channel in recording.channels} >= {Role.SPO2, *channels}
        return warnings

    return call


@pytest.mark.parametrize(
    ("label", "role"),
    [("Abd Impedance", "abdomen"), ("Flow BIS", "flow"), ("Respitrace", "volume")],
)
def test_a_label_that_hints_at_breathing_is_named(warnings_of, label, role):
    [warning] = warnings_of({label: PERIODIC, "Resp spare": PERIODIC})
    assert f"{label!r} looks like breathing" in warning
    assert f"{role}={label}" in warning
    assert warnings_of({label: PERIODIC}, **{role: label}) == []


@pytest.mark.parametrize("label", ["CH9", "A1", "Kanal 2"])
def test_a_nameless_channel_is_named_for_its_rhythm(warnings_of, label):
    others = [NOISE, np.cumsum(NOISE), PLETH, 0 * NOISE + 1, TIMES_S, SPO2]
    columns = {f"CH{number}": values for number, values in enumerate(others)}
    assert warnings_of(columns) == []
    [warning] = warnings_of(columns | {label: PERIODIC + 0.1 * NOISE + TIMES_S / 50})
    assert f"volume={label}" in warning


def test_other_signals_and_figures_are_not_named(warnings_of):
    labels = (
        "EEG A1-A2; C3; Pleth; Resp Rate; Flow Limit; Nasal Snore; EMG Chest; Chest Temp; "
        "Response; Temporal; Overflow; VE/VO2; RIP Phase; Breaths; Breath [rpm]; Tidal Volume"
    )
    assert warnings_of(dict.fromkeys(labels.split("; "), 12 + PERIODIC)) == []


def test_nothing_is_said_when_breathing_is_judged(warnings_of):
    assert warnings_of({"Thorax": PERIODIC, "Flow BIS": PERIODIC, "CH3": PERIODIC}) == []


@pytest.mark.parametrize("label", ["Abd Impedance", "CH3"])
@pytest.mark.parametrize("dead", [0 * NOISE + 1, NOISE], ids=["flat", "noise"])
def test_a_spare_channel_is_named_if_it_has_a_signal_and_the_belt_has_none(
    warnings_of, label, dead
):
    [warning] = warnings_of({"Thorax": dead, label: PERIODIC})
    assert f"{label!r} looks like breathing" in warning
    assert warnings_of({"Thorax": dead, label: dead}) == []
