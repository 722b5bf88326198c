"""Measure the strongest slow rhythm of a 1 Hz series: its size, its regularity and its shape.

The same measures serve ventilation, the pulse and SpO2. The bands and the smoothing scale with
the cycle that was found, so a quick cycle is measured much like a slow one.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from dsp._base import Floats, bridged, moving_mean, moving_median, quantile, summing_kernel
from dsp._periodicity.rules import LOOKBACK_S, STEP_S, WINDOW_S

_FFT_POINTS = 1536
_FREQUENCIES_HZ = np.fft.rfftfreq(_FFT_POINTS)
_LOG_FREQUENCIES = np.log(np.maximum(_FREQUENCIES_HZ, 1e-6))
_CANDIDATES = 64
_FEWEST_CYCLES = 4.5  # a window that holds fewer is lengthened
_TREND_S = 90  # the trend is a polynomial with one degree for each such time
_LOWEST_TREND = 0.3  # of the mean, so that a long pause does not magnify what lies round it
_TAPER_S = 36
_ROUNDING_ERROR = 1e-9  # as a share of the signal's level

# A sigh, an arousal or a movement is limited to this multiple of the usual deviation.
_LARGEST_DEVIATION = 2.5
_USUAL_QUANTILE = 0.7
_WIDEST_SWING = 4  # as a multiple of the median deviation; that of a sine is 2.8

# The half-widths of three bands round the cycle's frequency, as natural logarithms.
_LINE, _BAND, _ENVELOPE_BAND = 0.08, 0.3, 0.5
_LINE_CENTRES = np.exp(np.linspace(-0.25, 0.25, 15))
_STRONGEST_HARMONIC = 3  # as a multiple of the cycle's own power
_ENVELOPE_STEP_S = 4
# Slow drift has the most power, so in the search each band counts by this power of its frequency.
_TILT = 0.3
_CLEARLY_BETTER = 0.05  # a difference of autocorrelations


@dataclass(frozen=True, kw_only=True)
class Rhythm:
    """The strongest rhythm in a window. The defaults describe a series that is even.

    A swing is measured from peak to trough.
    """

    cycle_s: float = math.nan
    swing: float = 0.0
    """The median swing of the band round the cycle. It is small if the series is mostly even."""
    sustained_swing: float = 0.0
    """The swing that is kept up for three quarters of the time. One movement hardly raises it."""
    repeating_swing: float = 0.0
    """The swing of the whole series, times how far its autocorrelation falls and rises again."""
    steadiness: float = 0.0
    """The sustained swing, as a share of the largest swings."""
    regularity: float = 0.0
    """How far the autocorrelation rises from half a cycle to a whole one. It is 1 for a sine."""
    band_share: float = 0.0
    """The share of all the power that lies within about a quarter of the cycle's frequency."""
    slow_share: float = 0.0
    """The share of all the power that is not quicker than the shortest cycle that is looked for."""
    line_share: float = 0.0
    """The share of the slow power in `LOOKBACK_S` within 8 % of one frequency or its double."""
    skewness: float = 0.0
    """It is positive for surges from an even level, and negative for dips."""


