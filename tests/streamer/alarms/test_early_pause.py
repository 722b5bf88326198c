"""A stop of breathing is a long pause however soon it comes, and a heartbeat does not end it."""

import numpy as np
import pytest

from devices import Role
from tests.support import alerts, play, times, tone


@pytest.mark.parametrize("stop_s", [20, 40, 72, 400])
def test_a_heartbeat_in_the_belt_neither_hides_nor_ends_a_stop_of_breathing(stop_s):
    duration_s = stop_s + 240
    t = times(duration_s, 25)
    belt = tone(duration_s, size=t < stop_s, noise=0.004) + 0.06 * np.sin(2 * np.pi * 1.1 * t)
    spo2 = np.clip(95 - (np.arange(duration_s) - stop_s - 15) / 4, 55, 95).round()
    events = play({Role.THORAX: (belt, 25), Role.SPO2: (spo2, 1)})

    assert alerts(events, "long_pause")[0].t < stop_s + 60
    assert [each.cleared_by for each in alerts(events, "long_pause", "cleared")] == [
        "end_of_monitoring"
    ]
