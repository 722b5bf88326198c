"""The thresholds that decide whether breathing is periodic, each with its source."""

from dataclasses import dataclass

WINDOW_S, STEP_S = 360, 90
"""The length of a window, and the time from one window to the next (Garde et al. 2015)."""
LOOKBACK_S = 2 * WINDOW_S
"""How far back from a window's end a rhythm is looked for."""


@dataclass(frozen=True, kw_only=True)
class PbRules:
    """The thresholds of the detector. docs/design/method.md explains how they work together.

    Each has a source, which is a paper or judgement. Those from judgement were chosen with the
    simulator and the recordings of docs/researcher/accuracy.md in view. The fitted weights are in
    streamer/_detection/weights.toml.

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
    short_run_peak_ratio: float = 2.0
    """In either of these short runs, no peak is this many times another. A movement makes one huge
    peak, with a trough on each side. Source: judgement."""
    calm_before_run_s: float = 300.0
    """A run of `fewest_cycles` counts only after this long with no stray trough.
    Source: judgement."""

    # What a rhythm must be like before a model may call it PB

    shallow_swing: float = 0.3
    """A smaller swing of ventilation is never PB. Source: judgement."""
    fewest_breaths_in_shallow_cycle: float = 2.2
    """Two breaths are only a large one and a small one. Source: judgement."""
    dropout_share: float = 0.1
    """If this share of a window has no ventilation, the waveform's movement is tried in its place.
    Source: judgement."""
    swing_across_dropouts: float = 1.0
    """Dropouts ripple the movement a little, so only this deep a swing counts. Source: judgement;
    it is a trough at half of the mean."""
    pulse_swing: float = 0.015
    """As a share of the mean. Source: judgement; it is one beat a minute, which devices round
    the pulse to."""
    spo2_swing: float = 1.5
    """In points. Source: judgement; a reading that flickers between two values swings by 1.3."""
    edr_swing: float = 0.8
    """The same for ECG-derived respiration (EDR), as a share of the mean. Source: judgement; a
    change of posture or noise in the ECG gives less."""
    most_breaths_per_beat: float = 0.4
    """EDR decides only under this. At two beats to a breath, the beats catch its top and
    bottom by turns, which looks like waxing and waning. Source: judgement."""
    shortest_surrogate_cycle_s: float = 14.0
    """Sinus arrhythmia and the 0.1 Hz waves of blood pressure are quicker. Source: judgement."""

    # How log-odds add up, over signals and over windows

    suggestive_log_odds: float = -2.0
    """A surrogate with the same cycle adds its log-odds above this. Source: judgement."""
    largest_support: float = 2.0
    """It adds no more than this, since signals of one body are not independent.
    Source: judgement."""
    same_cycle_tolerance: float = 0.2
    """Two signals have the same cycle if they agree within this share. Source: judgement."""
    largest_doubt: float = 4.0
    """A window hands on negative log-odds down to minus this. Source: judgement."""
    carried_share: float = 0.75
    """The next window starts from this share of them. Source: judgement; it is the share that
    the two windows have in common."""
    episode_log_odds: float = 1.0
    """During an episode, a window starts from this. Source: judgement."""
    surrogate_episode_log_odds: float = 2.0
    """The same without a breathing signal, when no deep cycle can continue the episode.
    Source: judgement."""

    # The single cycles of such a rhythm

    trough_spacing: tuple[float, float] = (0.55, 1.75)
    """Neighbouring troughs are between these multiples of a cycle apart. Source: judgement."""
    ripple_share: float = 0.5
    """For a verdict, a trough smaller than this share of the deeper ones is a ripple.
    Source: judgement."""
    counted_ripple_share: float = 0.25
    """The same for counting a surrogate's cycles during an episode. Source: judgement."""
    ample_swing: float = 0.45
    """A swing of ventilation this large is no ripple, even next to pauses. Source: judgement."""
    fewest_surrogate_cycles: int = 4
    """In a surrogate signal it takes this many to begin an episode, since three arousals may fall
    into step by chance. Source: judgement."""
    first_coverage_s: float = 180.0
    """To begin an episode, cycles must cover this much of the window. Source: judgement."""
    most_shallow_skewness: float = 0.7
    """Shallow cycles that are more skewed than this begin no episode. They are surges from even
    breathing, such as movements or sighs, with no waning. Source: judgement."""
    latest_trough_cycles: float = 1.5
    """The last trough must be within this many cycles of the window's end, so that PB which has
    ended raises no alert. Source: judgement."""

    # Episodes

    least_coverage_s: float = 90
    """During an episode, cycles that cover this much of a window make it PB. Source: judgement."""
    hold_s: float = 270.0
    """An episode outlasts its last cycle by this time or by `hold_cycles`, whichever is longer, so
    that a lull does not raise a second alert. Source: judgement; until then a window can be PB."""
    hold_cycles: float = 2.5
    """See `hold_s`. Source: judgement."""
    surrogate_hold_s: float = 450.0
    """This takes the place of `hold_s` after a cycle in a surrogate signal, which misses the
    weaker cycles. Source: judgement."""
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
    def searched_cycles_s(self) -> tuple[float, float]:
        """The shortest and the longest rhythm of ventilation that is looked for."""
        return 0.9 * self.cycle_range_s[0], 1.07 * self.cycle_range_s[1]

    @property
    def searched_surrogate_cycles_s(self) -> tuple[float, float]:
        """The same for a surrogate. It starts too low, so that quicker waves are known as such."""
        return 0.93 * self.shortest_surrogate_cycle_s, self.searched_cycles_s[1]

    def is_alike(self, length_s: float, usual_s: float) -> bool:
        """Say whether a cycle is close enough to the usual length to belong to the same run."""
        return abs(length_s - usual_s) <= self.length_tolerance * usual_s