def measure_rhythm(series: Floats, lengths_s: tuple[float, float], *, is_relative: bool) -> Rhythm:
    """Find the strongest rhythm whose cycle lies between the two `lengths_s`.

    `series` ends with the window, which must have some values that are not NaN, and may reach
    back as far as `LOOKBACK_S`. With `is_relative`, swings are shares of the series' level, so its
    gain does not matter. Otherwise they are in its units.
    """
    whole, is_present = bridged(series), np.isfinite(series)
    recent = _Stretch(whole[-WINDOW_S:], is_present[-WINDOW_S:], is_relative)
    longer = _Stretch(whole[-LOOKBACK_S:], is_present[-LOOKBACK_S:], is_relative)
    if recent.is_even or longer.is_even:
        return Rhythm()

    candidates_s, bands = _bands(*lengths_s)
    power = recent.power + longer.power
    strongest_s = candidates_s.item(np.argmax(bands @ power / candidates_s**_TILT))
    cycle_s = _fundamental_s(power, strongest_s, lengths_s[1])
    span_s = STEP_S * round(_FEWEST_CYCLES * cycle_s / STEP_S)
    if span_s > WINDOW_S:
        recent = _Stretch(whole[-span_s:], is_present[-span_s:], is_relative)

    envelope = recent.envelope(cycle_s)
    sustained_swing = quantile(envelope, 0.25)
    is_slow = lengths_s[0] * _FREQUENCIES_HZ < 1
    return Rhythm(
        cycle_s=cycle_s,
        swing=min(quantile(envelope, 0.5), _WIDEST_SWING * recent.median_deviation()),
        sustained_swing=sustained_swing,
        repeating_swing=recent.repeating_swing(cycle_s, lengths_s[1]),
        steadiness=sustained_swing / quantile(envelope, 0.9),
        regularity=recent.regularity(cycle_s),
        band_share=float(_band(cycle_s) @ recent.power / recent.power.sum()),
        slow_share=float(recent.power[is_slow].sum() / recent.power.sum()),
        line_share=longer.line_share(cycle_s, lengths_s[0]),
        skewness=recent.skewness(),
    )


class _Stretch:
    """A stretch of a series with its gaps bridged, and its spectrum without trend or outliers."""

    def __init__(self, values: Floats, is_present: NDArray[np.bool_], is_relative: bool) -> None:
        self._values = values
        self._is_present = is_present
        self._level = abs(float(values.mean()))
        self._is_relative = is_relative and self._level > 0
        basis = _polynomials(len(values))
        deviation = self._less_trend(values, basis @ (values @ basis))
        self._deviation = deviation - quantile(deviation[is_present], 0.5)
        usual = quantile(abs(self._deviation[is_present]), _USUAL_QUANTILE)
        self.is_even = usual <= _ROUNDING_ERROR * (1 if self._is_relative else self._level)

        limit, weights = _LARGEST_DEVIATION * usual, _taper(len(values)) * is_present
        limited = np.minimum(np.maximum(self._deviation, -limit), limit)
        self._tapered = (limited - limited @ weights / weights.sum()) * weights
        self._transform = np.fft.rfft(self._tapered, _FFT_POINTS)
        self.power = (self._transform.real**2 + self._transform.imag**2) / (weights @ weights)

    def median_deviation(self) -> float:
        return quantile(abs(self._deviation[self._is_present]), 0.5)

    def envelope(self, cycle_s: float) -> Floats:
        """Return the swing of the band round the cycle, every few seconds.

        Both ends are left out, because the taper and the band's filter lower the swing there.
        """
        points = _FFT_POINTS // _ENVELOPE_STEP_S
        distance = (_LOG_FREQUENCIES[:points] + math.log(cycle_s)) / _ENVELOPE_BAND
        analytic = np.fft.ifft(self._transform[:points] * np.exp(-(distance**2)))
        is_present = self._is_present[::_ENVELOPE_STEP_S]
        swings = 4 / _ENVELOPE_STEP_S * abs(analytic[: len(is_present)]).astype(np.float64)
        edge = round((_TAPER_S + cycle_s) / 2 / _ENVELOPE_STEP_S)
        inner = swings[edge:-edge][is_present[edge:-edge]]
        return inner if len(inner) else swings

    def line_share(self, cycle_s: float, shortest_s: float) -> float:
        sums = np.cumsum(self.power)
        lows, highs = (
            np.searchsorted(_FREQUENCIES_HZ, _LINE_CENTRES * math.exp(side) / cycle_s)
            for side in (-_LINE, _LINE)
        )
        lines = sums[highs] - sums[lows]
        # A line far stronger than the cycle's own is no harmonic of it, but a quicker rhythm.
        lines += np.minimum(sums[2 * highs] - sums[2 * lows], _STRONGEST_HARMONIC * lines)
        slow = sums[np.searchsorted(_FREQUENCIES_HZ, max(1.15 / shortest_s, 2.5 / cycle_s))]
        return min(1.0, float(lines.max() / slow))

    def regularity(self, cycle_s: float) -> float:
        """Compare the series with the mean of each cycle, so that a step in its level drops out."""
        even = _without_single_breaths(self._values, cycle_s)
        wave = self._less_trend(even, moving_mean(even, cycle_s)) * self._is_present
        products = _lag_products(wave, int(1.25 * cycle_s) + 1)
        if products[0] <= _ROUNDING_ERROR**2:
            return 0.0
        products /= np.maximum(len(wave) - np.arange(len(products)), len(wave) / 2)
        rise = products[int(0.8 * cycle_s) :].max() - products[: int(cycle_s)].min()
        return min(1.0, float(rise / products[0] / 2))

    def repeating_swing(self, cycle_s: float, longest_s: float) -> float:
        even = _without_single_breaths(self._deviation, cycle_s)
        even = (even - even[self._is_present].mean()) * self._is_present
        products = _lag_products(even, int(longest_s)) / np.count_nonzero(self._is_present)
        if products[0] <= _ROUNDING_ERROR**2:
            return 0.0
        rise = (products - np.minimum.accumulate(products)).max()
        return float(rise * math.sqrt(2 / products[0]))

    def skewness(self) -> float:
        squares = self._tapered**2
        skewness = squares @ self._tapered / squares.sum() / math.sqrt(squares.mean())
        return min(2.0, max(-2.0, float(skewness)))

    def _less_trend(self, values: Floats, trend: Floats) -> Floats:
        if self._is_relative:
            return (values - trend) / np.maximum(trend, _LOWEST_TREND * self._level)
        return values - trend


