"""Changes that must last before they count, and gaps between checks."""

from streamer._debounce import Debouncer
from streamer._messages import GapDetector, MonitoringGap


def confirmed(levels):
    """Return the second and the level of each change that is confirmed."""
    debouncer = Debouncer(raise_after_s=2, clear_after_s=4)
    return [(at_s, level) for at_s, level in enumerate(levels) if debouncer.observe(level, at_s)]


def test_a_rise_and_a_fall_each_wait_their_own_time():
    assert confirmed([0, 1, 1, 1, 2, 2, 2, 0, 0, 0, 0, 0]) == [(3, 1), (6, 2), (11, 0)]


def test_a_flicker_starts_the_wait_again():
    assert confirmed([1, 1, 0, 1, 1, 1, 0, 0, 0, 0, 1, 0]) == [(5, 1)]


def test_a_gap_is_15_s_more_than_the_usual_interval_and_is_found_once():
    detector = GapDetector(start_s=100, interval_s=5)
    found = [detector.check(now_s) for now_s in (119, 139, 144)]
    assert found == [None, MonitoringGap(119, 139), None]
