"""The figure of a whole recording, and a close look at its clearest stretch."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from devices import Role
from dsp._periodicity import STEP_S, WINDOW_S
from dsp._respiration import WAVEFORM_RATE_HZ
from streamer._analysis import PlayedRecording, altitude_m
from streamer._report import drawing
from streamer._report.drawing import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, RED, has_values
from streamer._report.page import Picture
from streamer._report.series import Series, ventilation, with_values
from streamer._text import clock
from streamer.events import Episode, Verdict, Window

_SHOWN_CYCLES, _SHORTEST_LOOK_S = 8, 120
_ENOUGH_CYCLES = 8  # more make an episode no clearer
_EPISODE_ALPHA = 0.22
_WAVEFORMS = {Role.THORAX: "chest", Role.ABDOMEN: "abdomen", Role.VOLUME: "belt", Role.FLOW: "flow"}


def timeline(played: PlayedRecording) -> Picture:
    """Plot the PB score above each 1 Hz series, with the episodes shaded."""
    reported = Series("device's breaths,\n/min", played.reported_breaths_per_min, BLUE)
    altitude = Series("altitude, m", altitude_m(played), GREY)
    series = with_values([*_slow_series(played), reported, altitude])
    figure, (verdicts, *panels) = drawing.stack([0.85, *[1.1] * len(series)])
    _draw_verdicts(verdicts, played)
    for axes, each in zip(panels, series, strict=True):
        _draw_panel(axes, played.offset_s, each)
    for axes in (verdicts, *panels):
        _shade_episodes(axes, played)
    drawing.time_axis(figure.axes[-1], played.offset_s, played.offset_s + played.seconds)
    caption = "Each score is of the 6 minutes round it. A break in a line is missing signal."
    return drawing.picture(figure, caption)


def close_look(played: PlayedRecording) -> Picture | None:
    """Plot a few cycles of the clearest episode, or else the window with the highest score."""
    judged = [window for window in played.windows if window.score is not None]
    if episode := max(played.summary.episodes, key=_clarity, default=None):
        start_s, end_s = _clearest_stretch(episode, judged)
        caption = (
            f"From the episode of {clock(episode.start + played.offset_s)} to "
            f"{clock(episode.end + played.offset_s)}, with cycles of {episode.cycle_s:.0f} s."
        )
    elif judged:
        window = max(judged, key=lambda each: each.score or 0)
        start_s, end_s = window.start, window.end
        caption = f"There is no episode. This window has the highest score, {window.score:.2f}."
    else:
        return None
    return _stretch_picture(played, max(0, start_s), min(played.seconds, end_s), caption)


def _stretch_picture(played: PlayedRecording, start_s: int, end_s: int, caption: str) -> Picture:
    """Plot the recorded waveforms of a stretch above its 1 Hz series."""
    samples = slice(start_s * WAVEFORM_RATE_HZ, end_s * WAVEFORM_RATE_HZ)
    raw = {_WAVEFORMS[role]: values[samples] for role, values in played.waveforms.items()}
    raw = {name: values for name, values in raw.items() if has_values(values)}
    slow = with_values([each.between(start_s, end_s) for each in _slow_series(played)])
    figure, panels = drawing.stack([1.3] * len(raw) + [0.9 if raw else 1.4] * len(slow))
    first_s = played.offset_s + start_s
    for axes, (name, values) in zip(panels, raw.items(), strict=False):
        axes.plot(first_s + np.arange(len(values)) / WAVEFORM_RATE_HZ, values, color=INK, lw=0.7)
        axes.set(ylabel=f"{name},\nas recorded", yticks=[])
    for axes, each in zip(panels[len(raw) :], slow, strict=True):
        _draw_panel(axes, first_s, each)
        if each.is_ventilation and Role.VE in played.samples:
            times_s, ve = played.samples[Role.VE]
            inside = (times_s >= start_s) & (times_s < end_s)
            axes.plot(played.offset_s + times_s[inside], ve[inside], ".", color=INK, ms=3)
            axes.autoscale(axis="y")
            caption += " Each dot is a breath."
    drawing.time_axis(panels[-1], first_s, played.offset_s + end_s)
    return drawing.picture(figure, caption)


def _slow_series(played: PlayedRecording) -> list[Series]:
    return [
        ventilation(played),
        Series("SpO2, %", played.spo2, GREEN),
        Series("pulse, /min", played.hr_bpm, PURPLE),
    ]


def _draw_panel(axes: Axes, start_s: int, series: Series) -> None:
    drawing.draw_series(axes, start_s, series.values, series.colour)
    axes.set_ylabel(series.label)
    if series.is_ventilation:  # start at zero, and do not let one cough flatten the rest
        axes.set_ylim(0, 1.25 * np.nanquantile(series.values, 0.995) or 1)


def _draw_verdicts(axes: Axes, played: PlayedRecording) -> None:
    """Plot each window's score at its midpoint, and shade the unknown windows in grey."""
    middles_s = [played.offset_s + window.start + WINDOW_S / 2 for window in played.windows]
    scores = [np.nan if window.score is None else window.score for window in played.windows]
    axes.plot(middles_s, scores, color=RED, marker="." if len(scores) < 60 else "")
    unknown = [
        (middle_s - STEP_S / 2, STEP_S)
        for middle_s, window in zip(middles_s, played.windows, strict=True)
        if window.state is Verdict.UNKNOWN
    ]
    axes.broken_barh(unknown, (-1, 3), facecolor=GREY, alpha=0.5, linewidth=0)
    axes.set(ylabel="PB score", ylim=(-0.05, 1.05), yticks=[0, 0.5, 1])
    key = [
        Patch(color=ORANGE, alpha=2 * _EPISODE_ALPHA, label="episode of PB"),
        Patch(color=GREY, alpha=0.5, label="unknown: too little signal"),
    ]
    axes.legend(handles=key, ncols=2, loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0)


def _shade_episodes(axes: Axes, played: PlayedRecording) -> None:
    for episode in played.summary.episodes:
        span_s = played.offset_s + episode.start, played.offset_s + episode.end
        axes.axvspan(*span_s, color=ORANGE, alpha=_EPISODE_ALPHA, linewidth=0, zorder=0)


def _clarity(episode: Episode) -> tuple[float, int]:
    """Rank an episode by how well it shows PB: deep cycles first, and then many cycles."""
    return (episode.depth or 0) * min(episode.cycles, _ENOUGH_CYCLES), episode.cycles


def _clearest_stretch(episode: Episode, judged: list[Window]) -> tuple[int, int]:
    """Return a few cycles of an episode, around the window in it with the highest score."""
    length_s = max(_SHORTEST_LOOK_S, _SHOWN_CYCLES * episode.cycle_s)
    slack_s = max(0, episode.end - episode.start - length_s) / 2
    middle_s = (episode.start + episode.end) / 2
    inside = [w for w in judged if abs(w.start + WINDOW_S / 2 - middle_s) <= slack_s]
    if inside:
        middle_s = max(inside, key=lambda each: each.score or 0).start + WINDOW_S / 2
    return round(middle_s - length_s / 2), round(middle_s + length_s / 2)
