"""The thresholds that decide whether breathing is periodic, each with its source."""

import math
from dataclasses import dataclass
from typing import NamedTuple

WINDOW_S, STEP_S = 360, 90
"""The length of a window, and the time from one window to the next (Garde et al. 2015)."""


class Grades(NamedTuple):
    """Two thresholds of one measure of a surrogate signal."""

    suggestive: float
    """From here on, it shows PB if a second signal has the same cycle."""
    convincing: float
    """From here on, it shows PB by itself."""


@dataclass(frozen=True, kw_only=True)
class PbRules:
    """The thresholds of the detector. docs/design/method.md explains how they work together.

    Each has a source, which is a paper or judgement. None was fitted. Those from judgement were
    chosen with the simulator and the recordings of docs/researcher/accuracy.md in view.

    A swing is measured from peak to trough. The swing of ventilation is a share of its mean.
    """

    # Which windows can be classified

    least_usable_share: float = 0.75
    """The primary signal must be usable for this share of a window. Source: judgement."""
    fewest_breaths_per_min: float = 2.0
    """With fewer breaths than this, a window is unknown. Source: judgement; it is half of the
    slowest breathing."""

    # What any run of cycles must be like

    cycle_range_s: tuple[float, float] = (10.0, 140.0)
    """The cycle lengths that are looked for. Source: judgement; it spans the published patterns,
    from exercise in hypoxia to exercise in heart failure."""
    cycle_range_margins: tuple[float, float] = (0.8, 1.15)
    """Single cycles scatter, so each end of the range is multiplied by these. Source: judgement."""
    fewest_cycles: int = 3
    """It takes this many cycles to make a run. Source: Garde et al. 2015."""
    length_tolerance: float = 0.4
    """Each cycle of a run is within this share of the median length. Source: judgement."""
    longest_gap_share: float = 0.25
    """No cycle is counted across a gap longer than this share of it, since the gap could hide a
    trough. Source: judgement."""

    # Troughs: an apnoea or a hypopnoea. Levels are multiples of the baseline.

    baseline_s: int = 120
    """The baseline is the mean ventilation over this time, without its pauses and gaps.
    Source: Garde et al. 2015."""
    first_baseline_s: int = 30
    """At the start of a recording, this much is enough for a baseline. Source: judgement."""
    largest_breath_level: float = 3.0
    """A larger breath counts as this large in the baseline, so that a movement does not turn
    ordinary breaths into a trough. Source: judgement."""
    trough_level: float = 0.5
    """A trough is a fall under this level. Source: Garde et al. 2015."""
    recovered_level: float = 0.8
    """Breathing is waning under this level, and a trough ends above it. Source: judgement."""
    strict_trough_s: float = 5.0
    """A deep trough stays under `trough_level` for longer than this. Source: Garde et al. 2015."""
    deep_trough_share: float = 0.25
    """In a short cycle, this share of its length is long enough. Source: judgement;
    the trough of a 15 s cycle is over in 4 s."""
    least_waning_share: float = 0.2
    """A deep cycle wanes for this share of its length. Less is a brief pause in even breathing.
    Source: judgement."""
    sigh_ratio: float = 1.3
    """A sigh is this many times larger than every breath since the last trough. The pause after a
    sigh is no trough of PB. Source: judgement."""
    sigh_s: int = 8
    """A sigh is looked for in this time before a trough. Source: judgement."""
    even_before_sigh_s: int = 10
    """A sigh needs this much breathing before it to be compared with. Source: judgement."""

    # Runs of deep cycles, which are counted as they happen

    hyperventilation_level: float = 1.0
    """Breathing must rise to this level between two troughs. Source: Garde et al. 2015 ask for
    hyperventilation there; the level is judgement."""
    fewest_breaths_in_deep_cycle: float = 1.5
    """One breath and one rest is slow breathing, and no cycle. Source: judgement."""
    trough_leniency: float = 2.0
    """A trough that is this many times too short to be deep still keeps its run whole.
    Source: judgement."""
    slight_trough_share: float = 0.5
    """A trough that wanes for under this share of the time of the last one is passed over, so
    that one small breath does not cut a long cycle in two. Source: judgement."""
    shortest_run_tolerance: float = 0.1
    """The length tolerance for a run of `fewest_cycles`. Irregular breathing makes a few troughs by
    chance, but seldom evenly spaced ones. Source: judgement."""
    short_run_tolerance: float = 0.2
    """The length tolerance for a run of one cycle more. Source: judgement."""
    calm_before_run_s: float = 300.0
    """A run of `fewest_cycles` counts only after this long with no stray trough.
    Source: judgement."""
    deep_coverage_s: float = 90
    """Deep cycles that cover this much of a window make it PB. Source: judgement."""

    # Shallow cycles, which are found in each window by autocorrelation

    cycles_looked_back: float = 4.5
    """Cycles too long to repeat in a window are looked for this far back. Source: judgement."""
    least_shallow_trough: float = 0.15
    """A single trough must swing by this much. Source: judgement; it is half of `shallow_swing`."""
    shallow_swing: float = 0.3
    """A smaller swing than this is never PB. Source: judgement."""
    least_swing_to_corroborate: float = 0.15
    """Surrogate signals are consulted only from this swing on. Source: judgement."""
    shallow_coverage_s: float = 180.0
    """Cycles found in a window must cover this much of it. Source: judgement."""
    regularity: float = 0.6
    """This share of the variation must repeat from cycle to cycle. Source: judgement."""
    corroborated_regularity: float = 0.5
    """The same, where a surrogate signal has the same cycle. Source: judgement."""
    balance: float = 0.2
    """This share of the swing must lie on each side of the median. Sighs and swallows go one way
    only. Source: judgement."""
    fewest_breaths_in_shallow_cycle: float = 2.2
    """Two breaths are only a large one and a small one. Source: judgement."""
    peak_share: float = 0.4
    """This share of the AR spectrum's slow power must lie near the cycle's frequency.
    Source: judgement; Garde et al. 2015 measure the power round the peak but set no threshold."""
    peak_half_width: float = 0.3
    """Near means within this share of the cycle's frequency. Source: judgement."""
    least_peak_half_width_hz: float = 0.02
    """An AR model of one window cannot place a slow peak more closely. Source: judgement."""
    highest_slow_hz: float = 0.15
    """Power above this comes from single breaths, and is left out. Source: judgement."""
    chance: float = 1e-7
    """The probability that random breaths repeat as well must be under this, by Fisher's test.
    Source: judgement; a night tries about 20,000 pairs of a window and a length."""
    corroborated_chance: float = 1e-5
    """The same, where a surrogate signal has the same cycle. Source: judgement."""
    usual_breaths_per_min: float = 15.0
    """Fisher's test assumes this rate if the signal has no single breaths. Source: judgement."""

    # Cycles seen through frequent dropouts

    dropout_share: float = 0.1
    """These are looked for if this share of a window has no ventilation. Source: judgement."""
    swing_across_dropouts: float = 1.0
    """Dropouts ripple a signal a little, so only this deep a swing counts. Source: judgement; it
    is a trough at half of the mean."""
    spacing_across_dropouts: float = 0.6
    """Two of their troughs are at least this share of a cycle apart. Source: judgement."""

    # Surrogate signals: the pulse, SpO2 and ECG-derived respiration (EDR)

    pulse_swing: Grades = Grades(0.04, 0.08)
    """As a share of the mean. Source: judgement; PB with pauses swings the pulse by 10 to 20 %."""
    spo2_swing: Grades = Grades(1.5, 2.5)
    """In points. Source: judgement; a sine of 2.5 points is like a desaturation of 3."""
    edr_swing: Grades = Grades(0.4, 0.8)
    """As a share of the mean. Source: judgement; the ECG's own noise fills in the troughs."""
    clarity: Grades = Grades(0.25, 0.4)
    """The share of the variation that is in the waves' band, times the share of that which
    repeats. Source: judgement."""
    fewest_surrogate_cycles: int = 4
    """Three arousals may fall into step by chance. Source: judgement."""
    ample_surrogate_cycles: int = 12
    """With fewer cycles than this, clarity counts for less. Source: judgement."""
    shortest_surrogate_cycle_s: float = 14.0
    """Sinus arrhythmia and the 0.1 Hz waves of blood pressure are quicker. Source: judgement."""
    longest_surrogate_band_s: float = 120.0
    """The slowest band that is measured is centred on this cycle. Source: judgement."""
    largest_surge_sd: float = 2.0
    """Values are limited to this many SDs, so that one arousal or artefact does not outweigh the
    rest of a window. Source: judgement."""
    ripple_share: float = 0.25
    """A trough smaller than this share of the deeper ones is a ripple. Source: judgement."""
    same_cycle_tolerance: float = 0.2
    """Two signals have the same cycle if they agree within this share. Source: judgement."""
    least_coherence: float = 0.7
    """The pulse corroborates ventilation only if their coherence is this high.
    Source: judgement."""
    most_breaths_per_beat: float = 0.4
    """EDR is convincing only under this. At two beats to a breath, the beats catch its top and
    bottom by turns, which looks like waxing and waning. Source: judgement."""

    # Episodes

    least_new_share: float = 0.5
    """This share of a run must be new to begin an episode, so that the cycles of an episode that
    has ended do not begin another. Source: judgement."""
    hold_s: float = 90.0
    """An episode outlasts its last cycle by this time or by `hold_cycles`, whichever is longer, so
    that a missed cycle does not raise a second alert. Source: judgement."""
    hold_cycles: float = 2.5
    """See `hold_s`. Source: judgement."""
    wait_cycles: float = 2
    """After a deep trough that is out of step, an episode waits this many cycles for the next one.
    Source: judgement."""
    longest_wait_holds: float = 2
    """Such waits stretch the hold to at most this many times its length. Source: judgement."""
    longest_unseen_s: int = 120
    """An episode also outlasts this much lost signal. Source: judgement."""

    @property
    def shortest_cycle_s(self) -> float:
        """The shortest that a single cycle may be."""
        return self.cycle_range_margins[0] * self.cycle_range_s[0]

    @property
    def longest_cycle_s(self) -> float:
        """The longest that a single cycle may be."""
        return self.cycle_range_margins[1] * self.cycle_range_s[1]

    @property
    def lookback_s(self) -> int:
        """How much of a series is searched for cycles."""
        return math.ceil(self.cycles_looked_back * self.longest_cycle_s)

    def is_alike(self, length_s: float, usual_s: float) -> bool:
        """Say whether a cycle is close enough to the usual length to belong to the same run."""
        return abs(length_s - usual_s) <= self.length_tolerance * usual_s
