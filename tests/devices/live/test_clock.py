"""Samples keep their true times, whatever a device's clock and link do."""

from collections import Counter
from typing import NamedTuple

import numpy as np
import pytest

from devices import Role
from devices._live.stream_buffer import StreamBuffer
from devices._protocols.base import Block, Stream, Timing

RATE_HZ = 50
BOTH = pytest.mark.parametrize("timing", [Timing.STAMPED, Timing.COUNTED])


class Packet(NamedTuple):
    """Holds a packet's number, its time of arrival, and the true times of its samples."""

    number: int
    arrival_s: float
    true_s: np.ndarray


def packets(duration_s, rate_error=0.0, size=25, seed=0, start_s=1.0):
    """Return a sensor's packets as they arrive over a link with a long tail of delays."""
    period_s = 1 / RATE_HZ / (1 + rate_error)
    true_s = start_s + period_s * np.arange(int(duration_s / period_s / size) * size).reshape(
        -1, size
    )
    delays_s = 0.01 + np.random.default_rng(seed).exponential(0.04, len(true_s))
    arrivals_s = np.maximum.accumulate(true_s[:, -1] + delays_s)
    return [Packet(number, arrivals_s[number], true_s[number]) for number in range(len(true_s))]


def place(packets, timing, reconnect_at=(), stamp=lambda number: number):
    """Put packets through a stream buffer.

    Return the error in each sample's time, the samples' true times, and how many were lost.
    """
    buffer = StreamBuffer(Stream((Role.VOLUME,), RATE_HZ, timing))
    count = settled_s = 0
    for number, arrival_s, true_s in packets:
        for settled_s in range(settled_s + 1, int(arrival_s) + 1)[:6]:  # noqa: B020
            buffer.settle(settled_s)
        settled_s = int(arrival_s)
        if number in reconnect_at:
            buffer.disconnect()
        count = stamp(number) if timing is Timing.STAMPED else count + 1
        numbers = count * len(true_s) + np.arange(len(true_s))
        buffer.put(*Block.numbered(buffer.stream, numbers, true_s), arrival_s)
    buffer.disconnect()
    times_s, values = buffer.read(np.inf)
    assert (np.diff(times_s) >= 0).all()
    return times_s - values[:, 0], values[:, 0], buffer.lost[Role.VOLUME]


def delayed(sent, start_s, end_s):
    """Delay the packets between two times, so that they all arrive at the later one."""
    return [
        packet._replace(arrival_s=end_s) if start_s <= packet.arrival_s < end_s else packet
        for packet in sent
    ]


def without(sent, start_s, end_s):
    """Drop the packets that would arrive between two times."""
    return [packet for packet in sent if not start_s <= packet.arrival_s < end_s]


@pytest.mark.parametrize(
    ("timing", "rate_error"), [(Timing.STAMPED, 128.5 / 130 - 1), (Timing.COUNTED, 0.01)]
)
def test_a_sensor_off_its_rate_stays_on_time_for_eight_troubled_hours(timing, rate_error):
    sent, reconnect_at = packets(8 * 3600, rate_error, size=50), set()
    for hour_s in range(0, 8 * 3600, 3600):
        sent = delayed(sent, hour_s + 500, hour_s + 508)
        sent = without(without(sent, hour_s + 1000, hour_s + 1040), hour_s + 2000, hour_s + 2600)
        reconnect_at.add(next(number for number, at_s, _ in sent if at_s > hour_s + 1000))
    errors_s, true_s, _ = place(sent, timing, reconnect_at)

    # Two devices that are each this close to the truth are within 0.5 s of each other.
    assert abs(errors_s).max() < 0.25
    assert len(true_s) == 50 * len(sent)


@BOTH
def test_intervals_are_not_warped_by_the_links_jitter(timing):
    errors_s, *_ = place(packets(600, -0.01), timing)
    over_a_beat_ms = 1000 * (errors_s[RATE_HZ:] - errors_s[:-RATE_HZ])[60 * RATE_HZ :]
    assert over_a_beat_ms.std() < 3


@BOTH
def test_a_link_that_only_delivers_in_bursts_loses_nothing(timing):
    sent = packets(300, size=10)
    for start_s in range(0, 300, 3):
        sent = delayed(sent, start_s + 0.01, start_s + 3)
    errors_s, true_s, lost = place(sent, timing)
    assert abs(errors_s).max() < 0.3
    assert len(true_s) == 10 * len(sent)
    assert lost == 0


@BOTH
def test_a_backlog_at_the_start_is_put_before_it_arrived(timing):
    errors_s, _, lost = place(delayed(packets(60), 0, 9), timing)
    assert abs(errors_s).max() < 0.3
    assert lost == 0