def _fundamental_s(power: Floats, strongest_s: float, longest_s: float) -> float:
    """Return the cycle of which the strongest band may be only a harmonic.

    Brief surges, such as those of the pulse after each apnoea, put most power into the harmonics.
    The series then repeats clearly better after two or three of the band's periods than after one.
    """
    products = np.fft.irfft(power * (strongest_s * _FREQUENCIES_HZ < math.exp(_BAND)))
    cycle_s, best = strongest_s, -math.inf
    for multiple in (1, 2, 3):
        if multiple * strongest_s > longest_s:
            break
        first, last = (round((multiple + side) * strongest_s) for side in (-0.35, 0.35))
        lag = first + int(np.argmax(products[first : last + 1]))
        if products[lag] > best + _CLEARLY_BETTER * products[0]:
            best = products[lag]
            cycle_s = strongest_s if multiple == 1 else min(float(lag), longest_s)
    return cycle_s


def _without_single_breaths(values: Floats, cycle_s: float) -> Floats:
    """Remove sighs and gasps, with a median over a quarter of a cycle."""
    return moving_median(values, int(cycle_s / 8))


def _lag_products(values: Floats, lags: int) -> Floats:
    products = np.empty(lags)
    _fill_lag_products(values, products)
    return products


@summing_kernel
def _fill_lag_products(values: Floats, out: Floats) -> None:
    for lag in range(len(out)):
        later, total = values[lag:], 0.0
        for i in range(len(later)):
            total += values[i] * later[i]
        out[lag] = total


@cache
def _bands(shortest_s: float, longest_s: float) -> tuple[Floats, Floats]:
    """Return the candidate lengths, and a row of weights on the spectrum for each of them."""
    candidates_s = np.geomspace(shortest_s, longest_s, _CANDIDATES)
    return candidates_s, np.array([_band(each) for each in candidates_s])


def _band(cycle_s: float) -> Floats:
    """Return a weight for each frequency, from 1 at the cycle's to 0 outside its band."""
    return np.maximum(0, 1 - ((_LOG_FREQUENCIES + math.log(cycle_s)) / _BAND) ** 2)


@cache
def _polynomials(length: int) -> Floats:
    """Return orthonormal polynomials as columns."""
    powers = np.vander(np.linspace(-1, 1, length), length // _TREND_S + 1)
    return np.linalg.qr(powers)[0]


@cache
def _taper(length: int) -> Floats:
    from_edge_s = np.minimum(np.arange(length), np.arange(length)[::-1]) + 0.5
    return np.sin(np.pi / 2 * np.minimum(1, from_edge_s / _TAPER_S)) ** 2
