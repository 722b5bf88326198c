"""Which signals a wearer's channels make, and which of them is primary."""

import numpy as np
import pytest

from devices import Channel, Role
from devices._base import ACCELERATION
from dsp._periodicity import PbRules
from streamer._signals import WearerSignals, choose_primary
from streamer._signals.gaps import LossChange, LossWatch


def signals_of(*roles):
    return WearerSignals([Channel(role, 130) for role in roles], None, PbRules())


def test_signals_are_ranked_whatever_the_order_of_the_channels():
    signals = signals_of(*reversed(Role))
    assert [each.kind.label for each in signals.candidates] == [
        "thorax and abdomen",
        "volume",
        "flow",
        "ve",
        "acceleration",
        "the ECG",
        "rr",
        "SpO2",
        "hr",
    ]


def test_airflow_ranks_above_one_belt():
    assert signals_of(Role.THORAX, Role.FLOW).best.kind.label == "flow"


def test_edr_is_never_the_primary_signal():
    signals = signals_of(Role.ECG, Role.SPO2)
    assert choose_primary([signals.edr, signals.oximeter], lambda _: True) is signals.oximeter


@pytest.mark.parametrize(("others", "main"), [((), "acceleration"), ((Role.HR,), "hr")])
def test_acceleration_is_the_main_signal_only_if_there_is_no_other(others, main):
    signals = signals_of(*ACCELERATION, *others)
    assert signals.best.kind.label == "acceleration"
    assert signals.main.kind.label == main


@pytest.mark.parametrize("pieces", [1, 7, 200])
def test_a_signal_is_lost_after_30_s_and_back_after_10(pieces):
    missing = np.repeat([False, True, False, True, False, True, False], [5, 29, 1, 40, 9, 1, 115])
    watch = LossWatch()
    changes = [change for part in np.array_split(missing, pieces) for change in watch.push(part)]
    assert changes == [(64, LossChange(True, 35)), (94, LossChange(False, 85))]
