"""The whole recording at a glance, and a close look at its clearest stretch."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from devices import Role
from dsp._base import Floats
from dsp._periodicity import STEP_S, WINDOW_S
from dsp._respiration import WAVEFORM_RATE_HZ
from streamer._analysis import Record, altitude_m
from streamer._report import drawing
from streamer._report.drawing import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, RED, has_values
from streamer._report.page import Picture
from streamer._text import clock
from streamer.events import Basis, Episode, Verdict, Window

_SHOWN_CYCLES, _SHORTEST_LOOK_S = 8, 120
_ENOUGH_CYCLES = 8  # more make an episode no clearer
_SHADE = 0.22
_WAVEFORMS = {Role.THORAX: "chest", Role.ABDOMEN: "abdomen", Role.VOLUME: "belt", Role.FLOW: "flow"}


def timeline(record: Record) -> Picture:
    series = _slow_series(record) | {"altitude, m": (altitude_m(record), GREY)}
    series = {name: each for name, each in series.items() if has_values(each[0])}
    figure, (verdicts, *panels) = drawing.stack([0.85, *[1.1] * len(series)])
    _draw_verdicts(verdicts, record)
    for axes, (name, (values, colour)) in zip(panels, series.items(), strict=True):
        drawing.draw_series(axes, record.offset_s, values, colour)
        _name_panel(axes, name, values)
    for axes in (verdicts, *panels):
        _shade_episodes(axes, record)
    drawing.time_axis(figure.axes[-1], record.offset_s, record.offset_s + record.seconds)
    caption = "Each score is of the 6 minutes round it. A break in a line is missing signal."
    return drawing.picture(figure, caption)


def close_look(record: Record) -> Picture | None:
    """With no episode, it is of the window that came nearest to one."""
    judged = [window for window in record.windows if window.score is not None]
    if episode := max(record.summary.episodes, key=_clarity, default=None):
        start_s, end_s = _clearest_stretch(episode, judged)
        caption = (
            f"From the episode of {clock(episode.start + record.offset_s)} to "
            f"{clock(episode.end + record.offset_s)}, with cycles of {episode.cycle_s:.0f} s."
        )
    elif judged:
        window = max(judged, key=lambda each: each.score or 0)
        start_s, end_s = window.start, window.end
        caption = f"There is no episode. This window has the highest score, {window.score:.2f}."
    else:
        return None
    start_s, end_s = max(0, start_s), min(record.seconds, end_s)

    cells = slice(start_s * WAVEFORM_RATE_HZ, end_s * WAVEFORM_RATE_HZ)
    raw = {_WAVEFORMS[role]: values[cells] for role, values in record.waveforms.items()}
    raw = {name: values for name, values in raw.items() if has_values(values)}
    slow = {n: (v[start_s:end_s], colour) for n, (v, colour) in _slow_series(record).items()}
    slow = {name: each for name, each in slow.items() if has_values(each[0])}
    figure, panels = drawing.stack([1.3] * len(raw) + [0.9 if raw else 1.4] * len(slow))
    first_s = record.offset_s + start_s
    for axes, (name, values) in zip(panels, raw.items(), strict=False):
        axes.plot(first_s + np.arange(len(values)) / WAVEFORM_RATE_HZ, values, color=INK, lw=0.7)
        axes.set(ylabel=f"{name},\nas recorded", yticks=[])
    for axes, (name, (values, colour)) in zip(panels[len(raw) :], slow.items(), strict=True):
        drawing.draw_series(axes, first_s, values, colour)
        _name_panel(axes, name, values)
    if Role.VE in record.samples and ventilation_name(record) in slow:
        times_s, ve = record.samples[Role.VE]
        inside = (times_s >= start_s) & (times_s < end_s)
        panels[len(raw)].plot(record.offset_s + times_s[inside], ve[inside], ".", color=INK, ms=3)
        panels[len(raw)].autoscale(axis="y")
        caption += " Each dot is a breath."
    drawing.time_axis(panels[-1], first_s, record.offset_s + end_s)
    return drawing.picture(figure, caption)


def ventilation(record: Record) -> Floats:
    """Sensors differ in their units, so each but a cart's is scaled to its own median."""
    if _is_in_litres(record):
        return record.series(record.breathing[0])
    series = [each for source in record.breathing if ((each := record.series(source)) > 0).any()]
    return record.best_of([each / np.median(each[each > 0]) for each in series])


def ventilation_name(record: Record) -> str:
    return "ventilation,\nL/min" if _is_in_litres(record) else "ventilation,\n× its median"


def _is_in_litres(record: Record) -> bool:
    return bool(record.breathing) and (
        record.breathing[0].kind.basis is Basis.VE
        or record.summary.settings.volume_units == "litres"
    )


def _slow_series(record: Record) -> dict[str, tuple[Floats, str]]:
    return {
        ventilation_name(record): (ventilation(record), BLUE),
        "SpO2, %": (record.spo2, GREEN),
        "pulse, /min": (record.hr_bpm, PURPLE),
    }


def _name_panel(axes: Axes, name: str, values: Floats) -> None:
    axes.set_ylabel(name)
    if name.startswith("ventilation"):  # from zero, and so that one cough does not flatten it
        axes.set_ylim(0, 1.25 * np.nanquantile(values, 0.995) or 1)


def _draw_verdicts(axes: Axes, record: Record) -> None:
    middles_s = [record.offset_s + window.start + WINDOW_S / 2 for window in record.windows]
    scores = [np.nan if window.score is None else window.score for window in record.windows]
    axes.plot(middles_s, scores, color=RED, marker="." if len(scores) < 60 else "")
    unknown = [
        (middle_s - STEP_S / 2, STEP_S)
        for middle_s, window in zip(middles_s, record.windows, strict=True)
        if window.state is Verdict.UNKNOWN
    ]
    axes.broken_barh(unknown, (-1, 3), facecolor=GREY, alpha=0.5, linewidth=0)
    axes.set(ylabel="PB score", ylim=(-0.05, 1.05), yticks=[0, 0.5, 1])
    key = [
        Patch(color=ORANGE, alpha=2 * _SHADE, label="episode of PB"),
        Patch(color=GREY, alpha=0.5, label="unknown: too little signal"),
    ]
    axes.legend(handles=key, ncols=2, loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0)


def _shade_episodes(axes: Axes, record: Record) -> None:
    for episode in record.summary.episodes:
        span_s = record.offset_s + episode.start, record.offset_s + episode.end
        axes.axvspan(*span_s, color=ORANGE, alpha=_SHADE, linewidth=0, zorder=0)


def _clarity(episode: Episode) -> tuple[float, int]:
    return (episode.depth or 0) * min(episode.cycles, _ENOUGH_CYCLES), episode.cycles


def _clearest_stretch(episode: Episode, judged: list[Window]) -> tuple[int, int]:
    length_s = max(_SHORTEST_LOOK_S, _SHOWN_CYCLES * episode.cycle_s)
    slack_s = max(0, episode.end - episode.start - length_s) / 2
    middle_s = (episode.start + episode.end) / 2
    inside = [w for w in judged if abs(w.start + WINDOW_S / 2 - middle_s) <= slack_s]
    if inside:
        middle_s = max(inside, key=lambda each: each.score or 0).start + WINDOW_S / 2
    return round(middle_s - length_s / 2), round(middle_s + length_s / 2)