@BOTH
def test_regular_dropouts_are_gaps_and_are_not_taken_for_a_slow_clock(timing):
    sent = whole = packets(600, size=10)
    for start_s in range(20, 580, 20):
        sent = without(sent, start_s, start_s + 3)
    errors_s, true_s, lost = place(sent, timing)
    assert abs(errors_s).max() < 0.2
    assert len(true_s) == 10 * len(sent)
    assert lost == pytest.approx(10 * (len(whole) - len(sent)), rel=0.02)


def test_stamped_packets_that_repeat_or_swap_keep_their_own_times_once():
    whole, sent = packets(120), []
    for first, second, third in zip(whole[::3], whole[1::3], whole[2::3], strict=False):
        sent.append(first)
        sent += [each._replace(arrival_s=third.arrival_s) for each in (third, second, first, third)]
    errors_s, true_s, lost = place(sent, Timing.STAMPED)
    assert abs(errors_s).max() < 0.15
    assert lost == 0
    assert set(Counter(true_s).values()) == {1}
    assert len(true_s) == 25 * len(whole)


def test_a_stamped_stream_that_lags_for_a_while_keeps_its_own_times():
    sent = [
        Packet(n, at_s + np.interp(at_s, [50, 56, 66, 80], [0, 4, 4, 0]), t)
        for n, at_s, t in packets(120)
    ]
    errors_s, _, lost = place(sent, Timing.STAMPED)
    assert abs(errors_s).max() < 0.15
    assert lost == 0


@pytest.mark.parametrize("jump", [-7200, 7200, 10**9])
def test_a_device_whose_clock_is_set_loses_nothing(jump):
    sent = packets(120)
    errors_s, true_s, lost = place(sent, Timing.STAMPED, stamp=lambda n: n + jump * (n > 100))
    assert abs(errors_s).max() < 0.15
    assert len(true_s) == pytest.approx(25 * len(sent), abs=3)
    assert lost == pytest.approx(0, abs=3)


@pytest.mark.parametrize("rate_error", [-0.5, -0.08, 0.08, 1.0])
def test_a_wrong_rate_is_measured_and_followed(rate_error):
    errors_s, true_s, _ = place(packets(200, rate_error, size=5), Timing.COUNTED)
    settled = true_s > 40
    assert abs(errors_s[settled]).max() < 0.25
    assert np.diff(true_s[settled]).max() < 1.5 / RATE_HZ / (1 + rate_error)


@pytest.mark.parametrize("ahead", [6, 40, 160])
def test_one_wrong_stamp_costs_its_own_packet_alone(ahead):
    sent = packets(60, size=3)
    errors_s, true_s, lost = place(sent, Timing.STAMPED, stamp=lambda n: n + ahead * (n == 500))
    assert len(true_s) == 3 * len(sent) - 3
    assert lost == 3
    assert np.count_nonzero(abs(errors_s) > 0.15) <= (3 if ahead == 6 else 0)


def test_dropouts_every_three_seconds_are_all_counted():
    sent = whole = packets(300, size=5)
    for start_s in range(10, 290, 3):
        sent = without(sent, start_s, start_s + 1)
    errors_s, _, lost = place(sent, Timing.COUNTED)
    assert abs(errors_s).max() < 0.25
    assert lost == pytest.approx(5 * (len(whole) - len(sent)), rel=0.05)


def test_a_backlog_from_before_a_loss_is_not_passed_off_as_recent():
    whole = packets(200, size=5)
    errors_s, true_s, lost = place(delayed(without(whole, 60, 110), 50, 110), Timing.COUNTED)
    assert np.count_nonzero(abs(errors_s) > 0.25) < 2 * RATE_HZ
    assert len(true_s) + lost == pytest.approx(5 * len(whole), abs=10)


def test_a_flood_is_bounded_and_counted():
    buffer = StreamBuffer(stream := Stream((Role.VOLUME,), RATE_HZ, Timing.COUNTED))
    for number in range(600):
        arrival_s = 1 + number if number < 10 else 11
        size = 50 if number < 10 else 5000
        first = 50 * number if number < 10 else 500 + 5000 * (number - 10)
        buffer.put(*Block.numbered(stream, first + np.arange(size), np.ones(size)), arrival_s)
        assert buffer._clock._held_samples <= 200_000
    buffer.disconnect()
    times_s, _ = buffer.read(np.inf)
    assert times_s[-1] <= 11
    assert len(times_s) + buffer.lost[Role.VOLUME] == pytest.approx(
        buffer.received[Role.VOLUME], abs=2
    )


def test_stamped_packets_that_fall_behind_for_good_are_moved_and_not_counted_as_lost():
    sent = [Packet(n, at_s + 1 if at_s > 60 else at_s, true_s) for n, at_s, true_s in packets(200)]
    _, true_s, lost = place(sent, Timing.STAMPED)
    assert len(true_s) == 25 * len(sent)
    assert lost == 0
